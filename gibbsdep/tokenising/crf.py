"""A semi-Markov conditional random field (Sarawagi and Cohen 2004), its best path and its marginals.

A lattice's nodes are the boundary candidates, in order, and an edge is the segment between two of them.
Each has a row of attributes. A template names some attributes, and their values are hashed to a feature.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inlined, kernel, unsigned
from gibbsdep.numerics.segments import offsets
from gibbsdep.tokenising.hashing import POWERS, key_of

#: The prior score of an edge that no path may take.
IMPOSSIBLE = -1e9
#: A weight is stored as an integer multiple of this.
QUANTISATION_SCALE = 1 / 1024
TEMPLATE_WIDTH = 4
#: Salts of the hash, which keep a node's features apart from an edge's.
NODE, EDGE = 0, 1
#: Rows are scored so many at a time, so that their features' indices stay in the processor's cache.
_BLOCK = 128


class SegmentLattice(NamedTuple):
    #: Node `a` has the edges from `first_edges[a]` on, which lead to `a + 1`, `a + 2` and so on.
    first_edges: np.ndarray
    #: Whether every path visits the node. Two such neighbours have no edge, since there is nothing to choose.
    fixed: np.ndarray
    gold: np.ndarray  #: in training, whether the true path visits the node
    #: (nodes, attributes) and (edges, attributes). Column 0 is part of every feature.
    node_rows: np.ndarray
    edge_rows: np.ndarray
    #: Fixed scores, to which the weights are added. They decide the cases that a treebank never showed.
    node_priors: np.ndarray
    edge_priors: np.ndarray


class SemiMarkovCRF(NamedTuple):
    #: (templates, TEMPLATE_WIDTH): the columns that make each feature.
    node_templates: np.ndarray
    edge_templates: np.ndarray
    #: A power of two of 16-bit integers.
    weights: np.ndarray


class AttributeNames(NamedTuple):
    """The names of a kind of lattice's columns."""

    nodes: tuple[str, ...]
    edges: tuple[str, ...] = ()


class ScoredLattice(NamedTuple):
    """The graph of a `SegmentLattice`, with a score for each node and each edge."""

    first_edges: np.ndarray
    fixed: np.ndarray
    nodes: np.ndarray
    edges: np.ndarray


def template_columns(templates: Sequence[str], names: Sequence[str]) -> np.ndarray:
    """Templates, each some names with spaces between, as columns."""
    columns = np.zeros((len(templates), TEMPLATE_WIDTH), np.uint8)
    for row, template in zip(columns, templates, strict=True):
        row[: len(template.split())] = [names.index(name) for name in template.split()]
    return columns


def template_names(columns: np.ndarray, names: Sequence[str]) -> list[str]:
    return [" ".join(names[column] for column in row if column) for row in columns.tolist()]


def empty_lattice(furthest: np.ndarray, names: AttributeNames, gold: np.ndarray | None) -> SegmentLattice:
    """The lattice in which node `a` leads to all up to `furthest[a]`, and each gold node to the next."""
    nodes = np.arange(len(furthest))
    if gold is not None:
        path = np.flatnonzero(gold)
        furthest = furthest.copy()
        furthest[path[:-1]] = np.maximum(furthest[path[:-1]], path[1:])
    fixed = np.ones(len(nodes), np.bool_)
    fixed[1:] = np.maximum.accumulate(furthest)[:-1] <= nodes[1:]
    degrees = furthest - nodes
    degrees[:-1] *= ~(fixed[:-1] & fixed[1:])
    first_edges = offsets(degrees)
    return SegmentLattice(
        first_edges,
        fixed,
        fixed if gold is None else gold,
        np.zeros((len(nodes), len(names.nodes)), np.uint32),
        np.empty((first_edges[-1], len(names.edges)), np.uint32),
        np.zeros(len(nodes), np.float32),
        np.zeros(first_edges[-1], np.float32),
    )


def edges_along(first_edges: np.ndarray, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Say which steps of a path of nodes have an edge, and give those edges."""
    edges = first_edges[path[:-1]] + np.diff(path) - 1
    has_edge = edges < first_edges[path[:-1] + 1]
    return has_edge, edges[has_edge]


def log_odds(rows: np.ndarray, priors: np.ndarray, classifier: SemiMarkovCRF) -> np.ndarray:
    """Of independent decisions: a CRF without edges is a logistic regression."""
    return _scores(rows, priors, np.arange(len(rows)), classifier.node_templates, NODE, classifier.weights)


def score_lattice(lattice: SegmentLattice, crf: SemiMarkovCRF) -> ScoredLattice:
    free, possible = np.flatnonzero(~lattice.fixed), np.flatnonzero(lattice.edge_priors > IMPOSSIBLE)
    nodes = _scores(lattice.node_rows, lattice.node_priors, free, crf.node_templates, NODE, crf.weights)
    edges = _scores(lattice.edge_rows, lattice.edge_priors, possible, crf.edge_templates, EDGE, crf.weights)
    return ScoredLattice(lattice.first_edges, lattice.fixed, nodes, edges)


@kernel
def fill_slots(
    rows: np.ndarray, items: np.ndarray, templates: np.ndarray, salt: int, size: int, slots: np.ndarray
) -> None:
    """`slots[t, i]`: which of `size` weights belongs to the values of template `t` in row `items[i]`."""
    for template in range(len(templates)):
        first, second = templates[template, 0], templates[template, 1]
        third, fourth = templates[template, 2], templates[template, 3]
        seed = unsigned(2 * template + salt) * POWERS[6]
        for index in range(len(items)):
            item = unsigned(items[index])
            hashed = seed + rows[item, 0] * POWERS[1] + rows[item, first] * POWERS[2]
            hashed += rows[item, second] * POWERS[3] + rows[item, third] * POWERS[4]
            hashed += rows[item, fourth] * POWERS[5]
            slots[template, index] = key_of(hashed) & (size - 1)


@kernel
def _scores(
    rows: np.ndarray,
    priors: np.ndarray,
    which: np.ndarray,
    templates: np.ndarray,
    salt: int,
    weights: np.ndarray,
) -> np.ndarray:
    """The priors, plus the weights of the features of the rows in `which`."""
    scores = priors.copy()
    slots = np.empty((len(templates), _BLOCK), np.uint32)
    for start in range(0, len(which), _BLOCK):
        block = which[start : start + _BLOCK]
        fill_slots(rows, block, templates, salt, len(weights), slots)
        for index in range(len(block)):
            total = 0
            for template in range(len(templates)):
                total += weights[slots[template, index]]
            scores[unsigned(block[index])] += total * QUANTISATION_SCALE
    return scores


@kernel
def best_path(scored: ScoredLattice) -> np.ndarray:
    """Whether each node is on the path with the greatest sum of node and edge scores (Viterbi)."""
    first_edges, fixed, nodes, edges = scored
    best, previous = np.full(len(fixed), -np.inf), np.arange(-1, len(fixed) - 1)
    for node in range(len(best)):
        # The sum restarts at a fixed node, so that the text before it cannot affect the rounding.
        so_far = 0.0 if fixed[node] else best[node] + nodes[node]
        for edge in range(first_edges[node], first_edges[node + 1]):
            target = unsigned(node + 1 + edge - first_edges[node])
            score = so_far + edges[unsigned(edge)]
            if score > best[target]:
                best[target] = score
                previous[target] = node
    visited = np.zeros(len(fixed), np.bool_)
    node = len(fixed) - 1
    while node >= 0:
        visited[node] = True
        node = previous[node]
    return visited


@kernel
def marginals(scored: ScoredLattice) -> tuple[np.ndarray, np.ndarray]:
    """The probability that the path takes each node, and each edge."""
    first_edges, fixed, node_scores, edge_scores = scored
    nodes, edges = np.ones(len(fixed)), np.zeros(len(edge_scores))
    # The sums over the paths to a node, and from it, stop at the nearest fixed node.
    forward, backward = np.full(len(fixed), IMPOSSIBLE), np.full(len(fixed), IMPOSSIBLE)
    for node in range(len(fixed)):
        so_far = 0.0 if fixed[node] else forward[node] + node_scores[node]
        for edge in range(first_edges[node], first_edges[node + 1]):
            target = node + 1 + edge - first_edges[node]
            forward[target] = _log_add(forward[target], so_far + edge_scores[edge])
    total = 0.0
    for node in range(len(fixed) - 1, -1, -1):
        share = (0.0 if fixed[node] else forward[node] + node_scores[node]) - total
        for edge in range(first_edges[node], first_edges[node + 1]):
            target = node + 1 + edge - first_edges[node]
            onward = edge_scores[edge] + (0.0 if fixed[target] else backward[target] + node_scores[target])
            backward[node] = _log_add(backward[node], onward)
            edges[edge] = _probability(share + onward)
        if fixed[node]:
            total = forward[node]
        else:
            nodes[node] = _probability(share + backward[node])
    return nodes, edges


@inlined
def _log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high if low < high - 20 else high + math.log1p(math.exp(low - high))


@inlined
def _probability(log_probability: float) -> float:
    return math.exp(log_probability) if log_probability > -20 else 0.0
