"""Choosing boundaries: the best path of a semi-Markov model (Sarawagi and Cohen 2004).

Nodes are the places where a boundary may be, in order. An edge is the stretch between two of them.
Both are described by rows of attributes, and scored by the weights of hashed tuples of those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, kernel, unsigned
from gibbsdep.tokenising.hashing import POWERS, key_of

#: The prior score of an edge that no path may take.
IMPOSSIBLE = -1e9
#: The value of 1 in a weight.
WEIGHT_UNIT = 1 / 1024
TEMPLATE_WIDTH = 4
#: What tells a node's features from an edge's.
NODE, EDGE = 0, 1
#: Items are scored so many at a time, to keep their features' slots in the cache.
_BLOCK = 128


class Graph(NamedTuple):
    """Node `a` has the edges from `first_edges[a]` on, which lead to `a + 1`, `a + 2` and so on."""

    first_edges: np.ndarray
    #: Whether every path visits the node. Two such neighbours have no edge, since there is no choice.
    fixed: np.ndarray


class Lattice(NamedTuple):
    graph: Graph
    #: (nodes, attributes) and (edges, attributes). Column 0 is part of every feature.
    node_rows: np.ndarray
    edge_rows: np.ndarray
    #: Scores to which the weights are added, so that what a treebank never showed has a sensible answer.
    node_priors: np.ndarray
    edge_priors: np.ndarray


class Choices(NamedTuple):
    """Questions of yes or no that do not depend on each other: nodes without a graph."""

    rows: np.ndarray
    priors: np.ndarray


class Scorer(NamedTuple):
    #: (templates, TEMPLATE_WIDTH): the columns that make each feature.
    node_templates: np.ndarray
    edge_templates: np.ndarray
    #: A power of two of 16-bit integers.
    weights: np.ndarray


class Attributes(NamedTuple):
    """The names of a kind of lattice's columns."""

    nodes: tuple[str, ...]
    edges: tuple[str, ...] = ()


def template_columns(templates: Sequence[str], names: Sequence[str]) -> np.ndarray:
    """Templates, each some names with spaces between, as columns."""
    columns = np.zeros((len(templates), TEMPLATE_WIDTH), np.uint8)
    for row, template in zip(columns, templates, strict=True):
        row[: len(template.split())] = [names.index(name) for name in template.split()]
    return columns


def template_names(columns: np.ndarray, names: Sequence[str]) -> list[str]:
    return [" ".join(names[column] for column in row if column) for row in columns.tolist()]


def empty_lattice(reach: np.ndarray, attributes: Attributes, gold: np.ndarray | None = None) -> Lattice:
    """The lattice in which node `a` leads to all up to `reach[a]`, and each gold node to the next."""
    nodes = np.arange(len(reach))
    if gold is not None:
        path = np.flatnonzero(gold)
        reach = reach.copy()
        reach[path[:-1]] = np.maximum(reach[path[:-1]], path[1:])
    fixed = np.ones(len(nodes), np.bool_)
    fixed[1:] = np.maximum.accumulate(reach)[:-1] <= nodes[1:]
    degrees = reach - nodes
    degrees[:-1] *= ~(fixed[:-1] & fixed[1:])
    first_edges = np.zeros(len(nodes) + 1, np.int64)
    np.cumsum(degrees, out=first_edges[1:])
    return Lattice(
        Graph(first_edges, fixed),
        np.empty((len(nodes), len(attributes.nodes)), np.uint32),
        np.empty((first_edges[-1], len(attributes.edges)), np.uint32),
        np.zeros(len(nodes), np.float32),
        np.zeros(first_edges[-1], np.float32),
    )


def log_odds(choices: Choices, scorer: Scorer) -> np.ndarray:
    everything = np.ones(len(choices.priors), np.bool_)
    return _scores(choices.rows, choices.priors, everything, scorer.node_templates, NODE, scorer.weights)


def best_path(lattice: Lattice, scorer: Scorer) -> tuple[np.ndarray, np.ndarray]:
    """Whether the best path visits each node, and each node's own score."""
    is_open, is_possible = ~lattice.graph.fixed, lattice.edge_priors > IMPOSSIBLE
    nodes = _scores(
        lattice.node_rows, lattice.node_priors, is_open, scorer.node_templates, NODE, scorer.weights
    )
    edges = _scores(
        lattice.edge_rows, lattice.edge_priors, is_possible, scorer.edge_templates, EDGE, scorer.weights
    )
    visited = np.zeros(len(nodes), np.bool_)
    _viterbi(
        lattice.graph, nodes, edges, np.full(len(nodes), -np.inf), np.arange(-1, len(nodes) - 1), visited
    )
    return visited, nodes


def _scores(
    rows: np.ndarray,
    priors: np.ndarray,
    wanted: np.ndarray,
    templates: np.ndarray,
    salt: int,
    weights: np.ndarray,
) -> np.ndarray:
    """The priors, plus the weights of the wanted rows' features."""
    scores = priors.copy()
    slots = np.empty((len(templates), _BLOCK), np.uint32)
    _add_weights(rows, np.flatnonzero(wanted), templates, salt, weights, slots, scores)
    return scores


@hot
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
def _add_weights(
    rows: np.ndarray,
    items: np.ndarray,
    templates: np.ndarray,
    salt: int,
    weights: np.ndarray,
    slots: np.ndarray,
    scores: np.ndarray,
) -> None:
    for start in range(0, len(items), _BLOCK):
        block = items[start : start + _BLOCK]
        fill_slots(rows, block, templates, salt, len(weights), slots)
        for index in range(len(block)):
            total = 0
            for template in range(len(templates)):
                total += weights[slots[template, index]]
            scores[unsigned(block[index])] += total * WEIGHT_UNIT


@kernel
def _viterbi(
    graph: Graph,
    node_scores: np.ndarray,
    edge_scores: np.ndarray,
    best: np.ndarray,
    previous: np.ndarray,
    visited: np.ndarray,
) -> None:
    """Mark the path with the greatest sum of node and edge scores. The last three have one item a node."""
    first_edges, fixed = graph
    for node in range(len(best)):
        # Starting anew at a fixed node, no rounding carries over from the text before.
        so_far = 0.0 if fixed[node] else best[node] + node_scores[node]
        for edge in range(first_edges[node], first_edges[node + 1]):
            target = unsigned(node + 1 + edge - first_edges[node])
            score = so_far + edge_scores[unsigned(edge)]
            if score > best[target]:
                best[target] = score
                previous[target] = node
    node = len(best) - 1
    while node >= 0:
        visited[node] = True
        node = previous[node]
