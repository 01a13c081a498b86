"""The flows that make the chosen arcs a tree (Martins, Smith and Xing 2009).

The single-commodity flow (section 3.1) has O(n²) variables. The multi-commodity flow (section 3.5) has
O(n³), a tighter relaxation, and tells which words dominate which.
"""

import numpy as np

from gibbsdep.decoding.ilp.arcs import Arcs
from gibbsdep.decoding.ilp.parts import Parts
from gibbsdep.decoding.ilp.program import Program
from gibbsdep.errors import GibbsdepError


def add_single_flow(program: Program, arcs: Arcs, parts: Parts) -> None:
    """Equations 4 to 6: the root sends n units along chosen arcs, and each word keeps one."""
    if "non_projective" in parts:
        raise GibbsdepError("non_projective scores need the multi-commodity flow. Use ilp-multiflow.")
    flow = program.add_variables(np.zeros(len(arcs)), upper=arcs.n)
    kept = np.array([-arcs.n] + [1] * arcs.n)
    program.add_rows(arcs.n + 1, kept, kept, (arcs.words, flow, 1), (arcs.heads, flow, -1))
    each = np.arange(len(arcs))
    program.add_rows(len(arcs), -np.inf, 0, (each, flow, 1), (each, arcs.columns, -arcs.n))


def add_multi_flow(program: Program, arcs: Arcs, parts: Parts) -> None:
    """Equations 22 to 26: the root sends each word a unit of its own commodity along chosen arcs."""
    n = arcs.n
    program.reserve(4 * n * len(arcs))
    flow = program.add_variables(np.zeros((n, len(arcs))))
    kept = np.hstack([np.full((n, 1), -1), np.eye(n)]).ravel()
    first_row = (n + 1) * np.arange(n)[:, None]
    program.add_rows(
        len(kept), kept, kept, (first_row + arcs.words, flow, 1), (first_row + arcs.heads, flow, -1)
    )
    each = np.arange(flow.size).reshape(flow.shape)
    program.add_rows(flow.size, -np.inf, 0, (each, flow, 1), (each, arcs.columns, -1))
    if "non_projective" in parts:
        gains = parts["non_projective"][arcs.rows, arcs.heads]
        _add_non_projective_arcs(program, arcs, _add_dominance(program, arcs, flow), gains)


def _add_dominance(program: Program, arcs: Arcs, flow: np.ndarray) -> np.ndarray:
    """Equation 27: ψ[j, k] is 1 if the commodity of row k passes row j, that is, if j dominates k."""
    n = arcs.n
    dominates = program.add_variables(np.zeros((n, n)))
    each = np.arange(n * n).reshape(n, n)
    program.add_rows(n * n, 0, 0, (each[arcs.rows].T, flow, 1), (each, dominates, -1))
    return dominates


def _add_non_projective_arcs(program: Program, arcs: Arcs, dominates: np.ndarray, gains: np.ndarray) -> None:
    """An indicator that is 1 when the arc is chosen and its head misses a word that it passes over."""
    scored = (gains != 0) & (arcs.heads > 0)
    words, heads, chosen = arcs.words[scored], arcs.heads[scored], arcs.columns[scored]
    indicator = program.add_variables(gains[scored])
    arcs.part_columns["non_projective"] = (words - 1, heads), indicator
    each = np.arange(len(indicator))
    program.add_rows(len(each), -np.inf, 0, (each, indicator, 1), (each, chosen, -1))
    every_word = np.arange(1, arcs.n + 1)
    arc, passed = np.nonzero((every_word - words[:, None]) * (every_word - heads[:, None]) < 0)
    reached = dominates[heads[arc] - 1, passed]
    program.add_rows(len(each), -np.inf, abs(words - heads) - 1, (each, indicator, 1), (arc, reached, 1))
    pair = np.arange(len(arc))
    program.add_rows(
        len(pair), 0, np.inf, (pair, indicator[arc], 1), (pair, chosen[arc], -1), (pair, reached, 1)
    )
