"""The one distribution over labelled trees, of which every probability of a head or a tree is a view."""

import numpy as np

from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures
from gibbsdep.inference.distribution.labels import ArcLabels
from gibbsdep.inference.distribution.mixture import Mixture
from gibbsdep.inference.distribution.pivots import choose_pivots, with_pivots
from gibbsdep.inference.distribution.scaling import scaled_scores
from gibbsdep.inference.distribution.trees import WeightedTrees
from gibbsdep.inference.stages import KnownArcs


class TreeDistribution:
    """For each sentence of a batch; conditional on the heads and labels that `analysis` was given."""

    def __init__(self, analysis: Analysis) -> None:
        self._free = analysis.again() if analysis.given.fixes_any else analysis
        self._evidence = evidence = CalibrationFeatures(self._free)
        self._labels, self._given_labels = ArcLabels(self._free, evidence.decoded), analysis.given.labels
        targets, self._pivots = evidence.targets(), None
        if analysis.schedule is not None:
            estimates = np.exp(targets.log_arcs[self._labels.candidate_cells]) * self._labels.of_candidates
            self._pivots = choose_pivots(self._free, evidence.decoded, estimates)
        scores = scaled_scores(evidence, targets)
        self.trees = WeightedTrees(self._mixture(scores, self._free.given), evidence).meet(targets)
        if analysis is not self._free:
            possible = np.where(analysis.filtered.scores > -np.inf, scores, -np.inf)
            self.trees = self.trees.within(self._mixture(possible, analysis.given))

    def matrix(self, sentence: int) -> np.ndarray:
        """One sentence's (n, n + 1) marginals."""
        first, end = self._evidence.starts[sentence : sentence + 2]
        cell_starts = self._evidence.cell_starts
        return self.trees.marginals[cell_starts[first] : cell_starts[end]].reshape(end - first, -1)

    def head_probabilities(self, heads: np.ndarray) -> np.ndarray:
        return self.trees.marginals[self._evidence.cell_starts[:-1] + heads]

    def tree_probabilities(self, heads: np.ndarray) -> np.ndarray:
        """For each sentence, that all of its `heads` are right."""
        return np.exp(self.trees.log_probabilities(heads))

    def label_odds(self, cells: np.ndarray, setting: int) -> np.ndarray:
        """(cells, labels) for sorted, distinct `cells`, under one setting of the pivots."""
        mixture, words = self.trees.mixture, np.searchsorted(self._evidence.cell_starts, cells, "right") - 1
        odds, given = self._labels.beside_candidates(cells).astype(float), self._given_labels[words, None]
        odds *= (given < 0) | (given == np.arange(odds.shape[1]))
        odds /= np.maximum(odds.sum(axis=1, keepdims=True), 1e-300)
        odds *= (mixture.other_weights[cells] * mixture.is_free[setting, words])[:, None]
        own = np.flatnonzero(np.isin(self._labels.candidate_cells, cells))
        rows = np.searchsorted(cells, self._labels.candidate_cells[own])
        odds[rows, self._free.candidates.labels[own]] += mixture.candidate_weights[setting, own]
        return odds

    def _mixture(self, scores: np.ndarray, given: KnownArcs) -> Mixture:
        evidence, candidates, weights = self._evidence, self._free.candidates, np.exp(scores, dtype=float)
        of_candidates, of_others = self._labels.masses(given.labels)
        mixture = Mixture.of_arcs(
            evidence.starts, evidence.cell_starts, weights * of_others, self._free.model.single_root
        )._replace(
            candidate_starts=candidates.starts,
            candidate_heads=candidates.heads,
            candidate_weights=(weights[self._labels.candidate_cells] * of_candidates)[None],
        )
        return mixture if self._pivots is None else with_pivots(mixture, self._pivots)
