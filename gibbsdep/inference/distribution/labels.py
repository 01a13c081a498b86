"""The probability of each label, given an arc."""

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.segments import segment_ids


class ArcLabels:
    """The labeler speaks for the decoded arcs; the label guess and the sampler, for their rivals.

    A cell is an arc's place in the flat (n, n + 1) matrices of the batch.
    """

    def __init__(self, analysis: Analysis, decoded: np.ndarray) -> None:
        self._analysis, arcs, candidates = analysis, analysis.arcs, analysis.candidates
        self._arc_cells = stages.cells_of(analysis.filtered, arcs)
        probabilities = np.exp(analysis.guesses)
        sampled = analysis.candidate_marginals / (analysis.arc_marginals[candidates.arcs] + 1e-12)
        probabilities[candidates.arcs, candidates.labels] += sampled
        words = segment_ids(arcs.starts)
        is_decoded = arcs.heads == decoded[words]
        by_labeler = analysis.label(decoded, revise=False)[1][words[is_decoded]]
        probabilities[is_decoded] = np.exp(np.maximum(by_labeler, stages.BANNED))
        self._of_arcs = _normalised(probabilities)
        #: For each of the sampler's candidates, its cell and the probability of its label.
        self.candidate_cells = self._arc_cells[candidates.arcs]
        self.of_candidates = self._of_arcs[candidates.arcs, candidates.labels].astype(float)
        self._of_others = self._of_arcs.copy()
        self._of_others[candidates.arcs, candidates.labels] = 0

    def beside_candidates(self, cells: np.ndarray) -> np.ndarray:
        """(cells, labels) for sorted `cells`, with zero for the labels that are candidates."""
        arcs = np.minimum(np.searchsorted(self._arc_cells, cells), len(self._arc_cells) - 1)
        probabilities, is_pruned = self._of_others[arcs], self._arc_cells[arcs] != cells
        if is_pruned.any():
            every_arc, pruned = self._analysis.filtered, cells[is_pruned]
            starts = np.searchsorted(pruned, every_arc.starts)
            unguessed = Arcs(starts, every_arc.heads[pruned], np.zeros(len(pruned), np.float32))
            guesses = self._analysis.guess_labels(unguessed)
            probabilities[is_pruned] = _normalised(np.exp(guesses))
        return probabilities

    def masses(self, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What agrees with each word's `given` label: of each candidate, and of each cell's other labels."""
        candidates, cell_starts = self._analysis.candidates, self._analysis.filtered.starts
        others = np.ones(cell_starts[-1])
        others[self._arc_cells] = self._of_others.sum(axis=1)
        if (given == UNKNOWN).all():
            return self.of_candidates, others
        wanted = given[segment_ids(cell_starts)]
        cells = np.flatnonzero(wanted != UNKNOWN)
        for part in np.array_split(cells, 1 + len(cells) // 50_000):  # to bound the memory
            others[part] = self.beside_candidates(part)[np.arange(len(part)), wanted[part]]
        wanted = wanted[self.candidate_cells]
        return self.of_candidates * ((wanted == UNKNOWN) | (wanted == candidates.labels)), others


def _normalised(rows: np.ndarray) -> np.ndarray:
    return rows / rows.sum(axis=1, keepdims=True)
