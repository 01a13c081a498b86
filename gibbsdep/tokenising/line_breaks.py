"""What the line breaks inside a paragraph say about the ends of its sentences.

In wrapped text a line ends because the next word would not have fitted, which says nothing. A line that stops
short was ended on purpose. A hidden Markov model over the lines infers how the text is laid out: wrapped at
one of many widths, or not wrapped. Its likelihood ratios are added to the sentence CRF's scores, so they need
no training and are the same for every language.
"""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import regex

from gibbsdep.numerics.jit import kernel
from gibbsdep.tokenising.unwrapping import UNSPACED, UNSPACED_SCRIPTS

#: A line without its margins, and its first word.
_LINE = re.compile(rf"(\S[^\s{UNSPACED_SCRIPTS}]*+)(?:[^\r\n]*\S)?")
_HAS_STOP = re.compile(r"[.!?](?!\w)|[。！？]")
_WIDE = regex.compile(f"[{UNSPACED_SCRIPTS}가-힣]")

#: The states that are not wrapped: the prior, P(break | a sentence ends), P(break | none does).
_UNWRAPPED = np.array(
    [
        (0.05, 0.99, 1e-6),  # a sentence a line
        (0.15, 0.8, 1e-6),  # a list or a chat
        (0.15, 0.3, 1e-6),  # a paragraph a line
        (0.02, 0.5, 0.03),  # verse, or breaks made by hand
    ]
)
#: The wrapped states have the rest of the prior: log-normal around the usual width, and never quite 0.
_WIDTHS = np.geomspace(4, 200, 50)
_WIDTH_PRIORS = np.exp(-0.5 * (np.log(_WIDTHS / 78) / np.where(_WIDTHS < 78, 0.22, 0.35)) ** 2) + 2e-5
_PRIORS = np.append(_UNWRAPPED[:, 0], _WIDTH_PRIORS / _WIDTH_PRIORS.sum() * (1 - _UNWRAPPED[:, 0].sum()))
_BREAK_AT_END = np.append(_UNWRAPPED[:, 1], np.full(len(_WIDTHS), 0.2))
_BREAK_ELSEWHERE = np.append(_UNWRAPPED[:, 2], np.full(len(_WIDTHS), 1e-4))
#: For each state, the width at which it wraps, and the longest line that it expects.
_WRAP_WIDTHS = np.append(np.full(len(_UNWRAPPED), np.inf), _WIDTHS)
_LONGEST_LINES = np.append([np.inf, np.inf, np.inf, 100], _WIDTHS)
#: The probability that the layout changes from one line to the next.
_SWITCH = 1e-4
#: In a state with a longest line, the likelihood of a longer one, and of a line of one word.
_OVERFLOW, _ONE_WORD = 1e-3, 0.02
_LONG_WORD = 20  # such as a URL, which may well have a line to itself
#: In a proportional font, a line may be full at this share of the width. Below it the chance falls so fast.
_FULL, _DECAY = 0.88, 30.0
#: The least probability of an end at a line break, whatever the sentence model says, by how the next line
#: starts.
_BEFORE_LOWER_CASE, _BEFORE_CASELESS, _BEFORE_CAPITAL = 0.007, 0.1, 0.3
#: Log odds against an end where a line seems to run on.
_RUN_ON_PENALTY = 4.0
#: A script without capitals gives no sign of that, unless the next line is so short that this is no heading.
_SHORT_LINE = 15
#: Smaller log odds are dropped, so that wrapped text is split just as it would be without its breaks.
_LEAST_EVIDENCE = 1.5


class TextLines(NamedTuple):
    """The lines that are not blank, of the paragraphs that have several."""

    starts: np.ndarray
    ends: np.ndarray
    lengths: np.ndarray  #: in columns, of which a Chinese or Korean character takes two
    first_word_lengths: np.ndarray
    is_last: np.ndarray  #: in its paragraph
    least_end_probabilities: np.ndarray
    run_on_penalties: np.ndarray


def find_lines(text: str, paragraph_starts: np.ndarray, first_column: int = 0) -> TextLines:
    """`first_column` is where on its line the text starts."""
    found = list(_LINE.finditer(text))
    starts, ends, word_ends = np.array([(*line.span(), line.end(1)) for line in found]).T
    lengths = ends - starts
    if not text.isascii() and _WIDE.search(text):
        lengths += [len(_WIDE.findall(line[0])) for line in found]
    lengths[0] += first_column
    least = np.array([*(_least_end_probability(line[1][0]) for line in found[1:]), 1.0])
    penalties = np.array([*(_run_on_penalty(one[0], two[0]) for one, two in pairwise(found)), 0.0])
    is_first = np.diff(paragraph_starts.searchsorted(starts, "right"), prepend=-1) > 0
    is_last = np.append(is_first[1:], True)
    columns = starts, ends, lengths, word_ends - starts, is_last, least, penalties
    return TextLines(*(column[~(is_first & is_last)] for column in columns))


def _least_end_probability(following: str) -> float:
    if following.isupper():
        return _BEFORE_CAPITAL
    return _BEFORE_LOWER_CASE if following.islower() else _BEFORE_CASELESS


def _run_on_penalty(line: str, following: str) -> float:
    """A writer who uses full stops would have used one, and a capital, at a sentence's end."""
    if line[-1] in "-‐\xad" and line[-2:-1].isalnum() and following[0].isalnum():
        return np.inf
    continues = following[0].islower() or (len(following) < _SHORT_LINE and UNSPACED.match(following))
    return _RUN_ON_PENALTY if continues and line[-1].isalpha() and _HAS_STOP.search(following) else 0.0


def line_evidence(
    lines: TextLines, at_break: np.ndarray, inside: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each line, the log odds to add to a sentence's ending at the line's end, and inside the line.

    `at_break` and `inside` are the probabilities of those two, as judged from the words alone.
    """
    # A line may do without the full stop that the model expects, so its probability is tempered.
    least = np.where(at_break > 0, lines.least_end_probabilities, _BEFORE_LOWER_CASE)  # 0 inside a word
    at_break = np.maximum(np.sqrt(at_break), least)
    evidence = _likelihood_ratios(lines, at_break, inside)
    evidence[0] = np.maximum(evidence[0] - lines.run_on_penalties, 0)
    evidence[abs(evidence) < _LEAST_EVIDENCE] = 0
    return evidence[0], evidence[1]


def _likelihood_ratios(lines: TextLines, at_break: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The arrays here have a row for each line, and a column for each state."""
    starts, ends, lengths, word_lengths, is_last = (column[:, None] for column in lines[:5])
    # The likelihood of a line's length; of its break, if a sentence ends there and if none does; and of all.
    of_one_word = np.where(is_last | (lengths > _LONG_WORD), 1.0, _ONE_WORD)
    is_one_word = (word_lengths == ends - starts) & np.isfinite(_LONGEST_LINES)
    fits = np.where(is_one_word, of_one_word, np.where(lengths > _LONGEST_LINES, _OVERFLOW, 1.0))
    filled = (lengths + 1 + np.roll(word_lengths, -1)) / _WRAP_WIDTHS
    forced = np.where(is_last, 1.0, np.exp(_DECAY * np.minimum(filled - _FULL, 0)))
    if_end, if_not = (forced + (1 - forced) * chance for chance in (_BREAK_AT_END, _BREAK_ELSEWHERE))
    of_break = at_break[:, None] * if_end + (1 - at_break[:, None]) * if_not
    unbroken = 1 - inside[:, None] * _BREAK_AT_END
    beliefs = fits * _state_given_other_lines(fits * of_break * unbroken, lines.is_last)

    def log_ratio(weights: np.ndarray, with_end: np.ndarray, without: np.ndarray | int) -> np.ndarray:
        return np.log((weights * with_end).sum(axis=1) / (weights * without).sum(axis=1))

    at_end = log_ratio(beliefs * unbroken, if_end, if_not)
    return np.stack([at_end, log_ratio(beliefs * of_break, 1 - _BREAK_AT_END, 1)])


@kernel
def _state_given_other_lines(emissions: np.ndarray, is_last: np.ndarray) -> np.ndarray:
    """Forward-backward within each paragraph, leaving out each line's own emission. Rows are unnormalised."""
    count, states = emissions.shape
    beliefs = np.ones((count, states))
    message = np.empty(states)
    for step in (1, -1):
        for line in range(0 if step > 0 else count - 1, count if step > 0 else -1, step):
            starts_anew = is_last[line - 1] if step > 0 else is_last[line]
            total = 0.0
            for state in range(states):
                message[state] = _PRIORS[state] if starts_anew else message[state]
                # Both directions' messages include the prior, which must count once.
                beliefs[line, state] *= message[state] if step > 0 else message[state] / _PRIORS[state]
                message[state] *= emissions[line, state]
                total += message[state]
            for state in range(states):
                message[state] = (1 - _SWITCH) * message[state] / total + _SWITCH * _PRIORS[state]
    return beliefs
