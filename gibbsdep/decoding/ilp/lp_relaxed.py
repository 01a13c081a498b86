"""The LP relaxation of a flow ILP, projected onto a tree (Martins, Smith and Xing 2009, section 4)."""

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT, check_flag
from gibbsdep.decoding.ilp.concise import solve_concise
from gibbsdep.decoding.ilp.flow import add_single_flow
from gibbsdep.decoding.ilp.multiflow import add_multi_flow
from gibbsdep.decoding.solution import Solution


def solve(
    scores: np.ndarray,
    single_root: bool,
    *,
    multi_commodity: bool = True,
    projective: bool = False,
    best_heads: int | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    **parts: ArrayLike | None,
) -> Solution:
    check_flag("multi_commodity", multi_commodity)
    add_flow = add_multi_flow if multi_commodity else add_single_flow
    return solve_concise(
        scores,
        single_root,
        add_flow,
        parts,
        projective=projective,
        best_heads=best_heads,
        time_limit=time_limit,
        relaxed=True,
    )
