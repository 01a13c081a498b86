"""Eisner's (1996) algorithm finds the best projective tree, in time n times the number of allowed arcs.

Position 0 is the root. A complete span is a head with all that hangs from it on one side; an incomplete
span runs from a head to a dependent. Complete spans are stored both by head and by far end, so that
every maximum runs along two rows. There are no back pointers: the few splits needed are found again.
"""

import numpy as np

from gibbsdep.numerics.jit import inlined, kernel, unsigned


@kernel
def eisner(scores: np.ndarray, single_root: bool, heads: np.ndarray) -> bool:
    """Fill `heads` (n) from `scores` (n, n + 1), or leave them and return False if there is no such tree.

    incomplete(h, d) = score(h → d) + max over k of complete(h, k) + complete(d, the word after k), and
    complete(h, e) = max over d of incomplete(h, d) + complete(d, e), where "after" is towards d.
    """
    nodes = len(heads) + 1
    chart = np.empty((3, nodes, nodes), np.float64)
    by_head, by_end, incomplete = chart[0], chart[1], chart[2]
    # These list each head's allowed dependents from `left` up to itself, so that forbidden arcs cost nothing.
    dependents, counts = np.empty((nodes, nodes), np.int64), np.empty(nodes, np.int64)
    for left in range(nodes - 1, -1, -1):
        for right in range(left + 1, nodes):
            by_head[left, right] = -np.inf
        by_head[left, left], by_end[left, left], counts[left] = 0.0, 0.0, 0
        for right in range(left + 1, nodes):
            rightward, leftward = scores[right - 1, left], scores[left - 1, right] if left else -np.inf
            if rightward > -np.inf or leftward > -np.inf:
                stop = 1 if single_root and left == 0 else right
                split = _best_split(by_head, left, by_head, right, 1, left, stop)
                inside = by_head[left, split] + by_head[right, split + 1]
                rightward, leftward = inside + rightward, inside + leftward
            incomplete[left, right], incomplete[right, left] = rightward, leftward
            if rightward > -np.inf:
                for end in range(unsigned(right), unsigned(nodes)):
                    score = rightward + by_head[right, end]
                    by_head[left, end] = score if score > by_head[left, end] else by_head[left, end]
            dependents[right, counts[right]] = left
            counts[right] += leftward > -np.inf
            best = -np.inf
            for place in range(unsigned(counts[right])):
                dependent = unsigned(dependents[right, place])
                score = incomplete[right, dependent] + by_end[left, dependent]
                best = score if score > best else best
            by_head[right, left] = by_end[left, right] = best
            by_end[right, left] = by_head[left, right]
    if not by_head[0, nodes - 1] > -np.inf:
        return False
    _read_heads(by_head, by_end, incomplete, np.empty((2, 2 * nodes), np.int64), single_root, heads)
    return True


@inlined
def _best_split(
    a: np.ndarray, a_row: int, b: np.ndarray, b_row: int, shift: int, start: int, stop: int
) -> int:
    """Find the k from `start` to before `stop` that maximises a[a_row, k] + b[b_row, k + shift]."""
    best, best_score = start, -np.inf
    for split in range(start, stop):
        score = a[a_row, unsigned(split)] + b[b_row, unsigned(split + shift)]
        if score > best_score:
            best, best_score = split, score
    return best


@inlined
def _read_heads(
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
