"""A distribution over the heads of each sentence of a batch. All that it gives is exact.

    P(tree) ∝ Π weight(arc) · (1 + κ [no arcs cross]) · (1 + β [it is the decoded tree])

Multiplied out, it is a mixture of three components: all trees, the projective ones, and the decoded one.
κ is `projective_bonus`, and log β is `log_decoded_bonus`. β is there because errors come in clusters: more
parses are flawless than independent errors would allow.
"""

from functools import cached_property

import numpy as np

from gibbsdep.decoding.batch import are_projective
from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures, CalibrationTargets
from gibbsdep.inference.distribution.inside_outside import draw_projective_trees
from gibbsdep.inference.distribution.sums import ALL_TREES, PROJECTIVE_TREES, sum_trees
from gibbsdep.inference.distribution.wilson import draw_trees
from gibbsdep.numerics.generators import draw_index
from gibbsdep.numerics.jit import kernel

_TINY = 1e-200  # a long sentence may have a projective share of 1e-50, which κ makes up for


class TreeMixture:
    """Arrays are by sentence, but for `weights` and `marginals`: the (n, n + 1) matrices, laid flat."""

    def __init__(self, weights: np.ndarray, features: CalibrationFeatures, longest: float = np.inf) -> None:
        self.weights, self.features = features.normalised(weights), features
        self.sums = sum_trees(self.weights, np.diff(features.starts), features.single_root, longest)
        self._log_decoded = self._log_arc_factored(features.decoded)
        self.projective_bonus = np.zeros(len(self._log_decoded))
        self.log_decoded_bonus = np.full(len(self._log_decoded), -np.inf)

    def matching(self, targets: CalibrationTargets) -> "TreeMixture":
        """Set κ and β to meet the two targets for whole trees. Neither goes below zero."""
        decoded, is_projective = np.exp(self._log_decoded), self.features.is_projective
        projective = np.maximum(self.sums.projective_share - decoded * is_projective, _TINY)
        crossing = np.maximum(1 - self.sums.projective_share - decoded * ~is_projective, 0)
        self.projective_bonus = np.maximum(np.exp(targets.projective_log_odds) * crossing / projective - 1, 0)
        self.projective_bonus[self.sums.projective_share < _TINY] = 0
        log_wanted = targets.decoded_log_odds + np.log(crossing + (1 + self.projective_bonus) * projective)
        log_ratio = np.maximum(
            log_wanted - self._log_decoded - np.log1p(self.projective_bonus * is_projective), 0
        )
        with np.errstate(divide="ignore"):
            self.log_decoded_bonus = log_ratio + np.log(-np.expm1(-log_ratio))
        return self

    def conditioned(self, weights: np.ndarray) -> "TreeMixture":
        """The same κ and β with new `weights`: each arc's old one × the likelihood of what is given."""
        narrowed = TreeMixture(weights, self.features)
        narrowed.projective_bonus, narrowed.log_decoded_bonus = self.projective_bonus, self.log_decoded_bonus
        return narrowed

    @cached_property
    def marginals(self) -> np.ndarray:
        starts, cell_starts = self.features.starts, self.features.cell_starts
        of_all, of_projective, of_decoded = self.masses
        sizes = np.diff(cell_starts[starts])
        marginals = self.sums.marginals[ALL_TREES] * np.repeat(of_all, sizes)
        marginals += self.sums.marginals[PROJECTIVE_TREES] * np.repeat(of_projective, sizes)
        marginals[self.features.decoded_cells] += np.repeat(of_decoded, np.diff(starts))
        return self.features.normalised(marginals).astype(np.float32)

    @cached_property
    def masses(self) -> np.ndarray:
        """(3, sentences): of the three components, relative to the first."""
        bonus = self.projective_bonus
        log_mass = self.log_decoded_bonus + self._log_decoded + np.log1p(bonus * self.features.is_projective)
        return np.array([np.ones(len(bonus)), bonus * self.sums.projective_share, np.exp(log_mass)])

    def log_probabilities(self, heads: np.ndarray) -> np.ndarray:
        """Of one tree for each sentence."""
        starts = self.features.starts
        is_decoded = np.logical_and.reduceat(heads == self.features.decoded, starts[:-1])
        logs = self._log_arc_factored(heads) + np.log1p(self.projective_bonus * are_projective(heads, starts))
        logs += np.where(is_decoded, np.logaddexp(0, self.log_decoded_bonus), 0)
        return np.minimum(logs - np.log(self.masses.sum(axis=0)), 0)

    def draw(self, sentence: int, count: int, generator: np.ndarray) -> np.ndarray:
        """Draw (count, n) heads for one sentence. Each sample draws a component of the mixture first."""
        features, masses = self.features, self.masses[:, sentence].copy()
        first, end = features.starts[sentence : sentence + 2]
        weights = self.weights[features.cell_starts[first] : features.cell_starts[end]].reshape(
            end - first, -1
        )
        components = _draw_components(masses, count, generator)
        heads = np.tile(features.decoded[first:end], (count, 1))
        for component, draw in ((ALL_TREES, draw_trees), (PROJECTIVE_TREES, draw_projective_trees)):
            if len(samples := np.flatnonzero(components == component)):
                heads[samples[::-1]] = draw(weights, features.single_root, len(samples), generator)
        return heads

    def _log_arc_factored(self, heads: np.ndarray) -> np.ndarray:
        """The log probability of each sentence's `heads` in the component of all trees."""
        with np.errstate(divide="ignore"):
            logs = np.log(self.weights[self.features.cell_starts[:-1] + heads])
        return np.add.reduceat(logs, self.features.starts[:-1]) - self.sums.log_totals[ALL_TREES]


@kernel
def _draw_components(masses: np.ndarray, count: int, generator: np.ndarray) -> np.ndarray:
    components = np.empty(count, np.int64)
    for sample in range(count):
        components[sample] = draw_index(masses, masses[0] + masses[1] + masses[2], generator)
    return components
