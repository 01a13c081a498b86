"""A segmentation as `Sentence` objects, with the comments and MISC from which the text can be rebuilt."""

import functools
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gibbsdep.numerics.segments import offsets
from gibbsdep.tokenising.boundaries import IN_TOKEN
from gibbsdep.tokenising.characters import code_points, composed, original_offsets
from gibbsdep.tokenising.pieces import Piece, paragraph_break, starts_after
from gibbsdep.tokenising.segmentation import Segmentation, TokeniserOptions
from gibbsdep.tokenising.unwrapping import UnwrappedText, blank_zero_width
from gibbsdep.tokenising.words import spaced_tokens
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.spelling import INVISIBLE

_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": r"\\"}
#: Combining accents are escaped too, since NFC would compose one with the letter of a preceding escape.
_ESCAPED = re.compile(rf"[\s|\\\u0300-\u036f{INVISIBLE}\u200c\u200d]")
_USUAL_GAPS = np.array(["SpaceAfter=No", "_", r"SpacesAfter=\n", ""], object)
_UNUSUAL = 3  # the last of those, which is written out
_EMPTY_COLUMNS = "\t_" * 7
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
    unwrapped = segmentation.unwrapped
    multiword = segmentation.multiword_tokens()
    bounds = np.flatnonzero(segmentation.words.boundaries.types < IN_TOKEN)
    starts, ends = segmentation.starts[bounds[:-1]], segmentation.ends[bounds[1:]]
    tokens, misc = _forms_and_spacing(joined, segmentation, starts, ends)
    token_spans = joined.spans_as_given(unwrapped, starts, ends)
    if options.ranges:
        misc = [
            _with(each, "TokenRange={}:{}".format(*span))
            for each, span in zip(misc, token_spans, strict=True)
        ]

    split_tokens = bounds.searchsorted(list(multiword)).tolist()
    sizes = np.ones(len(tokens), np.int64)
    sizes[split_tokens] = [*map(len, multiword.values())]
    first_words = offsets(sizes)
    forms, word_misc, spans = _repeated(tokens, sizes), _repeated(misc, sizes), _repeated(token_spans, sizes)
    # A multiword token's words now take its place. Those that spell it get spans of their own.
    segment_spans = (
        joined.spans_as_given(unwrapped, segmentation.starts[:-1], segmentation.ends[1:]) if multiword else []
    )
    for token, (boundary, words) in zip(split_tokens, multiword.items(), strict=True):
        place = slice(first_words[token], first_words[token + 1])
        forms[place], word_misc[place] = words, ["_"] * len(words)
        if bounds[token + 1] - boundary > 1 and "".join(words) == tokens[token]:
            spans[place] = segment_spans[boundary : boundary + len(words)]
    extras: dict[str, list[Any]] = {"spans": spans}
    if options.probabilities:
        extras |= _probabilities(segmentation, bounds, sizes)

    sentence_bounds = np.flatnonzero(segmentation.ends_sentence(multiword)[bounds])
    sentence_starts = unwrapped.wrapped_starts(starts[sentence_bounds[:-1]])
    paragraph_starts = set(starts_after(paragraph_break(options.layout), blank_zero_width(joined.text)))
    places = zip(
        pairwise(sentence_bounds.tolist()),
        pairwise(first_words[sentence_bounds].tolist()),
        zip(starts[sentence_bounds[:-1]].tolist(), ends[sentence_bounds[1:] - 1].tolist(), strict=True),
        sentence_starts.tolist(),
        joined.owners(sentence_starts).tolist(),
        joined.line_numbers(sentence_starts),
        strict=True,
    )
    found: list[list[Sentence]] = [[] for _ in joined.pieces]
    split_tokens.reverse()
    for (_, end_token), (first, last), (start, end), offset, owner, line in places:
        opens = offset in paragraph_starts if found[owner] else joined.pieces[owner].opens_paragraph
        other_lines = [(0, "# newpar")] if opens else []
        other_lines.append((0, f"# sent_id = {first_id + len(found[owner])}"))
        other_lines.append((0, "# text = " + " ".join(unwrapped.text[start:end].split())))
        while split_tokens and split_tokens[-1] < end_token:
            token = split_tokens.pop()
            before = int(first_words[token]) - first
            ids = f"{before + 1}-{before + sizes[token]}"
            other_lines.append((before, f"{ids}\t{tokens[token]}{_EMPTY_COLUMNS}\t{misc[token]}"))
        blank = ["_"] * (last - first)
        sentence = Sentence(
            forms[first:last], blank[:], blank[:], blank[:], blank[:], [None] * len(blank), blank[:], blank,
            word_misc[first:last], other_lines, options.source, line,
        )  # fmt: skip
        for name, column in extras.items():
            setattr(sentence, name, column[first:last])
        found[owner].append(sentence)
    return found


def _repeated(column: list, sizes: np.ndarray) -> list:
    """A column of the tokens as one of the words."""
    if sizes.max() == 1:
        return column
    return [column[token] for token in np.repeat(np.arange(len(sizes)), sizes).tolist()]


def _probabilities(
    segmentation: Segmentation, bounds: np.ndarray, sizes: np.ndarray
) -> dict[str, list[float]]:
    """`bounds` are the boundaries between tokens, and `sizes` the tokens' numbers of words."""
    repeats = np.ones(bounds[-1], np.int64)  # a listed contraction is one segment, but several words
    is_whole = np.diff(bounds) == 1
    repeats[bounds[:-1][is_whole]] = sizes[is_whole]
    of_ends = np.zeros(sizes.sum())
    of_ends[np.cumsum(repeats) - 1] = segmentation.end_probabilities()[1:]
    of_words = np.repeat(segmentation.word_probabilities(), repeats)
    return {"word_probabilities": of_words.tolist(), "boundary_probabilities": of_ends.tolist()}


def _forms_and_spacing(
    joined: JoinedPieces, segmentation: Segmentation, starts: np.ndarray, ends: np.ndarray
) -> tuple[list[str], list[str]]:
    """The FORM and MISC of the tokens that have these spans in the unwrapped text."""
    text, unwrapped, (symbols, boundaries, _) = joined.text, segmentation.unwrapped, segmentation.words
    forms = [unwrapped.text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
    lengths, touches_next = ends - starts, np.append(ends[:-1] == starts[1:], False)
    starts, ends = unwrapped.wrapped_starts(starts), unwrapped.wrapped_ends(ends)
    owners = joined.owners(starts)
    lasts = np.flatnonzero(np.diff(owners, append=-1))
    gap_ends = np.append(starts[1:], 0)
    gap_ends[lasts] = joined.ends[owners[lasts]]

    following = code_points(text).take(ends, mode="clip")
    gaps = np.where(gap_ends == ends, 0, _UNUSUAL)
    gaps[(gap_ends == ends + 1) & (following == ord(" "))] = 1
    gaps[(gap_ends == ends + 1) & (following == ord("\n")) & ~touches_next] = 2
    # At a text's end, SpaceAfter=No would be invalid before another file's first paragraph.
    is_final = np.array([not piece.shared_after for piece in joined.pieces])[owners[lasts]]
    gaps[lasts[is_final & (gaps[lasts] == 0)]] = _UNUSUAL
    misc: list[str] = _USUAL_GAPS.take(gaps).tolist()
    for token in np.flatnonzero(gaps == _UNUSUAL).tolist():
        spaces = "SpacesAfter=" + _escaped(text[ends[token] : gap_ends[token]])
        misc[token] = "SpaceAfter=No|" + spaces if touches_next[token] else spaces

    firsts = np.append(0, lasts[:-1] + 1)
    for token in firsts[starts[firsts] > joined.starts[owners[firsts]]].tolist():
        spaces = text[joined.starts[owners[token]] : starts[token]]
        misc[token] = _with(misc[token], "SpacesBefore=" + _escaped(spaces))
    spaced = spaced_tokens(symbols, boundaries.chosen(boundaries.types < IN_TOKEN))
    for token in np.union1d(spaced, np.flatnonzero(ends - starts > lengths)).tolist():
        written, forms[token] = text[starts[token] : ends[token]], " ".join(forms[token].split())
        if written != forms[token]:
            misc[token] = _with(misc[token], "SpacesInToken=" + _escaped(written))
    return forms, misc


def _with(misc: str, attribute: str) -> str:
    return attribute if misc == "_" else f"{misc}|{attribute}"


@functools.lru_cache(maxsize=64)
def _escaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: _ESCAPES.get(found[0]) or f"\\u{ord(found[0]):04X}", text)
