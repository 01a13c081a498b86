"""The weights that turn the evidence for a head or a label into a calibrated probability."""

from typing import NamedTuple


class HeadCalibration(NamedTuple):
    """A head's calibrated log probability, up to a constant, is linear in these."""

    sampled: float  #: a candidate's log marginal
    token: float  #: a candidate's log Q
    pruned: float  #: a pruned head's log probability under the filter
    pruned_offset: float
    # These bend the curve, most of all near certainty.
    sampled_coarse: float = 0.0  #: the log marginal, with small ones taken as alike
    sampled_linear: float = 0.0  #: the marginal itself
    token_linear: float = 0.0  #: Q itself
    sampled_square: float = 0.0
    sampled_sure: float = 0.0  #: the marginal to the eighth power
    token_sure: float = 0.0
    agreement: float = 0.0  #: the marginal times Q
    label_guess: float = 0.0  #: the log probability of its best label: a wrong arc seldom has a clear one


class LabelCalibration(NamedTuple):
    labeler: float  #: the log probability under the labeler's maximum-entropy model
    sampled: float  #: the sampler's log marginal, given the head


class Calibration(NamedTuple):
    heads: HeadCalibration = HeadCalibration(0.1, 0.45, 0.8, -2.0, 0.3, 0.4, -0.6, label_guess=0.3)
    fast_heads: HeadCalibration = HeadCalibration(0.1, 0.45, 0.8, -2.0, 0.3, 0.2, -0.6, label_guess=0.3)
    thorough_heads: HeadCalibration = HeadCalibration(0.1, 0.45, 0.8, -3.5, 0.3, 0.4, -0.6, label_guess=0.3)
    local_heads: HeadCalibration = HeadCalibration(0.0, 0.9, 0.8, -2.0)
    labels: LabelCalibration = LabelCalibration(0.8, 0.1)
    local_labels: LabelCalibration = LabelCalibration(0.8, 0.1)
