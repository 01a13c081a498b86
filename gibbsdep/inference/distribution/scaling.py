"""Arc weights that meet the distribution's targets, by iterative scaling (Darroch and Ratcliff 1972).

    log weight += rate · log(target marginal / present marginal)

The targets are calibrated arc by arc, so there may be no distribution that has them all; a few rounds come
close. Without any, the gold heads lose 0.02 to 0.08 nats a word on dev sets.
"""

import numpy as np

from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures, CalibrationTargets
from gibbsdep.inference.distribution.sums import LONGEST_PROJECTIVE
from gibbsdep.inference.distribution.trees import TreeMixture

#: If two analyses differ in k arcs, a change to each arc's weight moves their odds k times. So the first
#: weights are the targets to a power below one, and the first rate is below one too.
_FIRST_POWER = np.float32(0.8)
_LOWEST_RATE, _CORRECTIONS = 0.25, (0.1, 1.5)
#: Added to both marginals of the ratio. Some unlikely arcs fit into no likely tree at any weight.
_SMOOTHING = 0.03


def scaled_scores(features: CalibrationFeatures, targets: CalibrationTargets, rounds: int) -> np.ndarray:
    """(cells,) log weights. Each sentence has its own rate, which falls when a step overshoots."""
    wanted, decoded = np.exp(targets.log_arcs), features.decoded_cells
    firsts, sizes = features.starts[:-1], np.diff(features.cell_starts[features.starts])
    first_rate, highest_rate = 0.3 + 1.5 / rounds, 6 / rounds  # fewer rounds need larger steps
    rates = np.full(len(sizes), first_rate, np.float32)
    is_scaled = np.repeat(np.diff(features.starts) <= LONGEST_PROJECTIVE, sizes)  # or it would take seconds

    def marginals_under(scores: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):  # for the sentences that are passed over
            trees = TreeMixture(np.exp(scores, dtype=float), features, LONGEST_PROJECTIVE)
            return np.where(is_scaled, trees.matching(targets).marginals, wanted)

    scores = np.where(is_scaled, _FIRST_POWER, 1) * targets.log_arcs
    found = marginals_under(scores)
    for _ in range(rounds - 1):
        step = np.repeat(rates, sizes) * _whole_step(features, wanted, found)
        change = marginals_under(scores + step) - found
        # The multiple of the step that would have left the least squared error, were its effect linear.
        gained = np.add.reduceat(change[decoded] * (wanted - found)[decoded], firsts)
        corrections = np.clip(gained / (np.add.reduceat(change[decoded] ** 2, firsts) + 1e-9), *_CORRECTIONS)
        kept = np.repeat(np.minimum(corrections, 1), sizes)
        scores, found = scores + kept * step, found + kept * change
        rates = np.clip(rates * corrections, _LOWEST_RATE, highest_rate)
    return scores + np.repeat(rates, sizes) * _whole_step(features, wanted, found)


def _whole_step(features: CalibrationFeatures, wanted: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The log ratios of wanted to found, with a word's rivals held to their joint target.

    What one rival cannot take thus goes to the others, and does not make the decoded head too sure.
    """
    decoded, firsts = features.decoded_cells, features.cell_starts[:-1]
    step, of_rivals = np.log((wanted + _SMOOTHING) / (found + _SMOOTHING)), found.copy()
    of_rivals[decoded] = 0
    one_by_one = np.add.reduceat(of_rivals * step, firsts) / (np.add.reduceat(of_rivals, firsts) + 1e-9)
    together = np.log((1 - wanted[decoded] + _SMOOTHING) / (1 - found[decoded] + _SMOOTHING))
    step[decoded] -= together - one_by_one
    return step
