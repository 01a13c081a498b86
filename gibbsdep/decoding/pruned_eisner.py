"""Eisner's (1996) algorithm over each word's few best heads: O(n²) time, for sentences of hundreds of words.

A complete span is a head with all its descendants on one side. An incomplete span runs from a head to a
dependent, and exists only for an arc that is kept.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, kernel, unsigned

_BEST_HEADS = 16


class _KeptArcs(NamedTuple):
    """By head, and then by dependent."""

    starts: np.ndarray  #: (n + 2,) the first arc of each head
    middles: np.ndarray  #: (n + 1,) its first arc to the right
    dependents: np.ndarray
    scores: np.ndarray  #: the arc's own; the kernel makes it that of the arc's incomplete span


def pruned_eisner(scores: np.ndarray, single_root: bool, best_heads: int = _BEST_HEADS) -> np.ndarray | None:
    """The best projective tree (int32) of the arcs kept from (n, n + 1) `scores`; None if there is none.

    Arcs from the root and between neighbours are kept too, so there is a tree unless arcs are forbidden.
    """
    length, rows = len(scores), np.arange(len(scores))
    is_kept = np.zeros((length + 1, length), bool)
    is_kept[np.argpartition(scores, -best_heads, axis=1)[:, -best_heads:], rows[:, None]] = True
    is_kept[0] = is_kept[rows, rows] = is_kept[rows[:-1] + 2, rows[:-1]] = True
    is_kept[rows + 1, rows] = False
    cells, nodes = np.flatnonzero(is_kept), np.arange(length + 2)
    heads, words = np.divmod(cells, length)
    starts = np.searchsorted(cells, nodes * length)
    middles = np.searchsorted(cells, nodes[:-1] * (length + 1))
    arcs = _KeptArcs(starts, middles, words + 1, scores[words, heads].astype(float))
    tree = np.empty(length, np.int32)
    rightward, leftward = np.empty((2, length + 1, length + 1))
    _fill_chart(arcs, single_root, rightward, leftward)
    if rightward[0, length] == -np.inf:
        return None
    _read_heads(arcs, single_root, rightward, leftward, np.empty((2 * length + 2, 2), np.int64), tree)
    return tree


@kernel
def _fill_chart(arcs: _KeptArcs, single_root: bool, rightward: np.ndarray, leftward: np.ndarray) -> None:
    """Both are by left end and right end: the complete spans whose head is on the left, and on the right."""
    nodes = len(rightward)
    nearest = arcs.middles.copy()  # for each head, its first arc to a word at or after `left`
    for left in range(nodes - 1, -1, -1):
        own = rightward[left]
        for right in range(left, nodes):
            own[right] = -np.inf
        own[left] = leftward[left, left] = 0.0
        for arc in range(arcs.middles[left], arcs.starts[left + 1]):
            word = arcs.dependents[arc]
            arcs.scores[arc] += _best_split(rightward, leftward, left, word, single_root)[0]
            below, score = rightward[word], arcs.scores[arc]
            for right in range(unsigned(word), unsigned(nodes)):
                own[right] = own[right] if own[right] > score + below[right] else score + below[right]
        for head in range(left + 1, nodes if left else 0):
            if nearest[head] > arcs.starts[head] and arcs.dependents[nearest[head] - 1] == left:
                nearest[head] -= 1
                arcs.scores[nearest[head]] += _best_split(rightward, leftward, left, head, single_root)[0]
            best = -np.inf
            for arc in range(unsigned(nearest[head]), unsigned(arcs.middles[head])):
                score = arcs.scores[arc] + leftward[unsigned(left), unsigned(arcs.dependents[arc])]
                best = score if score > best else best
            leftward[left, head] = best


@hot
def _best_split(
    rightward: np.ndarray, leftward: np.ndarray, left: int, right: int, single_root: bool
) -> tuple[float, int]:
    """The best score of two complete spans that face each other, and the word at which the left one ends."""
    best, best_split = -np.inf, left
    for split in range(left, 1 if single_root and left == 0 else right):
        score = rightward[unsigned(left), unsigned(split)] + leftward[unsigned(split + 1), unsigned(right)]
        if score > best:
            best, best_split = score, split
    return best, best_split


@kernel
def _read_heads(
    arcs: _KeptArcs,
    single_root: bool,
    rightward: np.ndarray,
    leftward: np.ndarray,
    agenda: np.ndarray,
    heads: np.ndarray,
) -> None:
    """Take complete spans (head, far end) off a stack. Each gives one arc and three smaller spans."""
    agenda[0, 0], agenda[0, 1], size = 0, len(heads), 1
    while size:
        size -= 1
        head, end, best, outermost = agenda[size, 0], agenda[size, 1], -np.inf, 0
        if head == end:
            continue
        for arc in range(arcs.starts[head], arcs.starts[head + 1]):
            word = arcs.dependents[arc]
            if head < word <= end or end <= word < head:
                score = arcs.scores[arc] + (rightward[word, end] if head < end else leftward[end, word])
                if score > best:
                    best, outermost = score, word
        heads[outermost - 1] = head
        left, right = min(head, outermost), max(head, outermost)
        split = _best_split(rightward, leftward, left, right, single_root)[1]
        agenda[size, 0], agenda[size, 1] = outermost, end
        agenda[size + 1, 0], agenda[size + 1, 1] = left, split
        agenda[size + 2, 0], agenda[size + 2, 1] = right, split + 1
        size += 3
