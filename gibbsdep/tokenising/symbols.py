"""A text as the models see it: one symbol for each visible character, space or address."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inlined, kernel, unsigned
from gibbsdep.tokenising import characters
from gibbsdep.tokenising.addresses import find_addresses
from gibbsdep.tokenising.characters import ADDRESS, BREAK, JOINS_NEXT, JOINS_PREVIOUS, KIND_SHIFT, SPACE
from gibbsdep.tokenising.hashing import extended
from gibbsdep.treebank.spelling import REPLACEMENTS

#: So many symbols stand for a hard break and for each end of the text, and no feature sees past them.
BREAK_WIDTH = 4
_STARTS_PARAGRAPH = 1 << 40
_IN_ADDRESS = 1 << 41
_ADDRESS_CODE = ord("A")  # no letter is folded to a capital
_TYPED_FOR_APOSTROPHE = re.compile(r"[`′](?<=[^\W\d].)(?=[^\W\d])")


class Symbols(NamedTuple):
    """Parallel arrays. A run of white space is one symbol."""

    codes: np.ndarray  #: the code point, in lower case and with 0 for every digit
    kinds: np.ndarray  #: the character class
    #: Whether the symbol is in one grapheme cluster with the one before.
    in_cluster: np.ndarray
    #: Where it starts in the text. Invisible characters belong to the symbol before, or else the one after.
    offsets: np.ndarray
    prefixes: np.ndarray  #: the hash of all the symbols before it


def read_symbols(text: str, paragraph_starts: Sequence[int] | np.ndarray = ()) -> Symbols:
    """The symbols of a text that is not all white space."""
    if "`" in text or "′" in text:
        text = _TYPED_FOR_APOSTROPHE.sub("'", text)
    descriptions = characters.describe(characters.code_points(text))
    descriptions[np.array(paragraph_starts, np.intp)] |= _STARTS_PARAGRAPH
    for start, end in find_addresses(text):
        left = descriptions[start] & (_STARTS_PARAGRAPH | JOINS_PREVIOUS)
        right = descriptions[end - 1] & (JOINS_NEXT | characters.VIRAMA)
        descriptions[start] = left | right | ADDRESS << KIND_SHIFT | _ADDRESS_CODE
        descriptions[start + 1 : end] = _IN_ADDRESS
    origins = None
    if not text.isascii() and (descriptions & characters.LIGATURE).any():
        descriptions, origins = _with_ligatures_spelled(text, descriptions)
    room = len(descriptions) + BREAK_WIDTH * (len(paragraph_starts) + 2)
    symbols = Symbols(*(np.empty(room, kind) for kind in (np.int32, np.uint8, np.bool_, np.int32, np.uint64)))
    count = _fill(descriptions, symbols)
    if origins is not None:
        symbols.offsets[:count] = origins[symbols.offsets[:count]]
    return Symbols(*(column[:count] for column in symbols))


def _with_ligatures_spelled(text: str, descriptions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The descriptions with each ligature's letters in its place, and the offset in the text of each."""
    places = np.flatnonzero(descriptions & characters.LIGATURE)
    spellings = [REPLACEMENTS[text[place]] for place in places.tolist()]
    sizes = np.ones(len(text), np.int64)
    sizes[places] = [*map(len, spellings)]
    origins = np.repeat(np.arange(len(text)), sizes)
    spelled = descriptions[origins]
    letters = np.flatnonzero(spelled & characters.LIGATURE)
    is_first = np.diff(origins[letters], prepend=-1) > 0
    flags = np.where(is_first, spelled[letters] & _STARTS_PARAGRAPH, JOINS_PREVIOUS)
    spelled[letters] = characters.describe(characters.code_points("".join(spellings))) | flags
    return spelled, np.append(origins, len(text))


@inlined
def _put(symbols: Symbols, index: int, code: int, kind: int, in_cluster: bool, offset: int) -> int:
    at = unsigned(index)
    symbols.codes[at] = code
    symbols.kinds[at] = kind
    symbols.in_cluster[at] = in_cluster
    symbols.offsets[at] = offset
    return index + 1


@kernel
def _fill(descriptions: np.ndarray, symbols: Symbols) -> int:
    """Write the symbols of the described characters, and return their number."""
    count = 0
    gap_start = 0  # of the white space that is being passed, or -1
    invisible_start = -1  # of the invisible characters that followed white space
    is_break = True
    joins_next = after_virama = is_half_flag = False
    length = len(descriptions)
    for offset in range(length):
        description = descriptions[offset]
        kind = description >> KIND_SHIFT & 255
        if description & _IN_ADDRESS:
            continue
        if kind == SPACE:
            gap_start = offset if gap_start < 0 else gap_start
            continue
        is_break |= description & _STARTS_PARAGRAPH != 0
        if description & characters.INVISIBLE:
            is_last = offset + 1 == length or descriptions[offset + 1] >> KIND_SHIFT & 255 == SPACE
            if gap_start < 0 or not is_last:
                joins_next |= description & JOINS_NEXT != 0
                is_half_flag = False
                invisible_start = offset if gap_start >= 0 and invisible_start < 0 else invisible_start
                continue
        is_flag = description & characters.REGIONAL_INDICATOR != 0
        in_cluster = gap_start < 0 and (
            joins_next
            or description & JOINS_PREVIOUS != 0
            or (after_virama and kind > ADDRESS)
            or (is_flag and is_half_flag)
        )
        if gap_start >= 0:
            gap = BREAK if is_break else SPACE
            for _ in range(BREAK_WIDTH if is_break else 1):
                count = _put(symbols, count, gap, gap, False, gap_start)
            after_virama = is_half_flag = False
        elif description & JOINS_PREVIOUS:
            kind = symbols.kinds[count - 1]
        start = offset if invisible_start < 0 else invisible_start
        count = _put(symbols, count, description & characters.SYMBOL_MASK, kind, in_cluster, start)
        joins_next = description & JOINS_NEXT != 0
        after_virama = description & characters.VIRAMA != 0 or (
            after_virama and description & JOINS_PREVIOUS != 0
        )
        is_half_flag = is_flag and not is_half_flag
        gap_start = invisible_start = -1
        is_break = False
    for _ in range(BREAK_WIDTH):
        count = _put(symbols, count, BREAK, BREAK, False, length if gap_start < 0 else gap_start)
    hashed = unsigned(0)
    for index in range(count):
        symbols.prefixes[index] = hashed
        hashed = extended(hashed, symbols.codes[index])
    return count
