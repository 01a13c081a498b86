"""The multi-commodity LP that `lp-relaxed` gives to HiGHS is set up here for primal-dual steps.

A column is a variable, its gain is its coefficient in the objective, and a row is a constraint. Equations
are numbered as in Martins, Smith and Xing (2009).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.ilp.concise import FractionalTree, part_values
from gibbsdep.decoding.ilp.parts import Parts, add_non_projective_arcs, add_sibling_chains, arc_pairs
from gibbsdep.decoding.ilp.program import ArcVariables, Terms, flattened
from gibbsdep.numerics.jit import kernel
from gibbsdep.numerics.jit.lanes import WIDTH
from gibbsdep.numerics.segments import offsets
from gibbsdep.papers.online.primal_dual.steps import (
    ConservationRows,
    ConstraintRows,
    FlowVariables,
    PrimalVariables,
    take_steps,
)

#: A row's weight is the likely size of its dual, if a wrong head costs 1. It affects only the speed.
_USUAL_WEIGHT = 0.25
_WEIGHT_PER_GAIN = 0.5
_LEAST_WEIGHT = 1e-3
_CONSERVATION_WEIGHT, _CAPACITY_WEIGHT, _CROSSING_WEIGHT = 0.1, 0.025, 0.025  # tuned on Hungarian


class SparseProgram:
    """This collects variables and rows, and gives each its step size (Pock and Chambolle 2011)."""

    def __init__(self) -> None:
        self._gains = np.empty(0)
        self._terms: list[tuple[np.ndarray, ...]] = []
        self._rows: list[np.ndarray] = []
        self._count = 0
        self.row_weight = _USUAL_WEIGHT  #: of the rows that are added next

    def add_variables(self, gains: np.ndarray, upper: float = 1.0, integer: bool = False) -> np.ndarray:
        """Return the new columns, in the shape of `gains`. All are relaxed."""
        assert upper == 1
        first, self._gains = len(self._gains), np.concatenate([self._gains, gains.ravel()])
        return np.arange(first, len(self._gains)).reshape(gains.shape)

    def add_rows(self, count: int, lower: ArrayLike, upper: ArrayLike, *terms: Terms) -> None:
        """Add equations or upper limits. A `lower` that differs from `upper` must be one that cannot bind."""
        lowest = np.where(np.equal(lower, upper), -np.inf, 0)
        self._add_block(count, upper, lowest, np.inf, self.row_weight, terms)

    def add_pairs(self, gains: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
        """Add equations 14 and 15, each as one row whose dual is bounded, with no variable.

        A reward g earns g min(x, y) = g (x + y - |x - y|) / 2, and a penalty costs g max(0, x + y - 1).
        """
        is_reward, size, each = gains > 0, np.abs(gains), np.arange(len(gains))
        halves = np.where(is_reward, size / 2, 0)
        for columns in (first, second):
            self._gains += np.bincount(columns, halves, len(self._gains))
        terms = (each, first, 1), (each, second, np.where(is_reward, -1, 1))
        self._add_block(len(each), ~is_reward, -halves, size - halves, _WEIGHT_PER_GAIN * size, terms)

    def finished(self, other_weights: np.ndarray) -> tuple[PrimalVariables, ConstraintRows]:
        """Start all at zero. `other_weights` are those of the first columns, in rows held elsewhere."""
        rows, columns, coefficients = map(np.concatenate, zip(*self._terms, strict=True))
        limits, lowest, highest, weights = np.concatenate(self._rows, axis=1)
        # Every coefficient is 1 or -1, so these are the sums of their sizes.
        lengths = np.bincount(rows, minlength=self._count)
        column_weights = np.bincount(columns, weights[rows], len(self._gains))
        column_weights[: len(other_weights)] += other_weights
        gains, step_sizes = np.array([self._gains, 1 / np.maximum(column_weights, _LEAST_WEIGHT)], np.float32)
        order = np.argsort(rows, kind="stable")
        variables = PrimalVariables(
            gains, step_sizes, np.zeros_like(gains), np.zeros_like(gains), gains.copy()
        )
        return variables, ConstraintRows(
            offsets(lengths).astype(np.uint32),
            columns[order].astype(np.uint32),
            coefficients[order].astype(np.float32),
            limits,
            lowest,
            highest,
            (weights / np.maximum(lengths, 1)).astype(np.float32),
            np.zeros_like(limits),
        )

    def _add_block(
        self,
        count: int,
        limit: ArrayLike,
        lowest: ArrayLike,
        highest: ArrayLike,
        weight: ArrayLike,
        terms: tuple[Terms, ...],
    ) -> None:
        rows, columns, coefficients = flattened(terms)
        self._terms.append((rows + self._count, columns, coefficients))
        block = np.empty((4, count), np.float32)
        block[0], block[1], block[2], block[3] = limit, lowest, highest, weight
        self._rows.append(block)
        self._count += count


class Valencies:
    """Equation 21 needs no indicators here: relaxed, they give the concave envelope of a head's gains.

    `gains` is [head, number of children], finite on one unbroken range for each head.
    """

    def __init__(self, program: SparseProgram, arcs: ArcVariables, gains: np.ndarray) -> None:
        self._below, self._above = _corners(gains)
        fewest = (gains > -np.inf).argmax(axis=1)
        #: The gain of all heads with their fewest children, which the program leaves out.
        self.base_gain = float(gains[np.arange(len(gains)), fewest].sum())
        heads, counts = np.nonzero(self._above > self._below)
        below, above = self._below[heads, counts], self._above[heads, counts]
        one_more = program.add_variables((gains[heads, above] - gains[heads, below]) / (above - below))
        program.add_rows(len(gains), fewest, fewest, (arcs.heads, arcs.columns, 1), (heads, one_more, -1))

    def indicators(self, children: np.ndarray) -> np.ndarray:
        """Give each head the best mix of numbers whose mean is its `children`, in the shape of the gains."""
        heads, counts = np.arange(len(children)), children.astype(int)
        below, above = self._below[heads, counts], self._above[heads, counts]
        share = (children - below) / np.maximum(above - below, 1)
        mix = np.zeros(self._below.shape)
        mix[heads, below] = 1 - share
        mix[heads, above] += share
        return mix


@kernel
def _corners(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find for [head, k] the envelope's corners around the step from k to k + 1. Both are k at its end."""
    below, above = np.zeros(gains.shape, np.int64), np.zeros(gains.shape, np.int64)
    for head in range(len(gains)):
        left = 0
        while gains[head, left] == -np.inf:
            left += 1
        while True:
            right, steepest = left, -np.inf
            for count in range(left + 1, gains.shape[1]):
                slope = (gains[head, count] - gains[head, left]) / (count - left)
                if slope > steepest:
                    right, steepest = count, slope
            for count in range(left, gains.shape[1]):
                below[head, count], above[head, count] = left, right
            if right == left:
                break
            left = right
    return below, above


class DualBound(NamedTuple):
    """No point of the LP, and so no tree, scores over `score` plus the `reduced_costs` of its arcs."""

    score: float
    reduced_costs: np.ndarray  #: (n, n + 1), at most 0


class PrimalDualSolver:
    """It nears the optimum step by step. The scores of all parts that the arcs can form must be finite."""

    def __init__(self, scores: np.ndarray, parts: Parts, single_root: bool) -> None:
        program, row_best, n = SparseProgram(), scores.max(axis=1, keepdims=True), len(scores)
        self._parts, self._constant, self._valencies = parts, float(row_best.sum()), None
        self._arcs = arcs = ArcVariables(program, scores - row_best, single_root)
        self._flows = _zero_flows(arcs)
        dominance = program.add_variables(np.zeros(self._flows.entering.duals.shape))
        for pairs in arc_pairs(arcs, parts):
            program.add_pairs(*pairs)
        add_sibling_chains(program, arcs, parts)
        if "valency" in parts:
            self._valencies = Valencies(program, arcs, parts["valency"])
            self._constant += self._valencies.base_gain
        if "non_projective" in parts:
            program.row_weight = _CROSSING_WEIGHT
            add_non_projective_arcs(program, arcs, dominance[1:], parts["non_projective"])
        in_flows = np.repeat([n * _CAPACITY_WEIGHT, 2 * _CONSERVATION_WEIGHT], [len(arcs), dominance.size])
        self._variables, self._rows = program.finished(in_flows)

    def advance(self, steps: int) -> None:
        take_steps(self._variables, self._rows, self._flows, steps)

    def arc_values(self) -> np.ndarray:
        """Return (n, n + 1) values. Each word's are scaled to add up to 1, unless it has none yet."""
        values = np.maximum(self._arcs.as_matrix(self._variables.values), 0).astype(float)
        return values / np.maximum(values.sum(axis=1, keepdims=True), 1e-9)

    def point(self) -> FractionalTree:
        chosen, found = self.arc_values(), {}
        for name, gains in self._parts.items():
            if name == "valency" and self._valencies:
                found[name] = self._valencies.indicators(chosen.sum(axis=0))
            else:
                found[name] = part_values(name, gains, self._arcs, self._variables.values, chosen)
        return FractionalTree(chosen, found)

    def bound(self) -> DualBound:
        """Weak duality gives a bound at any duals. Those of capacity are the least at which no flow gains."""
        flows, count, gains = self._flows, len(self._arcs), self._variables.reduced_gains.astype(float)
        least_duals = np.maximum(-flows.entering.duals[flows.words] - flows.leaving.duals[flows.heads], 0)
        of_arcs = self._arcs.as_matrix(
            gains[:count] + (least_duals - flows.capacity_duals).sum(axis=1, dtype=float)
        )
        row_best = of_arcs.max(axis=1, keepdims=True)
        of_rows = (self._rows.limits * self._rows.duals).sum(dtype=float)
        of_rows -= (flows.leaving.consumed * flows.leaving.duals).sum(dtype=float)
        of_variables = row_best.sum() + np.maximum(gains[count:], 0).sum()
        return DualBound(float(self._constant + of_rows + of_variables), of_arcs - row_best)


def _zero_flows(arcs: ArcVariables) -> FlowVariables:
    nodes, lanes = arcs.n + 1, -(-arcs.n // WIDTH) * WIDTH

    def conservation(ends: np.ndarray, consumed: np.ndarray) -> ConservationRows:
        step_sizes = (_CONSERVATION_WEIGHT / (1 + np.bincount(ends, minlength=nodes))).astype(np.float32)
        step_sizes[0] = 0  # the root's rows follow from the others
        return ConservationRows(consumed, step_sizes, consumed.copy(), np.zeros_like(consumed))

    values = np.zeros((len(arcs), lanes), np.float32)
    return FlowVariables(
        arcs.words,
        np.ascontiguousarray(arcs.heads),
        values,
        np.zeros_like(values),
        step_size=1 / (2 * _CONSERVATION_WEIGHT + _CAPACITY_WEIGHT),
        capacity_step_size=_CAPACITY_WEIGHT / 2,
        entering=conservation(arcs.words, np.zeros((nodes, lanes), np.float32)),
        leaving=conservation(arcs.heads, np.eye(nodes, lanes, -1, np.float32)),
    )
