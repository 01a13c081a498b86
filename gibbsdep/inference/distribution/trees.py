"""A distribution over the labelled trees of each sentence of a batch. All that it gives is exact.

    P(tree) ∝ labelled arcs' weights, given its pivots · (1 + κ [no arcs cross]) · (1 + β [heads as decoded])

β is there because errors come in clusters: more parses are flawless than independent errors would allow.
"""

from functools import cached_property

import numpy as np

from gibbsdep.decoding.batch import are_projective
from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures, CalibrationTargets
from gibbsdep.inference.distribution.mixture import ALL_TREES, PROJECTIVE_TREES, Mixture, sum_parts

_TINY = 1e-200  # a long sentence may have a projective share of 1e-50, which κ makes up for


class WeightedTrees:
    """Arrays are by sentence. Masses are relative to that of all trees without κ and β."""

    def __init__(self, mixture: Mixture, evidence: CalibrationFeatures) -> None:
        self.mixture, self.evidence, self.sums = mixture, evidence, sum_parts(mixture)
        self._log_decoded = self._log_share(evidence.decoded)
        self.kappa, self.log_beta = np.zeros(len(self._log_decoded)), np.full(len(self._log_decoded), -np.inf)

    def meet(self, targets: CalibrationTargets) -> "WeightedTrees":
        """Set κ and β to meet the two targets for whole trees. Neither goes below zero."""
        decoded, is_projective = np.exp(self._log_decoded), self.evidence.is_projective
        projective = np.maximum(self.sums.projective_share - decoded * is_projective, _TINY)
        crossing = np.maximum(1 - self.sums.projective_share - decoded * ~is_projective, 0)
        self.kappa = np.maximum(np.exp(targets.projective_log_odds) * crossing / projective - 1, 0)
        self.kappa[self.sums.projective_share < _TINY] = 0
        log_wanted = targets.decoded_log_odds + np.log(crossing + (1 + self.kappa) * projective)
        log_ratio = np.maximum(log_wanted - self._log_decoded - np.log1p(self.kappa * is_projective), 0)
        with np.errstate(divide="ignore"):
            self.log_beta = log_ratio + np.log(-np.expm1(-log_ratio))
        return self

    def within(self, mixture: Mixture) -> "WeightedTrees":
        """The same κ and β on a mixture with some of the weights zero: the conditional distribution."""
        narrowed = WeightedTrees(mixture, self.evidence)
        narrowed.kappa, narrowed.log_beta = self.kappa, self.log_beta
        return narrowed

    @cached_property
    def marginals(self) -> np.ndarray:
        """The (n, n + 1) matrices, flat, as float32."""
        starts, cell_starts = self.mixture.starts, self.mixture.cell_starts
        of_all, of_projective, of_decoded = self.masses
        sizes = np.diff(cell_starts[starts])
        marginals = self.sums.marginals[ALL_TREES] * np.repeat(of_all, sizes)
        marginals += self.sums.marginals[PROJECTIVE_TREES] * np.repeat(of_projective, sizes)
        marginals[self.evidence.decoded_cells] += np.repeat(of_decoded, np.diff(starts))
        marginals /= np.repeat(np.add.reduceat(marginals, cell_starts[:-1]), np.diff(cell_starts))
        return marginals.astype(np.float32)

    @cached_property
    def masses(self) -> np.ndarray:
        """(3, sentences): of the three terms of the sum, which are all trees, κ's and β's."""
        log_bonus = self.log_beta + self._log_decoded + np.log1p(self.kappa * self.evidence.is_projective)
        return np.array(
            [np.ones(len(self.kappa)), self.kappa * self.sums.projective_share, np.exp(log_bonus)]
        )

    def log_probabilities(self, heads: np.ndarray) -> np.ndarray:
        """Of one tree for each sentence, whatever its labels."""
        starts = self.mixture.starts
        is_decoded = np.logical_and.reduceat(heads == self.evidence.decoded, starts[:-1])
        logs = self._log_share(heads) + np.log1p(self.kappa * are_projective(heads, starts))
        logs += np.where(is_decoded, np.logaddexp(0, self.log_beta), 0)
        return np.minimum(logs - np.log(self.masses.sum(axis=0)), 0)

    def _log_share(self, heads: np.ndarray) -> np.ndarray:
        return np.logaddexp.reduce(self.mixture.log_weights(heads), axis=0) - self.sums.log_totals[ALL_TREES]
