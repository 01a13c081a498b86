"""A segmentation as `Sentence` objects, with the comments and MISC from which the text can be rebuilt."""

import functools
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gibbsdep.numerics.segments import offsets
from gibbsdep.tokenising.boundaries import IN_TOKEN
from gibbsdep.tokenising.characters import code_points, composed, original_offsets
from gibbsdep.tokenising.pieces import Piece, paragraph_break, starts_after
from gibbsdep.tokenising.segmentation import Segmentation, TokeniserOptions
from gibbsdep.tokenising.unwrapping import UnwrappedText, blank_zero_width
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.spelling import INVISIBLE

_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": r"\\"}
#: Combining accents are escaped too, since NFC would compose one with the letter of a preceding escape.
_ESCAPED = re.compile(rf"[\s|\\\u0300-\u036f{INVISIBLE}\u200c\u200d]")
_EMPTY = "\t_" * 7
_SEPARATOR = "\n\n"


class JoinedPieces:
    """Pieces as the paragraphs of one text, which goes through the kernels once."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = pieces
        originals = [piece.text for piece in pieces]
        texts = [*map(composed, originals)]
        self.text, self._original = _SEPARATOR.join(texts), _SEPARATOR.join(originals)
        bounds, original_bounds = (
            offsets([len(text + _SEPARATOR) for text in each]) for each in (texts, originals)
        )
        self.starts, self.ends = bounds[:-1], bounds[1:] - len(_SEPARATOR)
        self._shifts = np.array([piece.offset for piece in pieces]) - original_bounds[:-1]

    def owners(self, starts: np.ndarray) -> np.ndarray:
        """The piece in which each of these offsets lies."""
        return self.starts.searchsorted(starts, "right") - 1

    def spans_as_given(
        self, unwrapped: UnwrappedText, starts: np.ndarray, ends: np.ndarray
    ) -> list[tuple[int, int]]:
        """Spans of the unwrapped text, as offsets in the texts from which their pieces were cut."""
        starts, ends = unwrapped.wrapped_starts(starts), unwrapped.wrapped_ends(ends)
        spans = original_offsets(np.stack([starts, ends]), self.text, self._original)
        return list(zip(*(spans + self._shifts[self.owners(starts)]).tolist(), strict=True))

    def line_numbers(self, starts: np.ndarray) -> list[int]:
        codes = code_points(self.text)
        is_return, is_feed = codes == ord("\r"), codes == ord("\n")
        is_feed[1:] &= ~is_return[:-1]
        breaks = np.flatnonzero(is_return | is_feed)
        shifts = np.array([piece.line for piece in self.pieces]) - breaks.searchsorted(self.starts)
        return (breaks.searchsorted(starts) + shifts[self.owners(starts)]).tolist()


def sentences_of(
    joined: JoinedPieces, segmentation: Segmentation, options: TokeniserOptions, first_id: int
) -> list[list[Sentence]]:
    """The sentences of each piece, numbered from `first_id`."""
    unwrapped, multiword = segmentation.unwrapped, segmentation.multiword_tokens()
    bounds = np.flatnonzero(segmentation.words.boundaries.types < IN_TOKEN)
    starts, ends = segmentation.starts[bounds[:-1]], segmentation.ends[bounds[1:]]
    tokens, token_misc, token_spans = _tokens(joined, unwrapped, starts, ends, options.ranges)
    of_segments = joined.spans_as_given(unwrapped, segmentation.starts[:-1], segmentation.ends[1:])
    if options.probabilities:
        of_words, of_ends = segmentation.word_probabilities(), segmentation.end_probabilities()
    cuts = np.flatnonzero(segmentation.ends_sentence(multiword)[bounds])
    places = unwrapped.wrapped_starts(starts[cuts[:-1]])
    paragraph_starts = set(starts_after(paragraph_break(options.layout), blank_zero_width(joined.text)))
    found: list[list[Sentence]] = [[] for _ in joined.pieces]
    for (first, end), place, owner, line in zip(
        pairwise(cuts.tolist()),
        places.tolist(),
        joined.owners(places).tolist(),
        joined.line_numbers(places),
        strict=True,
    ):
        opens = place in paragraph_starts if found[owner] else joined.pieces[owner].opens_paragraph
        lines = [(0, "# newpar")] if opens else []
        lines.append((0, f"# sent_id = {first_id + len(found[owner])}"))
        lines.append((0, "# text = " + " ".join(unwrapped.text[starts[first] : ends[end - 1]].split())))
        forms, misc, spans = tokens[first:end], token_misc[first:end], token_spans[first:end]
        segments = bounds[first : end + 1].tolist()  # that of each word, and the next sentence's first
        for left in sorted(multiword.keys() & segments[:-1]):
            at, words = segments.index(left), multiword[left]
            lines.append((at, f"{at + 1}-{at + len(words)}\t{forms[at]}{_EMPTY}\t{misc[at]}"))
            # A listed contraction is one segment. Words that spell their token get spans of their own.
            own = [min(left + word, segments[at + 1] - 1) for word in range(len(words))]
            is_spelled, token = "".join(words) == forms[at], slice(at, at + 1)
            spans[token] = [of_segments[each] if is_spelled else spans[at] for each in own]
            forms[token], misc[token], segments[token] = words, ["_"] * len(words), own
        blank = ["_"] * len(forms)
        sentence = Sentence(
            forms, blank[:], blank[:], blank[:], blank[:], [None] * len(blank), blank[:], blank, misc, lines,
            options.source, line,
        )  # fmt: skip
        sentence.spans = spans
        if options.probabilities:
            numbers = np.array(segments)
            sentence.word_probabilities = of_words[numbers[:-1]].tolist()
            sentence.boundary_probabilities = (of_ends[numbers[1:]] * (numbers[1:] > numbers[:-1])).tolist()
        found[owner].append(sentence)
    return found


def _tokens(
    joined: JoinedPieces, unwrapped: UnwrappedText, starts: np.ndarray, ends: np.ndarray, ranges: bool
) -> tuple[list[str], list[str], list[tuple[int, int]]]:
    """The FORM, MISC and span of the tokens that have these spans in the unwrapped text."""
    text, spans = joined.text, joined.spans_as_given(unwrapped, starts, ends)
    forms = [unwrapped.text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
    touching = np.append(ends[:-1] == starts[1:], False)
    starts, ends = unwrapped.wrapped_starts(starts), unwrapped.wrapped_ends(ends)
    owners = joined.owners(starts)
    # White space belongs to the token before it, except at the start of a piece.
    gap_starts = np.where(np.diff(owners, prepend=-1), joined.starts[owners], starts)
    gap_ends = np.minimum(np.append(starts[1:], len(text)), joined.ends[owners])
    # At a text's end, SpaceAfter=No would be invalid before another file's first paragraph.
    is_cut = np.array([piece.shared_after > 0 for piece in joined.pieces])[owners]
    touching |= is_cut & (gap_ends == ends)
    misc = ["SpaceAfter=No" if touches else "_" for touches in touching.tolist()]
    # Most tokens have one plain space after them, or none, and need no more than that.
    is_plain = (gap_ends - ends == ~touching) & (
        touching | (code_points(text).take(ends, mode="clip") == ord(" "))
    )
    is_plain &= (gap_starts == starts) & (ends - starts == [*map(len, forms)]) & (not ranges)
    is_plain &= [form.isprintable() and "  " not in form for form in forms]
    for token in np.flatnonzero(~is_plain).tolist():
        before, start, end, after = (each[token] for each in (gap_starts, starts, ends, gap_ends))
        forms[token], items = " ".join(forms[token].split()), ["SpaceAfter=No"] if touching[token] else []
        if text[end:after] != ("" if touching[token] else " "):
            items.append("SpacesAfter=" + _escaped(text[end:after]))
        if before < start:
            items.append("SpacesBefore=" + _escaped(text[before:start]))
        if text[start:end] != forms[token]:
            items.append("SpacesInToken=" + _escaped(text[start:end]))
        if ranges:
            items.append("TokenRange={}:{}".format(*spans[token]))
        misc[token] = "|".join(items) or "_"
    return forms, misc, spans


@functools.lru_cache(maxsize=64)
def _escaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: _ESCAPES.get(found[0]) or f"\\u{ord(found[0]):04X}", text)
