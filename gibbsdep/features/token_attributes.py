"""A sentence as a matrix of integers: a row for each word, and a column for each of its token attributes.

Templates name the attributes, as in `head.upos`. `encoder.py` hashes those of the word alone; the kernels
here add those that depend on the words around it.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inner_kernel, kernel, signed
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, load, store

#: Of the word alone. `one` is constant. `morph` is the tag with the FEATS that predict its relation best;
#: `lexical` is the tag, with the lemma if the word is a frequent function word.
WORD_ATTRIBUTES = (
    *("one", "form", "lemma", "upos", "xpos", "feats"),
    *("suffix", "ending", "prefix", "shape", "morph", "lexical"),
)
#: Of the sentence around it. `linker_*` is the nearest adposition, conjunction or punctuation mark, and
#: `tag_*` the nearest word with another tag. `rank` counts the words with its own tag on each side.
CONTEXT_ATTRIBUTES = ("linker_before", "linker_after", "tag_before", "tag_after", "rank", "verbs_around")
#: Of the token model's best heads, and so empty for that model itself: see `stacking.py`.
STACKED_ATTRIBUTES = ("marker", "coordinator", "dependents", "governor", "role")
#: Of the tagger's doubt, for the parser that reads predicted tags: see `tag_doubt.py`.
DOUBT_ATTRIBUTES = ("upos_doubt", "morph_doubt", "rival")
TOKEN_ATTRIBUTES = (*WORD_ATTRIBUTES, *CONTEXT_ATTRIBUTES, *STACKED_ATTRIBUTES, *DOUBT_ATTRIBUTES)

FORM, LEMMA, UPOS, XPOS, FEATS = map(TOKEN_ATTRIBUTES.index, ("form", "lemma", "upos", "xpos", "feats"))
MORPH, LEXICAL = map(TOKEN_ATTRIBUTES.index, ("morph", "lexical"))
LINKER_BEFORE, LINKER_AFTER, TAG_BEFORE, TAG_AFTER, RANK, VERBS_AROUND = map(
    TOKEN_ATTRIBUTES.index, CONTEXT_ATTRIBUTES
)
MARKER, COORDINATOR, DEPENDENTS, GOVERNOR, ROLE = map(TOKEN_ATTRIBUTES.index, STACKED_ATTRIBUTES)
DOUBTS = slice(ROLE + 1, len(TOKEN_ATTRIBUTES))

# Further columns, from which an arc's attributes are computed. The ranks are by frequency in training.
# ENCLOSURE is the depth within brackets and quotation marks, and `*_SO_FAR` are running counts.
TAG_RANK, FUNCTION_WORD_RANK, FLAGS, ENCLOSURE, VERBS_SO_FAR, PUNCTUATION_SO_FAR = range(
    len(TOKEN_ATTRIBUTES), len(TOKEN_ATTRIBUTES) + 6
)
# Groups of WIDTH columns: the FEATS items; the value of each attribute that words can agree in; and a running
# count for each of the commonest tags and function words.
FEAT_ITEMS, ATTRIBUTE_VALUES, TAGS_SO_FAR, WORDS_SO_FAR, ROW_WIDTH = range(2 * WIDTH, 7 * WIDTH, WIDTH)

# Bits of FLAGS.
IS_VERB, IS_PUNCTUATION, IS_LINKER, IS_MARKER, IS_COORDINATOR, OPENS, CLOSES = (1 << bit for bit in range(7))

#: How far from a word a template may look, as in `head-2.upos`.
MAX_OFFSET = 2
#: Rows of a sentence beside its words: padding, the root, and the "no word" that follows the last.
_EXTRA_ROWS = MAX_OFFSET + 2
_NO_WORD, _ROOT = 0, 1  # the first two of `type_rows`
_BRACKET, _QUOTE = 2, 1  # what each adds to ENCLOSURE


class EncodedWords(NamedTuple):
    """A batch of sentences as integers."""

    rows: np.ndarray  #: (rows, ROW_WIDTH) uint32; word `i` of sentence `s` is `rows[roots[s] + i]`
    roots: np.ndarray  #: (sentences,) the row of each root
    starts: np.ndarray  #: (sentences + 1,) how many words of the batch precede each sentence


def laid_out(type_rows: np.ndarray, types: np.ndarray, starts: np.ndarray) -> EncodedWords:
    """The batch whose word `i` has the attributes `type_rows[types[i]]`, and those of its context."""
    sentences = len(starts) - 1
    roots = starts[:-1] + _EXTRA_ROWS * np.arange(sentences) + MAX_OFFSET
    rows = np.empty((starts[-1] + _EXTRA_ROWS * sentences + MAX_OFFSET, ROW_WIDTH), np.uint32)
    words = EncodedWords(rows, roots, starts)
    _fill_rows(words, type_rows, types)
    return words


@kernel
def _fill_rows(words: EncodedWords, type_rows: np.ndarray, types: np.ndarray) -> None:
    rows = words.rows
    for row in range(MAX_OFFSET):
        _copy_row(rows, row, type_rows, _NO_WORD)
    for sentence in range(len(words.roots)):
        root, start = words.roots[sentence], words.starts[sentence]
        length = words.starts[sentence + 1] - start
        for node in range(length + MAX_OFFSET + 2):
            source = _ROOT if node == 0 else types[start + node - 1] if node <= length else _NO_WORD
            _copy_row(rows, root + node, type_rows, source)
        _fill_counts(rows, root, root + length)
        _find_neighbours(rows, root + 1, length, 1, LINKER_BEFORE, TAG_BEFORE)
        _find_neighbours(rows, root + length, length, -1, LINKER_AFTER, TAG_AFTER)


@inner_kernel
def _copy_row(rows: np.ndarray, row: int, type_rows: np.ndarray, source: int) -> None:
    """Give a row its word's own attributes, and running counts of zero."""
    for column in range(0, TAGS_SO_FAR, WIDTH):
        store(rows, row, column, load(type_rows, source, column))
    store(rows, row, TAGS_SO_FAR, broadcast(0))
    store(rows, row, WORDS_SO_FAR, broadcast(0))


@inner_kernel
def _fill_counts(rows: np.ndarray, root: int, last: int) -> None:
    """Fill one sentence's running counts, ENCLOSURE, RANK and VERBS_AROUND.

    A running count includes the word itself, and an enclosure its brackets or quotation marks.
    """
    depth = 0
    for row in range(root + 1, last + 1):
        flags = rows[row, FLAGS]
        store(rows, row, TAGS_SO_FAR, load(rows, row - 1, TAGS_SO_FAR))
        store(rows, row, WORDS_SO_FAR, load(rows, row - 1, WORDS_SO_FAR))
        rows[row, TAGS_SO_FAR + signed(rows[row, TAG_RANK])] += 1
        if rows[row, FUNCTION_WORD_RANK] < WIDTH:
            rows[row, WORDS_SO_FAR + signed(rows[row, FUNCTION_WORD_RANK])] += 1
        rows[row, VERBS_SO_FAR] = rows[row - 1, VERBS_SO_FAR] + (flags & IS_VERB != 0)
        rows[row, PUNCTUATION_SO_FAR] = rows[row - 1, PUNCTUATION_SO_FAR] + (flags & IS_PUNCTUATION != 0)
        before = depth
        if flags & OPENS and flags & CLOSES:
            depth ^= _QUOTE
        elif flags & OPENS:
            depth += _BRACKET
        elif flags & CLOSES and depth >= _BRACKET:
            depth -= _BRACKET
        rows[row, ENCLOSURE] = max(before, depth)
    for row in range(root + 1, last + 1):
        own_tag = TAGS_SO_FAR + signed(rows[row, TAG_RANK])
        rows[row, RANK] = _before_and_after(rows, row, last, own_tag)
        rows[row, VERBS_AROUND] = _before_and_after(rows, row, last, VERBS_SO_FAR)


@inner_kernel
def _before_and_after(rows: np.ndarray, row: int, last: int, count: int) -> int:
    """None, one or more of the counted words on each side."""
    after = signed(rows[last, count]) - signed(rows[row, count])
    return 1 + 3 * min(signed(rows[row - 1, count]), 2) + min(after, 2)


@inner_kernel
def _find_neighbours(rows: np.ndarray, first: int, length: int, step: int, linker: int, tag: int) -> None:
    """Fill the columns `linker` and `tag` with the nearest such word: before, or after if `step` is -1."""
    for position in range(length):
        row = first + position * step
        back = row - step
        rows[row, linker] = rows[back, LEXICAL] if rows[back, FLAGS] & IS_LINKER else rows[back, linker]
        rows[row, tag] = rows[back, LEXICAL] if rows[back, UPOS] != rows[row, UPOS] else rows[back, tag]
