"""Arc weights that meet the distribution's targets, by iterative scaling (Darroch and Ratcliff 1972).

The targets are calibrated one by one, so no distribution need have them all. A few rounds come close.
"""

import numpy as np

from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures, CalibrationTargets
from gibbsdep.inference.distribution.mixture import LONGEST_PROJECTIVE, Mixture
from gibbsdep.inference.distribution.trees import WeightedTrees

_ROUNDS = 10
#: Arcs that must change together each bring their weight, which overdoes it: at the start, and in a step.
_FIRST_POWER, _FIRST_RATE = np.float32(0.8), 0.45
_RATES, _CORRECTIONS = (0.25, 0.6), (0.1, 1.5)
#: Arcs that are much less likely than this are hardly scaled. Some fit into no likely tree at any weight.
_NEGLIGIBLE = 0.03


def scaled_scores(evidence: CalibrationFeatures, targets: CalibrationTargets) -> np.ndarray:
    """(cells,) log weights. Each sentence has its own rate, which falls when a step overshoots."""
    wanted, decoded = np.exp(targets.log_arcs), evidence.decoded_cells
    firsts, sizes = evidence.starts[:-1], np.diff(evidence.cell_starts[evidence.starts])
    rates = np.full(len(sizes), _FIRST_RATE, np.float32)
    scores = np.where(np.repeat(_is_scaled(evidence), sizes), _FIRST_POWER, 1) * targets.log_arcs
    found = marginals_under(scores, evidence, targets)
    for _ in range(_ROUNDS - 1):
        step = np.repeat(rates, sizes) * _whole_step(evidence, wanted, found)
        change = marginals_under(scores + step, evidence, targets) - found
        # The multiple of the step that would have left the least squared error, were its effect linear.
        gained = np.add.reduceat(change[decoded] * (wanted - found)[decoded], firsts)
        corrections = np.clip(gained / (np.add.reduceat(change[decoded] ** 2, firsts) + 1e-9), *_CORRECTIONS)
        kept = np.repeat(np.minimum(corrections, 1), sizes)
        scores, found = scores + kept * step, found + kept * change
        rates = np.clip(rates * corrections, *_RATES)
    return scores + np.repeat(rates, sizes) * _whole_step(evidence, wanted, found)


def _whole_step(evidence: CalibrationFeatures, wanted: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The log ratios of wanted to found, with a word's rivals held to their joint target.

    What one rival cannot take thus goes to the others, and does not make the decoded head too sure.
    """
    decoded, firsts = evidence.decoded_cells, evidence.cell_starts[:-1]
    step, of_rivals = np.log((wanted + _NEGLIGIBLE) / (found + _NEGLIGIBLE)), found.copy()
    of_rivals[decoded] = 0
    one_by_one = np.add.reduceat(of_rivals * step, firsts) / (np.add.reduceat(of_rivals, firsts) + 1e-9)
    together = np.log((1 - wanted[decoded] + _NEGLIGIBLE) / (1 - found[decoded] + _NEGLIGIBLE))
    step[decoded] -= together - one_by_one
    return step


def marginals_under(
    scores: np.ndarray, evidence: CalibrationFeatures, targets: CalibrationTargets
) -> np.ndarray:
    """Without the pivots, which hardly move them. A sentence that is not scaled just gets its targets."""
    starts, cell_starts, is_scaled = evidence.starts, evidence.cell_starts, _is_scaled(evidence)
    mixture = Mixture.of_arcs(starts, cell_starts, np.exp(scores), evidence.analysis.model.single_root)
    with np.errstate(invalid="ignore", divide="ignore"):  # for the sentences that are left with no setting
        trees = WeightedTrees(mixture._replace(settings=mixture.settings * is_scaled), evidence)
        found = trees.meet(targets).marginals
    return np.where(np.repeat(is_scaled, np.diff(cell_starts[starts])), found, np.exp(targets.log_arcs))


def _is_scaled(evidence: CalibrationFeatures) -> np.ndarray:
    """A round would take seconds for a very long sentence."""
    return np.diff(evidence.starts) <= LONGEST_PROJECTIVE
