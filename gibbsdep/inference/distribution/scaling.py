"""Arc weights that meet the distribution's targets, by iterative scaling (Darroch and Ratcliff 1972).

The targets are calibrated one by one, so no distribution need have them all. A few rounds come close.
"""

import numpy as np

from gibbsdep.inference.distribution.evidence import Evidence, Targets
from gibbsdep.inference.distribution.mixture import LONGEST_PROJECTIVE, Mixture
from gibbsdep.inference.distribution.trees import WeightedTrees

_ROUNDS = 10
#: Arcs that must change together each bring their weight, which overdoes it: at the start, and in a step.
_FIRST_POWER, _FIRST_RATE = np.float32(0.8), 0.45
_RATES, _CORRECTIONS = (0.1, 0.6), (0.1, 1.5)
_NEGLIGIBLE = 0.002  # arcs that are much less likely than this are hardly scaled


def scaled_scores(evidence: Evidence, targets: Targets) -> np.ndarray:
    """(cells,) log weights. Each sentence has its own rate, which falls when a step overshoots."""
    cell_starts, wanted = evidence.cell_starts[evidence.starts], np.exp(targets.log_arcs)
    firsts, sizes = cell_starts[:-1], np.diff(cell_starts)

    def step_from(marginals: np.ndarray) -> np.ndarray:
        return np.repeat(rates, sizes) * np.log((wanted + _NEGLIGIBLE) / (marginals + _NEGLIGIBLE))

    rates = np.full(len(sizes), _FIRST_RATE, np.float32)
    scores = np.where(np.repeat(_is_scaled(evidence), sizes), _FIRST_POWER, 1) * targets.log_arcs
    found = marginals_under(scores, evidence, targets)
    for _ in range(_ROUNDS - 1):
        step = step_from(found)
        change = marginals_under(scores + step, evidence, targets) - found
        # The multiple of the step that would have left the least squared error, were its effect linear.
        gained, moved = (np.add.reduceat(change * each, firsts) for each in (wanted - found, change))
        corrections = np.clip(gained / (moved + 1e-9), *_CORRECTIONS)
        kept = np.repeat(np.minimum(corrections, 1), sizes)
        scores, found, rates = (
            scores + kept * step,
            found + kept * change,
            np.clip(rates * corrections, *_RATES),
        )
    return scores + step_from(found)


def marginals_under(scores: np.ndarray, evidence: Evidence, targets: Targets) -> np.ndarray:
    """Without the pivots, which hardly move them. A sentence that is not scaled just gets its targets."""
    starts, cell_starts, is_scaled = evidence.starts, evidence.cell_starts, _is_scaled(evidence)
    mixture = Mixture.of_arcs(starts, cell_starts, np.exp(scores), evidence.analysis.model.single_root)
    with np.errstate(invalid="ignore", divide="ignore"):  # for the sentences that are left with no setting
        trees = WeightedTrees(mixture._replace(settings=mixture.settings * is_scaled), evidence)
        found = trees.meet(targets).marginals
    return np.where(np.repeat(is_scaled, np.diff(cell_starts[starts])), found, np.exp(targets.log_arcs))


def _is_scaled(evidence: Evidence) -> np.ndarray:
    """A round would take seconds for a very long sentence."""
    return np.diff(evidence.starts) <= LONGEST_PROJECTIVE
