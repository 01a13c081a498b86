"""The views that depend on the words around a word, and the running counts that arcs are measured with."""

import numpy as np

from gibbsdep.features.token_attributes import (
    CLOSES,
    ENCLOSURE,
    IS_LINKER,
    IS_PUNCTUATION,
    IS_VERB,
    KIND,
    LEXICAL,
    LINKER_AFTER,
    LINKER_BEFORE,
    OPENS,
    PUNCTUATION_SO_FAR,
    RANK,
    REACH,
    TAG_AFTER,
    TAG_BEFORE,
    TAG_LANE,
    TAGS_SO_FAR,
    UPOS,
    VERBS_AROUND,
    VERBS_SO_FAR,
    WORD_LANE,
    WORDS_SO_FAR,
    EncodedWords,
)
from gibbsdep.jit import hot, kernel, signed
from gibbsdep.jit.lanes import WIDTH, load, spread, store

_NO_WORD, _ROOT = 0, 1
_BRACKET, _QUOTE = 2, 1  # what each adds to ENCLOSURE


@kernel
def lay_out(words: EncodedWords, type_rows: np.ndarray, types: np.ndarray) -> None:
    """Fill `words.rows`, given the row of `type_rows` that describes each word of the batch."""
    rows = words.rows
    for row in range(REACH):
        _copy_row(rows, row, type_rows, _NO_WORD)
    for sentence in range(len(words.roots)):
        root, start = words.roots[sentence], words.starts[sentence]
        length = words.starts[sentence + 1] - start
        for node in range(length + REACH + 2):
            source = _ROOT if node == 0 else types[start + node - 1] if node <= length else _NO_WORD
            _copy_row(rows, root + node, type_rows, source)
        _count(rows, root, root + length)
        _find_neighbours(rows, root + 1, length, 1, LINKER_BEFORE, TAG_BEFORE)
        _find_neighbours(rows, root + length, length, -1, LINKER_AFTER, TAG_AFTER)


@hot
def _copy_row(rows: np.ndarray, row: int, type_rows: np.ndarray, source: int) -> None:
    """Give a row its word's own views, and running counts of zero."""
    for column in range(0, TAGS_SO_FAR, WIDTH):
        store(rows, row, column, load(type_rows, source, column))
    store(rows, row, TAGS_SO_FAR, spread(0))
    store(rows, row, WORDS_SO_FAR, spread(0))


@hot
def _count(rows: np.ndarray, root: int, last: int) -> None:
    """Fill one sentence's running counts, ENCLOSURE, and the views `rank` and `verbs_around`.

    A running count includes the word itself, and an enclosure its brackets or quotation marks.
    """
    depth = 0
    for row in range(root + 1, last + 1):
        kind = rows[row, KIND]
        store(rows, row, TAGS_SO_FAR, load(rows, row - 1, TAGS_SO_FAR))
        store(rows, row, WORDS_SO_FAR, load(rows, row - 1, WORDS_SO_FAR))
        rows[row, TAGS_SO_FAR + signed(rows[row, TAG_LANE])] += 1
        if rows[row, WORD_LANE] < WIDTH:
            rows[row, WORDS_SO_FAR + signed(rows[row, WORD_LANE])] += 1
        rows[row, VERBS_SO_FAR] = rows[row - 1, VERBS_SO_FAR] + (kind & IS_VERB != 0)
        rows[row, PUNCTUATION_SO_FAR] = rows[row - 1, PUNCTUATION_SO_FAR] + (kind & IS_PUNCTUATION != 0)
        before = depth
        if kind & OPENS and kind & CLOSES:
            depth ^= _QUOTE
        elif kind & OPENS:
            depth += _BRACKET
        elif kind & CLOSES and depth >= _BRACKET:
            depth -= _BRACKET
        rows[row, ENCLOSURE] = max(before, depth)
    for row in range(root + 1, last + 1):
        own_tag = TAGS_SO_FAR + signed(rows[row, TAG_LANE])
        rows[row, RANK] = _before_and_after(rows, row, last, own_tag)
        rows[row, VERBS_AROUND] = _before_and_after(rows, row, last, VERBS_SO_FAR)


@hot
def _before_and_after(rows: np.ndarray, row: int, last: int, count: int) -> int:
    """None, one or more of the counted words on each side."""
    after = signed(rows[last, count]) - signed(rows[row, count])
    return 1 + 3 * min(signed(rows[row - 1, count]), 2) + min(after, 2)


@hot
def _find_neighbours(rows: np.ndarray, first: int, length: int, step: int, linker: int, tag: int) -> None:
    """Looking back against `step`: the nearest linking word, and the nearest word with another tag."""
    for position in range(length):
        row = first + position * step
        back = row - step
        rows[row, linker] = rows[back, LEXICAL] if rows[back, KIND] & IS_LINKER else rows[back, linker]
        rows[row, tag] = rows[back, LEXICAL] if rows[back, UPOS] != rows[row, UPOS] else rows[back, tag]
