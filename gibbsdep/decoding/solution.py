"""A decoder returns a `Solution`. Every search starts from the best tree under the arcs' scores alone."""

from dataclasses import dataclass

import numpy as np

from gibbsdep.decoding.batch import NO_TREE, PROJECTIVE, best_tree
from gibbsdep.decoding.checks import check_count
from gibbsdep.errors import NoTreeError


@dataclass(frozen=True, slots=True, eq=False)
class Solution:
    """This is a tree with what is known of it. After pruning, bound and proof hold for the pruned problem.

    Attributes:
        heads: as in the HEAD column.
        score: the tree's.
        upper_bound: no valid tree scores more; `inf` if no bound is known.
        proven_optimal: no valid tree is better, up to rounding and the tolerances of the HiGHS solver.
        timed_out: the time limit ended the search.
        rounds: runs of the ILP solver, or subgradient steps; 0 if the answer needed neither.
        labels: for each word, a position in `label_names`; None without label scores.
        obeys_constraints: False if the search ended before it met a valid tree. The heads still form a tree.
    """

    heads: np.ndarray
    score: float
    upper_bound: float
    proven_optimal: bool
    timed_out: bool = False
    rounds: int = 0
    labels: np.ndarray | None = None
    obeys_constraints: bool = True


def arc_factored_tree(scores: np.ndarray, single_root: bool, projective: bool = False) -> np.ndarray:
    """Find the best heads under `scores` (n, n + 1), by Chu-Liu-Edmonds or, if `projective`, by Eisner."""
    heads = np.empty(len(scores), np.int32)
    kind = best_tree(scores, projective, single_root, heads)
    if kind == NO_TREE:
        raise NoTreeError.from_forbidden_arcs(single_root)
    if projective and kind != PROJECTIVE:
        raise NoTreeError(
            "The arcs with a finite score form no projective tree. Allow more arcs, or crossings."
        )
    return heads


def tree_score(scores: np.ndarray, heads: np.ndarray) -> float:
    return sum(scores[np.arange(len(heads)), heads].tolist(), 0.0)


def optimal_solution(scores: np.ndarray, heads: np.ndarray) -> Solution:
    score = tree_score(scores, heads)
    return Solution(heads, score, score, proven_optimal=True)


def pruned(scores: np.ndarray, best_heads: int | None, tree: np.ndarray) -> np.ndarray:
    """Keep only the best few heads of each word, and the arcs of `tree`, so that a tree still exists."""
    check_count("best_heads", best_heads)
    if best_heads is None:
        return scores
    kept = np.zeros(scores.shape, bool)
    np.put_along_axis(kept, np.argsort(-scores, axis=1, kind="stable")[:, :best_heads], True, axis=1)
    kept[np.arange(len(tree)), tree] = True
    return np.where(kept, scores, -np.inf)


def tolerance_scale(values: np.ndarray) -> float:
    """Tolerances are relative to min(lowest decile of |values|, max(1, least of |values|)).

    The decile ignores near ties, and the cap ignores huge numbers that were written for -inf.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return 1.0
    lower_decile = np.partition(sizes, len(sizes) // 10)[len(sizes) // 10]
    return float(min(lower_decile, max(1.0, sizes.min())))
