"""The partition functions and marginals of an arc-factored model, for each sentence of a batch.

A *cell* is an arc's place in the batch's (n, n + 1) matrices, which lie flat, one after another.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.inference.distribution.inside_outside import sum_over_projective_trees
from gibbsdep.inference.distribution.matrix_tree import sum_over_trees
from gibbsdep.numerics.jit import kernel

ALL_TREES, PROJECTIVE_TREES = range(2)
#: Beyond this length hardly any weight is on projective trees, and summing them would take seconds.
LONGEST_PROJECTIVE = 400


class TreeSums(NamedTuple):
    """Each has a row for ALL_TREES and one for PROJECTIVE_TREES."""

    log_totals: np.ndarray  #: (2, sentences) log Σ_trees Π weights; -inf if there is no such tree
    marginals: np.ndarray  #: (2, cells)

    @property
    def projective_share(self) -> np.ndarray:
        return np.exp(self.log_totals[PROJECTIVE_TREES] - self.log_totals[ALL_TREES])


def sum_trees(
    weights: np.ndarray, lengths: np.ndarray, single_root: bool, longest: float = np.inf
) -> TreeSums:
    """Each word's `weights` (cells,) must sum to one. Sentences beyond the `longest` are passed over."""
    sums = TreeSums(np.full((2, len(lengths)), -np.inf), np.zeros((2, len(weights))))
    _sum_trees(weights, lengths, single_root, float(longest), sums)
    return sums


@kernel
def _sum_trees(
    weights: np.ndarray, lengths: np.ndarray, single_root: bool, longest: float, sums: TreeSums
) -> None:
    end = 0
    for sentence, length in enumerate(lengths):
        first, end, shape = end, end + length * (length + 1), (length, length + 1)
        own = weights[first:end].reshape(shape)
        if length <= longest:
            marginals = sums.marginals[ALL_TREES, first:end].reshape(shape)
            sums.log_totals[ALL_TREES, sentence] = sum_over_trees(own, single_root, marginals)
        if length <= LONGEST_PROJECTIVE:
            marginals = sums.marginals[PROJECTIVE_TREES, first:end].reshape(shape)
            sums.log_totals[PROJECTIVE_TREES, sentence] = sum_over_projective_trees(
                own, single_root, marginals
            )
