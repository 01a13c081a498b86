"""A score matrix in, heads out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.batch import NO_TREE, PROJECTIVE, best_tree
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.decoding.scores import checked_scores, shrunk
from gibbsdep.errors import GibbsdepError

__all__ = ["decode"]


def decode(scores: ArrayLike, decoder: str = "cle", single_root: bool = True, **options: Any) -> np.ndarray:
    """The heads of the best tree, as in the HEAD column."""
    if decoder not in ("cle", "eisner") or options:
        raise GibbsdepError(f"Unknown decoder {decoder!r} or options. Choose cle or eisner.")
    matrix, huge = checked_scores(scores)
    heads = np.empty(len(matrix), np.int32)
    kind = best_tree(shrunk(matrix) if huge else matrix, decoder == "eisner", bool(single_root), heads)
    if kind == NO_TREE:
        raise NoTreeError.from_forbidden_arcs(single_root)
    if decoder == "eisner" and kind != PROJECTIVE:
        raise NoTreeError(
            "The arcs with a finite score form no projective tree. Allow more arcs, or use cle."
        )
    return heads
