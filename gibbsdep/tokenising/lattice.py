"""Choosing boundaries: the best path of a semi-Markov model (Sarawagi and Cohen 2004).

Nodes are the places where a boundary may be, in order. An edge is the stretch between two of them.
Both are described by rows of attributes, and scored by the weights of hashed tuples of those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, inlined, kernel, unsigned
from gibbsdep.tokenising.hashing import POWERS, key_of

#: The prior score of an edge that no path may take.
IMPOSSIBLE = -1e9
#: The value of 1 in a weight.
WEIGHT_UNIT = 1 / 1024
TEMPLATE_WIDTH = 4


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


class Scorer(NamedTuple):
    #: (templates, TEMPLATE_WIDTH): the columns that make each feature.
    node_templates: np.ndarray
    edge_templates: np.ndarray
    #: A power of two of 16-bit integers.
    weights: np.ndarray


class Attributes(NamedTuple):
    """The names of a kind of lattice's columns."""

    nodes: tuple[str, ...]
    edges: tuple[str, ...]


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


def best_path(lattice: Lattice, scorer: Scorer) -> tuple[np.ndarray, np.ndarray]:
    """Whether the best path visits each node, and each node's own score (0 if it is fixed)."""
    count = len(lattice.node_priors)
    visited = np.zeros(count, np.bool_)
    node_scores = np.zeros(count)
    _viterbi(lattice, scorer, np.full(count, -np.inf), np.arange(-1, count - 1), node_scores, visited)
    return visited, node_scores


@inlined
def feature_key(rows: np.ndarray, row: int, templates: np.ndarray, template: int, salt: int) -> int:
    """The hash of a template's values in a row. The salt is 0 for a node and 1 for an edge."""
    at = unsigned(row)
    hashed = unsigned(2 * template + salt) * POWERS[TEMPLATE_WIDTH + 2] + rows[at, 0] * POWERS[1]
    for place in range(TEMPLATE_WIDTH):
        hashed += rows[at, templates[unsigned(template), place]] * POWERS[place + 2]
    return key_of(hashed)


@hot
def _score(rows: np.ndarray, row: int, templates: np.ndarray, salt: int, weights: np.ndarray) -> float:
    total = 0
    mask = len(weights) - 1
    for template in range(len(templates)):
        total += weights[unsigned(feature_key(rows, row, templates, template, salt) & mask)]
    return total * WEIGHT_UNIT


@kernel
def _viterbi(
    lattice: Lattice,
    scorer: Scorer,
    best: np.ndarray,
    previous: np.ndarray,
    node_scores: np.ndarray,
    visited: np.ndarray,
) -> None:
    """Mark the path with the greatest sum of node and edge scores. All arrays have one item a node."""
    first_edges, fixed = lattice.graph
    for node in range(len(best)):
        if fixed[node]:
            best[node] = 0.0  # so that no rounding carries over from the text before
        else:
            learned = _score(lattice.node_rows, node, scorer.node_templates, 0, scorer.weights)
            node_scores[node] = lattice.node_priors[node] + learned
            best[node] += node_scores[node]
        for edge in range(first_edges[node], first_edges[node + 1]):
            if lattice.edge_priors[edge] > IMPOSSIBLE:
                learned = _score(lattice.edge_rows, edge, scorer.edge_templates, 1, scorer.weights)
                score = best[node] + lattice.edge_priors[edge] + learned
                target = node + 1 + edge - first_edges[node]
                if score > best[target]:
                    best[target] = score
                    previous[target] = node
    node = len(best) - 1
    while node >= 0:
        visited[node] = True
        node = previous[node]
