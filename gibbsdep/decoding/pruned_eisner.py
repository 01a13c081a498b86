"""Eisner's (1996) algorithm over each word's few best heads: O(n²) time, for sentences of hundreds of words.

A complete span is a head with all its descendants on one side. An incomplete span runs from a head to a
dependent, and exists only for an arc that is kept.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.decoding.eisner import read_heads
from gibbsdep.numerics.jit import inner_kernel, kernel, unsigned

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
    best_heads = min(best_heads, length + 1)
    is_kept = np.zeros((length + 1, length), bool)
    is_kept[np.argpartition(scores, -best_heads, axis=1)[:, -best_heads:], rows[:, None]] = True
    is_kept[0] = is_kept[rows, rows] = is_kept[rows[:-1] + 2, rows[:-1]] = True
    is_kept[rows + 1, rows] = False
    cells, nodes = np.flatnonzero(is_kept), np.arange(length + 2)
    heads, words = np.divmod(cells, length)
    starts = np.searchsorted(cells, nodes * length)
    middles = np.searchsorted(cells, nodes[:-1] * (length + 1))
    arcs = _KeptArcs(starts, middles, words + 1, scores[words, heads].astype(float))
    rightward, leftward = np.empty((2, length + 1, length + 1))
    _fill_chart(arcs, single_root, rightward, leftward)
    if rightward[0, length] == -np.inf:
        return None
    complete = np.where(np.tri(length + 1, dtype=bool), leftward.T, rightward)  # by head and far end
    incomplete, tree = np.full_like(complete, -np.inf), np.empty(length, np.int32)
    incomplete[heads, words + 1] = arcs.scores
    _backtrace(complete, incomplete, single_root, tree)
    return tree


@kernel
def _backtrace(complete: np.ndarray, incomplete: np.ndarray, single_root: bool, heads: np.ndarray) -> None:
    agenda = np.empty((2, 2 * len(heads) + 2), np.int64)
    read_heads(complete, complete.T, incomplete, agenda, single_root, heads)


@kernel
def _fill_chart(arcs: _KeptArcs, single_root: bool, rightward: np.ndarray, leftward: np.ndarray) -> None:
    """Score the complete spans [left end, right end]: `rightward` from a head on the left, and `leftward`."""
    nodes = len(rightward)
    nearest = arcs.middles.copy()  # for each head, its first arc to a word at or after `left`
    for left in range(nodes - 1, -1, -1):
        own = rightward[left]
        for right in range(left, nodes):
            own[right] = -np.inf
        own[left] = leftward[left, left] = 0.0
        for arc in range(arcs.middles[left], arcs.starts[left + 1]):
            word = arcs.dependents[arc]
            arcs.scores[arc] += _best_split(rightward, leftward, left, word, single_root)
            below, score = rightward[word], arcs.scores[arc]
            for right in range(unsigned(word), unsigned(nodes)):
                own[right] = own[right] if own[right] > score + below[right] else score + below[right]
        for head in range(left + 1, nodes if left else 0):
            if nearest[head] > arcs.starts[head] and arcs.dependents[nearest[head] - 1] == left:
                nearest[head] -= 1
                arcs.scores[nearest[head]] += _best_split(rightward, leftward, left, head, single_root)
            best = -np.inf
            for arc in range(unsigned(nearest[head]), unsigned(arcs.middles[head])):
                score = arcs.scores[arc] + leftward[unsigned(left), unsigned(arcs.dependents[arc])]
                best = score if score > best else best
            leftward[left, head] = best


@inner_kernel
def _best_split(
    rightward: np.ndarray, leftward: np.ndarray, left: int, right: int, single_root: bool
) -> float:
    """The best score of two complete spans that face each other."""
    best = -np.inf
    for split in range(left, 1 if single_root and left == 0 else right):
        score = rightward[unsigned(left), unsigned(split)] + leftward[unsigned(split + 1), unsigned(right)]
        best = score if score > best else best
    return best
