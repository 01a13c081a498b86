"""An exact search that mends a few conflicts in far less time than a solver takes to set up.

A node allows some of the choices, and CLE gives its best tree. If that tree has a conflict, there is a
child for each word that could mend it: that word must, and the words before it must not.
"""

from typing import Any

import numpy as np

from gibbsdep.decoding.batch import NO_TREE, best_tree
from gibbsdep.decoding.constraints.choices import Choices
from gibbsdep.decoding.constraints.conflicts import mark_escapes, scan_for_conflict
from gibbsdep.jit import hot, kernel

FOUND, IMPOSSIBLE, GAVE_UP = range(3)
# The search cannot look at the clock, so long sentences get fewer nodes: about 0.1 s of work at most.
_MOST_CELLS = 20_000_000


def search(choices: Choices, most_nodes: int, depth_first: bool = False) -> tuple[int, np.ndarray]:
    """The verdict and the picks. What is FOUND is optimal, or with `depth_first` merely valid.

    After GAVE_UP, the picks are those of the best tree without the rules.
    """
    n = len(choices.bits)
    nodes = max(1, min(most_nodes, _MOST_CELLS // (n * n + len(choices.scores))))
    picks = np.empty((nodes, n), np.int64)
    verdict, node = _search(
        choices.table,
        choices.scores,
        choices.bits,
        choices.rules,
        choices.selectors,
        choices.single_root,
        depth_first,
        picks,
    )
    return verdict, picks[node]


@kernel
def _search(
    table: np.ndarray,
    scores: np.ndarray,
    bits: np.ndarray,
    rules: np.ndarray,
    selectors: np.ndarray,
    single_root: bool,
    depth_first: bool,
    picks: np.ndarray,
) -> tuple[int, int]:
    """Fill `picks` (nodes, n) with each node's best choice for each word. Return the verdict and its node."""
    nodes, n = picks.shape
    allowed, escapes = np.empty((nodes, len(scores)), np.bool_), np.empty(len(scores), np.bool_)
    bounds, depths = np.empty(nodes, np.float64), np.empty(nodes, np.int64)
    heads, labels, conflict = np.empty(n, np.int32), np.empty(n, np.int32), np.empty((3, n + 1), np.int64)
    for choice in range(len(scores)):
        allowed[0, choice] = True
    bounds[0], depths[0], used = _relax(table, scores, allowed[0], single_root, picks[0]), 0, 1
    while True:
        node = 0
        for other in range(used):
            if (depths[other], bounds[other]) > (depths[node], bounds[node]):
                node = other
        if bounds[node] == -np.inf:
            return IMPOSSIBLE, 0
        for row in range(n):
            heads[row], labels[row] = table[1, picks[node, row]], table[2, picks[node, row]]
        if scan_for_conflict((heads, labels, bits, selectors), rules, 0, conflict) < 0:
            return FOUND, node
        mark_escapes(conflict, table, bits, selectors, escapes)
        for escape in range(len(scores)):
            if escapes[escape] and allowed[node, escape]:
                if used == nodes:
                    return GAVE_UP, 0
                _split(table[0], table[0, escape], escapes, allowed[node], allowed[used])
                bounds[used] = _relax(table, scores, allowed[used], single_root, picks[used])
                depths[used] = depths[node] + depth_first
                used += bounds[used] > -np.inf
        bounds[node], depths[node] = -np.inf, -1


@hot
def _split(words: np.ndarray, word: int, escapes: np.ndarray, parent: np.ndarray, child: np.ndarray) -> None:
    """The word's escapes go to the child, and its other choices stay with the parent."""
    for choice in range(len(words)):
        child[choice] = parent[choice] and (words[choice] != word or escapes[choice])
        parent[choice] = parent[choice] and (words[choice] != word or not escapes[choice])


@kernel
def _relax(
    table: np.ndarray, scores: np.ndarray, allowed: np.ndarray, single_root: bool, picks: np.ndarray
) -> float:
    """Write the picks of the best tree over the allowed choices, and return its score, or else -inf."""
    n = len(picks)
    matrix, best_choice = np.empty((n, n + 1), np.float64), np.empty((n, n + 1), np.int64)
    for row in range(n):
        for head in range(n + 1):
            matrix[row, head] = -np.inf
    for choice in range(len(scores)):
        row, head = table[0, choice] - 1, table[1, choice]
        if allowed[choice] and scores[choice] > matrix[row, head]:
            matrix[row, head], best_choice[row, head] = scores[choice], choice
    heads = np.empty(n, np.int32)
    projective: Any = np.bool_(False)  # A literal would make Numba compile the callee a second time.
    if best_tree(matrix, projective, single_root, heads) == NO_TREE:
        return -np.inf
    total = 0.0
    for row in range(n):
        picks[row] = best_choice[row, heads[row]]
        total += matrix[row, heads[row]]
    return total
