"""Moving arcs in a set of trees until each arc is as frequent as its marginal. Every tree stays a tree.

Each move lowers the sum of the squared gaps. Calibration treats each word alone, so there may be no set of
trees with exactly its marginals (the roots' probabilities may sum to 0.8); the words then share the gap.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, kernel, signed

#: Whether each pass may add crossings. A later pass also takes up the moves that an earlier one frees.
_PASSES = (False, False, True, True, True)
#: A pass gives up on an arc that so many trees in a row have refused, or long sentences would take minutes.
_PATIENCE = 100


class _Counts(NamedTuple):
    """Both are (n, n + 1)."""

    wanted: np.ndarray
    surplus: np.ndarray


def match_counts(
    trees: np.ndarray, marginals: np.ndarray, single_root: bool, random: np.random.Generator
) -> None:
    """Edit the (count, n) `trees` towards the (n, n + 1) `marginals`."""
    count, length = trees.shape
    wanted = _rounded(marginals, count, random)
    counts = _Counts(wanted, -wanted)
    np.add.at(counts.surplus, (np.arange(length), trees), 1)
    for may_cross in _PASSES:
        orders = random.permuted(np.tile(np.arange(count), (length, 1)), axis=1)
        _move_arcs(trees, counts, orders, single_root, may_cross)


def _rounded(marginals: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Whole numbers that sum to `count` in each row, and are `count * marginals` on average."""
    totals = marginals.cumsum(axis=1)
    edges = np.floor(totals / totals[:, -1:] * count + random.random((len(totals), 1)))
    return np.diff(edges, axis=1, prepend=0).astype(np.int64)


@kernel
def _move_arcs(
    trees: np.ndarray, counts: _Counts, orders: np.ndarray, single_root: bool, may_cross: bool
) -> None:
    length, patience = trees.shape[1], _PATIENCE if may_cross else _PATIENCE // 5
    for word in range(1, length + 1):
        surplus, refusals = counts.surplus[word - 1], np.zeros(length + 1, np.int64)
        for number in orders[word - 1]:
            heads = trees[number]
            if surplus[heads[word - 1]] <= 0:
                continue
            for step in range(length + 1):
                head = (number + step) % (length + 1)  # so that no head is always served first
                if surplus[head] < 0 and refusals[head] < patience:
                    refusals[head] += 1
                    if _move(heads, counts, word, head, single_root, may_cross):
                        refusals[head] = 0
                        break


@hot
def _move(
    heads: np.ndarray, counts: _Counts, word: int, head: int, single_root: bool, may_cross: bool
) -> bool:
    """Give `word` this head, and if that breaks the tree, move one more word."""
    old, root = signed(heads[word - 1]), 0
    most_crossings = len(heads) ** 2 if may_cross else _crossings(heads, word)
    for other in range(1, len(heads) + 1):
        if single_root and heads[other - 1] == 0:
            root = other
    gain = _gain(heads, counts, word, head)
    _attach(heads, counts, word, head)
    most_crossings -= _crossings(heads, word)
    if most_crossings >= 0:
        if head == 0 and root:
            if _reattach(heads, counts, root, 1, len(heads), gain, most_crossings):
                return True
        elif _reaches_root(heads, word):
            return True
        else:
            first, last = (0, 0) if word == root else (signed(single_root), len(heads))
            other = head
            while other != word:  # around the cycle
                if _reattach(heads, counts, other, first, last, gain, most_crossings):
                    return True
                other = signed(heads[other - 1])
    _attach(heads, counts, word, old)
    return False


@hot
def _reattach(
    heads: np.ndarray, counts: _Counts, word: int, first: int, last: int, gained: int, most_crossings: int
) -> bool:
    """Give `word` its best head from `first` to `last`, unless that loses all that was `gained`."""
    old, best, best_gain = signed(heads[word - 1]), -1, -gained
    for head in range(first, last + 1):
        gain = _gain(heads, counts, word, head)
        if head != old and counts.wanted[word - 1, head] and gain > best_gain:
            heads[word - 1] = head
            if _reaches_root(heads, word) and _crossings(heads, word) <= most_crossings:
                best, best_gain = head, gain
            heads[word - 1] = old
    if best >= 0:
        _attach(heads, counts, word, best)
    return best >= 0


@hot
def _gain(heads: np.ndarray, counts: _Counts, word: int, head: int) -> int:
    """Half of what the move takes off the sum of the squared gaps."""
    return counts.surplus[word - 1, heads[word - 1]] - counts.surplus[word - 1, head] - 1


@hot
def _attach(heads: np.ndarray, counts: _Counts, word: int, head: int) -> None:
    counts.surplus[word - 1, heads[word - 1]] -= 1
    counts.surplus[word - 1, head] += 1
    heads[word - 1] = head


@hot
def _reaches_root(heads: np.ndarray, word: int) -> bool:
    node = signed(heads[word - 1])
    for _ in range(len(heads)):
        if node == 0 or node == word:
            break
        node = signed(heads[node - 1])
    return node == 0


@hot
def _crossings(heads: np.ndarray, word: int) -> int:
    left, right, count = min(word, heads[word - 1]), max(word, heads[word - 1]), 0
    for other in range(1, len(heads) + 1):
        start, end = min(other, heads[other - 1]), max(other, heads[other - 1])
        count += start < left < end < right or left < start < right < end
    return count
