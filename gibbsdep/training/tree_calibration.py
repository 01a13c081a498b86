"""Fitting the calibration of the distribution over trees: three regressions on held-out gold trees."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.decoding.batch import are_projective
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures
from gibbsdep.model.calibration import TreeCalibration
from gibbsdep.numerics.regression import SoftmaxData, fit_softmax, joined
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.sampling.candidates import UNKNOWN

#: Gold heads of words that a tokeniser split: the true head is no word of the sentence; the word is none.
HEAD_LOST, NO_GOLD_WORD = -2, -3

_NEGLIGIBLE = -9.0  # wrong heads with a lower log probability do not move the fit
_ARC_BOUNDS, _ESTIMATE_BOUNDS, _TREE_BOUNDS = (-3.0, 3.0), (0.3, 3.0), (-8.0, 8.0)
_ARC_PRIOR, _TREE_PRIOR = 30.0, 2.0  # the precisions of Gaussian priors on the weights
#: Text of another genre has more rare words, and its parses are wrong more often than they look. Held-out
#: text cannot show that, being of the same genre, so this weight is fixed. See the benchmark `other_genre`.
_UNFAMILIARITY = -0.7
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
    word_doubt=0.1,
    tokeniser_doubt=1.0,
    decoded=0.2,
    projective=2.5,
)


class _NamedChoices(NamedTuple):
    """As `SoftmaxData`, with the features by name."""

    columns: dict[str, np.ndarray]
    groups: np.ndarray
    is_right: np.ndarray


def fit_trees(runs: Iterable[tuple[Analysis, np.ndarray]], inverse_temperature: float) -> TreeCalibration:
    """Each run is an analysis and its gold heads. The temperature applies to the arcs' regression."""
    batches = [(CalibrationFeatures(analysis), gold) for analysis, gold in runs]
    of_arcs = _fit([_arc_choices(*each) for each in batches], _ARC_BOUNDS, _ARC_PRIOR)
    calibration = TreeCalibration(**of_arcs)
    of_decoded, of_projective = [], []
    for batch, gold in batches:
        starts = batch.starts
        is_annotated = np.logical_and.reduceat(gold != UNKNOWN, starts[:-1])
        is_decoded = np.logical_and.reduceat(gold == batch.decoded, starts[:-1])
        is_tree = np.logical_and.reduceat(gold >= 0, starts[:-1])
        is_projective = are_projective(
            np.where(np.repeat(is_tree, np.diff(starts)), gold, batch.decoded), starts
        )
        of_decoded.append(
            _binary_choices(batch.of_decoded_trees(batch.log_arcs(calibration)), is_decoded, is_annotated)
        )
        of_projective.append(_binary_choices(batch.of_projective(), is_projective, is_tree & ~is_decoded))
    calibration = calibration._replace(
        **_fit(of_decoded, _TREE_BOUNDS, _TREE_PRIOR), **_fit(of_projective, _TREE_BOUNDS, _TREE_PRIOR)
    )
    rare_share = sum(each.rare_words().sum() for each, _ in batches) / sum(len(gold) for _, gold in batches)
    return calibration._replace(
        unfamiliarity=_UNFAMILIARITY,
        rare_share=round(float(rare_share), 4),
        **{name: round(inverse_temperature * weight, 4) for name, weight in of_arcs.items()},
    )


def _fit(parts: Sequence[_NamedChoices], bounds: tuple[float, float], prior: float) -> dict[str, float]:
    """A feature that a part lacks is zero there, as the doubt about tags is where they were given."""
    names = [*dict.fromkeys(name for part in parts for name in part.columns)]
    data = joined(
        SoftmaxData(
            np.column_stack([columns.get(name, np.zeros(len(groups))) for name in names]), groups, is_right
        )
        for columns, groups, is_right in parts
    )
    usual = [getattr(_USUAL, name) for name in names]
    limits = [_ESTIMATE_BOUNDS if name == "estimate" else bounds for name in names]
    return dict(zip(names, fit_softmax(*data, usual, limits, prior), strict=True))


def _arc_choices(batch: CalibrationFeatures, gold: np.ndarray) -> _NamedChoices:
    """A group of rows for each word. A lost head says only that the decoded one is wrong.

    The other heads then share the word's count, in proportion to their estimates.
    """
    words, heads, logs = segment_ids(batch.cell_starts), batch.analysis.filtered.heads, batch.log_estimates
    is_right, is_decoded = heads == gold[words], heads == batch.decoded[words]
    is_usable = (gold >= 0) | (gold == HEAD_LOST)
    cells = np.flatnonzero(((logs > _NEGLIGIBLE) | is_right) & is_usable[words])
    words, logs, is_decoded = words[cells], logs[cells].astype(float), is_decoded[cells]
    shares = np.exp(logs) * ((gold[words] == HEAD_LOST) & ~is_decoded)
    counts = is_right[cells] + shares / (np.bincount(words, shares)[words] + 1e-30)
    columns = {name: each[cells] for name, each in batch.of_arcs().items()}
    columns |= {name: each[words] * logs for name, each in batch.temperatures().items()}
    columns |= {name: each[words] * is_decoded for name, each in batch.of_decoded_arcs().items()}
    return _NamedChoices(columns, words, counts)


def _binary_choices(
    columns: Mapping[str, np.ndarray], is_true: np.ndarray, kept: np.ndarray
) -> _NamedChoices:
    """A logistic regression as a choice between two rows, of which the one for "no" is all zeros."""
    features = np.zeros((2 * kept.sum(), len(columns)))
    features[::2] = np.column_stack(list(columns.values()))[kept]
    is_right = np.column_stack([is_true[kept], ~is_true[kept]]).ravel()
    return _NamedChoices(dict(zip(columns, features.T, strict=True)), np.arange(len(features)) // 2, is_right)
