"""A linear program over non-negative variables is built in blocks, and HiGHS maximises it.

A column is a variable, and its gain is its coefficient in the objective. A row is a constraint.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import highspy
import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.solution import tolerance_scale
from gibbsdep.errors import GibbsdepError

#: Rows (numbered within their block), columns and coefficients, which broadcast against each other.
Terms = tuple[ArrayLike, ArrayLike, ArrayLike]

# HiGHS's tolerances are absolute, so gains are scaled to a typical size. It fails on very large ones.
_TYPICAL_GAIN, _LARGEST_GAIN = 10.0, 1e7
# Beyond this many terms, setting up takes gigabytes, and HiGHS is slow to notice its time limit.
_MOST_TERMS = 3_000_000
_SETTINGS: dict[str, bool | int | float] = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    # On problems this small, the heuristic takes longer than the proof.
    "mip_heuristic_run_feasibility_jump": False,
}
_Status = highspy.HighsModelStatus

if hasattr(os, "register_at_fork"):
    # A forked process has none of HiGHS's threads, and would wait for them for ever.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


class ProgramLimitError(Exception):
    """The program is too large to build, or the time ran out while building it."""


@dataclass(frozen=True, slots=True)
class ProgramResult:
    #: The best point found, if any.
    values: np.ndarray | None
    #: No point gains more. It is -inf for an infeasible program.
    bound: float
    timed_out: bool


class ProgramBuilder(Protocol):
    """A program is built in the same way for HiGHS and for the primal-dual solver."""

    def add_variables(self, gains: np.ndarray, upper: float = 1.0, integer: bool = False) -> np.ndarray: ...

    def add_rows(self, count: int, lower: ArrayLike, upper: ArrayLike, *terms: Terms) -> None: ...


def flattened(terms: Sequence[Terms]) -> tuple[np.ndarray, ...]:
    """Return the rows, the columns and the coefficients of all the terms."""
    spread = [np.broadcast_arrays(*term) for term in terms]
    return tuple(np.concatenate([term[i].ravel() for term in spread]) for i in range(3))


class HighsProgram:
    def __init__(self, deadline: Deadline) -> None:
        self._deadline = deadline
        self._highs = highspy.Highs()
        for name, value in _SETTINGS.items():
            self._highs.setOptionValue(name, value)
        self._gains = np.empty(0)
        self._integers = np.empty(0, np.int32)
        self._terms = 0

    def reserve(self, terms: int) -> None:
        """Raise if so many more terms would not fit. Call it before making a large block."""
        if self._terms + terms > _MOST_TERMS or self._deadline.passed():
            raise ProgramLimitError

    def add_variables(self, gains: np.ndarray, upper: float = 1.0, integer: bool = False) -> np.ndarray:
        """Return the new columns, in the shape of `gains`. A gain of -inf holds its variable at 0."""
        self.reserve(gains.size)
        allowed = gains.ravel() > -np.inf
        columns = np.arange(len(self._gains), len(self._gains) + gains.size, dtype=np.int32)
        self._highs.addVars(gains.size, np.zeros(gains.size), np.where(allowed, float(upper), 0.0))
        self._gains = np.concatenate([self._gains, np.where(allowed, gains.ravel(), 0.0)])
        if integer:
            self._integers = np.concatenate([self._integers, columns])
        return columns.reshape(gains.shape)

    def add_rows(self, count: int, lower: ArrayLike, upper: ArrayLike, *terms: Terms) -> None:
        """Add `count` constraints `lower <= sum of terms <= upper`. A row may name a column only once."""
        rows, columns, values = flattened(terms)
        self.reserve(len(rows))
        self._terms += len(rows)
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(count)).astype(np.int32)
        lowers, uppers = np.full(count, lower, float), np.full(count, upper, float)
        status = self._highs.addRows(
            count,
            lowers,
            uppers,
            len(rows),
            starts,
            columns[order].astype(np.int32),
            values[order].astype(float),
        )
        if status == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS refused a block of rows")

    def maximise(self, relaxed: bool = False) -> ProgramResult:
        """The relaxation comes first: it is often integral, and far cheaper than HiGHS's integer search."""
        result = self._run(integer=False)
        if relaxed or result.values is None:
            return result
        decisions = result.values[self._integers]
        if np.abs(decisions - decisions.round()).max(initial=0) < 1e-7:
            return result
        exact = self._run(integer=True)
        return ProgramResult(exact.values, min(exact.bound, result.bound), exact.timed_out)

    def _run(self, integer: bool) -> ProgramResult:
        """Clip very negative gains, which is exact unless the answer has one. Then retry at a wider scale."""
        scale = max(tolerance_scale(self._gains) / _TYPICAL_GAIN, self._gains.max() / _LARGEST_GAIN)
        while True:
            capped = np.maximum(self._gains, -_LARGEST_GAIN * scale)
            result = self._run_scaled(capped, scale, integer)
            if result.values is None or result.timed_out:
                return result
            clipped_in_answer = self._gains[(capped != self._gains) & (result.values > 1e-7)]
            if not len(clipped_in_answer):
                return result
            scale = -2 * clipped_in_answer.max() / _LARGEST_GAIN

    def _run_scaled(self, gains: np.ndarray, scale: float, integer: bool) -> ProgramResult:
        if self._deadline.passed():
            return ProgramResult(None, np.inf, timed_out=True)
        status = self._call_highs(gains / scale, integer)
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return ProgramResult(None, -np.inf, timed_out=False)
        if status not in (_Status.kOptimal, _Status.kTimeLimit):
            reason = self._highs.modelStatusToString(status)
            raise GibbsdepError(f"HiGHS stopped with {reason!r}. Try scores in a narrower range.")
        info, finished = self._highs.getInfo(), status == _Status.kOptimal
        found = finished or (integer and info.primal_solution_status == highspy.kSolutionStatusFeasible)
        values = np.array(self._highs.getSolution().col_value) if found else None
        if finished:
            return ProgramResult(values, -info.objective_function_value * scale, timed_out=False)
        return ProgramResult(
            values, -info.mip_dual_bound * scale if integer and found else np.inf, timed_out=True
        )

    def _call_highs(self, gains: np.ndarray, integer: bool) -> highspy.HighsModelStatus:
        highs, count = self._highs, len(self._integers)
        highs.changeColsCost(len(gains), np.arange(len(gains), dtype=np.int32), -gains)
        highs.changeColsIntegrality(count, self._integers, np.full(count, integer, np.uint8))
        # The simplex solver counts the time of earlier runs against the limit; the integer search does not.
        spent = 0.0 if integer else highs.getRunTime()
        highs.setOptionValue("time_limit", spent + self._deadline.seconds_left())
        highs.run()
        return highs.getModelStatus()


class ArcVariables:
    """Each arc with a finite gain gets a binary variable, and each word takes one head.

    `rows`, `words`, `heads` and `columns` describe the arcs in row-major order.
    """

    def __init__(self, program: ProgramBuilder, gains: np.ndarray, single_root: bool) -> None:
        self.n = len(gains)
        self.rows, self.heads = np.nonzero(gains > -np.inf)
        self.words = self.rows + 1
        self.columns = program.add_variables(gains[self.rows, self.heads], integer=True)
        #: The column of each arc by [row, head], or -1.
        self.column_of = np.full(gains.shape, -1)
        self.column_of[self.rows, self.heads] = self.columns
        #: By part, where it has variables of its own: their cells in its array, and their columns.
        self.part_columns: dict[str, tuple[tuple[np.ndarray, ...], np.ndarray]] = {}
        program.add_rows(self.n, 1, 1, (self.rows, self.columns, 1))
        if single_root:
            program.add_rows(1, 1, 1, (0, self.columns[self.heads == 0], 1))

    def __len__(self) -> int:
        return len(self.rows)

    def as_matrix(self, values: np.ndarray) -> np.ndarray:
        """Arrange the arcs' values in a solution like a score matrix."""
        return np.where(self.column_of >= 0, values[self.column_of], -np.inf)
