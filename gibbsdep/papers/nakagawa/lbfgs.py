"""SciPy's L-BFGS finds the likeliest weights under a Gaussian prior (Nakagawa 2007, equations 8 to 11)."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.papers.nakagawa.binary_matrix import BinaryMatrix
from gibbsdep.papers.nakagawa.kept_features import FeatureWeights, KeptFeatures

_TOLERANCE = 1e-5  # the search ends when a step lowers the objective by less than this share
_CURVATURE_PER_COUNT = 0.1  # estimates the Hessian's diagonal, for preconditioning


class Likelihood(NamedTuple):
    """In this log-linear model, each group of outcomes has its own softmax."""

    kept: KeptFeatures
    observed: np.ndarray  #: each feature's count in the gold outcomes
    matrices: tuple[BinaryMatrix, ...]  #: their product is (outcomes, features)
    starts: np.ndarray  #: the first outcome of each group
    base_scores: np.ndarray | float = 0.0  #: what each outcome scores without any feature

    def loss(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Return minus the log likelihood of the gold outcomes, less their base scores, and its gradient."""
        scores, widths = weights, []
        for matrix in reversed(self.matrices):
            widths.append(len(scores))
            scores = matrix.times(scores)
        scores += self.base_scores
        sizes, best = np.diff(self.starts), np.maximum.reduceat(scores, self.starts[:-1])
        odds = np.exp(scores - np.repeat(best, sizes))
        masses = np.add.reduceat(odds, self.starts[:-1])
        expected = odds / np.repeat(masses, sizes)
        for matrix in self.matrices:
            expected = matrix.transposed_times(expected, widths.pop())
        return float((np.log(masses) + best).sum()) - self.observed @ weights, expected - self.observed

    def loss_with_prior(self, weights: np.ndarray, sigma: float) -> tuple[float, np.ndarray]:
        value, gradient = self.loss(weights)
        return value + weights @ weights / (2 * sigma**2), gradient + weights / sigma**2

    def fit(self, sigma: float, iterations: int) -> FeatureWeights:
        """The search runs on weights scaled by their features' counts: the same optimum, in fewer steps."""
        if not len(self.observed):
            return FeatureWeights(self.kept.keys, np.zeros(0))
        scale = (sigma**-2 + _CURVATURE_PER_COUNT * self.observed) ** -0.5

        def objective(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = self.loss_with_prior(scaled * scale, sigma)
            return value, gradient * scale

        options = {"maxiter": iterations, "ftol": _TOLERANCE}
        with threadpool_limits(1, "blas"):  # BLAS's sums depend on the number of threads
            found = minimize(objective, np.zeros(len(scale)), jac=True, method="L-BFGS-B", options=options)
        if found.nit >= iterations:
            message = f"L-BFGS had not converged after {iterations} steps; raise the setting `iterations`"
            warnings.warn(message, GibbsdepWarning, stacklevel=2)
        return FeatureWeights(self.kept.keys, found.x * scale)
