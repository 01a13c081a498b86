"""The best tree of bounded block degree, or well nested, or both (Corro et al. 2016, section 6)."""

import numpy as np

from gibbsdep.decoding.arc_factored import tree_score
from gibbsdep.decoding.batch import NO_TREE, best_tree
from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT, check_count
from gibbsdep.decoding.lagrangian.relax_and_cut import ShapeSearch, Subspace
from gibbsdep.decoding.solution import Solution
from gibbsdep.trees import is_tree

# Few steps a subspace: multipliers carry over to its branches, and the reductions close most gaps sooner.
ITERATIONS = 20
# After this many steps the search turns best-first, and improves its best tree by local moves.
_HARD_ROUNDS = 200
_MOST_OPEN, _MOST_OPEN_CELLS = 1000, 4_000_000


def solve(
    scores: np.ndarray,
    single_root: bool,
    *,
    block_degree: int | None = None,
    well_nested: bool = False,
    iterations: int = ITERATIONS,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Solution:
    check_count("iterations", iterations, optional=False)
    search = ShapeSearch(scores, single_root, block_degree, well_nested, time_limit)
    climbed = None
    while search.open and not search.out_of_time():
        if search.rounds > _HARD_ROUNDS and search.best is not None:
            _promote_most_promising(search)
        explore_next(search, iterations)
        if search.rounds > _HARD_ROUNDS and search.best is not climbed:
            _climb(search)
            climbed = search.best
    return search.solution()


def _promote_most_promising(search: ShapeSearch) -> None:
    """Explore the subspace with the highest bound next, unless too many are open for memory."""
    spaces = search.open
    if len(spaces) < min(_MOST_OPEN, _MOST_OPEN_CELLS / search.scores.size):
        spaces.append(spaces.pop(max(range(len(spaces)), key=lambda place: (spaces[place].bound, place))))


def _climb(search: ShapeSearch) -> None:
    """Improve the best tree by moving single words to better heads, so that it prunes more."""
    before = None
    while search.best is not None and search.best is not before:
        before = search.best
        for row, scores in enumerate(search.scores):
            heads = search.best.copy()
            better = np.flatnonzero(scores > scores[heads[row]])
            for head in better[np.argsort(-scores[better])]:
                if search.out_of_time():
                    return
                heads[row] = head
                if is_tree(heads.tolist(), search.single_root) and search.has_shape(heads):
                    search.offer(heads)
                    break


def explore_next(search: ShapeSearch, iterations: int) -> None:
    """Bound the newest open subspace; then close it, or reduce it and split it in two."""
    space = search.open[-1]
    if not _fixed_arcs_fit(search, space.losses > -np.inf):
        space.bound = -np.inf
    search.descend(space, iterations)
    if space.bound <= search.to_beat:
        search.open.pop()
    elif not search.out_of_time():
        if search.best is not None:
            _fix_to_one(search, space)
            _fix_to_zero(search, space)
        search.open[-1:] = _branches(search, space)


def _fixed_arcs_fit(search: ShapeSearch, allowed: np.ndarray) -> bool:
    """False if the arcs already fixed form a cycle, or a fragment that breaks the bounds by itself."""
    words = np.arange(len(allowed) + 1)
    parent = np.concatenate([[0], np.where(allowed.sum(axis=1) == 1, allowed.argmax(axis=1), words[1:])])
    top = parent
    for _ in range(len(allowed).bit_length()):
        top = top[top]
    if (parent[top] != top).any():
        return False
    for fragment in np.flatnonzero(np.bincount(top[1:]) > 3):
        members = words[1:][top[1:] == fragment]
        is_top = (parent[members] == members) | (parent[members] == 0)
        heads = np.where(is_top, 0, np.searchsorted(members, parent[members]) + 1)
        if not search.has_shape(heads.astype(np.int32)):
            return False
    return True


def _fix_to_one(search: ShapeSearch, space: Subspace) -> None:
    """Section 6.2: an arc is needed if no tree without it can beat the best so far."""
    weights, heads = space.weights, np.empty_like(space.dual_tree)
    free = np.isfinite(weights).sum(axis=1) > 1
    for row, head in sorted(
        {*enumerate(space.dual_tree.tolist()), *enumerate(search.unconstrained.tolist())}
    ):
        weight = weights[row, head]
        if not free[row] or weight == -np.inf or search.out_of_time():
            continue
        weights[row, head] = -np.inf
        exists = best_tree(weights, False, search.single_root, heads) != NO_TREE
        if not exists or tree_score(weights, heads) + space.constant <= search.to_beat:
            weights[row] = -np.inf
        weights[row, head] = weight
    space.losses[weights == -np.inf] = -np.inf


def _fix_to_zero(search: ShapeSearch, space: Subspace) -> None:
    """Section 6.3: drop an arc if, with every other word at its best head, it cannot beat the best so far."""
    row_best = space.weights.max(axis=1, keepdims=True)
    bounds = space.weights - row_best + (row_best.sum() + space.constant)
    space.losses[bounds <= search.to_beat] = -np.inf


def _branches(search: ShapeSearch, space: Subspace) -> list[Subspace]:
    """Split a subspace in two: without and with the free arc whose weight the multipliers raise most."""
    allowed = space.losses > -np.inf
    choices = allowed.sum(axis=1, keepdims=True)
    if not choices.all():
        return []
    rows, heads = np.nonzero(allowed & (choices > 1))
    if not len(rows):
        only = allowed.argmax(axis=1).astype(np.int32)
        if is_tree(only.tolist(), search.single_root) and search.has_shape(only):
            search.offer(only)
        return []
    # With no valid tree to prune by, nearly every arc is free; only those of the dual's tree lead anywhere.
    in_dual_tree = space.dual_tree[rows] == heads
    if in_dual_tree.any() and search.best is None:
        rows, heads = rows[in_dual_tree], heads[in_dual_tree]
    promotion = space.weights[rows, heads] - space.losses[rows, heads]
    most_promoted = promotion >= promotion.max() * (1 - 1e-6)
    arc = np.where(most_promoted, space.losses[rows, heads], -np.inf).argmax()
    row, head = rows[arc], heads[arc]
    with_arc = space.copy()
    with_arc.losses[row, :head] = with_arc.losses[row, head + 1 :] = -np.inf
    space.losses[row, head] = -np.inf
    return [space, with_arc]
