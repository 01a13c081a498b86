"""The one distribution over labelled trees, from which every probability of a head or a tree is computed."""

from functools import cached_property

import numpy as np

from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures
from gibbsdep.inference.distribution.labels import ArcLabels
from gibbsdep.inference.distribution.scaling import scaled_scores
from gibbsdep.inference.distribution.trees import TreeMixture


class TreeDistribution:
    """For each sentence of a batch; conditional on the heads and labels that `analysis` was given."""

    def __init__(self, analysis: Analysis) -> None:
        self._features = features = CalibrationFeatures(
            analysis.again() if analysis.given.fixes_any else analysis
        )
        targets = features.targets()
        weights = np.exp(
            scaled_scores(features, targets, analysis.model.settings.scaling_rounds), dtype=float
        )
        self.trees = TreeMixture(weights, features).matching(targets)
        if analysis.given.fixes_any:
            weights *= (analysis.filtered.scores > -np.inf) * self.labels.likelihoods(analysis.given.labels)
            self.trees = self.trees.conditioned(weights)

    @cached_property
    def labels(self) -> ArcLabels:
        return ArcLabels(self._features.analysis)

    def matrix(self, sentence: int) -> np.ndarray:
        """One sentence's (n, n + 1) marginals."""
        first, end = self._features.starts[sentence : sentence + 2]
        cell_starts = self._features.cell_starts
        return self.trees.marginals[cell_starts[first] : cell_starts[end]].reshape(end - first, -1)

    def head_probabilities(self, heads: np.ndarray) -> np.ndarray:
        return self.trees.marginals[self._features.cell_starts[:-1] + heads]

    def tree_probabilities(self, heads: np.ndarray) -> np.ndarray:
        """For each sentence, that all of its `heads` are right."""
        return np.exp(self.trees.log_probabilities(heads))
