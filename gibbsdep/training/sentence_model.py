"""Estimating λ, the sentence model's weights, by AdaGrad: gold counts, less those after short Gibbs chains.

The chains start from the token model, as when parsing. Started from the gold tree they seldom leave it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gibbsdep.features.arcs import ArcFeatures, Arcs, begin_sentence, make_arc_features, write_arc_keys
from gibbsdep.features.weights import as_weights, quantise, sum_weights
from gibbsdep.inference import stages
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.settings import DefaultSettings, Schedule
from gibbsdep.numerics.jit import float32, inner_kernel, kernel, signed
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.reporting.progress import ProgressStep
from gibbsdep.sampling.candidates import UNKNOWN, Candidates
from gibbsdep.sampling.chain import GibbsChain, arc_at, make_chain, node_at, replace_arc
from gibbsdep.sampling.gibbs import run_one_chain
from gibbsdep.sampling.listing import Listing, list_parts, make_listing
from gibbsdep.sampling.moves import redraw
from gibbsdep.sampling.start import load_sentence
from gibbsdep.training.gradient import Gradient, add_rows, make_gradient, mean_weights, take_step
from gibbsdep.training.training_set import TrainingSet


class _Supervision(NamedTuple):
    """What the kernel needs to turn a block's samples into gradients."""

    gradient: Gradient
    arcs: Arcs
    arc_counts: np.ndarray  #: for each arc, gold less sampled
    priors: np.ndarray  #: for each candidate, the score that is not learned
    agrees: np.ndarray  #: for each candidate, whether it has all that is annotated of its word
    is_complete: np.ndarray  #: for each word, whether head and label are both annotated


def fit_sentence_model(
    model: ParserModel[DefaultSettings], data: TrainingSet, fold: int | None, seed: int, advance: ProgressStep
) -> np.ndarray:
    """Byte weights, from the sentences outside the fold."""
    model = replace(model, settings=model.settings.without_network())
    settings, random = model.settings, np.random.default_rng(seed)
    first = data.first_weights("sentence", data.table_size) * np.float32(settings.sentence_sharpness)
    scale = settings.sentence_unit * settings.sentence_sharpness
    weights = as_weights(quantise(first, scale), scale)
    gradient = make_gradient(len(first), settings.sentence_rate * data.pace, settings.sentence_damping)
    gradient.history["exact"] = first
    for _ in range(settings.sentence_epochs):
        order, epoch_seed = random.permutation(data.sentences_outside(fold)), int(random.integers(1 << 62))
        for block in data.treebank.blocks(order):
            arcs, candidates = block.labelled_arcs(data.arcs, data.candidates)
            supervision = _supervision(model, gradient, arcs, candidates, block.known(data.gold))
            chain = make_chain(
                model.tables.sentence, weights, block.words, candidates, supervision.priors.copy()
            )
            features = make_arc_features(model.tables.arc, block.words)
            _learn(chain, features, make_listing(chain), supervision, settings.training, epoch_seed)
            advance(block.share / settings.sentence_epochs)
    return quantise(mean_weights(gradient), weights.scale)


def _supervision(
    model: ParserModel[DefaultSettings],
    gradient: Gradient,
    arcs: Arcs,
    candidates: Candidates,
    gold: KnownArcs,
) -> _Supervision:
    settings = model.settings
    priors = stages.prior_scores(model, candidates) * np.float32(settings.sentence_sharpness)
    gold = _without_pruned(gold, candidates, settings.head_margin)
    heads, labels = (known[segment_ids(candidates.starts)] for known in gold)
    right_head = (heads == UNKNOWN) | (heads == candidates.heads)
    agrees = right_head & ((labels == UNKNOWN) | (labels == candidates.labels))
    # The cost margin: half of it for a wrong label, all of it for a wrong head.
    priors += np.float32(settings.sentence_cost / 2) * (2 - agrees.astype(np.float32) - right_head)
    return _Supervision(
        gradient=gradient,
        arcs=arcs,
        arc_counts=np.zeros(len(arcs.heads), np.int64),
        priors=priors,
        agrees=agrees,
        is_complete=(gold.heads != UNKNOWN) & (gold.labels != UNKNOWN),
    )


def _without_pruned(gold: KnownArcs, candidates: Candidates, margin: float) -> KnownArcs:
    """`gold`, without the heads that parsing would prune.

    Such a head is among the candidates only when it is right, so the model would learn to trust its like.
    """
    words = segment_ids(candidates.starts)
    best = np.maximum.reduceat(candidates.head_scores, candidates.starts[:-1])
    is_pruned = (candidates.heads == gold.heads[words]) & (candidates.head_scores < best[words] - margin)
    heads, labels = gold.heads.copy(), gold.labels.copy()
    heads[words[is_pruned]] = labels[words[is_pruned]] = UNKNOWN
    return KnownArcs(heads, labels)


@kernel
def _learn(
    chain_fields: GibbsChain,
    features_fields: ArcFeatures,
    listing_fields: Listing,
    supervision_fields: _Supervision,
    schedule: Schedule,
    seed: int,
) -> None:
    """One AdaGrad step on λ for each sentence of a block.

    The gradient of log P(gold) is f(gold) - E[f] (Nakagawa 2007, equation 11). The mean of f over the last
    states of `schedule.chains` chains stands for E[f].
    """
    chain, features = by_reference(chain_fields), by_reference(features_fields)
    listing, supervision = by_reference(listing_fields), by_reference(supervision_fields)
    for sentence in range(len(chain.words.roots)):
        _score_candidates(chain, features, supervision, sentence)
        load_sentence(chain, sentence, seed)
        for number in range(schedule.chains):
            run_one_chain(chain, schedule, number)
            _count_configuration(chain, listing, supervision, -1)
        _move_to_gold(chain, supervision, chain.words.starts[sentence])
        _count_configuration(chain, listing, supervision, schedule.chains)
        _count_arcs(chain, features, supervision, sentence)
        take_step(supervision.gradient, chain.weights, 1 / schedule.chains)


@inner_kernel
def _score_candidates(
    chain: GibbsChain, features: ArcFeatures, supervision: _Supervision, sentence: int
) -> None:
    """Give one sentence's candidates their prior plus the score of their `arc` features under today's λ."""
    candidates, start, blocks = (
        chain.candidates,
        chain.words.starts[sentence],
        len(features.table.block_lists),
    )
    scored, score = -1, float32(0)
    for dep in range(1, begin_sentence(features, sentence) + 1):
        for position in range(candidates.starts[start + dep - 1], candidates.starts[start + dep]):
            if candidates.arcs[position] != scored:
                write_arc_keys(
                    features, chain.words.roots[sentence], signed(candidates.heads[position]), dep, 0
                )
                scored, score = (
                    candidates.arcs[position],
                    sum_weights(chain.weights, features.keys, 0, blocks),
                )
            chain.scores[position] = supervision.priors[position] + score


@inner_kernel
def _move_to_gold(chain: GibbsChain, supervision: _Supervision, start: int) -> None:
    """Give each word its annotated head and label, and draw what is not annotated given those."""
    state = chain.state[0]
    for word in range(1, state.length + 1):
        node = node_at(chain, word)
        for number in range(node.first_arc, node.end_arc):
            if not supervision.agrees[state.offset + number]:
                arc_at(chain, number).score = -1e9
            elif not supervision.agrees[state.offset + node.arc]:
                replace_arc(chain, number)
    for word in range(1, state.length + 1):
        if not supervision.is_complete[start + word - 1]:
            redraw(chain, word, 0.0)


@inner_kernel
def _count_configuration(chain: GibbsChain, listing: Listing, supervision: _Supervision, amount: int) -> None:
    """Add `amount` times the chain's present state to the gradient, and to `arc_counts`."""
    list_parts(chain, listing)
    add_rows(supervision.gradient, chain.weights, listing.keys, listing.size[0], amount)
    for word in range(1, chain.state[0].length + 1):
        supervision.arc_counts[chain.candidates.arcs[chain.state[0].offset + node_at(chain, word).arc]] += (
            amount
        )


@inner_kernel
def _count_arcs(chain: GibbsChain, features: ArcFeatures, supervision: _Supervision, sentence: int) -> None:
    """Add the `arc` features of the arcs whose counts did not cancel to the gradient, and clear those."""
    arcs, start = supervision.arcs, chain.words.starts[sentence]
    for dep in range(1, chain.state[0].length + 1):
        for arc in range(arcs.starts[start + dep - 1], arcs.starts[start + dep]):
            if supervision.arc_counts[arc]:
                write_arc_keys(features, chain.state[0].root, signed(arcs.heads[arc]), dep, 0)
                blocks = len(features.table.block_lists)
                add_rows(
                    supervision.gradient, chain.weights, features.keys, blocks, supervision.arc_counts[arc]
                )
                supervision.arc_counts[arc] = 0
