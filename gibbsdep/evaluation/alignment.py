"""Pairs the words of a parse with those of its gold standard, as the CoNLL 2018 shared task did.

Words pair up if they cover the same characters. Around multiword tokens, whose words have no characters of
their own, they pair up by their forms (Zeman et al. 2018).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.text import Text, plain
from gibbsdep.treebank.sentence import Sentence

#: Ways to read both texts, in the order tried: as written; in one normal form; by their words alone, for a
#: parse that has lost the lines of its multiword tokens.
_READINGS = (
    {"decomposed": False, "multiwords": True},
    {"decomposed": True, "multiwords": True},
    {"decomposed": True, "multiwords": False},
)
_WORDS_QUOTED = 4


class Alignment(NamedTuple):
    gold: Text
    parsed: Text
    #: For each gold word that has a partner, that word of the parse.
    partners: dict[int, int]
    #: False if only the words agree, so that the tokens cannot be compared.
    has_tokens: bool


def align(gold: Sequence[Sentence], parsed: Sequence[Sentence]) -> Alignment:
    """Raises at the first place where the two texts differ."""
    attempts = []
    for reading in _READINGS:
        truth, guess = Text(gold, **reading), Text(parsed, **reading)
        if truth.characters == guess.characters:
            return Alignment(truth, guess, dict(_pairs(truth, guess)), reading["multiwords"])
        attempts.append((_first_difference(truth.characters, guess.characters), truth, guess))
    character, truth, guess = max(attempts, key=lambda attempt: attempt[1].word_at(attempt[0]))
    raise GibbsdepError(
        f"the parse does not line up with the gold treebank: the parse {_describe(guess, character)}, but "
        f"the gold {_describe(truth, character)}. They may be tokenised differently, but must hold the "
        "same text, in the same order."
    )


def _first_difference(one: str, other: str) -> int:
    shared = min(len(one), len(other))
    return next((at for at in range(shared) if one[at] != other[at]), shared)


def _describe(text: Text, character: int) -> str:
    if not text.forms:
        return "is empty"
    word = text.word_at(character)
    if character == len(text.characters):
        return f"ends after {text.place(word)}"
    return f"has {' '.join(text.forms[word : word + _WORDS_QUOTED])!r:.80} at {text.place(word)}"


def _pairs(gold: Text, parsed: Text) -> Iterator[tuple[int, int]]:
    truth = guess = 0
    while truth < len(gold.forms) and guess < len(parsed.forms):
        if gold.in_multiword[truth] or parsed.in_multiword[guess]:
            gold_words, parsed_words = _multiword_stretch(gold, parsed, truth, guess)
            gold_forms = [plain(gold.forms[word]).lower() for word in gold_words]
            parsed_forms = [plain(parsed.forms[word]).lower() for word in parsed_words]
            for one, other in _common_subsequence(gold_forms, parsed_forms):
                yield gold_words[one], parsed_words[other]
            truth, guess = gold_words.stop, parsed_words.stop
        elif gold.word_spans[truth] == parsed.word_spans[guess]:
            yield truth, guess
            truth, guess = truth + 1, guess + 1
        elif gold.word_spans[truth][0] <= parsed.word_spans[guess][0]:
            truth += 1
        else:
            guess += 1


def _multiword_stretch(gold: Text, parsed: Text, truth: int, guess: int) -> tuple[range, range]:
    """The words on each side of the shortest stretch from here that cuts through no multiword token."""
    if gold.in_multiword[truth]:
        start, end = gold.word_spans[truth]
        guess += not parsed.in_multiword[guess] and parsed.word_spans[guess][0] < start
    else:
        start, end = parsed.word_spans[guess]
        truth += gold.word_spans[truth][0] < start
    first_truth, first_guess = truth, guess
    while _is_within(gold, truth, end) or _is_within(parsed, guess, end):
        if _start(gold, truth) <= _start(parsed, guess):
            text, word, truth = gold, truth, truth + 1
        else:
            text, word, guess = parsed, guess, guess + 1
        if text.in_multiword[word]:
            end = max(end, text.word_spans[word][1])
    return range(first_truth, truth), range(first_guess, guess)


def _start(text: Text, word: int) -> float:
    return text.word_spans[word][0] if word < len(text.forms) else float("inf")


def _is_within(text: Text, word: int, end: int) -> bool:
    """Whether a word ends by `end`, or is in a multiword token that starts before it."""
    if word == len(text.forms):
        return False
    first, last = text.word_spans[word]
    return first < end if text.in_multiword[word] else last <= end


def _common_subsequence(one: list[str], other: list[str]) -> Iterator[tuple[int, int]]:
    """The positions of a longest common subsequence. A tie passes over an item of `one`."""
    longest = [[0] * (len(other) + 1) for _ in range(len(one) + 1)]  # of one[i:] and other[j:]
    for i in reversed(range(len(one))):
        for j in reversed(range(len(other))):
            if one[i] == other[j]:
                longest[i][j] = longest[i + 1][j + 1] + 1
            else:
                longest[i][j] = max(longest[i + 1][j], longest[i][j + 1])
    i = j = 0
    while i < len(one) and j < len(other):
        if one[i] == other[j]:
            yield i, j
            i, j = i + 1, j + 1
        elif longest[i][j] == longest[i + 1][j]:
            i += 1
        else:
            j += 1
