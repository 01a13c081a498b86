"""Dealing a treebank into folds, for cross-validation and jackknifing."""

from fractions import Fraction

import numpy as np


def assign_folds(count: int, folds: int, run_length: int | Fraction) -> np.ndarray:
    """The fold of each of `count` items. Each fold in turn gets `run_length` neighbours, on average.

    In runs, because neighbouring sentences share words and would make a fold look easier than new text.
    """
    return np.arange(count) * run_length.denominator // run_length.numerator % folds
