"""Two heuristics and an exact search find a tree of a bounded shape (Corro et al. 2016).

The incumbent is the best valid tree so far. Each node is a subproblem, which allows the arcs
whose `reduced` score is finite. Its `weights` are those scores as the Lagrange multipliers change them.
"""

from typing import Any

import numpy as np

from gibbsdep.decoding.batch import NO_TREE, best_tree
from gibbsdep.decoding.checks import check_count
from gibbsdep.decoding.lagrangian.relax_and_cut import ShapeSearch, Subproblem
from gibbsdep.decoding.solution import Solution, tree_score
from gibbsdep.treebank.trees import is_tree

#: What all three decoders pass on to `ShapeSearch`.
SHARED_OPTIONS = ("block_degree", "well_nested", "time_limit")
# Few steps a subproblem: multipliers carry over to its branches, and the reductions close most gaps sooner.
_ITERATIONS = 20
# After this many steps the search turns best-first, which saves a quarter of the steps on Spanish.
_DEPTH_FIRST_ROUNDS = 200
_MOST_OPEN, _MOST_OPEN_CELLS = 1000, 4_000_000


def solve_heuristically(
    scores: np.ndarray, single_root: bool, *, iterations: int = 200, **shape: Any
) -> Solution:
    """Return the best valid tree that one run of subgradient descent meets (section 5.3)."""
    check_count("iterations", iterations, optional=False)
    search = ShapeSearch(scores, single_root, **shape)
    if search.open:
        search.descend(search.open[0], iterations)
    return _first_valid_tree(search)


def cle_else_eisner(scores: np.ndarray, single_root: bool, **shape: Any) -> Solution:
    """The paper's baseline takes CLE's tree if it has the shape asked for, and Eisner's if not."""
    return _first_valid_tree(ShapeSearch(scores, single_root, **shape))


def _first_valid_tree(search: ShapeSearch) -> Solution:
    """Forbidden arcs can leave no valid tree to fall back on. Then branch until one turns up."""
    while search.incumbent is None and search.open and not search.out_of_time():
        _explore_next(search, _ITERATIONS)
    return search.solution()


def solve(scores: np.ndarray, single_root: bool, *, iterations: int = _ITERATIONS, **shape: Any) -> Solution:
    """Find the best valid tree (section 6)."""
    check_count("iterations", iterations, optional=False)
    search = ShapeSearch(scores, single_root, **shape)
    while search.open and not search.out_of_time():
        if search.rounds > _DEPTH_FIRST_ROUNDS and search.incumbent is not None:
            _promote_most_promising(search)
        _explore_next(search, iterations)
    return search.solution()


def _promote_most_promising(search: ShapeSearch) -> None:
    """Explore the subproblem with the highest bound next, unless too many are open for memory."""
    nodes = search.open
    if len(nodes) < min(_MOST_OPEN, _MOST_OPEN_CELLS / search.scores.size):
        nodes.append(nodes.pop(max(range(len(nodes)), key=lambda place: (nodes[place].bound, place))))


def _explore_next(search: ShapeSearch, iterations: int) -> None:
    """Bound the newest open subproblem; then close it, or reduce it and split it in two."""
    node = search.open[-1]
    if not _fixed_arcs_fit(search, node.reduced > -np.inf):
        node.bound = -np.inf
    search.descend(node, iterations)
    if node.bound <= search.lower_bound:
        search.open.pop()
    elif not search.out_of_time():
        if search.incumbent is not None:
            _fix_to_one(search, node)
            _fix_to_zero(search, node)
        search.open[-1:] = _branches(search, node)


def _fixed_arcs_fit(search: ShapeSearch, allowed: np.ndarray) -> bool:
    """Return False if the fixed arcs form a cycle, or a fragment that breaks the bounds by itself."""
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


def _fix_to_one(search: ShapeSearch, node: Subproblem) -> None:
    """An arc is needed if no tree without it can beat the best so far (section 6.2)."""
    weights, heads = node.weights, np.empty_like(node.dual_tree)
    free = np.isfinite(weights).sum(axis=1) > 1
    for row, head in sorted({*enumerate(node.dual_tree.tolist()), *enumerate(search.unconstrained.tolist())}):
        weight = weights[row, head]
        if not free[row] or weight == -np.inf or search.out_of_time():
            continue
        weights[row, head] = -np.inf
        exists = best_tree(weights, False, search.single_root, heads) != NO_TREE
        if not exists or tree_score(weights, heads) + node.constant <= search.lower_bound:
            weights[row] = -np.inf
        weights[row, head] = weight
    node.reduced[weights == -np.inf] = -np.inf


def _fix_to_zero(search: ShapeSearch, node: Subproblem) -> None:
    """Drop an arc that cannot beat the best so far with all other words at their best heads (section 6.3)."""
    row_best = node.weights.max(axis=1, keepdims=True)
    bounds = node.weights - row_best + (row_best.sum() + node.constant)
    node.reduced[bounds <= search.lower_bound] = -np.inf


def _branches(search: ShapeSearch, node: Subproblem) -> list[Subproblem]:
    """Split a subproblem in two: without and with the free arc whose weight the multipliers raise most."""
    allowed = node.reduced > -np.inf
    choices = allowed.sum(axis=1, keepdims=True)
    if not choices.all():
        return []
    rows, heads = np.nonzero(allowed & (choices > 1))
    if not len(rows):
        only = allowed.argmax(axis=1).astype(np.int32)
        if is_tree(only.tolist(), search.single_root) and search.has_shape(only):
            search.update_incumbent(only)
        return []
    # With no valid tree to prune by, nearly every arc is free; only those of the dual's tree lead anywhere.
    in_dual_tree = node.dual_tree[rows] == heads
    if in_dual_tree.any() and search.incumbent is None:
        rows, heads = rows[in_dual_tree], heads[in_dual_tree]
    promotion = node.weights[rows, heads] - node.reduced[rows, heads]
    most_promoted = promotion >= promotion.max() * (1 - 1e-6)
    arc = np.where(most_promoted, node.reduced[rows, heads], -np.inf).argmax()
    row, head = rows[arc], heads[arc]
    with_arc = node.copy()
    with_arc.reduced[row, :head] = with_arc.reduced[row, head + 1 :] = -np.inf
    node.reduced[row, head] = -np.inf
    return [node, with_arc]
