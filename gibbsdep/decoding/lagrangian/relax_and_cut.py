"""Non-delayed relax-and-cut for block degree and well-nestedness (Corro et al. 2016, section 5)."""

from dataclasses import dataclass, field

import numpy as np

from gibbsdep.decoding.arc_factored import best_heads_of, proven, tree_score, typical_size
from gibbsdep.decoding.batch import NO_TREE, PROJECTIVE, best_tree
from gibbsdep.decoding.checks import Deadline, check_count, check_flag
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.decoding.lagrangian.cuts import find_cut, remember_cut, reweight, step_multipliers
from gibbsdep.decoding.solution import Solution

_POOL_SIZE = 64
# α of equation 10 starts here, and is halved whenever the bound has not fallen for some steps.
_FIRST_RATE, _PATIENCE = 2.0, 8


@dataclass(slots=True)
class Subspace:
    """The trees over the finite cells of `losses`, and the best that is known of their Lagrangian dual."""

    losses: np.ndarray
    bound: float
    cuts: np.ndarray
    needs: np.ndarray
    multipliers: np.ndarray
    #: θ and c of equation 8, and the tree that they give, at the best multipliers.
    weights: np.ndarray = field(init=False)
    constant: float = field(init=False)
    dual_tree: np.ndarray = field(init=False)

    def copy(self) -> "Subspace":
        return Subspace(
            self.losses.copy(), self.bound, self.cuts.copy(), self.needs.copy(), self.multipliers.copy()
        )


class ShapeSearch:
    """One sentence's search: the best valid tree so far, and the subspaces that may hold a better one.

    It works on losses, which are scores less the best of their row. A new search has tried CLE and Eisner.
    """

    def __init__(
        self,
        scores: np.ndarray,
        single_root: bool,
        block_degree: int | None,
        well_nested: bool,
        time_limit: float | None,
    ) -> None:
        check_count("block_degree", block_degree)
        check_flag("well_nested", well_nested)
        self.scores, self.single_root, self.deadline = scores, single_root, Deadline(time_limit)
        self._shape = int(min(block_degree or len(scores), len(scores))), bool(well_nested)
        self._cut = np.empty(len(scores) + 1, np.int8)
        self.unconstrained = best_heads_of(scores, single_root)
        self.best: np.ndarray | None = None
        self.open: list[Subspace] = []
        self.rounds, self.timed_out = 0, False
        if self.has_shape(self.unconstrained):
            self.best = self.unconstrained
        else:
            self._start()

    def _start(self) -> None:
        n = len(self.scores)
        row_best = self.scores.max(axis=1, keepdims=True)
        self._losses, self._offset = self.scores - row_best, float(row_best.sum())
        self._unit = typical_size(self._losses)
        # With no valid tree yet, start below every tree: a bound that falls this low proves there is none.
        worst_tree = float(np.nan_to_num(self._losses, neginf=0).min(axis=1).sum())
        self.to_beat = 2 * worst_tree - self._unit
        projective = np.empty(n, np.int32)
        if best_tree(self._losses, True, self.single_root, projective) == PROJECTIVE:
            self.offer(projective)
        elif self.has_shape(nearest := self._nearly_projective(-self.to_beat)):
            self.offer(nearest)
        if self._shape[0] > 1:  # Block degree 1 is projectivity, for which Eisner is exact.
            pool = (
                np.zeros((_POOL_SIZE, n + 1), np.int8),
                np.zeros(_POOL_SIZE, np.int64),
                np.zeros(_POOL_SIZE),
            )
            self.open.append(
                Subspace(self._losses.copy(), tree_score(self._losses, self.unconstrained), *pool)
            )

    def _nearly_projective(self, penalty: float) -> np.ndarray:
        """Where given arcs cross: Eisner's tree with the fewest forbidden arcs, and those then replaced."""
        words = np.arange(1, len(self._losses) + 1)
        allowed = self._losses > -np.inf
        lenient = np.where(allowed, self._losses, -min(penalty, 1e9 * self._unit))
        lenient[words - 1, words] = -np.inf
        projective = best_heads_of(lenient, self.single_root, projective=True)
        closeness = np.where(allowed, -abs(words[:, None] - np.arange(len(words) + 1)), -np.inf)
        closeness[words - 1, projective] += len(words) ** 2
        return best_heads_of(closeness, self.single_root)

    def offer(self, valid_tree: np.ndarray) -> None:
        score = tree_score(self._losses, valid_tree)
        if score > self.to_beat:
            self.best, self.to_beat = valid_tree.copy(), score + 1e-9 * self._unit + 1e-13 * abs(score)

    def has_shape(self, heads: np.ndarray) -> bool:
        return not find_cut(heads, *self._shape, self._cut[: len(heads) + 1])

    def out_of_time(self) -> bool:
        self.timed_out = self.timed_out or self.deadline.passed()
        return self.timed_out

    def descend(self, space: Subspace, iterations: int) -> None:
        """Lower the subspace's bound by subgradient descent, keeping any valid tree met on the way."""
        weights, heads = np.empty_like(space.losses), np.empty(len(space.losses), np.int32)
        pool = space.cuts, space.needs, space.multipliers
        direction = np.zeros(_POOL_SIZE)
        rate, lowest, stalled = _FIRST_RATE, np.inf, 0
        for _ in range(iterations):
            if space.bound <= self.to_beat or self.out_of_time():
                return
            self.rounds += 1
            constant = reweight(space.losses, *pool, weights)
            if best_tree(weights, False, self.single_root, heads) == NO_TREE:
                space.bound = -np.inf
                return
            dual = tree_score(weights, heads) + constant
            if dual < lowest:
                lowest, stalled, space.bound = dual, 0, min(dual, space.bound)
                space.weights, space.constant, space.dual_tree = weights.copy(), constant, heads.copy()
            elif (stalled := stalled + 1) == _PATIENCE:
                rate, stalled = rate / 2, 0
            if need := find_cut(heads, *self._shape, self._cut):
                remember_cut(self._cut, need, *pool)
            else:
                self.offer(heads)
            # The cap keeps a very poor lower bound from throwing the multipliers out of range.
            gap = min(dual - self.to_beat, 10 * len(heads) * self._unit)
            step_multipliers(heads, *pool, direction, rate * gap)

    def solution(self) -> Solution:
        bounds = [space.bound + self._offset for space in self.open if space.bound > self.to_beat]
        if not bounds and self.best is None:
            raise NoTreeError(
                "No tree over the arcs with a finite score has the shape asked for. "
                "Allow more arcs, raise block_degree or drop well_nested."
            )
        heads = self.unconstrained if self.best is None else self.best
        if not bounds and not self.rounds:
            return proven(self.scores, heads)
        score, valid = tree_score(self.scores, heads), self.best is not None
        bound = max([*bounds, score]) if valid else max(bounds)
        timed_out = self.timed_out and bool(bounds)
        return Solution(heads, score, bound, not bounds, timed_out, self.rounds, obeys_constraints=valid)
