"""Every calibration is fitted by conditional logistic regression, a softmax over each group of rows."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize


class SoftmaxData(NamedTuple):
    """These are the arguments of `fit_softmax`."""

    features: np.ndarray
    groups: np.ndarray
    is_right: np.ndarray


def joined(parts: Iterable[SoftmaxData]) -> SoftmaxData:
    """Join all their rows, and keep the groups apart."""
    apart = [part._replace(groups=part.groups + (number << 32)) for number, part in enumerate(parts)]
    return SoftmaxData(*map(np.concatenate, zip(*apart, strict=True)))


def fit_softmax(
    features: np.ndarray,
    groups: np.ndarray,
    is_right: np.ndarray,
    usual: Sequence[float],
    bounds: list[tuple],
    prior: float | np.ndarray = 5.0,
) -> list[float]:
    """Find the weights under which each group's one right row is most likely. `groups` is sorted.

    `is_right` is a mask, or else counts how often each row was right, if a group stands for many cases.
    `prior` is the precision (a number or a matrix) of a Gaussian prior whose mean is `usual`.
    """
    if not len(groups):
        return list(usual)
    _, starts, members = np.unique(groups, return_index=True, return_inverse=True)
    is_mask = is_right.dtype == bool
    observed = features[is_right].sum(axis=0) if is_mask else np.einsum("ij,i->j", features, is_right)
    cases = np.ones(len(starts)) if is_mask else np.add.reduceat(is_right, starts)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = np.einsum("ij,j->i", features, weights)  # not BLAS, whose sums vary with its threads
        best = np.maximum.reduceat(scores, starts)
        odds = np.exp(scores - best[members])
        masses, distance = np.add.reduceat(odds, starts), weights - usual
        pull = np.dot(prior, distance)
        value = (cases * (np.log(masses) + best)).sum() - observed @ weights + pull @ distance / 2
        expected = np.einsum("ij,i->j", features, odds * (cases / masses)[members])
        return value, expected - observed + pull

    fitted = minimize(
        loss, np.array(usual), jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}
    )
    return [round(float(weight), 4) for weight in fitted.x]
