"""Cross-validation and jackknifing deal a treebank into folds."""

from fractions import Fraction

import numpy as np


def assign_folds(count: int, folds: int, run_length: int | Fraction) -> np.ndarray:
    """Give each of `count` items a fold. Each fold in turn gets `run_length` neighbours, on average.

    Neighbouring sentences share words, so parting them would make a fold look easier than new text.
    """
    return np.arange(count) * run_length.denominator // run_length.numerator % folds
