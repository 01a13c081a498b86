"""Non-delayed relax-and-cut bounds the score of the trees of a shape (Corro et al. 2016, section 5)."""

from dataclasses import dataclass, field

import numpy as np

from gibbsdep.decoding.batch import NO_TREE, PROJECTIVE, best_tree
from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT, Deadline, check_count, check_flag
from gibbsdep.decoding.lagrangian.cuts import add_cut, find_cut, reweight, step_multipliers
from gibbsdep.decoding.solution import (
    Solution,
    arc_factored_tree,
    optimal_solution,
    tolerance_scale,
    tree_score,
)
from gibbsdep.errors import NoTreeError

_POOL_SIZE = 64
# α of equation 10 starts here, and is halved whenever the bound has not fallen for some steps.
_FIRST_RATE, _PATIENCE = 2.0, 8


@dataclass(slots=True)
class Subproblem:
    """A subproblem allows the finite cells of `reduced`, and holds the best Lagrangian dual found so far."""

    reduced: np.ndarray  #: (n, n + 1) each arc's score, less the best score of its word
    bound: float
    cuts: np.ndarray  #: the pool of violated inequalities, each as marks on the words
    least_arcs: np.ndarray  #: their right-hand sides; 0 for a free row of the pool
    multipliers: np.ndarray
    #: At the best multipliers: the Lagrangian's arc weights θ and constant c (equation 8), and its best tree.
    weights: np.ndarray = field(init=False)
    constant: float = field(init=False)
    dual_tree: np.ndarray = field(init=False)

    def copy(self) -> "Subproblem":
        return Subproblem(
            self.reduced.copy(), self.bound, self.cuts.copy(), self.least_arcs.copy(), self.multipliers.copy()
        )


class ShapeSearch:
    """A sentence's search holds the incumbent (the best valid tree so far) and the open subproblems.

    It works on reduced scores, which are less the best of their row; `lower_bound` is the incumbent's.
    A new search has tried Chu-Liu-Edmonds and Eisner.
    """

    def __init__(
        self,
        scores: np.ndarray,
        single_root: bool,
        block_degree: int | None = None,
        well_nested: bool = False,
        time_limit: float | None = DEFAULT_TIME_LIMIT,
    ) -> None:
        check_count("block_degree", block_degree)
        check_flag("well_nested", well_nested)
        self.scores, self.single_root, self.deadline = scores, single_root, Deadline(time_limit)
        self._shape = int(min(block_degree or len(scores), len(scores))), bool(well_nested)
        self._cut = np.empty(len(scores) + 1, np.int8)
        self.unconstrained = arc_factored_tree(scores, single_root)
        self.incumbent: np.ndarray | None = None
        self.open: list[Subproblem] = []
        self.rounds, self.timed_out = 0, False
        if self.has_shape(self.unconstrained):
            self.incumbent = self.unconstrained
        else:
            self._start()

    def _start(self) -> None:
        n = len(self.scores)
        row_best = self.scores.max(axis=1, keepdims=True)
        self._reduced, self._offset = self.scores - row_best, float(row_best.sum())
        self._scale = tolerance_scale(self._reduced)
        # With no valid tree yet, start below every tree: a bound that falls this low proves there is none.
        worst_tree = float(np.nan_to_num(self._reduced, neginf=0).min(axis=1).sum())
        self.lower_bound = 2 * worst_tree - self._scale
        projective = np.empty(n, np.int32)
        if best_tree(self._reduced, True, self.single_root, projective) == PROJECTIVE:
            self.update_incumbent(projective)
        elif self.has_shape(nearest := self._nearly_projective(-self.lower_bound)):
            self.update_incumbent(nearest)
        if self._shape[0] > 1:  # Block degree 1 is projectivity, for which Eisner is exact.
            cuts, least_arcs = np.zeros((_POOL_SIZE, n + 1), np.int8), np.zeros(_POOL_SIZE, np.int64)
            bound = tree_score(self._reduced, self.unconstrained)
            self.open.append(Subproblem(self._reduced.copy(), bound, cuts, least_arcs, np.zeros(_POOL_SIZE)))

    def _nearly_projective(self, penalty: float) -> np.ndarray:
        """Where given arcs cross, take Eisner's tree with the fewest forbidden arcs, and replace those."""
        words = np.arange(1, len(self._reduced) + 1)
        allowed = self._reduced > -np.inf
        lenient = np.where(allowed, self._reduced, -min(penalty, 1e9 * self._scale))
        lenient[words - 1, words] = -np.inf
        projective = arc_factored_tree(lenient, self.single_root, projective=True)
        closeness = np.where(allowed, -abs(words[:, None] - np.arange(len(words) + 1)), -np.inf)
        closeness[words - 1, projective] += len(words) ** 2
        return arc_factored_tree(closeness, self.single_root)

    def update_incumbent(self, valid_tree: np.ndarray) -> None:
        score = tree_score(self._reduced, valid_tree)
        if score > self.lower_bound:
            self.incumbent = valid_tree.copy()
            self.lower_bound = score + 1e-9 * self._scale + 1e-13 * abs(score)

    def has_shape(self, heads: np.ndarray) -> bool:
        return not find_cut(heads, *self._shape, self._cut[: len(heads) + 1])

    def out_of_time(self) -> bool:
        self.timed_out = self.timed_out or self.deadline.passed()
        return self.timed_out

    def descend(self, node: Subproblem, iterations: int) -> None:
        """Lower the subproblem's bound by subgradient descent, keeping any valid tree met on the way."""
        weights, heads = np.empty_like(node.reduced), np.empty(len(node.reduced), np.int32)
        pool = node.cuts, node.least_arcs, node.multipliers
        direction = np.zeros(_POOL_SIZE)
        rate, lowest, stalled = _FIRST_RATE, np.inf, 0
        for _ in range(iterations):
            if node.bound <= self.lower_bound or self.out_of_time():
                return
            self.rounds += 1
            constant = reweight(node.reduced, *pool, weights)
            if best_tree(weights, False, self.single_root, heads) == NO_TREE:
                node.bound = -np.inf
                return
            dual = tree_score(weights, heads) + constant
            if dual < lowest:
                lowest, stalled, node.bound = dual, 0, min(dual, node.bound)
                node.weights, node.constant, node.dual_tree = weights.copy(), constant, heads.copy()
            elif (stalled := stalled + 1) == _PATIENCE:
                rate, stalled = rate / 2, 0
            if least := find_cut(heads, *self._shape, self._cut):
                add_cut(self._cut, least, *pool)
            else:
                self.update_incumbent(heads)
            # The cap keeps a very poor lower bound from throwing the multipliers out of range.
            gap = min(dual - self.lower_bound, 10 * len(heads) * self._scale)
            step_multipliers(heads, *pool, direction, rate * gap)

    def solution(self) -> Solution:
        bounds = [node.bound + self._offset for node in self.open if node.bound > self.lower_bound]
        if not bounds and self.incumbent is None:
            raise NoTreeError(
                "No tree over the arcs with a finite score has the shape asked for. "
                "Allow more arcs, raise block_degree or drop well_nested."
            )
        heads = self.unconstrained if self.incumbent is None else self.incumbent
        if not bounds and not self.rounds:
            return optimal_solution(self.scores, heads)
        score, valid = tree_score(self.scores, heads), self.incumbent is not None
        bound = max([*bounds, score]) if valid else max(bounds)
        timed_out = self.timed_out and bool(bounds)
        return Solution(heads, score, bound, not bounds, timed_out, self.rounds, obeys_constraints=valid)
