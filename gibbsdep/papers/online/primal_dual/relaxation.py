"""The same LP as `lp-relaxed` gives to HiGHS, with the multi-commodity flow."""

from typing import NamedTuple

import numpy as np

from gibbsdep.decoding.ilp.arcs import Arcs
from gibbsdep.decoding.ilp.parts import Parts, add_sibling_chains, arc_pairs
from gibbsdep.decoding.ilp.relaxation import Point, part_values
from gibbsdep.jit.lanes import WIDTH
from gibbsdep.papers.online.primal_dual.sparse import SparseProgram
from gibbsdep.papers.online.primal_dual.steps import Balance, Flows, take_steps
from gibbsdep.papers.online.primal_dual.valency import Valencies

# The weights of rows, as in `SparseProgram`; chosen for speed on programs from Hungarian training.
_BALANCE_WEIGHT, _TOLL_WEIGHT, _CROSSING_WEIGHT = 0.1, 0.025, 0.025


class Bound(NamedTuple):
    """No point of the LP, and so no tree, scores over `score` plus the `losses` of its arcs."""

    score: float
    losses: np.ndarray  #: (n, n + 1), at most 0


class Relaxation:
    """It nears the optimum step by step. The scores of all parts that the arcs can form must be finite."""

    def __init__(self, scores: np.ndarray, parts: Parts, single_root: bool) -> None:
        program, row_best, n = SparseProgram(), scores.max(axis=1, keepdims=True), len(scores)
        self._parts, self._left_out, self._valencies = parts, float(row_best.sum()), None
        self._arcs = arcs = Arcs(program, scores - row_best, single_root)
        self._flows = _no_flows(arcs)
        dominance = program.add_variables(np.zeros(self._flows.entering.prices.shape))
        for pairs in arc_pairs(arcs, parts):
            program.add_pairs(*pairs)
        add_sibling_chains(program, arcs, parts)
        if "valency" in parts:
            self._valencies = Valencies(program, arcs, parts["valency"])
            self._left_out += self._valencies.base_gain
        if "non_projective" in parts:
            _add_non_projective_arcs(program, arcs, dominance, parts["non_projective"])
        in_flows = np.repeat([n * _TOLL_WEIGHT, 2 * _BALANCE_WEIGHT], [len(arcs), dominance.size])
        self._variables, self._rows = program.finished(in_flows)

    def advance(self, steps: int) -> None:
        take_steps(self._variables, self._rows, self._flows, steps)

    def arc_values(self) -> np.ndarray:
        """(n, n + 1). Each word's are scaled to add up to 1, unless it has none yet."""
        values = np.maximum(self._arcs.as_matrix(self._variables.values), 0).astype(float)
        return values / np.maximum(values.sum(axis=1, keepdims=True), 1e-9)

    def point(self) -> Point:
        chosen, found = self.arc_values(), {}
        for name, gains in self._parts.items():
            if name == "valency" and self._valencies:
                found[name] = self._valencies.indicators(chosen.sum(axis=0))
            else:
                found[name] = part_values(name, gains, self._arcs, self._variables.values, chosen)
        return Point(chosen, found)

    def bound(self) -> Bound:
        """By weak duality, which holds at any prices. Tolls are set to the least that keep all flows idle."""
        flows, count, gains = self._flows, len(self._arcs), self._variables.reduced_gains.astype(float)
        least_tolls = np.maximum(-flows.entering.prices[flows.words] - flows.leaving.prices[flows.heads], 0)
        of_arcs = self._arcs.as_matrix(gains[:count] + (least_tolls - flows.tolls).sum(axis=1, dtype=float))
        row_best = of_arcs.max(axis=1, keepdims=True)
        paid = (self._rows.limits * self._rows.prices).sum(dtype=float)
        paid -= (flows.leaving.kept * flows.leaving.prices).sum(dtype=float)
        earned = row_best.sum() + np.maximum(gains[count:], 0).sum()
        return Bound(float(self._left_out + paid + earned), of_arcs - row_best)


def _no_flows(arcs: Arcs) -> Flows:
    nodes, lanes = arcs.n + 1, -(-arcs.n // WIDTH) * WIDTH

    def balance(ends: np.ndarray, kept: np.ndarray) -> Balance:
        rates = (_BALANCE_WEIGHT / (1 + np.bincount(ends, minlength=nodes))).astype(np.float32)
        rates[0] = 0  # the root's rows follow from the others
        return Balance(kept, rates, kept.copy(), np.zeros_like(kept))

    values = np.zeros((len(arcs), lanes), np.float32)
    return Flows(
        arcs.words,
        np.ascontiguousarray(arcs.heads),
        values,
        np.zeros_like(values),
        rate=1 / (2 * _BALANCE_WEIGHT + _TOLL_WEIGHT),
        toll_rate=_TOLL_WEIGHT / 2,
        entering=balance(arcs.words, np.zeros((nodes, lanes), np.float32)),
        leaving=balance(arcs.heads, np.eye(nodes, lanes, -1, np.float32)),
    )


def _add_non_projective_arcs(
    program: SparseProgram, arcs: Arcs, dominance: np.ndarray, gains: np.ndarray
) -> None:
    """The indicators of section 3.5, each with only the rows that its gain pushes against."""
    can_cross = (arcs.heads > 0) & (abs(arcs.heads - arcs.words) > 1)
    words, heads, chosen = arcs.words[can_cross], arcs.heads[can_cross], arcs.columns[can_cross]
    indicator, is_reward = program.add_variables(gains[words - 1, heads]), gains[words - 1, heads] > 0
    arcs.part_columns["non_projective"] = (words - 1, heads), indicator
    every_word = np.arange(1, arcs.n + 1)
    passes = (every_word - words[:, None]) * (every_word - heads[:, None]) < 0

    arc, passed = np.nonzero(passes & ~is_reward[:, None])
    each = np.arange(len(arc))
    terms = (each, chosen[arc], 1), (each, indicator[arc], -1), (each, dominance[heads[arc], passed], -1)
    program.add_rows(len(each), -np.inf, 0, *terms, weight=_CROSSING_WEIGHT)

    heads, chosen, indicator = heads[is_reward], chosen[is_reward], indicator[is_reward]
    passes = passes[is_reward]
    each, (arc, passed) = np.arange(len(heads)), np.nonzero(passes)
    program.add_rows(len(each), -np.inf, 0, (each, indicator, 1), (each, chosen, -1), weight=_CROSSING_WEIGHT)
    reached = (each, indicator, 1), (arc, dominance[heads[arc], passed], 1)
    program.add_rows(len(each), -np.inf, passes.sum(axis=1), *reached, weight=_CROSSING_WEIGHT)
