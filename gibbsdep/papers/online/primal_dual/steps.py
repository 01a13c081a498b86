"""Over-relaxed primal-dual steps (Chambolle and Pock 2011) solve a program with a multi-commodity flow.

It maximises gains · x for 0 ≤ x ≤ 1 and A x ≤ limits, with a dual variable y for each row of A:
x' = clip(x + τ (gains - Aᵀy)), then y' = clip(y + σ (A (2x' - x) - limits)). Each moves `rho` times that far.
The flows are most of the program, and alike for all commodities, so they are kept apart from the sparse rows,
with a commodity in each SIMD lane. Equations are numbered as in Martins, Smith and Xing (2009).
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import float32, inner_kernel, kernel, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, clip, load, store, total

_OVER_RELAXATION = 1.8  # the method converges below 2
_NO_LIMIT = 1e30


class PrimalVariables(NamedTuple):
    """The arcs come first, then the dominance of equation 27 as (nodes, commodities), then all others."""

    gains: np.ndarray
    step_sizes: np.ndarray
    values: np.ndarray
    extrapolated: np.ndarray  #: 2x' - x
    reduced_gains: np.ndarray  #: gains - Aᵀy


class ConstraintRows(NamedTuple):
    """These are the compressed sparse rows of A. Each dual is clipped from `lowest` to `highest`."""

    starts: np.ndarray
    columns: np.ndarray
    coefficients: np.ndarray
    limits: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    step_sizes: np.ndarray
    duals: np.ndarray


class ConservationRows(NamedTuple):
    """For (nodes, commodities), what enters a node = its dominance = what leaves it or is `consumed`."""

    consumed: np.ndarray
    step_sizes: np.ndarray  #: by node
    sums: np.ndarray
    duals: np.ndarray


class FlowVariables(NamedTuple):
    """The matrices of equations 22 to 27 are (arcs, commodities). The duals are those of equation 24."""

    words: np.ndarray
    heads: np.ndarray
    values: np.ndarray
    capacity_duals: np.ndarray
    step_size: float
    capacity_step_size: float
    entering: ConservationRows
    leaving: ConservationRows


@kernel
def take_steps(variables: PrimalVariables, rows: ConstraintRows, flows: FlowVariables, count: int) -> None:
    """The last step is not over-relaxed, so that all values and duals end within their ranges."""
    first, shape = len(flows.words), flows.entering.duals.shape
    dominance = variables.extrapolated[first : first + shape[0] * shape[1]].reshape(shape)
    dominance_gains = variables.reduced_gains[first : first + shape[0] * shape[1]].reshape(shape)
    for step in range(count):
        rho = float32(_OVER_RELAXATION if step + 1 < count else 1)
        _update_variables(variables, rho)
        _update_flows(flows, variables, rho)
        _update_conservation_duals(flows.entering, dominance, dominance_gains, rho)
        _update_conservation_duals(flows.leaving, dominance, dominance_gains, rho)
        _update_duals(rows, variables, rho)


@inner_kernel
def _update_variables(variables: PrimalVariables, rho: float) -> None:
    gains, step_sizes, values, extrapolated, reduced_gains = variables
    for column in range(unsigned(len(values))):
        old = values[column]
        new = min(max(old + step_sizes[column] * reduced_gains[column], float32(0)), float32(1))
        values[column], extrapolated[column] = old + rho * (new - old), new + new - old
        reduced_gains[column] = gains[column]


@inner_kernel
def _update_flows(flows: FlowVariables, variables: PrimalVariables, rho: float) -> None:
    entering, leaving = flows.entering, flows.leaving
    for arc in range(len(flows.words)):
        word, head, capacity = flows.words[arc], flows.heads[arc], variables.extrapolated[arc]
        capacity_duals = broadcast(float32(0))
        for lane in range(0, flows.values.shape[1], WIDTH):
            old, capacity_dual = load(flows.values, arc, lane), load(flows.capacity_duals, arc, lane)
            dual = load(entering.duals, word, lane) + load(leaving.duals, head, lane) + capacity_dual
            new = clip(old - dual * flows.step_size, 0.0, 1.0)
            extrapolated = new + new - old
            excess = (extrapolated - capacity) * flows.capacity_step_size
            capacity_dual += (clip(capacity_dual + excess, 0.0, _NO_LIMIT) - capacity_dual) * rho
            store(flows.values, arc, lane, old + (new - old) * rho)
            store(flows.capacity_duals, arc, lane, capacity_dual)
            store(entering.sums, word, lane, load(entering.sums, word, lane) + extrapolated)
            store(leaving.sums, head, lane, load(leaving.sums, head, lane) + extrapolated)
            capacity_duals += capacity_dual
        variables.reduced_gains[arc] += total(capacity_duals)


@inner_kernel
def _update_conservation_duals(
    rows: ConservationRows, dominance: np.ndarray, dominance_gains: np.ndarray, rho: float
) -> None:
    for node in range(len(dominance)):
        for lane in range(0, dominance.shape[1], WIDTH):
            excess = load(rows.sums, node, lane) - load(dominance, node, lane)
            dual = load(rows.duals, node, lane) + excess * (rows.step_sizes[node] * rho)
            store(rows.duals, node, lane, dual)
            store(rows.sums, node, lane, load(rows.consumed, node, lane))
            store(dominance_gains, node, lane, load(dominance_gains, node, lane) + dual)


@inner_kernel
def _update_duals(rows: ConstraintRows, variables: PrimalVariables, rho: float) -> None:
    starts, columns, coefficients, limits, lowest, highest, step_sizes, duals = rows
    for row in range(unsigned(len(duals))):
        first, end, excess, old = starts[row], starts[row + unsigned(1)], -limits[row], duals[row]
        for term in range(first, end):
            excess += coefficients[term] * variables.extrapolated[columns[term]]
        dual = old + rho * (min(max(old + step_sizes[row] * excess, lowest[row]), highest[row]) - old)
        duals[row] = dual
        for term in range(first, end):
            variables.reduced_gains[columns[term]] -= coefficients[term] * dual
