"""Under higher-order scores, the search finds the tree nearest to the LP's optimum, or the best tree.

Each dual bound gives every arc a reduced cost, and so rules out the arcs that no tree better than the
incumbent (the best so far) can have.
"""

from typing import Any, NamedTuple

import numpy as np

from gibbsdep.decoding import NoTreeError, Solution, solve
from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.ilp.concise import nearest_tree, relaxed_optimum
from gibbsdep.decoding.ilp.parts import Parts, parts_score
from gibbsdep.decoding.solution import arc_factored_tree, tree_score
from gibbsdep.inference.options import ParseOptions
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.papers.online.primal_dual.relaxation import PrimalDualSolver
from gibbsdep.papers.online.recipes import FLOW_DECODERS, MartinsSettings
from gibbsdep.treebank.trees import is_tree

_MOST_ROUNDS = 10
_LEAST_PROGRESS = 0.05  # of the gap between the bound and the known tree, in a round
#: For each word, if a wrong head costs 1. The bound is made of 32-bit numbers.
_TOLERANCE = 1e-5


def tree_or_arc_values(
    model: ParserModel[MartinsSettings], scores: np.ndarray, parts: Parts, options: ParseOptions
) -> Solution | np.ndarray | None:
    """Return a tree, or the arcs' LP values if the decoder cannot take the parts, or None if out of time."""
    decoder, has_crossings = options.decoder or model.decoder, "non_projective" in parts
    if options.names_rules or options.bounds_shape or (decoder == "ilp-flow" and has_crossings):
        decoder = ""
    if not model.settings.online_steps:
        return _by_highs(scores, parts, model.single_root, decoder, options.time_limit)
    if (deadline := Deadline(options.time_limit)).passed():
        return None
    search = PartsSearch(scores, parts, model.single_root, model.settings.online_steps, deadline)
    if decoder == "lp-relaxed":
        return search.nearest()
    if decoder == "branch-and-bound":
        return search.best()
    return search.best_by_highs(decoder) if decoder in FLOW_DECODERS else search.arc_values


def _by_highs(
    scores: np.ndarray, parts: Parts, single_root: bool, decoder: str, time_limit: float | None
) -> Solution | np.ndarray | None:
    if decoder not in FLOW_DECODERS:
        point = relaxed_optimum(scores, parts, single_root, time_limit)
        return None if point is None else point.arcs
    flow: dict[str, Any] = {"multi_commodity": "non_projective" in parts} if decoder == "lp-relaxed" else {}
    found = solve(scores, decoder, single_root, time_limit=time_limit, **flow, **parts)
    return None if found.upper_bound == np.inf else found


class SearchNode(NamedTuple):
    """A node stands for the trees made of the `allowed` arcs, of which none scores over `bound`."""

    allowed: np.ndarray
    bound: float


class PartsSearch:
    """It starts by solving the whole LP, in rounds of `steps`, until the bound stops falling."""

    def __init__(
        self, scores: np.ndarray, parts: Parts, single_root: bool, steps: int, deadline: Deadline
    ) -> None:
        self._scores, self._parts, self._single_root = scores, parts, single_root
        self._steps, self._deadline, self._slack = steps, deadline, _TOLERANCE * len(scores)
        self._heads, self._score = np.empty(0, np.int32), -np.inf
        #: (n, n + 1), where the steps stopped, which may be short of the LP's optimum.
        self.arc_values, self._undecided = self._narrow(SearchNode(scores > -np.inf, np.inf))

    def nearest(self) -> Solution:
        """Return the Euclidean projection of section 4, or the best one if the rounds ended at several."""
        return self._solution([self._undecided] if self._undecided else [])

    def best(self) -> Solution:
        """Branch depth first, on the arc whose value is most in doubt."""
        open_branches = _split(self._undecided, self.arc_values) if self._undecided else []
        while open_branches and not self._deadline.passed():
            try:
                values, undecided = self._narrow(open_branches.pop())
            except NoTreeError:
                continue
            open_branches += _split(undecided, values) if undecided else []
        return self._solution(open_branches)

    def best_by_highs(self, decoder: str) -> Solution:
        if self._undecided is None:
            return self.nearest()
        allowed = self._undecided.allowed.copy()
        allowed[np.arange(len(allowed)), self._heads] = True
        scores, seconds = np.where(allowed, self._scores, -np.inf), self._deadline.seconds_left()
        found = solve(scores, decoder, self._single_root, time_limit=seconds, **self._parts)
        self._update_incumbent(found.heads)
        bound = min(found.upper_bound, self._undecided.bound)
        return self._solution([] if found.proven_optimal else [SearchNode(allowed, bound)], found.timed_out)

    def _narrow(self, branch: SearchNode) -> tuple[np.ndarray, SearchNode | None]:
        """Return the LP's arc values on a branch, and the part of it that may still hold a better tree."""
        scores = np.where(branch.allowed, self._scores, -np.inf)
        arc_factored_tree(scores, self._single_root)  # raises if there is no tree
        reduced_costs, last = scores - scores.max(axis=1, keepdims=True), np.inf
        relaxation = PrimalDualSolver(
            scores, _feasible_valencies(self._parts, branch.allowed), self._single_root
        )
        for _ in range(_MOST_ROUNDS):
            relaxation.advance(self._steps)
            values, bound = relaxation.arc_values(), relaxation.bound()
            heads = nearest_tree(values, reduced_costs, self._single_root)
            self._update_incumbent(heads)
            gap = bound.score - self._score
            allowed = bound.reduced_costs > self._slack - gap
            if not allowed.any() or self._is_decided(allowed):
                return values, None
            if abs(last - bound.score) < _LEAST_PROGRESS * gap or self._deadline.passed():
                break
            last = bound.score
        return values, SearchNode(allowed, min(bound.score, branch.bound))

    def _is_decided(self, allowed: np.ndarray) -> bool:
        """If each word has one arc left, only one tree can be, which is then considered."""
        if allowed.sum() > len(allowed):
            return False
        if is_tree((heads := allowed.argmax(axis=1).astype(np.int32)).tolist(), self._single_root):
            self._update_incumbent(heads)
        return True

    def _update_incumbent(self, heads: np.ndarray) -> None:
        score = tree_score(self._scores, heads) + parts_score(self._parts, heads)
        if score > self._score:
            self._heads, self._score = heads, score

    def _solution(self, open_branches: list[SearchNode], timed_out: bool = False) -> Solution:
        bound = max([self._score, *(each.bound for each in open_branches)])
        timed_out = bool(open_branches) and (timed_out or self._deadline.passed())
        return Solution(self._heads, self._score, bound, not open_branches, timed_out)


def _split(branch: SearchNode, values: np.ndarray) -> list[SearchNode]:
    """Split a branch on one arc. The likelier half comes last, and so is taken first."""
    is_open = branch.allowed & (branch.allowed.sum(axis=1, keepdims=True) > 1)
    doubt = np.where(is_open, np.minimum(values, 1.001 - values), -1)  # if none is in doubt, a chosen one
    row, head = np.unravel_index(doubt.argmax(), doubt.shape)
    with_it, without = branch.allowed.copy(), branch.allowed.copy()
    with_it[row], without[row, head] = np.arange(len(values) + 1) == head, False
    halves = [SearchNode(with_it, branch.bound), SearchNode(without, branch.bound)]
    return halves[::-1] if values[row, head] > 0.5 else halves


def _feasible_valencies(parts: Parts, allowed: np.ndarray) -> Parts:
    """Forbid the valencies that the arcs rule out, which tightens the bound."""
    if "valency" not in parts:
        return parts
    certain, counts = allowed[allowed.sum(axis=1) == 1], np.arange(len(allowed) + 1)
    is_possible = (certain.sum(axis=0)[:, None] <= counts) & (counts <= allowed.sum(axis=0)[:, None])
    return parts | {"valency": np.where(is_possible, parts["valency"], -np.inf)}
