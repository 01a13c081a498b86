"""Riedel and Clarke (2006) solve, add the constraints that the answer violates, and solve again."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.constraints import conflicts
from gibbsdep.decoding.constraints.conflicts import ANYTHING, LabelledArcs, mark_satisfying, next_conflict
from gibbsdep.decoding.constraints.table import always_match
from gibbsdep.decoding.ilp.program import ArcVariables, HighsProgram, ProgramLimitError, ProgramResult
from gibbsdep.treebank.trees import find_cycles


def solve_incrementally(
    arcs: LabelledArcs, projective: bool, deadline: Deadline
) -> tuple[ProgramResult, int]:
    """Return the result and the number of rounds. Its values are each word's arc in a valid tree, if any."""
    if projective:
        no_crossing = [conflicts.NO_CROSSING, ANYTHING, ANYTHING, conflicts.NONE, 0, 0]
        arcs = arcs._replace(rules=np.vstack([arcs.rules, no_crossing]))
    program, bound, rounds = HighsProgram(deadline), np.inf, 0
    # Each word's best score is left out of the objective.
    word_best = np.maximum.reduceat(arcs.scores, np.unique(arcs.words, return_index=True)[1])
    with suppress(ProgramLimitError):
        unlabelled, labelled = _add_variables(program, arcs, arcs.scores - word_best[arcs.words - 1])
        while True:
            result, rounds = program.maximise(), rounds + 1
            bound = min(bound, result.bound + float(word_best.sum()))
            if result.values is None:
                return ProgramResult(None, bound, result.timed_out), rounds
            chosen = np.flatnonzero(result.values[labelled] > 0.5)
            cycles, clauses = find_cycles(arcs.heads[chosen].tolist()), [*_violated_clauses(arcs, chosen)]
            if not cycles and not clauses:
                return ProgramResult(chosen, bound, result.timed_out), rounds
            for cycle in cycles:  # k words may have at most k - 1 arcs among them
                inside = unlabelled.column_of[np.ix_(np.array(cycle) - 1, cycle)]
                program.add_rows(1, 0, len(cycle) - 1, (0, inside[inside >= 0], 1))
            for satisfying in clauses:  # for a clause of two literals, this is the paper's d + d' <= 1
                program.add_rows(1, 1, np.inf, (0, labelled[satisfying], 1))
    return ProgramResult(None, bound, timed_out=True), rounds


def _add_variables(
    program: HighsProgram, arcs: LabelledArcs, gains: np.ndarray
) -> tuple[ArcVariables, np.ndarray]:
    """Add the variables of section 2.1.1, and the one-head and typed arity constraints of section 2.1.3."""
    words, heads, labels, _, tag_bits, rules, selectors, single_root = arcs
    has_arc = np.full((len(tag_bits), len(tag_bits) + 1), -np.inf)
    has_arc[words - 1, heads] = 0
    unlabelled, labelled = (
        ArcVariables(program, has_arc, single_root),
        program.add_variables(gains, integer=True),
    )
    arc, each = (
        np.searchsorted(unlabelled.columns, unlabelled.column_of[words - 1, heads]),
        np.arange(len(unlabelled)),
    )
    program.add_rows(len(each), 0, 0, (arc, labelled, 1), (each, unlabelled.columns, -1))
    # These limit the children of heads that match under every label. Violated clauses do the rest.
    for _, child, head, _, side, limit in rules[rules[:, conflicts.KIND] == conflicts.AT_MOST]:
        [is_limited] = always_match(selectors[[head]], heads, tag_bits[heads - 1])
        is_child = (selectors[child, labels] & tag_bits[words - 1] != 0) & (side * (words - heads) >= 0)
        counted = is_limited & is_child
        program.add_rows(len(tag_bits) + 1, 0, limit, (heads[counted], labelled[counted], 1))
    return unlabelled, labelled


def _violated_clauses(arcs: LabelledArcs, chosen: np.ndarray) -> Iterator[np.ndarray]:
    """List, for each conflict of the `chosen` arcs, the arcs that would resolve it."""
    tree, position = (arcs.heads[chosen], arcs.labels[chosen], arcs.tag_bits, arcs.selectors), 0
    conflict, satisfies = np.empty((3, len(chosen) + 1), np.int64), np.empty(len(arcs.scores), np.bool_)
    while (position := next_conflict(tree, arcs.rules, position, conflict)) >= 0:
        mark_satisfying(conflict, arcs, satisfies)
        yield np.flatnonzero(satisfies)
