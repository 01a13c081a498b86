"""A decoder turns a matrix of scores into heads. Its module is imported when it is first asked for."""

import functools
import importlib
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.checks import LARGEST_SAFE, check_flag, checked_scores
from gibbsdep.decoding.solution import Solution, arc_factored_tree, optimal_solution
from gibbsdep.errors import GibbsdepError, GibbsdepWarning, NoTreeError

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
    """Find the best tree under any parser's arc scores.

    Args:
        scores: shape (n, n + 1): row d is word d + 1, column h its head, and 0 the root. `-inf` forbids an
            arc. A word's own column is ignored.
        decoder: one of `DECODERS`.
        single_root: False lets the root take several words.
        **options: those of `solve`.

    Returns:
        The n heads, as in the HEAD column.

    Raises:
        GibbsdepError: for NaN, `+inf`, a wrong shape or an unknown option.
        NoTreeError: if no tree fits.

    Examples:
        >>> gibbsdep.decode([[1, 0, 9, 0], [8, 0, 0, 1], [0, 2, 7, 0]]).tolist()
        [2, 0, 2]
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
    """Find the best tree as `decode` does, and tell what is known of it.

    The *solvers* are `ilp-incremental`, `ilp-flow`, `ilp-multiflow` and `lp-relaxed`. The last three take
    higher-order scores, which are added for every such part of the tree; `-inf` forbids the part. In those,
    row d is word d + 1, and h, s and g are IDs.

    Args:
        scores: as for `decode`.
        decoder: as for `decode`.
        single_root: as for `decode`.
        **options: those below. `cle` and `eisner` take none.

    Keyword Args:
        time_limit: seconds, after which the best valid tree so far is returned; None for no limit. Default:
            10. The clock is read between steps, which can take seconds on a thousand words. A program of
            over three million coefficients counts as timed out.
        projective: for the solvers: allow no crossing.
        best_heads: for the solvers: keep so many heads of each word, and the best first-order tree.
        constraints: for `ilp-incremental`: `"ud"`, the path of a TOML file, or a list of rules.
        label_scores: for it too: (n, n + 1, labels), added to the arc's score; `-inf` forbids a label.
        label_names: a name for each of those labels.
        tags: a string for each word, as in CoNLL-U, where the rules need it.
        feats: likewise.
        lemmas: likewise.
        best_labels: labels kept for each arc, or None for all. Default: 2.
        search_first: False skips the best-first search, and goes straight to the ILP.
        sibling: (n, n + 1, n + 1); `[d, h, s]` scores that h heads the word and an earlier word s.
        grandparent: `[d, h, g]` scores that h heads the word, and g heads h.
        next_sibling: `[d, h, s]` scores that s is the next child of h from the word towards h.
        first_child: (n, n + 1); `[d, h]` scores that the word is the nearest child of h on its side.
        valency: (n + 1, n + 1); `[h, k]` scores that h has k children.
        non_projective: (n, n + 1); `[d, h]` scores that the arc is non-projective. Not for `ilp-flow`.
        multi_commodity: for `lp-relaxed`: False relaxes the smaller and looser single-commodity flow.
        block_degree: for `branch-and-bound`, `lagrangian` and `cle-else-eisner`: the most unbroken
            stretches of words in a subtree.
        well_nested: for the same: let no two disjoint subtrees interleave.
        iterations: subgradient steps: 200 in `lagrangian`, and 20 for each subproblem of `branch-and-bound`.

    Returns:
        The tree, its score and an upper bound.

    Raises:
        GibbsdepError: as `decode` does.

    Examples:
        >>> from gibbsdep.decoding import solve
        >>> scores = [[1, 0, 9, 0], [8, 0, 0, 1], [0, 2, 7, 0]]
        >>> solve(scores, "branch-and-bound", block_degree=2).proven_optimal
        True
    """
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
    """Import a decoder's function, and list the names of its options."""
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
