"""The features of single arcs: their relational and list attributes, their keys, and their scores."""

from typing import NamedTuple

import numpy as np

from gibbsdep.features import token_attributes as layout
from gibbsdep.features.table import (
    TemplateTable,
    aligned_zeros,
    allocate_partial_keys,
    append_columns,
    compute_partial_keys,
    write_keys,
)
from gibbsdep.features.templates import LIST_ROWS, LONG_LIST_ROWS, LONG_LISTS
from gibbsdep.features.token_attributes import FEAT_ITEMS, FORM, LEMMA, MORPH, UPOS, XPOS, EncodedWords
from gibbsdep.features.weights import Weights, sum_weights
from gibbsdep.numerics.jit import inlined, inner_kernel, kernel, signed, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, load, store, where
from gibbsdep.numerics.jit.reference import by_reference

# Rows of the matrix that holds the list attributes' values.
_TAG_BETWEEN, _WORD_BETWEEN, _DEP_FEAT, _HEAD_FEAT, _AGREEMENT = range(5)
_FIRST_LONG_ROW, _FEAT_PAIRS = LIST_ROWS.index(LONG_LISTS[0]), LIST_ROWS.index("feat_pair")
_END_ROW = len(LIST_ROWS)
_LONGEST_LIST = LONG_LIST_ROWS * WIDTH

_DISTANCE_BINS = np.searchsorted([0, 1, 2, 3, 4, 5, 7, 10, 14, 20, 30], np.arange(32))
_COARSE_BINS = np.searchsorted([0, 1, 2, 3, 4, 5, 10], np.arange(32))
#: Tells the values of a list apart by their place in it, and leaves the low bits for a count or a flag.
_PLACE_CODES = (4 + 4 * np.arange(WIDTH, dtype=np.uint32)).reshape(1, WIDTH)


class Arcs(NamedTuple):
    """Possible heads for each word of a batch, in order of position."""

    starts: np.ndarray  #: (words + 1,) int64, the first arc of each word
    heads: np.ndarray  #: (arcs,) int32, as in the HEAD column
    scores: np.ndarray  #: (arcs,) float32


class ArcFeatures(NamedTuple):
    """A table of templates, the words that it is applied to, and scratch arrays."""

    table: TemplateTable
    words: EncodedWords
    partial_keys: np.ndarray  #: (longest sentence + 2, rows_per_arc * nodes * WIDTH), by node and role
    list_values: np.ndarray  #: (LIST_ROWS, WIDTH), the values of one arc's list attributes
    keys: np.ndarray  #: (arcs at once * rows_per_arc, WIDTH), where the keys are written


def make_arc_features(table: TemplateTable, words: EncodedWords, arcs_at_once: int = 1) -> ArcFeatures:
    partial_keys = allocate_partial_keys(table, int(np.diff(words.starts).max(initial=0)))
    keys = aligned_zeros(arcs_at_once * len(table.block_lists), WIDTH)
    return ArcFeatures(table, words, partial_keys, aligned_zeros(len(LIST_ROWS), WIDTH), keys)


def score_arcs(table: TemplateTable, weights: Weights, words: EncodedWords, arcs: Arcs) -> np.ndarray:
    """The sum of each arc's feature weights; -inf for a word's arc to itself, 0 for its only arc."""
    scores = np.zeros(len(arcs.heads), np.float32)
    _score_arcs(make_arc_features(table, words), weights, arcs, scores)
    return scores


def arc_columns(table: TemplateTable, words: EncodedWords, arcs: Arcs) -> tuple[np.ndarray, np.ndarray]:
    """The arcs' features as a sparse matrix of ones: where each row starts, and the columns."""
    starts = np.zeros(len(arcs.heads) + 1, np.int64)
    columns = np.empty(len(arcs.heads) * len(table.block_lists) * WIDTH + 1, np.int32)
    _list_columns(make_arc_features(table, words), arcs, starts, columns)
    return starts, columns[: starts[-1]]


@kernel
def _score_arcs(fields: ArcFeatures, weights: Weights, arcs: Arcs, scores: np.ndarray) -> None:
    """`scores` (arcs,) = Σₖ μₖ gₖ(head, dep): the exponent of Q in Nakagawa (2007), for the token table."""
    for sentence in range(len(fields.words.roots)):
        _score_sentence(by_reference(fields), sentence, weights, arcs, scores)


@inner_kernel  # apart, since a kernel's count of references would take a third of the filter's time
def _score_sentence(
    features: ArcFeatures, sentence: int, weights: Weights, arcs: Arcs, scores: np.ndarray
) -> None:
    start, root = features.words.starts[sentence], features.words.roots[sentence]
    for dep in range(1, begin_sentence(features, sentence) + 1):
        first, end = arcs.starts[start + dep - 1], arcs.starts[start + dep]
        for arc in range(unsigned(first), unsigned(end if end - first > 1 else first)):
            write_arc_keys(features, root, signed(arcs.heads[arc]), dep, 0)
            score = sum_weights(weights, features.keys, 0, len(features.table.block_lists))
            scores[arc] = -np.inf if arcs.heads[arc] == dep else score


@kernel
def _list_columns(fields: ArcFeatures, arcs: Arcs, starts: np.ndarray, columns: np.ndarray) -> None:
    """Fill `starts` (arcs + 1,) and `columns` with the keys of each arc's features."""
    features, words, rows_per_arc = by_reference(fields), fields.words, len(fields.table.block_lists)
    for sentence in range(len(words.roots)):
        start = words.starts[sentence]
        for dep in range(1, begin_sentence(features, sentence) + 1):
            for arc in range(arcs.starts[start + dep - 1], arcs.starts[start + dep]):
                write_arc_keys(features, words.roots[sentence], signed(arcs.heads[arc]), dep, 0)
                starts[arc + 1] = append_columns(fields.keys, 0, rows_per_arc, 0, columns, starts[arc])


@kernel
def write_keys_of_arcs(fields: ArcFeatures, sentence: int, heads: np.ndarray, deps: np.ndarray) -> None:
    """Write the keys of some arcs of one sentence to `fields.keys`, one arc after another."""
    features, rows_per_arc = by_reference(fields), len(fields.table.block_lists)
    begin_sentence(features, sentence)
    for arc in range(len(heads)):
        write_arc_keys(features, fields.words.roots[sentence], heads[arc], deps[arc], arc * rows_per_arc)


@inner_kernel
def begin_sentence(features: ArcFeatures, sentence: int) -> int:
    """Prepare for a sentence's arcs, and return its length."""
    words = features.words
    length = words.starts[sentence + 1] - words.starts[sentence]
    compute_partial_keys(features.table, words.rows, words.roots[sentence], length, features.partial_keys)
    return length


@inner_kernel
def write_arc_keys(features: ArcFeatures, root: int, head: int, dep: int, at: int) -> None:
    """Write an arc's keys to `features.keys[at:]`."""
    rows, list_values = features.words.rows, features.list_values
    if features.table.lists_used:
        fill_short_lists(rows, root + head, root + dep, list_values)
        if features.table.lists_used >> _FIRST_LONG_ROW:
            fill_long_lists(rows, root + head, root + dep, list_values)
    relational = relational_attributes(rows, root + head, root + dep, features.table.has_coarse_distance)
    write_keys(features.table, features.partial_keys, (head, dep), relational, list_values, features.keys, at)


@inlined
def distance_bin(left: int, right: int) -> int:
    """The distance, coarser as it grows, with its sign."""
    return 2 * _DISTANCE_BINS[unsigned(min(abs(right - left), 31))] + (left < right)


@inlined
def _coarse_distance_bin(left: int, right: int) -> int:
    return 2 * _COARSE_BINS[unsigned(min(abs(right - left), 31))] + (left < right)


@inlined
def likeness(rows: np.ndarray, one: int, other: int) -> int:
    """A bit each for whether two words have the same `morph`, XPOS and lemma, as conjuncts tend to."""
    one, other = unsigned(one), unsigned(other)
    same = signed(rows[one, MORPH] == rows[other, MORPH]) + 2 * (rows[one, XPOS] == rows[other, XPOS])
    return same + 4 * (rows[one, LEMMA] == rows[other, LEMMA])


@inlined
def relational_attributes(rows: np.ndarray, head: int, dep: int, is_coarse: bool) -> tuple:
    """The arc's relational attributes, in the order of `templates.ARC`. `head` and `dep` are rows."""
    left, right = min(head, dep), max(head, dep)
    head_depth, dep_depth = rows[unsigned(head), layout.ENCLOSURE], rows[unsigned(dep), layout.ENCLOSURE]
    return (
        signed(head < dep),
        _coarse_distance_bin(head, dep) if is_coarse else distance_bin(head, dep),
        _between(rows, left, right, layout.TAGS_SO_FAR + signed(rows[unsigned(head), layout.TAG_RANK])),
        _between(rows, left, right, layout.TAGS_SO_FAR + signed(rows[unsigned(dep), layout.TAG_RANK])),
        _between(rows, left, right, layout.VERBS_SO_FAR),
        _between(rows, left, right, layout.PUNCTUATION_SO_FAR),
        signed(head_depth < dep_depth) + 2 * (head_depth > dep_depth) + 4 * (dep_depth > 0),
        likeness(rows, head, dep),
    )


@inlined
def _between(rows: np.ndarray, left: int, right: int, count: int) -> int:
    """How many words that the running `count` counts lie strictly between two rows: 0 to 3."""
    column = unsigned(count)
    return min(signed(rows[unsigned(right - 1), column]) - signed(rows[unsigned(left), column]), 3)


@inlined
def fill_short_lists(rows: np.ndarray, head: int, dep: int, list_values: np.ndarray) -> None:
    """The list attributes that fit one row: the tags and function words between, FEATS, and agreement."""
    left, right, codes = min(head, dep), max(head, dep), load(_PLACE_CODES, 0, 0)
    for row, counts in ((_TAG_BETWEEN, layout.TAGS_SO_FAR), (_WORD_BETWEEN, layout.WORDS_SO_FAR)):
        between = load(rows, right - 1, counts) - load(rows, left, counts)
        store(list_values, row, 0, where(between, codes + ((between > 1) & 1)))
    store(list_values, _DEP_FEAT, 0, load(rows, dep, FEAT_ITEMS))
    store(list_values, _HEAD_FEAT, 0, load(rows, head, FEAT_ITEMS))
    of_head, of_dep = load(rows, head, layout.ATTRIBUTE_VALUES), load(rows, dep, layout.ATTRIBUTE_VALUES)
    store(list_values, _AGREEMENT, 0, where(of_head, where(of_dep, codes + ((of_head == of_dep) & 1))))


@inner_kernel
def fill_long_lists(rows: np.ndarray, head: int, dep: int, list_values: np.ndarray) -> None:
    """List each word between two rows, and each pair of their FEATS items, as far as there is room."""
    for row in range(_FIRST_LONG_ROW, _END_ROW):
        store(list_values, row, 0, broadcast(0))
    left = min(head, dep)
    for place in range(min(abs(head - dep) - 1, _LONGEST_LIST)):
        put_word(rows, left + 1 + place, list_values, _FIRST_LONG_ROW, LONG_LIST_ROWS, place)
    pairs = 0
    for of_head in range(FEAT_ITEMS, FEAT_ITEMS + WIDTH):
        for of_dep in range(FEAT_ITEMS, FEAT_ITEMS + WIDTH if rows[head, of_head] else 0):
            if rows[dep, of_dep] == 0 or pairs == _LONGEST_LIST:
                break
            pair = rows[head, of_head] * 0x2545F491 + rows[dep, of_dep]
            list_values[_FEAT_PAIRS + pairs // WIDTH, pairs % WIDTH] = pair
            pairs += 1


@inlined
def put_word(
    rows: np.ndarray, word: int, list_values: np.ndarray, first: int, rows_per_list: int, place: int
) -> None:
    """Put a word's form, UPOS and XPOS at `place` in three consecutive lists, each `rows_per_list` high."""
    row, lane = first + place // WIDTH, place % WIDTH
    list_values[row, lane] = rows[word, FORM]
    list_values[row + rows_per_list, lane] = rows[word, UPOS]
    list_values[row + 2 * rows_per_list, lane] = rows[word, XPOS]
