"""Riedel and Clarke (2006) solve, add the constraints that the answer violates, and solve again."""

import numpy as np

from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.constraints.conflicts import (
    AT_MOST,
    KIND,
    LabelledArcs,
    mark_satisfying,
    next_conflict,
)
from gibbsdep.decoding.ilp.program import ArcVariables, HighsProgram, ProgramLimitError
from gibbsdep.treebank.trees import find_cycles


class IncrementalILP:
    def __init__(self, arcs: LabelledArcs, deadline: Deadline) -> None:
        self._arcs, self._program = arcs, HighsProgram(deadline)
        #: No valid tree scores over `bound`, which is -inf if there is none.
        self.bound, self.rounds, self.timed_out = np.inf, 0, False

    def solve(self) -> np.ndarray | None:
        """Return each word's chosen arc, if a valid tree was found."""
        try:
            offset = self._add_base_constraints()
            while not self.timed_out:
                result = self._program.maximise()
                self.rounds += 1
                self.bound, self.timed_out = min(self.bound, result.bound + offset), result.timed_out
                if result.values is None:
                    break
                chosen = np.flatnonzero(result.values[self._labelled] > 0.5)
                if not self._forbid_cycles(chosen) + self._forbid_conflicts(chosen):
                    return chosen
        except ProgramLimitError:
            self.timed_out = True
        return None

    def _add_base_constraints(self) -> float:
        """Add the variables of section 2.1.1, and the one-head and typed arity constraints of section 2.1.3.

        Each word's best score is left out of the objective. Their sum is returned.
        """
        arcs, program, n = self._arcs, self._program, len(self._arcs.tag_bits)
        has_arc = np.full((n, n + 1), -np.inf)
        has_arc[arcs.words - 1, arcs.heads] = 0
        self._unlabelled = unlabelled = ArcVariables(program, has_arc, arcs.single_root)
        word_best = np.maximum.reduceat(arcs.scores, np.searchsorted(arcs.words, np.arange(1, n + 1)))
        self._labelled = program.add_variables(arcs.scores - word_best[arcs.words - 1], integer=True)
        arc = np.searchsorted(unlabelled.columns, unlabelled.column_of[arcs.words - 1, arcs.heads])
        each = np.arange(len(unlabelled))
        program.add_rows(len(each), 0, 0, (arc, self._labelled, 1), (each, unlabelled.columns, -1))
        for rule in arcs.rules[arcs.rules[:, KIND] == AT_MOST]:
            self._limit_arity(*rule[1:])
        return float(word_best.sum())

    def _limit_arity(self, child: int, head: int, _: int, side: int, limit: int) -> None:
        """Limit the children of heads that match under every label. `_forbid_conflicts` does the rest."""
        words, heads, labels, _scores, tag_bits, _rules, selectors, _single_root = self._arcs
        always_matches = np.append(
            selectors[head, -1] != 0, (selectors[head, :-1] & tag_bits[:, None]).all(axis=1)
        )
        child_matches = selectors[child, labels] & tag_bits[words - 1] != 0
        counted = child_matches & always_matches[heads] & (side * (words - heads) >= 0)
        self._program.add_rows(len(always_matches), 0, limit, (heads[counted], self._labelled[counted], 1))

    def _forbid_cycles(self, chosen: np.ndarray) -> int:
        """For each cycle of k words, allow at most k - 1 arcs among them. Return the number of cycles."""
        cycles = find_cycles(self._arcs.heads[chosen].tolist())
        for cycle in cycles:
            inside = self._unlabelled.column_of[np.ix_(np.array(cycle) - 1, cycle)]
            self._program.add_rows(1, 0, len(cycle) - 1, (0, inside[inside >= 0], 1))
        return len(cycles)

    def _forbid_conflicts(self, chosen: np.ndarray) -> int:
        """For each violated clause, require an arc that satisfies it: for two, the paper's d + d' <= 1."""
        arcs, position, count = self._arcs, 0, 0
        tree = arcs.heads[chosen], arcs.labels[chosen], arcs.tag_bits, arcs.selectors
        conflict, satisfies = np.empty((3, len(chosen) + 1), np.int64), np.empty(len(arcs.scores), np.bool_)
        while len(arcs.rules) and (position := next_conflict(tree, arcs.rules, position, conflict)) >= 0:
            mark_satisfying(conflict, arcs, satisfies)
            self._program.add_rows(1, 1, np.inf, (0, self._labelled[satisfies], 1))
            count += 1
        return count
