"""Trees from the rough LP: the one nearest to its optimum, and the best, by branch and bound.

Each bound also prices every arc, and so rules out those that no tree better than the known one can have.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.decoding import NoTreeError, Solution, solve
from gibbsdep.decoding.arc_factored import best_heads_of, tree_score
from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.ilp.concise import nearest_tree
from gibbsdep.decoding.ilp.parts import Parts, parts_score
from gibbsdep.papers.online.primal_dual.relaxation import Relaxation
from gibbsdep.trees import is_tree

_MOST_ROUNDS = 10
_LEAST_PROGRESS = 0.05  # of the gap between the bound and the known tree, in a round
#: For each word, in units of the loss of one head. The bound is made of 32-bit numbers.
_TOLERANCE = 1e-5


class Branch(NamedTuple):
    """The trees made of the `allowed` arcs, of which none scores over `bound`."""

    allowed: np.ndarray
    bound: float


class Search:
    """It starts by solving the whole LP, in rounds of `steps`, until the bound stops falling."""

    def __init__(
        self, scores: np.ndarray, parts: Parts, single_root: bool, steps: int, deadline: Deadline
    ) -> None:
        self._scores, self._parts, self._single_root = scores, parts, single_root
        self._steps, self._deadline, self._slack = steps, deadline, _TOLERANCE * len(scores)
        self._heads, self._score = np.empty(0, np.int32), -np.inf
        #: (n, n + 1), where the steps stopped, which may be short of the LP's optimum.
        self.arc_values, self._rest = self._narrow(Branch(scores > -np.inf, np.inf))

    def nearest(self) -> Solution:
        """The Euclidean projection of section 4; the best of them, if the rounds ended at different ones."""
        return self._solution([self._rest] if self._rest else [])

    def best(self) -> Solution:
        """Depth first, on the arc whose value is most in doubt."""
        open_branches = _split(self._rest, self.arc_values) if self._rest else []
        while open_branches and not self._deadline.passed():
            try:
                values, rest = self._narrow(open_branches.pop())
            except NoTreeError:
                continue
            open_branches += _split(rest, values) if rest else []
        return self._solution(open_branches)

    def best_by_highs(self, decoder: str) -> Solution:
        if self._rest is None:
            return self.nearest()
        allowed = self._rest.allowed.copy()
        allowed[np.arange(len(allowed)), self._heads] = True
        scores, seconds = np.where(allowed, self._scores, -np.inf), self._deadline.seconds_left()
        found = solve(scores, decoder, self._single_root, time_limit=seconds, **self._parts)
        self._consider(found.heads)
        bound = min(found.upper_bound, self._rest.bound)
        return self._solution([] if found.proven_optimal else [Branch(allowed, bound)], found.timed_out)

    def _narrow(self, branch: Branch) -> tuple[np.ndarray, Branch | None]:
        """The LP's arc values on a branch, and what part of it may still hold a better tree."""
        scores = np.where(branch.allowed, self._scores, -np.inf)
        best_heads_of(scores, self._single_root)  # raises if there is no tree
        losses, last = scores - scores.max(axis=1, keepdims=True), np.inf
        relaxation = Relaxation(scores, _within_reach(self._parts, branch.allowed), self._single_root)
        for _ in range(_MOST_ROUNDS):
            relaxation.advance(self._steps)
            values, bound = relaxation.arc_values(), relaxation.bound()
            heads = nearest_tree(values, losses, self._single_root)
            self._consider(heads)
            gap = bound.score - self._score
            allowed = bound.losses > self._slack - gap
            if not allowed.any() or self._settles(allowed):
                return values, None
            if abs(last - bound.score) < _LEAST_PROGRESS * gap or self._deadline.passed():
                break
            last = bound.score
        return values, Branch(allowed, min(bound.score, branch.bound))

    def _settles(self, allowed: np.ndarray) -> bool:
        """If each word has one arc left, only one tree can be, which is then considered."""
        if allowed.sum() > len(allowed):
            return False
        if is_tree((heads := allowed.argmax(axis=1).astype(np.int32)).tolist(), self._single_root):
            self._consider(heads)
        return True

    def _consider(self, heads: np.ndarray) -> None:
        score = tree_score(self._scores, heads) + parts_score(self._parts, heads)
        if score > self._score:
            self._heads, self._score = heads, score

    def _solution(self, open_branches: list[Branch], timed_out: bool = False) -> Solution:
        bound = max([self._score, *(each.bound for each in open_branches)])
        timed_out = bool(open_branches) and (timed_out or self._deadline.passed())
        return Solution(self._heads, self._score, bound, not open_branches, timed_out)


def _split(branch: Branch, values: np.ndarray) -> list[Branch]:
    """With one arc and without it. The likelier half comes last, and so is taken first."""
    is_open = branch.allowed & (branch.allowed.sum(axis=1, keepdims=True) > 1)
    doubt = np.where(is_open, np.minimum(values, 1.001 - values), -1)  # if none is in doubt, a chosen one
    row, head = np.unravel_index(doubt.argmax(), doubt.shape)
    with_it, without = branch.allowed.copy(), branch.allowed.copy()
    with_it[row], without[row, head] = np.arange(len(values) + 1) == head, False
    halves = [Branch(with_it, branch.bound), Branch(without, branch.bound)]
    return halves[::-1] if values[row, head] > 0.5 else halves


def _within_reach(parts: Parts, allowed: np.ndarray) -> Parts:
    """Without the valencies that the arcs rule out, which tightens the bound."""
    if "valency" not in parts:
        return parts
    certain, counts = allowed[allowed.sum(axis=1) == 1], np.arange(len(allowed) + 1)
    is_possible = (certain.sum(axis=0)[:, None] <= counts) & (counts <= allowed.sum(axis=0)[:, None])
    return parts | {"valency": np.where(is_possible, parts["valency"], -np.inf)}
