"""The best projective tree, in O(n³) time (Eisner 1996).

Position 0 is the root. A complete span is a head with all that hangs from it on one side; an incomplete
span runs from a head to a dependent. Complete spans are stored both by head and by far end, so that
every maximum runs along two rows. There are no back pointers: the few splits needed are found again.
"""

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel

_BY_HEAD, _BY_END, _INCOMPLETE = range(3)
EISNER_CHARTS = 3


@inner_kernel
def eisner(
    scores: np.ndarray, chart: np.ndarray, agenda: np.ndarray, single_root: bool, heads: np.ndarray
) -> bool:
    """Fill `heads` (n) from `scores` (n, n + 1), or leave them and return False if there is no such tree.

    incomplete(h, d) = score(h → d) + max over k of complete(h, k) + complete(d, the word after k), and
    complete(h, e) = max over d of incomplete(h, d) + complete(d, e), where "after" is towards d.
    Scratch space: `chart` (EISNER_CHARTS, n + 1, n + 1) of floats and `agenda` (2, 2n + 1) of integers.
    """
    n = len(heads)
    by_head, by_end, incomplete = chart[_BY_HEAD], chart[_BY_END], chart[_INCOMPLETE]
    for right in range(n + 1):
        by_head[right, right] = by_end[right, right] = 0.0
        for left in range(right - 1, -1, -1):
            splits = 1 if single_root and left == 0 else right - left
            inside = _best_sum(by_head, left, left, by_head, right, left + 1, splits)
            incomplete[left, right] = inside + scores[right - 1, left]
            incomplete[right, left] = inside + scores[left - 1, right] if left > 0 else -np.inf
            rightward = _best_sum(incomplete, left, left + 1, by_end, right, left + 1, right - left)
            leftward = _best_sum(incomplete, right, left, by_end, left, left, right - left)
            by_head[left, right] = by_end[right, left] = rightward
            by_head[right, left] = by_end[left, right] = leftward
    if not by_head[0, n] > -np.inf:
        return False
    read_heads(by_head, by_end, incomplete, agenda, single_root, heads)
    return True


@inner_kernel
def _best_sum(
    a: np.ndarray, a_row: int, a_start: int, b: np.ndarray, b_row: int, b_start: int, count: int
) -> float:
    """The maximum over k < count of a[a_row, a_start + k] + b[b_row, b_start + k].

    Two running maxima let the processor overlap the steps. Unsigned indices skip the test for negative ones.
    """
    even = odd = a[a_row, a_start + count - 1] + b[b_row, b_start + count - 1]
    for pair in range(count >> 1):
        in_a, in_b = a_start + 2 * pair, b_start + 2 * pair
        first = a[a_row, np.uint64(in_a)] + b[b_row, np.uint64(in_b)]
        second = a[a_row, np.uint64(in_a + 1)] + b[b_row, np.uint64(in_b + 1)]
        even = first if first > even else even
        odd = second if second > odd else odd
    return even if even > odd else odd


@inlined
def _best_split(
    a: np.ndarray, a_row: int, b: np.ndarray, b_row: int, shift: int, start: int, stop: int
) -> int:
    """The k from `start` to before `stop` that maximises a[a_row, k] + b[b_row, k + shift]."""
    best, best_score = start, -np.inf
    for split in range(start, stop):
        if a[a_row, split] + b[b_row, split + shift] > best_score:
            best, best_score = split, a[a_row, split] + b[b_row, split + shift]
    return best


@inlined
def read_heads(
    by_head: np.ndarray,
    by_end: np.ndarray,
    incomplete: np.ndarray,
    agenda: np.ndarray,
    single_root: bool,
    heads: np.ndarray,
) -> None:
    """Take complete spans (head, far end) off a stack. Each gives one arc and three smaller spans."""
    agenda[0, 0], agenda[1, 0] = 0, len(heads)
    size = 1
    while size:
        size -= 1
        head, end = agenda[0, size], agenda[1, size]
        if head == end:
            continue
        start, stop = (head + 1, end + 1) if head < end else (end, head)
        dependent = _best_split(incomplete, head, by_end, end, 0, start, stop)
        heads[dependent - 1] = head
        left, right = (head, dependent) if head < end else (dependent, head)
        split = _best_split(by_head, left, by_head, right, 1, left, 1 if single_root and left == 0 else right)
        agenda[0, size], agenda[1, size] = dependent, end
        agenda[0, size + 1], agenda[1, size + 1] = left, split
        agenda[0, size + 2], agenda[1, size + 2] = right, split + 1
        size += 3
