"""Exact draws of trees in proportion to the product of their arcs' weights (Wilson 1996).

Walks from word to head erase their loops. With a single root, that word is drawn first, by its marginal
(Stanojević 2022). A walk can be caught in a cycle of likely arcs for very long. How long it takes says
nothing about the tree that it finds, so it may be given up: one word's head is then drawn by its marginals.
"""

import numpy as np

from gibbsdep.inference.distribution.matrix_tree import sum_over_trees
from gibbsdep.numerics.jit import kernel, signed, unsigned
from gibbsdep.sampling.chain import scramble


def draw_trees(weights: np.ndarray, single_root: bool, count: int, random: np.random.Generator) -> np.ndarray:
    """(count, n) heads, for (n, n + 1) `weights` under which some tree exists."""
    length, marginals = len(weights), np.empty_like(weights)
    if not single_root:
        return _draw_rooted(weights, count, random)
    sum_over_trees(weights, True, marginals)
    roots, trees = draw_categorical(marginals[:, 0], count, random), np.empty((count, length), np.int32)
    for root in np.unique(roots).tolist():
        rooted = weights.copy()
        rooted[:, 0] = 0
        trees[roots == root] = _draw_rooted(_with_arc(rooted, root, 0), int((roots == root).sum()), random)
    return trees


def draw_categorical(odds: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    return random.choice(len(odds), count, p=odds / odds.sum())


def _draw_rooted(weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    trees, marginals = np.empty((count, len(weights)), np.int32), np.empty_like(weights)
    most_steps = 100 * len(weights) + len(weights) ** 3 // 50  # about what the marginals cost
    waiting = [(weights, np.arange(count))]
    while waiting:
        weights, rows = waiting.pop()
        found = np.empty((len(rows), len(weights)), np.int32)
        visits = np.zeros(len(weights), np.int64)
        done = _walk(weights.cumsum(axis=1), most_steps, unsigned(random.integers(1 << 63)), found, visits)
        trees[rows[:done]], rows = found[:done], rows[done:]
        if len(rows):
            sum_over_trees(weights, False, marginals)
            caught = int(np.where(np.count_nonzero(weights, axis=1) > 1, visits, -1).argmax())
            heads = draw_categorical(marginals[caught], len(rows), random)
            waiting += [(_with_arc(weights, caught, head), rows[heads == head]) for head in np.unique(heads)]
    return trees


def _with_arc(weights: np.ndarray, row: int, head: int) -> np.ndarray:
    fixed = weights.copy()
    fixed[row] = np.arange(fixed.shape[1]) == head
    return fixed


@kernel
def _walk(running_sums: np.ndarray, most_steps: int, seed: int, trees: np.ndarray, visits: np.ndarray) -> int:
    """Fill `trees` until one takes more than `most_steps` steps, and return how many are done."""
    length = len(running_sums)
    in_tree = np.empty(length + 1, np.bool_)
    for tree in range(len(trees)):
        for node in range(length + 1):
            in_tree[node] = node == 0
        steps = 0
        for start in range(1, length + 1):
            node = start
            while not in_tree[node]:
                if steps == most_steps:
                    return tree
                seed = scramble(seed + unsigned(0x9E3779B97F4A7C15))
                point, head = signed(seed >> unsigned(11)) * 2.0**-53 * running_sums[node - 1, length], 0
                while head < length and running_sums[node - 1, head] <= point:
                    head += 1
                visits[node - 1] += 1
                trees[tree, node - 1] = head  # overwriting an earlier step erases the loop
                node, steps = head, steps + 1
            node = start
            while not in_tree[node]:
                in_tree[node], node = True, trees[tree, node - 1]
    return len(trees)
