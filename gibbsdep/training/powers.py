"""How far each expert is trusted, as held-out sentences settle it: the linear models, network and SVMs.

How far the network deserves trust depends on how well its encoder knows the language.
"""

from collections.abc import Sequence

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.settings import NeuralSettings
from gibbsdep.numerics.regression import SoftmaxData, fit_softmax, joined
from gibbsdep.numerics.segments import offsets, segment_ids
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.training.relations import no_machines
from gibbsdep.training.trainer import CalibrationSet
from gibbsdep.training.training_set import read_gold

#: (linear, network) for the tags, tried beside the recipe's own.
_TAG_POWERS = (0.75, 0.28), (0.3, 0.8)
_BOUNDS = [(0.05, 1.5), (0.0, 1.5)]
_PRIOR = 50.0  # the precision of a prior around the recipe's own powers, for small held-out sets


def settle_powers(parser: ParserModel[NeuralSettings], sets: Sequence[CalibrationSet]) -> None:
    """Those of the tags by accuracy; then, under those tags, those of heads and labels by likelihood."""
    usual, has_tagger = parser.settings, "tagger" in sets[0].parts

    def use(**powers: float) -> None:
        parser.settings = parser.settings.changed(powers)
        for each in sets:
            each.parts["parser"].settings = parser.settings

    def batches(tag_powers: tuple[float, float]) -> list[TaggedBatch]:
        use(linear_tags=tag_powers[0], network_tags=tag_powers[1])
        return [TaggedBatch(each.model(), each.sentences, retag=has_tagger) for each in sets]

    def right_tags(powers: tuple[float, float]) -> int:
        return sum(
            own == gold
            for batch, held_out in zip(batches(powers), sets, strict=True)
            for guessed, sentence in zip(batch.as_read, held_out.sentences, strict=True)
            for column in ("upos", "xpos", "feats")
            for own, gold in zip(getattr(guessed, column), getattr(sentence, column), strict=True)
        )

    of_tags = usual.linear_tags, usual.network_tags
    of_tags = max((of_tags, *_TAG_POWERS), key=right_tags) if has_tagger else of_tags
    on_heads, on_labels = zip(*map(_rows, batches(of_tags)), strict=True)
    heads = fit_softmax(*joined(on_heads), (usual.linear_heads, usual.network_heads), _BOUNDS, _PRIOR)
    labels = fit_softmax(*joined(on_labels), (usual.linear_labels, usual.network_labels), _BOUNDS, _PRIOR)
    use(linear_heads=heads[0], network_heads=heads[1], linear_labels=labels[0], network_labels=labels[1])


def settle_svms(batches: Sequence[TaggedBatch], seed: int) -> None:
    """Take away the SVMs of the batches' parsers, unless they mend more labels than they break."""
    gain = 0
    for batch in batches:
        analysis = batch.analysis_by(batch.parser.settings.default, seed)
        gold = read_gold(batch.as_read, batch.parser.label_numbers)
        revised, ranked = (
            analysis.label(analysis.decoded, revise)[0] == gold.labels for revise in (True, False)
        )
        gain += (revised.astype(int) - ranked)[analysis.decoded == gold.heads].sum()
    for parser in {batch.parser for batch in batches} if gain <= 0 else ():
        parser.settings = parser.settings.changed({"svm_sure": 0})
        parser.weights |= no_machines(parser)


def _rows(batch: TaggedBatch) -> tuple[SoftmaxData, SoftmaxData]:
    """Both experts' scores: for each word's shortlisted heads, and for the labels of each gold arc."""
    parser, network = batch.parser, batch.network
    assert network is not None
    gold = read_gold(batch.as_read, parser.label_numbers)
    analysis = Analysis(parser, batch.as_read, None, network=network)

    arcs = stages.shortlist(parser, analysis.filtered, analysis.given)
    linear = stages.score_heads(parser, parser.encoder.encode(batch.as_read), arcs).scores
    words = segment_ids(arcs.starts)
    is_right = arcs.heads == gold.heads[words]
    # A gold head is not added to the shortlist: only there would a head that both experts reject be right.
    kept = np.logical_or.reduceat(is_right, arcs.starts[:-1])[words]
    both = np.column_stack([linear, network.head_logits(arcs)]).astype(float)
    on_heads = SoftmaxData(both[kept], words[kept], is_right[kept])

    words = np.flatnonzero(gold.labels != UNKNOWN)
    heads = gold.heads[words]
    linear = stages.guess_labels(
        parser, analysis.words, Arcs(offsets(gold.labels != UNKNOWN), heads, np.zeros(len(words), np.float32))
    )
    is_right = gold.labels[words, None] == np.arange(linear.shape[1])
    allowed = parser.label_bans[(heads == 0).view(np.int8)] == 0
    allowed &= (allowed & is_right).any(axis=1, keepdims=True)
    both = np.column_stack([linear[allowed], network.label_logits(words, heads)[allowed]]).astype(float)
    return on_heads, SoftmaxData(both, np.nonzero(allowed)[0], is_right[allowed])
