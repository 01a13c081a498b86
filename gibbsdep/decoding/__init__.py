"""A score matrix in, heads out. A decoder's module is imported when it is first asked for."""

import functools
import importlib
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.checks import LARGEST_SAFE, check_flag, checked_scores
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.decoding.solution import Solution, arc_factored_tree, optimal_solution
from gibbsdep.errors import GibbsdepError, GibbsdepWarning

__all__ = ["DECODERS", "NoTreeError", "Solution", "decode", "solve"]

#: Where each decoder that searches is, as "module:function".
_SOLVERS = {
    "ilp-incremental": "ilp.constrained:solve",
    "ilp-flow": "ilp.concise:solve_flow",
    "ilp-multiflow": "ilp.concise:solve_multiflow",
    "lp-relaxed": "ilp.concise:solve_relaxed",
    "lagrangian": "lagrangian.branch_and_bound:solve_heuristically",
    "branch-and-bound": "lagrangian.branch_and_bound:solve",
    "cle-else-eisner": "lagrangian.branch_and_bound:cle_else_eisner",
}
DECODERS = ("cle", "eisner", *_SOLVERS)


def decode(scores: ArrayLike, decoder: str = "cle", single_root: bool = True, **options: Any) -> np.ndarray:
    """The n heads of the best tree, as in the HEAD column.

    `scores` has shape (n, n + 1): row d is word d + 1, column h its head, 0 the root; -inf forbids an arc.
    docs/decoders.md lists the decoders and their options. `solve` also tells whether the tree is optimal.
    """
    if decoder in ("cle", "eisner") and not options:  # spares the time to score the tree
        return _arc_factored(scores, decoder, single_root)[1]
    solution = solve(scores, decoder, single_root, **options)
    if solution.timed_out or not solution.obeys_constraints:
        cause = "ran out of time" if solution.timed_out else "is a heuristic"
        effect = "may not be the best" if solution.obeys_constraints else "breaks a constraint"
        warnings.warn(f"{decoder} {cause}, and its tree {effect}.", GibbsdepWarning, stacklevel=2)
    return solution.heads


def solve(scores: ArrayLike, decoder: str = "cle", single_root: bool = True, **options: Any) -> Solution:
    """Like `decode`, but with the labels, the score, an upper bound and whether the tree is optimal."""
    if decoder not in DECODERS:
        raise GibbsdepError(f"There is no decoder {decoder!r}. Choose from {', '.join(DECODERS)}.")
    if decoder in ("cle", "eisner"):
        _check_option_names(decoder, options, ())
        return optimal_solution(*_arc_factored(scores, decoder, single_root))
    solver, option_names = _load(decoder)
    _check_option_names(decoder, options, option_names)
    check_flag("single_root", single_root)
    matrix, huge = checked_scores(scores)
    if huge:
        raise GibbsdepError(f"{decoder} takes scores up to ±{LARGEST_SAFE:g}. Use -inf to forbid an arc.")
    if not len(matrix):
        return optimal_solution(matrix, np.empty(0, np.int32))
    return solver(matrix, bool(single_root), **options)


def _arc_factored(scores: ArrayLike, decoder: str, single_root: bool) -> tuple[np.ndarray, np.ndarray]:
    check_flag("single_root", single_root)
    matrix, huge = checked_scores(scores)
    # Scaling by a power of two is exact, and keeps sums of huge scores from overflowing.
    return matrix, arc_factored_tree(
        matrix * 2.0**-32 if huge else matrix, bool(single_root), decoder == "eisner"
    )


@functools.cache
def _load(decoder: str) -> tuple[Callable[..., Solution], tuple[str, ...]]:
    """A decoder's function, and the names of its options."""
    module_name, function_name = _SOLVERS[decoder].split(":")
    module = importlib.import_module(f"{__name__}.{module_name}")
    solver = getattr(module, function_name)
    parameters = inspect.signature(solver).parameters.values()
    named = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    return solver, tuple(dict.fromkeys([*named, *getattr(module, "SHARED_OPTIONS", ())]))


def _check_option_names(decoder: str, options: dict[str, Any], known: tuple[str, ...]) -> None:
    for name in options:
        if name not in known:
            raise GibbsdepError(f"{decoder} has no option {name!r}. It takes {', '.join(known) or 'none'}.")
