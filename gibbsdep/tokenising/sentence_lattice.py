"""Features of the sentence CRF, whose nodes are ends of tokens and whose edges are candidate sentences.

The end filter, a small logistic regression, first prunes the word boundaries to the plausible ends.
"""

import numpy as np

from gibbsdep.numerics.jit import kernel, signed
from gibbsdep.tokenising import characters
from gibbsdep.tokenising.boundaries import HARD_BREAK, IN_TOKEN, SPACED, UNSPACED
from gibbsdep.tokenising.characters import CLOSING, COMMA_LIKE, DIGIT, LOWER, OPENING, QUOTE, TERMINAL, UPPER
from gibbsdep.tokenising.crf import AttributeNames, SegmentLattice, empty_lattice
from gibbsdep.tokenising.words import (
    FINITE_COLUMN,
    KEY_COLUMN,
    SHAPE_COLUMN,
    TAG_COLUMN,
    WordSequence,
    fill_neighbours,
    neighbour_names,
)

# Models hold these names. `guess` is whether there is a stop, and `pauses` counts commas and their like.
END_ATTRIBUTES = AttributeNames(("nothing", "type", *neighbour_names("left", "right")))
_NEIGHBOURS = neighbour_names("left1", "left2", "left3", "right1", "right2", "right3")
SENTENCE_ATTRIBUTES = AttributeNames(
    nodes=("nothing", "type", "guess", *_NEIGHBOURS),
    edges=(
        "nothing", "length", "first_word", "first_shape", "first_tag", "last_shape", "last_tag",
        "brackets", "quotes", "verbs", "stops", "pauses", "lower", "is_last",
    ),
)  # fmt: skip

#: The log odds of an end at a stop (a boundary where Unicode alone suggests one), and against it elsewhere.
_PRIOR = 2.0
#: The end filter keeps what scores more, and in a long run without such, the best of every so many.
_LEAST_LOG_ODDS = -5.5
_LONGEST_GAP = 20
#: A sentence spans at most so many words, nodes and stops.
LONGEST_SENTENCE = 200
_MOST_NODES = 80
_MOST_STOPS = 5
_QUOTATION_MARK = ord('"')
_LENGTH_CLASSES = np.searchsorted([1, 2, 3, 4, 6, 8, 12, 17, 24, 34, 48, 70], np.arange(72))
# The columns of the cumulative counts, from which a segment's counts are differences.
_BRACKETS, _QUOTES, _VERBS, _STOPS, _COMMAS, _LOWER = range(6)
_TOTALS = 6


def end_features(words: WordSequence) -> tuple[np.ndarray, np.ndarray]:
    """The end filter's row and prior for each boundary; meaningless at a hard break and inside a token."""
    types = words.boundaries.types
    rows = np.zeros((len(types), len(END_ATTRIBUTES.nodes)), np.uint32)
    rows[:, 1] = types
    _fill_both_sides(words, np.arange(len(types)), rows[:, 2:])
    return rows, _end_priors(words)


def sentence_lattice(
    words: WordSequence, end_scores: np.ndarray, priors: np.ndarray, gold: np.ndarray | None = None
) -> tuple[SegmentLattice, np.ndarray]:
    """The lattice, and the boundary of each node.

    The arrays have a value for each boundary: the end filter's log odds and prior, and in training the truth.
    """
    types = words.boundaries.types
    is_node = _plausible_ends(types, end_scores, priors)
    nodes = np.flatnonzero(is_node if gold is None else is_node | gold)
    totals = _cumulative_counts(words, priors)
    furthest = _furthest_ends(nodes, types[nodes] == HARD_BREAK, totals[nodes, _STOPS])
    lattice = empty_lattice(furthest, SENTENCE_ATTRIBUTES, None if gold is None else gold[nodes])
    lattice.node_priors[:] = priors[nodes] * ~lattice.fixed
    lattice.node_rows[:, 1], lattice.node_rows[:, 2] = types[nodes], priors[nodes] > 0
    _fill_both_sides(words, nodes, lattice.node_rows[:, 3:])
    _describe_sentences(words, nodes, totals, lattice)
    return lattice, nodes


def _fill_both_sides(words: WordSequence, places: np.ndarray, rows: np.ndarray) -> None:
    half = rows.shape[1] // 2
    fill_neighbours(words, places, -1, rows[:, :half])
    fill_neighbours(words, places, 1, rows[:, half:])


def _plausible_ends(types: np.ndarray, scores: np.ndarray, priors: np.ndarray) -> np.ndarray:
    scores = np.where(types < IN_TOKEN, scores, -np.inf)
    is_kept = (scores > _LEAST_LOG_ODDS) | (priors > 0) | (types == HARD_BREAK)
    kept = np.flatnonzero(is_kept)
    for index in np.flatnonzero(np.diff(kept) > 4 * _LONGEST_GAP):
        for start in range(kept[index] + 1, kept[index + 1] - _LONGEST_GAP, _LONGEST_GAP):
            is_kept[start + scores[start : start + _LONGEST_GAP].argmax()] = True
    return is_kept


def _furthest_ends(nodes: np.ndarray, is_hard: np.ndarray, stops: np.ndarray) -> np.ndarray:
    indices = np.arange(len(nodes))
    breaks = np.flatnonzero(is_hard)
    furthest = np.append(np.repeat(breaks[1:], np.diff(breaks)), breaks[-1])
    furthest = np.minimum(furthest, indices + _MOST_NODES)
    furthest = np.minimum(furthest, stops.searchsorted(stops + _MOST_STOPS))
    return np.minimum(furthest, nodes.searchsorted(nodes + LONGEST_SENTENCE, "right") - 1)


@kernel
def _end_priors(words: WordSequence) -> np.ndarray:
    """High after a full stop, with any closing quotes or brackets, unless it is part of an abbreviation."""
    kinds, (starts, ends, types) = words.symbols.kinds, words.boundaries
    priors = np.zeros(len(types), np.float32)
    for boundary in range(1, len(types) - 1):
        if types[boundary] != SPACED and types[boundary] != UNSPACED:
            continue
        priors[boundary] = -_PRIOR
        following = kinds[ends[boundary]]
        is_apart = types[boundary] == SPACED or following == characters.IDEOGRAPH
        if is_apart and following not in (TERMINAL, COMMA_LIKE, CLOSING, LOWER):
            word_start, last = ends[boundary - 1], signed(starts[boundary]) - 1
            for _ in range(2):
                last -= kinds[last] == QUOTE or kinds[last] == CLOSING
            if kinds[last] == TERMINAL and (last < word_start or kinds[word_start] < DIGIT):
                priors[boundary] = _PRIOR
    return priors


@kernel
def _cumulative_counts(words: WordSequence, priors: np.ndarray) -> np.ndarray:
    """For each boundary, the brackets, quotes, verbs and so on before it, and the stops up to it."""
    totals = np.zeros((len(priors), _TOTALS), np.int32)
    for word in range(len(words.rows)):
        start = words.boundaries.ends[word]
        kind = words.symbols.kinds[start]
        before, after = totals[word], totals[word + 1]
        after[_BRACKETS] = before[_BRACKETS] + (kind == OPENING) - (kind == CLOSING)
        after[_QUOTES] = before[_QUOTES] + (words.symbols.codes[start] == _QUOTATION_MARK)
        after[_VERBS] = before[_VERBS] + words.rows[word, FINITE_COLUMN]
        after[_STOPS] = before[_STOPS] + (priors[word + 1] > 0)
        after[_COMMAS] = before[_COMMAS] + (kind == COMMA_LIKE)
        after[_LOWER] = before[_LOWER] + (kind > UPPER)
    return totals


@kernel
def _describe_sentences(
    words: WordSequence, nodes: np.ndarray, totals: np.ndarray, lattice: SegmentLattice
) -> None:
    """Fill the row of each edge, in the order of its names."""
    first_edges = lattice.first_edges
    for node, start in enumerate(nodes):
        for edge in range(first_edges[node], first_edges[node + 1]):
            end = nodes[node + 1 + edge - first_edges[node]]
            before, after, row = totals[start], totals[end], lattice.edge_rows[edge]
            row[0] = 0
            row[1] = _LENGTH_CLASSES[min(end - start, len(_LENGTH_CLASSES) - 1)]
            row[2] = words.rows[start, KEY_COLUMN]
            row[3] = words.rows[start, SHAPE_COLUMN]
            row[4] = words.rows[start, TAG_COLUMN]
            row[5] = words.rows[end - 1, SHAPE_COLUMN]
            row[6] = words.rows[end - 1, TAG_COLUMN]
            row[7] = 1 + min(max(after[_BRACKETS] - before[_BRACKETS], -1), 1)
            row[8] = (after[_QUOTES] - before[_QUOTES]) & 1
            row[9] = min(after[_VERBS] - before[_VERBS], 3)
            row[10] = min(totals[end - 1, _STOPS] - before[_STOPS], 2)
            row[11] = min(after[_COMMAS] - before[_COMMAS], 2)
            row[12] = (3 * (after[_LOWER] - before[_LOWER]) + end - start - 1) // (end - start)
            row[13] = words.boundaries.types[end] == HARD_BREAK
