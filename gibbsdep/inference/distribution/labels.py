"""P(label | arc), for any arc. A cell is an arc's place in the flat (n, n + 1) matrices of the batch."""

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.sampling.candidates import UNKNOWN


class ArcLabels:
    """The labeler's for `decoded` arcs; for others, the mean of the per-arc model's and the sampler's."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, arcs, candidates = analysis, analysis.arcs, analysis.candidates
        odds = np.exp(analysis.guesses)
        sampled = analysis.candidate_marginals / (analysis.arc_marginals[candidates.arcs] + 1e-12)
        odds[candidates.arcs, candidates.labels] += sampled
        words = segment_ids(arcs.starts)
        is_decoded = arcs.heads == analysis.decoded[words]
        by_labeler = analysis.decoded_labels[1][words[is_decoded]]
        odds[is_decoded] = np.exp(np.maximum(by_labeler, stages.BANNED))
        self._unpruned_cells, self._unpruned_odds = stages.cells_of(analysis.filtered, arcs), odds

    def probabilities(self, cells: np.ndarray) -> np.ndarray:
        """(cells, labels) for sorted `cells`. A pruned arc's labels are guessed now."""
        arcs = np.minimum(np.searchsorted(self._unpruned_cells, cells), len(self._unpruned_cells) - 1)
        odds, is_pruned = self._unpruned_odds[arcs].astype(float), self._unpruned_cells[arcs] != cells
        if is_pruned.any():
            every_arc, pruned = self._analysis.filtered, cells[is_pruned]
            starts = np.searchsorted(pruned, every_arc.starts)
            unguessed = Arcs(starts, every_arc.heads[pruned], np.zeros(len(pruned), np.float32))
            odds[is_pruned] = np.exp(self._analysis.guess_labels(unguessed))
        return odds / odds.sum(axis=1, keepdims=True)

    def likelihoods(self, given: np.ndarray) -> np.ndarray:
        """For each cell, the probability of its word's `given` label; 1 where that is UNKNOWN."""
        wanted = given[segment_ids(self._analysis.filtered.starts)]
        likelihoods, cells = np.ones(len(wanted)), np.flatnonzero(wanted != UNKNOWN)
        for part in np.array_split(cells, 1 + len(cells) // 50_000):  # to bound the memory
            likelihoods[part] = self.probabilities(part)[np.arange(len(part)), wanted[part]]
        return likelihoods
