"""The features of single arcs: their links and bags, and scores for a list of them."""

from typing import NamedTuple

import numpy as np

from gibbsdep.features.long_bags import FIRST_LONG_ROW, fill_long_bags
from gibbsdep.features.table import (
    TemplateTable,
    aligned_zeros,
    append_columns,
    compute_shares,
    room_for_shares,
    write_keys,
)
from gibbsdep.features.templates import BAG_ROWS
from gibbsdep.features.token_attributes import (
    ATTRIBUTE_VALUES,
    ENCLOSURE,
    FEAT_ITEMS,
    LEMMA,
    MORPH,
    PUNCTUATION_SO_FAR,
    TAG_LANE,
    TAGS_SO_FAR,
    VERBS_SO_FAR,
    WORDS_SO_FAR,
    XPOS,
    EncodedWords,
)
from gibbsdep.features.weights import Weights, sum_weights
from gibbsdep.jit import hot, inlined, kernel, signed, unsigned
from gibbsdep.jit.lanes import WIDTH, load, store, where
from gibbsdep.jit.reference import by_reference

TAG_BETWEEN, WORD_BETWEEN, DEP_FEAT, HEAD_FEAT, AGREEMENT = range(5)

_DISTANCE_BINS = np.searchsorted([0, 1, 2, 3, 4, 5, 7, 10, 14, 20, 30], np.arange(32))
_COARSE_BINS = np.searchsorted([0, 1, 2, 3, 4, 5, 10], np.arange(32))
_LANE_CODES = (4 + 4 * np.arange(WIDTH, dtype=np.uint32)).reshape(1, WIDTH)


class Arcs(NamedTuple):
    """Possible heads for each word of a batch, in order of position."""

    starts: np.ndarray  #: (words + 1,) int64, the first arc of each word
    heads: np.ndarray  #: (arcs,) int32, as in the HEAD column
    scores: np.ndarray  #: (arcs,) float32


class ArcFeatures(NamedTuple):
    """A table of templates, the words that it is applied to, and scratch arrays."""

    table: TemplateTable
    words: EncodedWords
    shares: np.ndarray  #: (longest sentence + 2, blocks * nodes * WIDTH), see `compute_shares`
    bags: np.ndarray  #: (BAG_ROWS, WIDTH), the values of one arc's bags
    keys: np.ndarray  #: (arcs at once * blocks, WIDTH), where the keys are written


def make_arc_features(table: TemplateTable, words: EncodedWords, arcs_at_once: int = 1) -> ArcFeatures:
    shares = room_for_shares(table, int(np.diff(words.starts).max(initial=0)))
    keys = aligned_zeros(arcs_at_once * len(table.block_bags), WIDTH)
    return ArcFeatures(table, words, shares, aligned_zeros(len(BAG_ROWS), WIDTH), keys)


def score_arcs(table: TemplateTable, weights: Weights, words: EncodedWords, arcs: Arcs) -> np.ndarray:
    """The sum of each arc's feature weights; -inf for a word's arc to itself, 0 for its only arc."""
    scores = np.zeros(len(arcs.heads), np.float32)
    _score_arcs(make_arc_features(table, words), weights, arcs, scores)
    return scores


def arc_columns(table: TemplateTable, words: EncodedWords, arcs: Arcs) -> tuple[np.ndarray, np.ndarray]:
    """The arcs' features as a sparse matrix of ones: where each row starts, and the columns."""
    starts = np.zeros(len(arcs.heads) + 1, np.int64)
    columns = np.empty(len(arcs.heads) * len(table.block_bags) * WIDTH + 1, np.int32)
    _list_columns(make_arc_features(table, words), arcs, starts, columns)
    return starts, columns[: starts[-1]]


@kernel
def _score_arcs(fields: ArcFeatures, weights: Weights, arcs: Arcs, scores: np.ndarray) -> None:
    """`scores` (arcs,) = Σₖ μₖ gₖ(head, dep): the exponent of Q in Nakagawa (2007), for the token table."""
    reader, words, blocks = by_reference(fields), fields.words, len(fields.table.block_bags)
    for sentence in range(len(words.roots)):
        start = words.starts[sentence]
        for dep in range(1, begin_sentence(reader, sentence) + 1):
            first, end = arcs.starts[start + dep - 1], arcs.starts[start + dep]
            for arc in range(first, end if end - first > 1 else first):
                write_arc_keys(reader, words.roots[sentence], signed(arcs.heads[arc]), dep, 0)
                score = sum_weights(weights, fields.keys, 0, blocks)
                scores[arc] = -np.inf if arcs.heads[arc] == dep else score


@kernel
def _list_columns(fields: ArcFeatures, arcs: Arcs, starts: np.ndarray, columns: np.ndarray) -> None:
    """Fill `starts` (arcs + 1,) and `columns` with the keys of each arc's features."""
    reader, words, blocks = by_reference(fields), fields.words, len(fields.table.block_bags)
    for sentence in range(len(words.roots)):
        start = words.starts[sentence]
        for dep in range(1, begin_sentence(reader, sentence) + 1):
            for arc in range(arcs.starts[start + dep - 1], arcs.starts[start + dep]):
                write_arc_keys(reader, words.roots[sentence], signed(arcs.heads[arc]), dep, 0)
                starts[arc + 1] = append_columns(fields.keys, 0, blocks, 0, columns, starts[arc])


@kernel
def write_keys_of_arcs(fields: ArcFeatures, sentence: int, heads: np.ndarray, deps: np.ndarray) -> None:
    """Write the keys of some arcs of one sentence to `fields.keys`, one arc after another."""
    reader, blocks = by_reference(fields), len(fields.table.block_bags)
    begin_sentence(reader, sentence)
    for arc in range(len(heads)):
        write_arc_keys(reader, fields.words.roots[sentence], heads[arc], deps[arc], arc * blocks)


@hot
def begin_sentence(reader: ArcFeatures, sentence: int) -> int:
    """Prepare for a sentence's arcs, and return its length."""
    words = reader.words
    length = words.starts[sentence + 1] - words.starts[sentence]
    compute_shares(reader.table, words.rows, words.roots[sentence], length, reader.shares)
    return length


@hot
def write_arc_keys(reader: ArcFeatures, root: int, head: int, dep: int, at: int) -> None:
    """Write an arc's keys to `reader.keys[at:]`."""
    rows = reader.words.rows
    if reader.table.bags_used:
        fill_arc_bags(rows, root + head, root + dep, reader.bags)
        if reader.table.bags_used >> FIRST_LONG_ROW:
            fill_long_bags(rows, root + head, root + dep, reader.bags)
    links = arc_links(rows, root + head, root + dep, reader.table.has_coarse_distance)
    write_keys(reader.table, reader.shares, (head, dep), links, reader.bags, reader.keys, at)


@inlined
def distance_bin(left: int, right: int) -> int:
    """The distance, coarser as it grows, with its sign."""
    return 2 * _DISTANCE_BINS[unsigned(min(abs(right - left), 31))] + (left < right)


@inlined
def _coarse_distance_bin(left: int, right: int) -> int:
    return 2 * _COARSE_BINS[unsigned(min(abs(right - left), 31))] + (left < right)


@inlined
def likeness(rows: np.ndarray, one: int, other: int) -> int:
    """The views in which two words are the same, as conjuncts tend to be."""
    one, other = unsigned(one), unsigned(other)
    same = signed(rows[one, MORPH] == rows[other, MORPH]) + 2 * (rows[one, XPOS] == rows[other, XPOS])
    return same + 4 * (rows[one, LEMMA] == rows[other, LEMMA])


@inlined
def arc_links(rows: np.ndarray, head: int, dep: int, is_coarse: bool) -> tuple:
    """The links of `templates.ARC`, for two rows."""
    left, right = min(head, dep), max(head, dep)
    head_depth, dep_depth = rows[unsigned(head), ENCLOSURE], rows[unsigned(dep), ENCLOSURE]
    return (
        signed(head < dep),
        _coarse_distance_bin(head, dep) if is_coarse else distance_bin(head, dep),
        _between(rows, left, right, TAGS_SO_FAR + signed(rows[unsigned(head), TAG_LANE])),
        _between(rows, left, right, TAGS_SO_FAR + signed(rows[unsigned(dep), TAG_LANE])),
        _between(rows, left, right, VERBS_SO_FAR),
        _between(rows, left, right, PUNCTUATION_SO_FAR),
        signed(head_depth < dep_depth) + 2 * (head_depth > dep_depth) + 4 * (dep_depth > 0),
        likeness(rows, head, dep),
    )


@inlined
def _between(rows: np.ndarray, left: int, right: int, count: int) -> int:
    """How many words that the running `count` counts lie strictly between two rows: 0 to 3."""
    column = unsigned(count)
    return min(signed(rows[unsigned(right - 1), column]) - signed(rows[unsigned(left), column]), 3)


@inlined
def fill_arc_bags(rows: np.ndarray, head: int, dep: int, bags: np.ndarray) -> None:
    """The bags of `templates.ARC`, for two rows."""
    left, right, lanes = min(head, dep), max(head, dep), load(_LANE_CODES, 0, 0)
    for bag, counts in ((TAG_BETWEEN, TAGS_SO_FAR), (WORD_BETWEEN, WORDS_SO_FAR)):
        between = load(rows, right - 1, counts) - load(rows, left, counts)
        store(bags, bag, 0, where(between, lanes + ((between > 1) & 1)))
    store(bags, DEP_FEAT, 0, load(rows, dep, FEAT_ITEMS))
    store(bags, HEAD_FEAT, 0, load(rows, head, FEAT_ITEMS))
    of_head, of_dep = load(rows, head, ATTRIBUTE_VALUES), load(rows, dep, ATTRIBUTE_VALUES)
    store(bags, AGREEMENT, 0, where(of_head, where(of_dep, lanes + ((of_head == of_dep) & 1))))
