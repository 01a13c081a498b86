"""What a decoder returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, slots=True, eq=False)
class Solution:
    """A tree, and what is known of it. After pruning, bound and proof hold for the pruned problem."""

    #: As in the HEAD column.
    heads: np.ndarray
    score: float
    #: No valid tree scores more.
    upper_bound: float
    proven_optimal: bool
    timed_out: bool = False
    #: Runs of HiGHS's model, or subgradient steps; 0 if the answer needed neither.
    rounds: int = 0
    #: For each word, a position in `label_names`; None without label scores.
    labels: np.ndarray | None = None
    #: False if the search ended before it met a tree that obeys everything. The heads still form a tree.
    obeys_constraints: bool = True
