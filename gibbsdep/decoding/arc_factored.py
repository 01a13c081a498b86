"""The decoders `cle` and `eisner` for one sentence, and what the other decoders build on them."""

import numpy as np

from gibbsdep.decoding.batch import NO_TREE, PROJECTIVE, best_tree
from gibbsdep.decoding.checks import check_count
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.decoding.solution import Solution


def best_heads_of(scores: np.ndarray, single_root: bool, projective: bool = False) -> np.ndarray:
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


def proven(scores: np.ndarray, heads: np.ndarray) -> Solution:
    score = tree_score(scores, heads)
    return Solution(heads, score, score, proven_optimal=True)


def pruned(scores: np.ndarray, best_heads: int | None, tree: np.ndarray) -> np.ndarray:
    """Only the best few heads of each word, and the arcs of `tree`, so that a tree still exists."""
    check_count("best_heads", best_heads)
    if best_heads is None:
        return scores
    kept = np.zeros(scores.shape, bool)
    np.put_along_axis(kept, np.argsort(-scores, axis=1, kind="stable")[:, :best_heads], True, axis=1)
    kept[np.arange(len(tree)), tree] = True
    return np.where(kept, scores, -np.inf)


def typical_size(values: np.ndarray) -> float:
    """A unit for tolerances: the lowest decile of the sizes, capped at 1 or the least size.

    The decile passes over near ties, and the cap over huge numbers that stand in for -inf.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return 1.0
    lower_decile = np.partition(sizes, len(sizes) // 10)[len(sizes) // 10]
    return float(min(lower_decile, max(1.0, sizes.min())))
