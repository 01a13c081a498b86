"""The sum over all trees of the product of their arcs' weights, and each arc's share of it, in O(n³) time.

This is the matrix-tree theorem (Koo et al. 2007). The determinant is found by eliminating one word at a time
with no subtraction (Grassmann, Taksar and Heyman 1985), so it stays exact where the likely arcs form cycles.
"""

import numpy as np

from gibbsdep.jit import inlined, kernel, unsigned

#: Scaling the root's arcs by this leaves only the trees that have one of them.
_VANISHING = 1e-140


@kernel
def sum_over_trees(weights: np.ndarray, single_root: bool, marginals: np.ndarray) -> float:
    """The log of the sum; -inf for no tree. `weights` and `marginals` (filled here) are (n, n + 1)."""
    length, root_scale = len(weights), _VANISHING if single_root else 1.0
    routes, exits = np.empty((length, length + 1)), np.empty(length)
    for row in range(length):
        for head in range(length + 1):
            routes[row, head] = weights[row, head]
        routes[row, 0] *= root_scale
    # Once a word is gone, a route to it goes on by the word's own routes, to the root and earlier words.
    log_sum = -np.log(root_scale)
    for gone in range(length - 1, -1, -1):
        exits[gone] = 0.0
        for head in range(gone + 1):
            exits[gone] += routes[gone, head]
        if exits[gone] < 1e-290:
            return -np.inf
        log_sum += np.log(exits[gone])
        for row in range(gone):
            _add_multiple(routes[row], routes[row, gone + 1] / exits[gone], routes[gone], gone + 1)
    # The same steps backwards give the derivative of the log by each route.
    slopes = marginals
    for gone in range(length):
        by_exits = 1.0
        for head in range(length + 1):
            slopes[gone, head] = 0.0
        for row in range(gone):
            share = routes[row, gone + 1] / exits[gone]
            by_share = _inner_product(slopes[row], routes[gone], gone + 1)
            _add_multiple(slopes[gone], share, slopes[row], gone + 1)
            slopes[row, gone + 1] = by_share / exits[gone]
            by_exits -= by_share * share
        for head in range(gone + 1):
            slopes[gone, head] += by_exits / exits[gone]
    for row in range(length):
        for head in range(length + 1):
            scale = root_scale if head == 0 else 1.0
            marginals[row, head] = max(slopes[row, head] * (weights[row, head] * scale), 0.0)
    return log_sum


@inlined
def _add_multiple(sums: np.ndarray, factor: float, terms: np.ndarray, count: int) -> None:
    for position in range(unsigned(count)):
        sums[position] += factor * terms[position]


@inlined
def _inner_product(first: np.ndarray, second: np.ndarray, count: int) -> float:
    """In two sums, so that one addition need not wait for the other."""
    even = odd = 0.0
    for pair in range(count // 2):
        even += first[unsigned(2 * pair)] * second[unsigned(2 * pair)]
        odd += first[unsigned(2 * pair + 1)] * second[unsigned(2 * pair + 1)]
    return even + odd + (first[count - 1] * second[count - 1] if count % 2 else 0.0)
