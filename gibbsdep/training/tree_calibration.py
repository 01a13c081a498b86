"""Fitting the calibration of the distribution over trees: three regressions on held-out gold trees."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from gibbsdep.decoding.batch import are_projective
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures
from gibbsdep.inference.distribution.scaling import marginals_under, scaled_scores
from gibbsdep.model.calibration import TreeCalibration
from gibbsdep.regression import SoftmaxData, fit_softmax, joined
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.segments import segment_ids

_NEGLIGIBLE = -12.0  # wrong heads with a lower log probability do not move the fit
_ARC_BOUNDS, _ESTIMATE_BOUNDS, _TREE_BOUNDS = (-3.0, 3.0), (0.3, 3.0), (-8.0, 8.0)
_ARC_PRIOR, _TREE_PRIOR, _LEAST_SLOPE = 30.0, 2.0, 1.0
#: The priors' centre: the mean of the fits to nine dev sets.
_USUAL = TreeCalibration(
    estimate=0.9,
    as_tree=0.15,
    decoded_arc=0.07,
    pruned=-0.23,
    pruned_estimate=-0.07,
    blocked=0.17,
    blocked_estimate=0.09,
    crosses=0.2,
    crosses_estimate=0.24,
    tag_doubt=-0.16,
    nearby_tag_doubt=-0.18,
    decoded=0.2,
    projective=2.5,
)


def fit_trees(runs: Iterable[tuple[Analysis, np.ndarray]], sharpening: float) -> TreeCalibration:
    """Each run is an analysis and its gold heads. The arcs' log probabilities are scaled by `sharpening`."""
    batches = [(CalibrationFeatures(analysis), gold) for analysis, gold in runs]
    of_arcs = _fit([_arc_choices(*batch) for batch in batches], _ARC_BOUNDS, _ARC_PRIOR)
    calibration = TreeCalibration(**of_arcs)
    of_decoded, of_projective = [], []
    for evidence, gold in batches:
        starts = evidence.starts
        is_whole = np.logical_and.reduceat(gold != UNKNOWN, starts[:-1])
        is_decoded = np.logical_and.reduceat(gold == evidence.decoded, starts[:-1])
        is_projective = are_projective(
            np.where(np.repeat(is_whole, np.diff(starts)), gold, evidence.decoded), starts
        )
        of_decoded.append(
            _yes_or_no(evidence.of_decoded(evidence.log_arcs(calibration)), is_decoded, is_whole)
        )
        of_projective.append(_yes_or_no(evidence.of_projective(), is_projective, is_whole & ~is_decoded))
    calibration = calibration._replace(
        **_fit(of_decoded, _TREE_BOUNDS, _TREE_PRIOR), **_fit(of_projective, _TREE_BOUNDS, _TREE_PRIOR)
    )
    sharpening *= _against_scaling([evidence for evidence, _ in batches], calibration)
    return calibration._replace(**{name: round(sharpening * weight, 4) for name, weight in of_arcs.items()})


def _against_scaling(batches: Sequence[CalibrationFeatures], calibration: TreeCalibration) -> float:
    """The factor on the arcs' log probabilities that leaves the decoded heads as sure as the fit made them.

    A few rounds of scaling leave them a little off, by an amount that differs between treebanks.
    """
    excess, slope = 0.0, _LEAST_SLOPE
    for evidence in batches:
        targets, cells = evidence.targets_under(calibration), evidence.decoded_cells
        found = marginals_under(scaled_scores(evidence, targets), evidence, targets)
        logs = np.maximum(targets.log_arcs, 2 * _NEGLIGIBLE).astype(float)
        wanted = np.exp(logs)
        excess += (found[cells] - wanted[cells]).sum()
        slope += (
            wanted[cells] * (logs[cells] - np.add.reduceat(wanted * logs, evidence.cell_starts[:-1]))
        ).sum()
    return float(np.clip(1 - excess / max(slope, _LEAST_SLOPE), 0.8, 1.2))


def _fit(
    parts: Sequence[tuple[list[str], SoftmaxData]], bounds: tuple[float, float], prior: float
) -> dict[str, float]:
    names = parts[0][0]
    usual = [getattr(_USUAL, name) for name in names]
    limits = [_ESTIMATE_BOUNDS if name == "estimate" else bounds for name in names]
    return dict(
        zip(names, fit_softmax(*joined(each for _, each in parts), usual, limits, prior), strict=True)
    )


def _arc_choices(evidence: CalibrationFeatures, gold: np.ndarray) -> tuple[list[str], SoftmaxData]:
    columns, words = evidence.of_arcs(), segment_ids(evidence.cell_starts)
    is_right = evidence.analysis.filtered.heads == gold[words]
    kept = ((columns["estimate"] > _NEGLIGIBLE) | is_right) & (gold[words] != UNKNOWN)
    features = np.column_stack([each[kept] for each in columns.values()]).astype(float)
    return list(columns), SoftmaxData(features, words[kept], is_right[kept])


def _yes_or_no(
    columns: Mapping[str, np.ndarray], is_true: np.ndarray, kept: np.ndarray
) -> tuple[list[str], SoftmaxData]:
    """A logistic regression as a choice between two rows, of which the one for "no" is all zeros."""
    features = np.zeros((2 * kept.sum(), len(columns)))
    features[::2] = np.column_stack(list(columns.values()))[kept]
    is_right = np.column_stack([is_true[kept], ~is_true[kept]]).ravel()
    return list(columns), SoftmaxData(features, np.arange(len(features)) // 2, is_right)
