"""The one distribution over labelled trees, from which every probability of a head or a tree is computed."""

from functools import cached_property

import numpy as np

from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures
from gibbsdep.inference.distribution.scaling import scaled_scores
from gibbsdep.inference.distribution.trees import TreeMixture
from gibbsdep.inference.stages import BANNED
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.sampling.candidates import UNKNOWN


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
            weights *= analysis.filtered.scores > -np.inf
            wanted = analysis.given.labels[segment_ids(analysis.filtered.starts)]
            labelled = np.flatnonzero((wanted != UNKNOWN) & (weights > 0))
            for cells in np.array_split(labelled, 1 + len(labelled) // 50_000):  # to bound the memory
                weights[cells] *= self.label_probabilities(cells)[np.arange(len(cells)), wanted[cells]]
            self.trees = self.trees.conditioned(weights)

    def label_probabilities(self, cells: np.ndarray) -> np.ndarray:
        """Give P(label | arc) as (cells, labels), for sorted `cells`."""
        analysis = self._features.analysis
        odds, arcs = np.exp(analysis.label_guesses(cells), dtype=float), analysis.kept_arcs[cells]
        odds[arcs != UNKNOWN] = self._label_odds[arcs[arcs != UNKNOWN]]
        return odds / odds.sum(axis=1, keepdims=True)

    @cached_property
    def _label_odds(self) -> np.ndarray:
        """A decoded arc has the labeler's, and another kept arc the mean of the guess and the sampler's."""
        analysis = self._features.analysis
        odds, words = np.exp(analysis.guesses), segment_ids(analysis.arcs.starts)
        odds[analysis.candidates.arcs, analysis.candidates.labels] += analysis.label_shares
        is_decoded = analysis.arcs.heads == analysis.decoded[words]
        odds[is_decoded] = np.exp(np.maximum(analysis.decoded_labels[1][words[is_decoded]], BANNED))
        return odds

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
