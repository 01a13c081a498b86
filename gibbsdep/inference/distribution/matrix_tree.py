"""The sum over all trees of the product of their arcs' weights, and each arc's share of it, in O(n³) time.

This is the matrix-tree theorem (Koo et al. 2007). The determinant is found by eliminating one word at a time
with no subtraction (Grassmann, Taksar and Heyman 1985), so it stays exact where the likely arcs form cycles.
"""

import numpy as np

from gibbsdep.numerics.jit import inlined, kernel, unsigned

#: Scaling the root's arcs by this leaves only the trees that have one of them.
_VANISHING = 1e-140


@kernel
def sum_over_trees(weights: np.ndarray, single_root: bool, marginals: np.ndarray) -> float:
    """The log of the sum; -inf for no tree. `weights` and `marginals` (filled here) are (n, n + 1)."""
    length, root_scale = len(weights), _VANISHING if single_root else 1.0
    reduced, pivots = np.empty((length, length + 1)), np.empty(length)
    for row in range(length):
        for head in range(length + 1):
            reduced[row, head] = weights[row, head]
        reduced[row, 0] *= root_scale
    # Gaussian elimination on the Laplacian. Its diagonal is never stored: a pivot is the sum of its row.
    log_sum = -np.log(root_scale)
    for word in range(length - 1, -1, -1):
        pivots[word] = 0.0
        for head in range(word + 1):
            pivots[word] += reduced[word, head]
        if pivots[word] < 1e-290:
            return -np.inf
        log_sum += np.log(pivots[word])
        for row in range(word):
            _add_multiple(reduced[row], reduced[row, word + 1] / pivots[word], reduced[word], word + 1)
    # The same steps backwards give the derivative of the log by each entry.
    adjoints = marginals
    for word in range(length):
        by_pivots = 1.0
        for head in range(length + 1):
            adjoints[word, head] = 0.0
        for row in range(word):
            share = reduced[row, word + 1] / pivots[word]
            by_share = _inner_product(adjoints[row], reduced[word], word + 1)
            _add_multiple(adjoints[word], share, adjoints[row], word + 1)
            adjoints[row, word + 1] = by_share / pivots[word]
            by_pivots -= by_share * share
        for head in range(word + 1):
            adjoints[word, head] += by_pivots / pivots[word]
    for row in range(length):
        for head in range(length + 1):
            scale = root_scale if head == 0 else 1.0
            marginals[row, head] = max(adjoints[row, head] * (weights[row, head] * scale), 0.0)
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
