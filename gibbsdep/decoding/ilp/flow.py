"""The single-commodity flow ILP (Martins, Smith and Xing 2009, section 3.1): O(n²) variables."""

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT
from gibbsdep.decoding.ilp.arcs import Arcs
from gibbsdep.decoding.ilp.concise import solve_concise
from gibbsdep.decoding.ilp.parts import Parts
from gibbsdep.decoding.ilp.program import Program
from gibbsdep.decoding.solution import Solution
from gibbsdep.errors import GibbsdepError


def solve(
    scores: np.ndarray,
    single_root: bool,
    *,
    projective: bool = False,
    best_heads: int | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    **parts: ArrayLike | None,
) -> Solution:
    return solve_concise(
        scores,
        single_root,
        add_single_flow,
        parts,
        projective=projective,
        best_heads=best_heads,
        time_limit=time_limit,
    )


def add_single_flow(program: Program, arcs: Arcs, parts: Parts) -> None:
    """Equations 4 to 6: the root sends n units along chosen arcs, and each word keeps one."""
    if "non_projective" in parts:
        raise GibbsdepError("non_projective scores need the multi-commodity flow. Use ilp-multiflow.")
    flow = program.add_variables(np.zeros(len(arcs)), upper=arcs.n)
    kept = np.array([-arcs.n] + [1] * arcs.n)
    program.add_rows(arcs.n + 1, kept, kept, (arcs.words, flow, 1), (arcs.heads, flow, -1))
    each = np.arange(len(arcs))
    program.add_rows(len(arcs), -np.inf, 0, (each, flow, 1), (each, arcs.columns, -arcs.n))
