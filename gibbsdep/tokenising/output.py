"""A segmentation as `Sentence` objects, with the comments and MISC from which the text can be rebuilt."""

import functools
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gibbsdep.tokenising.characters import code_points, original_offsets
from gibbsdep.tokenising.pieces import PARAGRAPH_BREAK, Piece, starts_after
from gibbsdep.tokenising.segmentation import Segmentation
from gibbsdep.treebank.sentence import Sentence

_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": r"\\"}
#: Combining accents are escaped too, since NFC would compose one with the letter of a preceding escape.
_ESCAPED = re.compile(r"[\s|\\\u0300-\u036f]")
_USUAL_GAPS = np.array(["SpaceAfter=No", "_", r"SpacesAfter=\n", ""], object)
_UNUSUAL = 3
_EMPTY_COLUMNS = "\t_" * 7


def sentences_of(
    text: str, segmentation: Segmentation, piece: Piece, ranges: bool, source: str, first_id: int
) -> Iterator[Sentence]:
    """The sentences of `text`, which is `piece.text` in NFC."""
    codes = code_points(text)
    starts, ends = segmentation.starts.tolist(), segmentation.ends.tolist()
    forms = [text[start:end] for start, end in zip(starts, ends, strict=True)]
    misc = _spaces_after(text, codes, segmentation, is_cut=piece.shared_after > 0)
    if starts[0]:
        misc[0] = _with(misc[0], "SpacesBefore=" + _escaped(text[: starts[0]]))
    for token in np.unique(segmentation.spaced).tolist():
        written, forms[token] = forms[token], " ".join(forms[token].split())
        if written != forms[token]:
            misc[token] = _with(misc[token], "SpacesInToken=" + _escaped(written))
    if ranges:
        spans = original_offsets(np.stack([segmentation.starts, segmentation.ends]), text, piece.text)
        places = zip(misc, *(spans.astype(np.int64) + piece.offset).tolist(), strict=True)
        misc = [_with(spaces, f"TokenRange={start}:{end}") for spaces, start, end in places]

    first_offsets = segmentation.starts[segmentation.sentence_bounds[:-1]]
    lines = (piece.line + _line_breaks(codes).searchsorted(first_offsets)).tolist()
    openings = np.isin(first_offsets, starts_after(PARAGRAPH_BREAK, text)).tolist()
    openings[0] = piece.opens_paragraph
    multiword = iter(segmentation.expansions)
    token = next(multiword, len(forms))
    bounds = pairwise(segmentation.sentence_bounds.tolist())
    for index, (first, last) in enumerate(bounds):
        other_lines = [
            (0, f"# sent_id = {first_id + index}"),
            (0, "# text = " + " ".join(text[starts[first] : ends[last - 1]].split())),
        ]
        if openings[index]:
            other_lines.insert(0, (0, "# newpar"))
        own_forms, own_misc = forms[first:last], misc[first:last]
        while token < last:
            before = len(own_forms) - (last - token)
            words = segmentation.expansions[token]
            ids = f"{before + 1}-{before + len(words)}"
            other_lines.append((before, f"{ids}\t{forms[token]}{_EMPTY_COLUMNS}\t{misc[token]}"))
            own_forms[before : before + 1] = words
            own_misc[before : before + 1] = ["_"] * len(words)
            token = next(multiword, len(forms))
        blank = ["_"] * len(own_forms)
        yield Sentence(
            own_forms, blank[:], blank[:], blank[:], blank[:], [None] * len(blank), blank[:], blank, own_misc,
            other_lines, source, lines[index],
        )  # fmt: skip


def _line_breaks(codes: np.ndarray) -> np.ndarray:
    is_return, is_feed = codes == ord("\r"), codes == ord("\n")
    is_feed[1:] &= ~is_return[:-1]
    return np.flatnonzero(is_return | is_feed)


def _spaces_after(text: str, codes: np.ndarray, segmentation: Segmentation, is_cut: bool) -> list[str]:
    ends = segmentation.ends
    next_starts = np.append(segmentation.starts[1:], len(text))
    widths = next_starts - ends
    following = codes.take(ends, mode="clip")
    gaps = np.where(widths == 0, 0, _UNUSUAL)
    gaps[(widths == 1) & (following == ord(" "))] = 1
    gaps[(widths == 1) & (following == ord("\n"))] = 2
    if not is_cut and widths[-1] == 0:
        gaps[-1] = _UNUSUAL  # SpaceAfter=No would be invalid before another file's first paragraph
    misc: list[str] = _USUAL_GAPS.take(gaps).tolist()
    for token in np.flatnonzero(gaps == _UNUSUAL).tolist():
        misc[token] = "SpacesAfter=" + _escaped(text[ends[token] : next_starts[token]])
    return misc


def _with(misc: str, attribute: str) -> str:
    return attribute if misc == "_" else f"{misc}|{attribute}"


@functools.lru_cache(maxsize=64)
def _escaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: _ESCAPES.get(found[0]) or f"\\u{ord(found[0]):04X}", text)
