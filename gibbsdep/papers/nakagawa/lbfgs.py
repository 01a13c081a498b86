"""Maximum a posteriori weights under a Gaussian prior, by L-BFGS (Nakagawa 2007, equations 8 and 9)."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from gibbsdep.errors import GibbsdepWarning

#: From weights to a negative log likelihood and its gradient.
Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]

_TOLERANCE = 1e-5  # the search ends when a step lowers the objective by less than this share
_CURVATURE_PER_COUNT = 0.1


def with_prior(loss: Loss, weights: np.ndarray, sigma: float) -> tuple[float, np.ndarray]:
    value, gradient = loss(weights)
    return value + weights @ weights / (2 * sigma**2), gradient + weights / sigma**2


def most_probable_weights(loss: Loss, counts: np.ndarray, sigma: float, iterations: int) -> np.ndarray:
    """The search runs on weights scaled by their features' `counts`: the same optimum, in fewer steps."""
    if not len(counts):
        return np.zeros(0)
    scale = (sigma**-2 + _CURVATURE_PER_COUNT * counts) ** -0.5

    def objective(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = with_prior(loss, scaled * scale, sigma)
        return value, gradient * scale

    options = {"maxiter": iterations, "ftol": _TOLERANCE}
    with threadpool_limits(1, "blas"):  # whose sums vary with its threads
        found = minimize(objective, np.zeros(len(counts)), jac=True, method="L-BFGS-B", options=options)
    if found.nit >= iterations:
        message = f"L-BFGS had not converged after {iterations} steps; raise the setting `iterations`"
        warnings.warn(message, GibbsdepWarning, stacklevel=2)
    return found.x * scale


def softmax_by_group(scores: np.ndarray, starts: np.ndarray) -> tuple[float, np.ndarray]:
    """The sum of the groups' log partition functions, and each score's probability in its group."""
    sizes, best = np.diff(starts), np.maximum.reduceat(scores, starts[:-1])
    odds = np.exp(scores - np.repeat(best, sizes))
    masses = np.add.reduceat(odds, starts[:-1])
    return float((np.log(masses) + best).sum()), odds / np.repeat(masses, sizes)
