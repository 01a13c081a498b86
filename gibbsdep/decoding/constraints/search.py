"""Branch and bound over a sentence's labelled arcs settles a few conflicts far sooner than an ILP does.

A node allows some of the arcs, and Chu-Liu-Edmonds or Eisner gives its best tree. Where that tree breaks a
rule, the conflict is a clause, as in SAT: one of some words must take another arc. The node gets a child for
each such word, in which that word satisfies the clause and the words before it do not.
"""

import numpy as np

from gibbsdep.decoding.batch import NON_PROJECTIVE, PROJECTIVE, best_tree
from gibbsdep.decoding.constraints.conflicts import LabelledArcs, mark_satisfying, next_conflict
from gibbsdep.numerics.jit import inner_kernel, kernel, signed

FOUND, IMPOSSIBLE, GAVE_UP = range(3)
# The search cannot look at the clock, so a long sentence gets fewer nodes. Each stands for so many cells.
_CELLS_PER_NODE = 10_000


def search(
    arcs: LabelledArcs, projective: bool, most_nodes: int, depth_first: bool = False
) -> tuple[int, np.ndarray]:
    """Return the status and each word's arc. What is FOUND is optimal, or with `depth_first` merely valid.

    After GAVE_UP, the arcs are those of the best tree without the rules.
    """
    n = len(arcs.tag_bits)
    nodes = max(1, min(most_nodes, most_nodes * _CELLS_PER_NODE // (n * n + len(arcs.scores))))
    chosen = np.empty((nodes, n), np.int64)
    status, node = _search(arcs, projective, depth_first, chosen)
    return status, chosen[node]


@kernel
def _search(arcs: LabelledArcs, projective: bool, depth_first: bool, chosen: np.ndarray) -> tuple[int, int]:
    """Fill `chosen` (nodes, n) with the arcs of each node's best tree. Return the status and its node."""
    (nodes, n), count = chosen.shape, len(arcs.scores)
    allowed, satisfies = np.empty((nodes, count), np.bool_), np.empty(count, np.bool_)
    bounds, depths = np.empty(nodes, np.float64), np.empty(nodes, np.int64)
    heads, labels, conflict = np.empty(n, np.int32), np.empty(n, np.int32), np.empty((3, n + 1), np.int64)
    for arc in range(count):
        allowed[0, arc] = True
    bounds[0], depths[0], used = _upper_bound(arcs, projective, allowed[0], chosen[0]), 0, 1
    while True:
        node = 0
        for other in range(used):
            if (depths[other], bounds[other]) > (depths[node], bounds[node]):
                node = other
        if bounds[node] == -np.inf:
            return IMPOSSIBLE, 0
        for row in range(n):
            heads[row], labels[row] = arcs.heads[chosen[node, row]], arcs.labels[chosen[node, row]]
        if next_conflict((heads, labels, arcs.tag_bits, arcs.selectors), arcs.rules, signed(0), conflict) < 0:
            return FOUND, node
        mark_satisfying(conflict, arcs, satisfies)
        for arc in range(count):
            if satisfies[arc] and allowed[node, arc]:
                if used == nodes:
                    return GAVE_UP, 0
                _branch(arcs.words, arcs.words[arc], satisfies, allowed[node], allowed[used])
                bounds[used] = _upper_bound(arcs, projective, allowed[used], chosen[used])
                depths[used] = depths[node] + depth_first
                used += bounds[used] > -np.inf
        bounds[node], depths[node] = -np.inf, -1


@inner_kernel
def _branch(
    words: np.ndarray, word: int, satisfies: np.ndarray, parent: np.ndarray, child: np.ndarray
) -> None:
    """The word's arcs that satisfy the clause go to the child, and its other arcs stay with the parent."""
    for arc in range(len(words)):
        child[arc] = parent[arc] and (words[arc] != word or satisfies[arc])
        parent[arc] = parent[arc] and (words[arc] != word or not satisfies[arc])


@kernel
def _upper_bound(arcs: LabelledArcs, projective: bool, allowed: np.ndarray, chosen: np.ndarray) -> float:
    """Write the best tree of allowed arcs to `chosen`, whatever the rules, and return its score or -inf."""
    n = len(chosen)
    matrix, best_arc = np.empty((n, n + 1), np.float64), np.empty((n, n + 1), np.int64)
    for row in range(n):
        for head in range(n + 1):
            matrix[row, head] = -np.inf
    for arc in range(len(allowed)):
        row, head = arcs.words[arc] - 1, arcs.heads[arc]
        if allowed[arc] and arcs.scores[arc] > matrix[row, head]:
            matrix[row, head], best_arc[row, head] = arcs.scores[arc], arc
    heads = np.empty(n, np.int32)
    if best_tree(matrix, projective, arcs.single_root, heads) < (
        PROJECTIVE if projective else NON_PROJECTIVE
    ):
        return -np.inf
    total = 0.0
    for row in range(n):
        chosen[row] = best_arc[row, heads[row]]
        total += matrix[row, heads[row]]
    return total
