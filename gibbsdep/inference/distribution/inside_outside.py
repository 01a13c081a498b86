"""The sum over the projective trees, each arc's share of it, and draws from it (Eisner 1996; Paskin 2001).

A chart is (4, n + 1, n + 1). `COMPLETE[h, e]` sums the half subtrees of `h` that end at `e`, on either side,
and `BY_END` is its transpose, so that every sum runs along rows. `OPEN[h, d]` sums the spans under an arc
from `h` to `d`. `JOINED[s, t]` is that without the arc's weight. Node 0 is the root.
"""

import numpy as np

from gibbsdep.numerics.generators import draw_uniform
from gibbsdep.numerics.jit import inner_kernel, kernel, unsigned

_COMPLETE, _BY_END, _OPEN, _JOINED = range(4)
_LEAST_SUM = 1e-250


@kernel
def inside(weights: np.ndarray, single_root: bool) -> np.ndarray:
    """The chart for (n, n + 1) `weights`, whose rows must sum to at most one."""
    nodes, one = len(weights) + 1, unsigned(1)
    chart = np.zeros((4, nodes, nodes))
    for node in range(nodes):
        chart[_COMPLETE, node, node] = chart[_BY_END, node, node] = 1.0
    for width in range(1, nodes):
        for left in range(unsigned(nodes - width)):
            right, joined = left + unsigned(width), 0.0
            for split in range(left, one if single_root and left == 0 else right):
                joined += chart[_COMPLETE, left, split] * chart[_COMPLETE, right, split + one]
            chart[_JOINED, left, right] = joined
            chart[_OPEN, left, right] = joined * weights[right - one, left]
            chart[_OPEN, right, left] = joined * weights[left - one, right] if left else 0.0
            rightward = leftward = 0.0
            for split in range(left, right):
                rightward += chart[_OPEN, left, split + one] * chart[_BY_END, right, split + one]
                leftward += chart[_OPEN, right, split] * chart[_BY_END, left, split]
            chart[_COMPLETE, left, right] = chart[_BY_END, right, left] = rightward
            chart[_COMPLETE, right, left] = chart[_BY_END, left, right] = leftward
    return chart


@kernel
def sum_over_projective_trees(weights: np.ndarray, single_root: bool, marginals: np.ndarray) -> float:
    """The log of the sum, -inf if there is no such tree. `marginals` (n, n + 1) is filled here."""
    chart, nodes, one = inside(weights, single_root), len(weights) + 1, unsigned(1)
    total = chart[_COMPLETE, 0, nodes - 1]
    if total < _LEAST_SUM:
        return -np.inf
    adjoints = np.zeros((3, nodes, nodes))  # the derivative of the log by each entry of the chart
    adjoints[_COMPLETE, 0, nodes - 1] = 1 / total
    for width in range(nodes - 1, 0, -1):
        for left in range(unsigned(nodes - width)):
            right = left + unsigned(width)
            rightward = adjoints[_COMPLETE, left, right] + adjoints[_BY_END, right, left]
            leftward = adjoints[_COMPLETE, right, left] + adjoints[_BY_END, left, right]
            for split in range(left, right):
                adjoints[_OPEN, left, split + one] += rightward * chart[_BY_END, right, split + one]
                adjoints[_BY_END, right, split + one] += rightward * chart[_OPEN, left, split + one]
                adjoints[_OPEN, right, split] += leftward * chart[_BY_END, left, split]
                adjoints[_BY_END, left, split] += leftward * chart[_OPEN, right, split]
            by_joined = adjoints[_OPEN, left, right] * weights[right - one, left]
            marginals[right - one, left] = adjoints[_OPEN, left, right] * chart[_OPEN, left, right]
            if left:
                by_joined += adjoints[_OPEN, right, left] * weights[left - one, right]
                marginals[left - one, right] = adjoints[_OPEN, right, left] * chart[_OPEN, right, left]
            for split in range(left, one if single_root and left == 0 else right):
                adjoints[_COMPLETE, left, split] += by_joined * chart[_COMPLETE, right, split + one]
                adjoints[_COMPLETE, right, split + one] += by_joined * chart[_COMPLETE, left, split]
    for row in range(nodes - 1):
        marginals[row, row + 1] = 0.0
    return np.log(total)


@kernel
def draw_projective_trees(
    weights: np.ndarray, single_root: bool, samples: int, generator: np.ndarray
) -> np.ndarray:
    """Draw (samples, n) heads. Each span is split by its terms' shares."""
    chart, length = inside(weights, single_root), len(weights)
    trees, pending = np.empty((samples, length), np.int32), np.empty((2 * length + 2, 2), np.int64)
    for tree in range(len(trees)):
        pending[0, 0], pending[0, 1] = 0, length  # complete spans, as head and end
        count = 1
        while count:
            count -= 1
            head, end = pending[count, 0], pending[count, 1]
            if head == end:
                continue
            first, stop = min(head + 1, end), max(head, end + 1)
            children, beyond = chart[_OPEN, head, first:stop], chart[_BY_END, end, first:stop]
            child = first + _draw_term(children, beyond, chart[_COMPLETE, head, end], generator)
            split = left = min(head, child)
            right = max(head, child)
            if left or not single_root:
                lefts, rights = chart[_COMPLETE, left, left:right], chart[_COMPLETE, right, left + 1 :]
                split += _draw_term(lefts, rights, chart[_JOINED, left, right], generator)
            trees[tree, child - 1] = head
            pending[count, 0], pending[count, 1] = child, end
            pending[count + 1, 0], pending[count + 1, 1] = left, split
            pending[count + 2, 0], pending[count + 2, 1] = right, split + 1
            count += 3
    return trees


@inner_kernel
def _draw_term(firsts: np.ndarray, seconds: np.ndarray, total: float, generator: np.ndarray) -> int:
    """Draw a position in proportion to the product of its two factors. The products sum to `total`."""
    chosen, remaining = 0, draw_uniform(generator) * total
    for position in range(len(firsts)):
        term = firsts[position] * seconds[position]
        if term > 0 and remaining >= 0:
            chosen, remaining = position, remaining - term
    return chosen
