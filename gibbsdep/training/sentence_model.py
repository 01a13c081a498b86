"""Estimating λ by AdaGrad on sampled gradients: gold counts, less the counts at the end of short chains.

The chains start from Q, as they will when parsing. Started from the gold tree they seldom leave it.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.features.arcs import ArcFeatures, Arcs, begin_sentence, make_arc_features, write_arc_keys
from gibbsdep.features.weights import as_weights, quantise, sum_weights
from gibbsdep.inference import stages
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.jit import hot, kernel, signed, single
from gibbsdep.jit.reference import by_reference
from gibbsdep.model.model import ParserModel
from gibbsdep.model.settings import Schedule
from gibbsdep.progress import Advance
from gibbsdep.sampling.candidates import UNKNOWN, Candidates
from gibbsdep.sampling.chain import GibbsChain, arc_at, make_chain, node_at, replace_arc
from gibbsdep.sampling.gibbs import run_one_chain
from gibbsdep.sampling.listing import Listing, list_parts, make_listing
from gibbsdep.sampling.moves import redraw
from gibbsdep.sampling.start import load_sentence
from gibbsdep.segments import segment_ids
from gibbsdep.training.blocks import EncodedTreebank
from gibbsdep.training.gradient import Gradient, add_rows, make_gradient, mean_weights, take_step


class _Learner(NamedTuple):
    gradient: Gradient
    arcs: Arcs
    arc_counts: np.ndarray  #: for each arc, gold less sampled
    priors: np.ndarray  #: for each candidate, the score that is not learned
    agrees: np.ndarray  #: for each candidate, whether it has all that is annotated of its word
    is_complete: np.ndarray  #: for each word, whether head and label are both annotated


def fit_sentence_model(
    model: ParserModel,
    treebank: EncodedTreebank,
    arcs: Arcs,
    candidates: Candidates,
    gold: KnownArcs,
    sentences: np.ndarray,
    *,
    size: int,
    seed: int,
    advance: Advance,
) -> np.ndarray:
    """`size` byte weights, from the sentences numbered in `sentences`."""
    settings, random = model.settings, np.random.default_rng(seed)
    weights = as_weights(np.zeros(size, np.int8), settings.sentence_unit * settings.sentence_sharpness)
    gradient = make_gradient(size, settings.sentence_rate, settings.sentence_damping)
    for _ in range(settings.sentence_epochs):
        order, epoch_seed = random.permutation(sentences), int(random.integers(1 << 62))
        for block in treebank.blocks(order):
            own_arcs, own = block.labelled_arcs(arcs, candidates)
            learner = _make_learner(model, gradient, own_arcs, own, block.known(gold))
            chain = make_chain(model.tables.sentence, weights, block.words, own, learner.priors.copy())
            reader = make_arc_features(model.tables.arc, block.words)
            _learn(chain, reader, make_listing(chain), learner, settings.training, epoch_seed)
            advance(block.share / settings.sentence_epochs)
    return quantise(mean_weights(gradient), weights.scale)


def _make_learner(
    model: ParserModel, gradient: Gradient, arcs: Arcs, candidates: Candidates, gold: KnownArcs
) -> _Learner:
    settings = model.settings
    priors = stages.prior_scores(model, candidates) * np.float32(settings.sentence_sharpness)
    gold = _without_pruned(gold, candidates, settings.head_margin)
    heads, labels = (known[segment_ids(candidates.starts)] for known in gold)
    right_head = (heads == UNKNOWN) | (heads == candidates.heads)
    agrees = right_head & ((labels == UNKNOWN) | (labels == candidates.labels))
    priors += np.float32(settings.sentence_cost / 2) * (2 - agrees.astype(np.float32) - right_head)
    return _Learner(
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
    is_long_shot = (candidates.heads == gold.heads[words]) & (candidates.head_scores < best[words] - margin)
    heads, labels = gold.heads.copy(), gold.labels.copy()
    heads[words[is_long_shot]] = labels[words[is_long_shot]] = UNKNOWN
    return KnownArcs(heads, labels)


@kernel
def _learn(
    chain_fields: GibbsChain,
    reader_fields: ArcFeatures,
    listing_fields: Listing,
    learner_fields: _Learner,
    schedule: Schedule,
    seed: int,
) -> None:
    """One AdaGrad step on λ for each sentence of a block.

    The gradient of log P(gold) is f(gold) - E[f] (Nakagawa 2007, equation 11). The mean of f over the last
    states of `schedule.chains` chains stands for E[f].
    """
    chain, reader = by_reference(chain_fields), by_reference(reader_fields)
    listing, learner = by_reference(listing_fields), by_reference(learner_fields)
    for sentence in range(len(chain.words.roots)):
        _score_candidates(chain, reader, learner, sentence)
        load_sentence(chain, sentence, seed)
        for number in range(schedule.chains):
            run_one_chain(chain, schedule, number)
            _count_configuration(chain, listing, learner, -1)
        _move_to_gold(chain, learner, chain.words.starts[sentence])
        _count_configuration(chain, listing, learner, schedule.chains)
        _count_arcs(chain, reader, learner, sentence)
        take_step(learner.gradient, chain.weights, 1 / schedule.chains)


@hot
def _score_candidates(chain: GibbsChain, reader: ArcFeatures, learner: _Learner, sentence: int) -> None:
    """Give one sentence's candidates their prior plus the score of their `arc` features under today's λ."""
    candidates, start, blocks = chain.candidates, chain.words.starts[sentence], len(reader.table.block_bags)
    scored, score = -1, single(0)
    for dep in range(1, begin_sentence(reader, sentence) + 1):
        for position in range(candidates.starts[start + dep - 1], candidates.starts[start + dep]):
            if candidates.arcs[position] != scored:
                write_arc_keys(
                    reader, chain.words.roots[sentence], signed(candidates.heads[position]), dep, 0
                )
                scored, score = (
                    candidates.arcs[position],
                    sum_weights(chain.weights, reader.keys, 0, blocks),
                )
            chain.scores[position] = learner.priors[position] + score


@hot
def _move_to_gold(chain: GibbsChain, learner: _Learner, start: int) -> None:
    """Give each word its annotated head and label, and draw what is not annotated given those."""
    state = chain.state[0]
    for word in range(1, state.length + 1):
        node = node_at(chain, word)
        for number in range(node.first_arc, node.end_arc):
            if not learner.agrees[state.offset + number]:
                arc_at(chain, number).score = -1e9
            elif not learner.agrees[state.offset + node.arc]:
                replace_arc(chain, number)
    for word in range(1, state.length + 1):
        if not learner.is_complete[start + word - 1]:
            redraw(chain, word, 0.0)


@hot
def _count_configuration(chain: GibbsChain, listing: Listing, learner: _Learner, amount: int) -> None:
    """Add `amount` times the chain's present state to the gradient, and to `arc_counts`."""
    list_parts(chain, listing)
    add_rows(learner.gradient, chain.weights, listing.keys, listing.size[0], amount)
    for word in range(1, chain.state[0].length + 1):
        learner.arc_counts[chain.candidates.arcs[chain.state[0].offset + node_at(chain, word).arc]] += amount


@hot
def _count_arcs(chain: GibbsChain, reader: ArcFeatures, learner: _Learner, sentence: int) -> None:
    """Add the `arc` features of the arcs whose counts did not cancel to the gradient, and clear those."""
    arcs, start = learner.arcs, chain.words.starts[sentence]
    for dep in range(1, chain.state[0].length + 1):
        for arc in range(arcs.starts[start + dep - 1], arcs.starts[start + dep]):
            if learner.arc_counts[arc]:
                write_arc_keys(reader, chain.state[0].root, signed(arcs.heads[arc]), dep, 0)
                blocks = len(reader.table.block_bags)
                add_rows(learner.gradient, chain.weights, reader.keys, blocks, learner.arc_counts[arc])
                learner.arc_counts[arc] = 0
