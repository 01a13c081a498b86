"""The regression behind every calibration: a few weights that make the right one of some rows likeliest."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize


class SoftmaxData(NamedTuple):
    """The arguments of `fit_softmax`."""

    features: np.ndarray
    groups: np.ndarray
    is_right: np.ndarray


def joined(parts: Iterable[SoftmaxData]) -> SoftmaxData:
    apart = [part._replace(groups=part.groups + (number << 32)) for number, part in enumerate(parts)]
    return SoftmaxData(*map(np.concatenate, zip(*apart, strict=True)))


def fit_softmax(
    features: np.ndarray,
    groups: np.ndarray,
    is_right: np.ndarray,
    usual: Sequence[float],
    bounds: list[tuple],
    prior: float = 5.0,
) -> list[float]:
    """The weights under which each group's one right row is most likely. `groups` is sorted.

    `prior` pulls them towards the `usual` ones, which matters only with a handful of groups.
    """
    if not len(groups):
        return list(usual)
    _, starts, members = np.unique(groups, return_index=True, return_inverse=True)
    observed = features[is_right].sum(axis=0)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = np.einsum("ij,j->i", features, weights)  # not BLAS, whose sums vary with its threads
        best = np.maximum.reduceat(scores, starts)
        odds = np.exp(scores - best[members])
        masses, distance = np.add.reduceat(odds, starts), weights - usual
        value = (np.log(masses) + best).sum() - observed @ weights + prior * distance @ distance / 2
        expected = np.einsum("ij,i->j", features, odds / masses[members])
        return value, expected - observed + prior * distance

    fitted = minimize(
        loss, np.array(usual), jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}
    )
    return [round(float(weight), 4) for weight in fitted.x]
