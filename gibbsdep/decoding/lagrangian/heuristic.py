"""Two quick ways to a tree of bounded block degree, or well nested (Corro et al. 2016)."""

import numpy as np

from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT, check_count
from gibbsdep.decoding.lagrangian.branch_and_bound import ITERATIONS, explore_next
from gibbsdep.decoding.lagrangian.relax_and_cut import ShapeSearch
from gibbsdep.decoding.solution import Solution


def solve(
    scores: np.ndarray,
    single_root: bool,
    *,
    block_degree: int | None = None,
    well_nested: bool = False,
    iterations: int = 200,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Solution:
    """Section 5.3: the best valid tree met in one run of subgradient descent."""
    check_count("iterations", iterations, optional=False)
    search = ShapeSearch(scores, single_root, block_degree, well_nested, time_limit)
    if search.open:
        search.descend(search.open[0], iterations)
    return _first_valid_tree(search)


def cle_else_eisner(
    scores: np.ndarray,
    single_root: bool,
    *,
    block_degree: int | None = None,
    well_nested: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Solution:
    """The paper's baseline: CLE's tree if it has the shape asked for, and Eisner's if not."""
    return _first_valid_tree(ShapeSearch(scores, single_root, block_degree, well_nested, time_limit))


def _first_valid_tree(search: ShapeSearch) -> Solution:
    """Forbidden arcs can leave no valid tree to fall back on. Then branch until one turns up."""
    while search.incumbent is None and search.open and not search.out_of_time():
        explore_next(search, ITERATIONS)
    return search.solution()
