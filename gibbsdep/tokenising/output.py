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
    tokens = _tokens(joined, unwrapped, starts, ends, options.ranges)
    of_segments = joined.spans_as_given(unwrapped, segmentation.starts[:-1], segmentation.ends[1:])
    if options.probabilities:
        of_words, of_ends = segmentation.word_probabilities(), segmentation.end_probabilities()
    cuts = np.flatnonzero(segmentation.ends_sentence(multiword)[bounds])
    places = unwrapped.wrapped_starts(starts[cuts[:-1]])
    paragraph_starts = set(starts_after(paragraph_break(options.layout), blank_zero_width(joined.text)))
    segments_of_tokens = pairwise(bounds.tolist())
    found: list[list[Sentence]] = [[] for _ in joined.pieces]
    for (first, end), place, owner, line in zip(
        pairwise(cuts), places, joined.owners(places), joined.line_numbers(places), strict=True
    ):
        opens = place in paragraph_starts if found[owner] else joined.pieces[owner].opens_paragraph
        lines = [(0, "# newpar")] if opens else []
        lines.append((0, f"# sent_id = {first_id + len(found[owner])}"))
        lines.append((0, "# text = " + " ".join(unwrapped.text[starts[first] : ends[end - 1]].split())))
        words: list[tuple[str, str, tuple[int, int], int]] = []  # FORM, MISC, span and segment
        for (form, misc, span), (left, right) in zip(tokens[first:end], segments_of_tokens, strict=False):
            if not (parts := multiword.get(left)):
                words.append((form, misc, span, left))
                continue
            lines.append((len(words), f"{len(words) + 1}-{len(words) + len(parts)}\t{form}{_EMPTY}\t{misc}"))
            # A listed contraction is one segment. Words that spell their token get spans of their own.
            segments = range(left, right) if right - left > 1 else [left] * len(parts)
            for part, segment in zip(parts, segments, strict=True):
                words.append((part, "_", of_segments[segment] if "".join(parts) == form else span, segment))
        forms, all_misc, spans, numbers = map(list, zip(*words, strict=True))
        blank = ["_"] * len(words)
        sentence = Sentence(
            forms, blank[:], blank[:], blank[:], blank[:], [None] * len(blank), blank[:], blank, all_misc,
            lines, options.source, line,
        )  # fmt: skip
        sentence.spans = spans
        if options.probabilities:
            ends_segment = np.diff(numbers, append=-1) != 0
            sentence.word_probabilities = of_words[numbers].tolist()
            sentence.boundary_probabilities = (of_ends[1:][numbers] * ends_segment).tolist()
        found[owner].append(sentence)
    return found


def _tokens(
    joined: JoinedPieces, unwrapped: UnwrappedText, starts: np.ndarray, ends: np.ndarray, ranges: bool
) -> list[tuple[str, str, tuple[int, int]]]:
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
    places = np.column_stack([gap_starts, starts, ends, gap_ends, touching]).tolist()
    tokens = []
    for typed, span, (before, start, end, after, touches) in zip(forms, spans, places, strict=True):
        form, items = " ".join(typed.split()), ["SpaceAfter=No"] if touches else []
        if text[end:after] != ("" if touches else " "):
            items.append("SpacesAfter=" + _escaped(text[end:after]))
        if before < start:
            items.append("SpacesBefore=" + _escaped(text[before:start]))
        if text[start:end] != form:
            items.append("SpacesInToken=" + _escaped(text[start:end]))
        if ranges:
            items.append(f"TokenRange={span[0]}:{span[1]}")
        tokens.append((form, "|".join(items) or "_", span))
    return tokens


@functools.lru_cache(maxsize=64)
def _escaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: _ESCAPES.get(found[0]) or f"\\u{ord(found[0]):04X}", text)
