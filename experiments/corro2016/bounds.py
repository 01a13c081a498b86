"""The bounds on a tree's shape that Corro et al. (2016) choose for a treebank."""

from functools import cache
from typing import Any

import gibbsdep
from experiments import internals
from experiments.common.treebanks import Treebank

SHAPE_DECODERS = ("cle-else-eisner", "lagrangian", "branch-and-bound")
_COVERAGE = 0.99


def has_shape(heads: Any, block_degree: int, well_nested: bool) -> bool:
    return internals.block_degree(heads) <= block_degree and (
        not well_nested or internals.is_well_nested(heads)
    )


@cache
def fitting_shape(treebank: Treebank) -> dict[str, Any]:
    """The tightest bounds that 99% of the training trees meet."""
    gold = [each.heads for each in gibbsdep.read(treebank.train)]
    well_nested = sum(map(internals.is_well_nested, gold)) >= _COVERAGE * len(gold)
    degree = 1
    while sum(has_shape(heads, degree, well_nested) for heads in gold) < _COVERAGE * len(gold):
        degree += 1
    return {"block_degree": degree, "well_nested": well_nested}
