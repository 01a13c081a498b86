"""Riedel and Clarke's (2006) loop: solve, add the constraints that the answer violates, and solve again."""

from dataclasses import dataclass

import numpy as np

from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.constraints.choices import Choices
from gibbsdep.decoding.constraints.conflicts import AT_MOST, KIND, mark_escapes, next_conflict
from gibbsdep.decoding.ilp.arcs import Arcs
from gibbsdep.decoding.ilp.program import OutOfReach, Program
from gibbsdep.trees import find_cycles


@dataclass(slots=True)
class Progress:
    #: One choice for each word, if a valid tree was found.
    picks: np.ndarray | None = None
    #: -inf if there is no valid tree.
    bound: float = np.inf
    rounds: int = 0
    timed_out: bool = False


def solve_incrementally(choices: Choices, deadline: Deadline) -> Progress:
    progress = Progress()
    try:
        model = _Model(choices, deadline)
        while progress.picks is None and not progress.timed_out:
            outcome = model.program.maximise()
            progress.rounds += 1
            progress.bound = min(progress.bound, outcome.bound + model.offset)
            progress.timed_out = outcome.timed_out
            if outcome.values is None:
                break
            picks = np.flatnonzero(outcome.values[model.labelled] > 0.5)
            if not model.forbid_cycles(picks) + model.forbid_conflicts(picks):
                progress.picks = picks
    except OutOfReach:
        progress.timed_out = True
    return progress


class _Model:
    """The variables of section 2.1.1, with the one-head and typed arity constraints of section 2.1.3."""

    def __init__(self, choices: Choices, deadline: Deadline) -> None:
        self.choices, self.program, n = choices, Program(deadline), len(choices.bits)
        words, heads, _ = choices.table
        has_arc = np.full((n, n + 1), -np.inf)
        has_arc[words - 1, heads] = 0
        self.arcs = Arcs(self.program, has_arc, choices.single_root)
        word_best = np.maximum.reduceat(choices.scores, np.searchsorted(words, np.arange(1, n + 1)))
        self.offset = float(word_best.sum())
        self.labelled = self.program.add_variables(choices.scores - word_best[words - 1], integer=True)
        arc = np.searchsorted(self.arcs.columns, self.arcs.column_of[words - 1, heads])
        each = np.arange(len(self.arcs))
        self.program.add_rows(len(each), 0, 0, (arc, self.labelled, 1), (each, self.arcs.columns, -1))
        for rule in choices.rules[choices.rules[:, KIND] == AT_MOST]:
            self._limit_arity(*rule[1:])

    def _limit_arity(self, child: int, head: int, _: int, side: int, limit: int) -> None:
        """Limit the children of heads that match under every label. `forbid_conflicts` does the rest."""
        words, heads, labels = self.choices.table
        selectors, bits = self.choices.selectors, self.choices.bits
        always = np.concatenate(
            [selectors[head, -1:] != 0, (selectors[head, :-1] & bits[:, None]).all(axis=1)]
        )
        counted = (
            (selectors[child, labels] & bits[words - 1] != 0) & always[heads] & (side * (words - heads) >= 0)
        )
        self.program.add_rows(len(always), 0, limit, (heads[counted], self.labelled[counted], 1))

    def forbid_cycles(self, picks: np.ndarray) -> int:
        """For each cycle of k words, allow at most k - 1 arcs among them. Return the number of cycles."""
        cycles = find_cycles(self.choices.table[1][picks].tolist())
        for cycle in cycles:
            inside = self.arcs.column_of[np.ix_(np.array(cycle) - 1, cycle)]
            self.program.add_rows(1, 0, len(cycle) - 1, (0, inside[inside >= 0], 1))
        return len(cycles)

    def forbid_conflicts(self, picks: np.ndarray) -> int:
        """For each conflict, require a choice that mends it: for two arcs, the paper's d + d' <= 1."""
        choices, parse = self.choices, self.choices.parse(picks)
        conflict, escapes = np.empty((3, len(picks) + 1), np.int64), np.empty(len(choices.scores), np.bool_)
        position = count = 0
        while (
            len(choices.rules) and (position := next_conflict(parse, choices.rules, position, conflict)) >= 0
        ):
            mark_escapes(conflict, choices.table, choices.bits, choices.selectors, escapes)
            self.program.add_rows(1, 1, np.inf, (0, self.labelled[escapes], 1))
            count += 1
        return count
