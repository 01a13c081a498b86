"""The baseline of Corro et al. (2016): CLE's tree if it has the shape asked for, and Eisner's if not."""

import numpy as np

from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT
from gibbsdep.decoding.lagrangian.heuristic import first_valid_tree
from gibbsdep.decoding.lagrangian.relax_and_cut import ShapeSearch
from gibbsdep.decoding.solution import Solution


def solve(
    scores: np.ndarray,
    single_root: bool,
    *,
    block_degree: int | None = None,
    well_nested: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Solution:
    return first_valid_tree(ShapeSearch(scores, single_root, block_degree, well_nested, time_limit))
