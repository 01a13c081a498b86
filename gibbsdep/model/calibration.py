"""The weights of the regressions that calibrate the probabilities of heads, labels and trees.

Each field is the weight of the feature that its comment describes. Q is the token model's probability.
"""

from typing import NamedTuple


class HeadCalibration(NamedTuple):
    """A head's calibrated log probability, up to a constant, is linear in these."""

    sampled: float  #: a candidate's log marginal, by the sampler
    token: float  #: a candidate's log Q
    pruned: float  #: a pruned head's log probability under the filter
    pruned_offset: float
    # These bend the curve, most of all near certainty.
    sampled_coarse: float = 0.0  #: log(marginal + 0.01)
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


class TreeCalibration(NamedTuple):
    """The targets of the distribution over trees. `m` is an arc's estimate under `HeadCalibration`."""

    # An arc's log probability, up to a constant for its word, is linear in these.
    estimate: float = 1.0  #: log m
    estimate_linear: float = 0.0  #: m itself
    as_tree: float = 0.0  #: how much m rises once the arcs have to form a tree
    decoded_arc: float = 0.0  #: it is in the decoded tree
    pruned: float = 0.0  #: it was pruned
    pruned_estimate: float = 0.0  #: that, times log m
    blocked: float = 0.0  #: in the decoded tree, it would close a cycle or be a second root
    blocked_estimate: float = 0.0
    crosses: float = 0.0  #: in the decoded tree, it would cross an arc
    crosses_estimate: float = 0.0
    # A predicted tag's doubt is one less its probability.
    tag_doubt: float = 0.0  #: the word's, times log m
    tag_doubt_linear: float = 0.0  #: the word's, times m
    head_tag_doubt: float = 0.0  #: the head's, times m
    nearby_tag_doubt: float = 0.0  #: that of the word's neighbours and likely heads, times log m
    # A word is rare if it is not among the commonest of training.
    unfamiliarity: float = (
        0.0  #: by how much the sentence's share of rare words exceeds the next, times log m
    )
    rare_share: float = 0.0  #: no weight, but the share of rare words in held-out text
    # For a sentence that the model's tokeniser split.
    from_text: float = 0.0  #: log m
    decoded_arc_from_text: float = 0.0
    word_doubt: float = 0.0  #: the chance that the word itself is wrongly split, times log m
    #: For the decoded arc, logit(m q) - logit(m), where q = P(the head is a word, and in this sentence).
    tokeniser_doubt: float = 0.0

    # The log odds that the decoded heads are all right are linear in these.
    decoded: float = 0.0
    decoded_product: float = 0.35  #: the log odds of the product of their probabilities
    decoded_weakest: float = 0.5  #: those of the least of them
    decoded_share: float = 0.3  #: those of the tree among all trees, by the product of m
    decoded_from_text: float = 0.0  #: the model's tokeniser split the sentence

    # If they are not, the log odds that no arcs cross are linear in these.
    projective: float = 2.7
    projective_share: float = 0.35  #: the log odds of that among the other trees, by the product of m
    projective_length: float = 0.0  #: the log of the length
    decoded_crosses: float = -1.0  #: the decoded tree has crossing arcs


class Calibration(NamedTuple):
    heads: HeadCalibration = HeadCalibration(0.1, 0.45, 0.8, -2.0, 0.3, 0.4, -0.6, label_guess=0.3)
    fast_heads: HeadCalibration = HeadCalibration(0.1, 0.45, 0.8, -2.0, 0.3, 0.2, -0.6, label_guess=0.3)
    thorough_heads: HeadCalibration = HeadCalibration(0.1, 0.45, 0.8, -3.5, 0.3, 0.4, -0.6, label_guess=0.3)
    local_heads: HeadCalibration = HeadCalibration(0.0, 0.9, 0.8, -2.0)
    labels: LabelCalibration = LabelCalibration(0.8, 0.1)
    local_labels: LabelCalibration = LabelCalibration(0.8, 0.1)
    trees: TreeCalibration = TreeCalibration()
    local_trees: TreeCalibration = TreeCalibration()
    #: For sentences that the model tagged itself.
    tagged_trees: TreeCalibration = TreeCalibration(estimate=0.9)
    local_tagged_trees: TreeCalibration = TreeCalibration(estimate=0.9)
