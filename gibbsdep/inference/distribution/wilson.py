"""Exact draws of trees in proportion to the product of their arcs' weights (Wilson 1996).

Walks from word to head erase their loops. With a single root, that word is drawn first, by its marginal
(Stanojević 2022). A walk can be caught in a cycle of likely arcs for very long. How long it takes says
nothing about the tree that it finds, so it may be given up: one word's head is then drawn by its marginals.
"""

import numpy as np

from gibbsdep.inference.distribution.matrix_tree import sum_over_trees
from gibbsdep.numerics.generators import draw_index, draw_uniform
from gibbsdep.numerics.jit import inner_kernel, kernel


@kernel
def draw_trees(weights: np.ndarray, single_root: bool, count: int, generator: np.ndarray) -> np.ndarray:
    """Draw (count, n) heads, for (n, n + 1) `weights` under which some tree exists."""
    length, shape = len(weights), weights.shape
    trees, visits = np.empty((count, length), np.int32), np.empty(length, np.int64)
    of_roots, marginals, own, running_sums = (
        np.empty(shape),
        np.empty(shape),
        np.empty(shape),
        np.empty(shape),
    )
    in_tree, is_fixed = np.empty(length + 1, np.bool_), np.empty(length, np.bool_)
    if single_root:
        sum_over_trees(weights, True, of_roots)
    for tree in range(count):
        for row in range(length):
            is_fixed[row] = False
            for head in range(length + 1):
                own[row, head] = 0.0 if single_root and head == 0 else weights[row, head]
        if single_root:
            _fix_arc(own, is_fixed, draw_index(of_roots[:, 0], 1.0, generator), 0)
        while True:
            caught = _walk(own, is_fixed, running_sums, in_tree, visits, generator, trees[tree])
            if caught < 0:
                break
            sum_over_trees(own, False, marginals)
            _fix_arc(own, is_fixed, caught, draw_index(marginals[caught], 1.0, generator))
    return trees


@inner_kernel
def _fix_arc(weights: np.ndarray, is_fixed: np.ndarray, row: int, head: int) -> None:
    is_fixed[row] = True
    for other in range(weights.shape[1]):
        weights[row, other] = other == head


@inner_kernel
def _walk(
    weights: np.ndarray,
    is_fixed: np.ndarray,
    running_sums: np.ndarray,
    in_tree: np.ndarray,
    visits: np.ndarray,
    generator: np.ndarray,
    heads: np.ndarray,
) -> int:
    """Fill `heads` and return -1; or give up, and return the row of the word that most often had a choice."""
    length, caught = len(weights), 0
    steps_left = 20 * length + length**3 // 50  # about what the marginals cost
    in_tree[0] = True
    for row in range(length):
        in_tree[row + 1], visits[row], total = False, 0, 0.0
        for head in range(length + 1):
            total += weights[row, head]
            running_sums[row, head] = total
    for start in range(1, length + 1):
        node = start
        while not in_tree[node]:
            if steps_left == 0:
                return caught
            row, head, last = node - 1, 0, length
            point = draw_uniform(generator) * running_sums[row, length]
            while head < last:  # a binary search
                middle = (head + last) // 2
                head, last = (middle + 1, last) if running_sums[row, middle] <= point else (head, middle)
            visits[row] += not is_fixed[row]
            caught = row if visits[row] > visits[caught] else caught
            heads[row] = head  # overwriting an earlier step erases the loop
            node, steps_left = head, steps_left - 1
        node = start
        while not in_tree[node]:
            in_tree[node], node = True, heads[node - 1]
    return -1
