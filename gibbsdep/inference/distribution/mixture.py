"""Sums over the trees of a batch, for each way in which a tree can have or lack its sentence's pivots."""

from typing import NamedTuple

import numpy as np

from gibbsdep.inference.distribution.inside_outside import sum_over_projective_trees
from gibbsdep.inference.distribution.matrix_tree import sum_over_trees
from gibbsdep.jit import kernel
from gibbsdep.segments import segment_ids

#: A part is a setting of the pivots, with all trees or with the projective ones.
ALL_TREES, PROJECTIVE_TREES = range(2)
#: Beyond this length hardly any weight is on projective trees, and summing them would take seconds.
LONGEST_PROJECTIVE = 400


class Mixture(NamedTuple):
    """Arc weights under each setting of the pivots. Bit `i` of a setting says that pivot `i` is there."""

    starts: np.ndarray  #: (sentences + 1,) the first word of each
    cell_starts: np.ndarray  #: (words + 1,)
    candidate_starts: np.ndarray  #: (words + 1,)
    candidate_heads: np.ndarray
    candidate_weights: np.ndarray  #: (settings, candidates)
    other_weights: np.ndarray  #: (cells,) of an arc's labels that are no candidates, together
    is_free: np.ndarray  #: (settings, words) false for a word that is held to its pivot
    settings: np.ndarray  #: (sentences,) how many each has
    single_root: bool

    @classmethod
    def of_arcs(
        cls, starts: np.ndarray, cell_starts: np.ndarray, weights: np.ndarray, single_root: bool
    ) -> "Mixture":
        """With no pivots, and no regard to labels. `weights` is (cells,)."""
        no_candidates = np.zeros_like(cell_starts), np.zeros(0, np.int32), np.zeros((1, 0))
        one_setting = np.ones((1, starts[-1]), bool), np.ones(len(starts) - 1, np.int64)
        return cls(starts, cell_starts, *no_candidates, weights.astype(float), *one_setting, single_root)

    def log_weights(self, heads: np.ndarray) -> np.ndarray:
        """(settings, sentences): the log of the product of these arcs' weights, over all their labels."""
        weights = self.is_free * self.other_weights[self.cell_starts[:-1] + heads]
        words = segment_ids(self.candidate_starts)
        taken = np.flatnonzero(self.candidate_heads == heads[words])
        for own, of_candidates in zip(weights, self.candidate_weights, strict=True):
            own += np.bincount(words[taken], of_candidates[taken], len(heads))
        with np.errstate(divide="ignore"):
            logs = np.add.reduceat(np.log(weights), self.starts[:-1], axis=1)
        return np.where(np.arange(len(logs))[:, None] < self.settings, logs, -np.inf)


class Sums(NamedTuple):
    log_parts: np.ndarray  #: (sentences, settings, 2) the log of each part's weight, -inf if it has no tree
    marginals: np.ndarray  #: (2, cells) within each kind

    @property
    def log_totals(self) -> np.ndarray:
        """(2, sentences) of each kind."""
        return np.logaddexp.reduce(self.log_parts, axis=1).T

    @property
    def projective_share(self) -> np.ndarray:
        of_all, of_projective = self.log_totals
        return np.exp(of_projective - of_all)


def sum_parts(mixture: Mixture) -> Sums:
    sentences = len(mixture.settings)
    sums = Sums(
        np.full((sentences, len(mixture.is_free), 2), -np.inf),
        np.zeros((2, len(mixture.other_weights))),
    )
    _sum_parts(mixture, sums)
    return sums


@kernel
def arc_weights(mixture: Mixture, sentence: int, setting: int) -> tuple[np.ndarray, float]:
    """(n, n + 1) weights whose rows sum to one, and the log of the factor that was taken out to that end."""
    first = mixture.starts[sentence]
    length, log_scale = mixture.starts[sentence + 1] - first, 0.0
    weights = np.empty((length, length + 1))
    for row in range(length):
        word, total = first + row, 1e-300
        for head in range(length + 1):
            weights[row, head] = mixture.other_weights[mixture.cell_starts[word] + head]
            weights[row, head] *= mixture.is_free[setting, word]
        for position in range(mixture.candidate_starts[word], mixture.candidate_starts[word + 1]):
            weights[row, mixture.candidate_heads[position]] += mixture.candidate_weights[setting, position]
        for head in range(length + 1):
            total += weights[row, head]
        for head in range(length + 1):
            weights[row, head] /= total
        log_scale += np.log(total)
    return weights, log_scale


@kernel
def _sum_parts(mixture: Mixture, sums: Sums) -> None:
    log_totals = np.empty(2)
    for sentence in range(len(mixture.settings)):
        length = mixture.starts[sentence + 1] - mixture.starts[sentence]
        first_cell, shares = mixture.cell_starts[mixture.starts[sentence]], np.empty((length, length + 1))
        log_totals[ALL_TREES] = log_totals[PROJECTIVE_TREES] = -np.inf
        for setting in range(mixture.settings[sentence]):
            weights, log_scale = arc_weights(mixture, sentence, setting)
            for kind in range(1 + (length <= LONGEST_PROJECTIVE)):
                if kind == ALL_TREES:
                    log_part = log_scale + sum_over_trees(weights, mixture.single_root, shares)
                else:
                    log_part = log_scale + sum_over_projective_trees(weights, mixture.single_root, shares)
                if log_part == -np.inf:
                    break
                sums.log_parts[sentence, setting, kind] = log_part
                log_totals[kind] = np.logaddexp(log_totals[kind], log_part)
                share = np.exp(log_part - log_totals[kind])
                for row in range(length):  # a running mean
                    for head in range(length + 1):
                        cell = first_cell + row * (length + 1) + head
                        sums.marginals[kind, cell] += share * (shares[row, head] - sums.marginals[kind, cell])
