"""Fitting the CRF by maximum likelihood, with feature dropout (Wager et al. 2013)."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inner_kernel, kernel
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.tagging.crf import (
    LinearChainCRF,
    TagLattice,
    exponentiate_node,
    hash_context,
    new_lattice,
    run_backward,
    run_forward,
    score_node,
    transition_cell,
)
from gibbsdep.tagging.guesser import CandidateTags
from gibbsdep.tagging.hashing import mix
from gibbsdep.tagging.tagset import Tag, Tagset
from gibbsdep.tagging.training.corpus import MISSING
from gibbsdep.tagging.training.guesser import part_matrix
from gibbsdep.tagging.training.optimiser import LEAST_GRADIENT, AdaGradState, adagrad_epochs, ascend
from gibbsdep.tagging.training.templates import compile_templates

_EPOCHS, _RATE, _DROPOUT = 6, 0.035, 0.35
#: The CRF has a table of 2 ** bits weights: about 256 for each training word, within these bounds.
_FEWEST_BITS, _MOST_BITS = 16, 22
#: The weight of the per-word classifier; the odds against a word's best tag at which one is pruned.
_GUESS_WEIGHT, _LEAST_NODE_RATIO, _QUANTISATION_SCALE = 0.55, 0.002, 1 / 80


class CRFExamples(NamedTuple):
    rows: np.ndarray  # each word's row in the form features and the candidate tags
    gold: np.ndarray  # the index of its gold tag among its candidates, or MISSING
    starts: np.ndarray  # where each sentence starts


def fit_crf(
    crf: LinearChainCRF,
    forms: np.ndarray,
    words: CandidateTags,
    examples: CRFExamples,
    sentences: np.ndarray,
    seed: Sequence[int],
    share: float = 1.0,
    pace: float = 1.0,
) -> np.ndarray:
    """Start from this `share` of the CRF's weights, and train them. `pace` multiplies the learning rate."""
    crf = crf._replace(weights=crf.weights * np.float32(crf.scale * share), scale=1.0)
    lattice = new_lattice(crf, int(np.diff(examples.starts).max()), words.tags.shape[1])
    generator = np.random.default_rng(seed)
    for optimiser in adagrad_epochs(crf.weights, _RATE * pace, _EPOCHS):
        order, random_state = generator.permutation(sentences), int(generator.integers(2**62))
        run_epoch(crf, forms, words, examples, order, optimiser, _DROPOUT, random_state, lattice)
    return crf.weights


def untrained_crf(tagset: Tagset, tags: Sequence[Tag], counts: np.ndarray, word_count: int) -> LinearChainCRF:
    weights = np.zeros(1 << min(max((256 * word_count).bit_length(), _FEWEST_BITS), _MOST_BITS), np.int8)
    templates = compile_templates(tags, counts)
    return LinearChainCRF(tagset, weights, _QUANTISATION_SCALE, _GUESS_WEIGHT, _LEAST_NODE_RATIO, *templates)


def quantised(crf: LinearChainCRF, weights: np.ndarray) -> LinearChainCRF:
    return crf._replace(weights=np.clip(np.rint(weights / crf.scale), -127, 127).astype(np.int8))


def locate_gold_tags(tagset: Tagset, words: CandidateTags, rows: np.ndarray, tags: np.ndarray) -> np.ndarray:
    """Find each word's tag among its candidates, or else the one of its UPOS that differs in fewest parts."""
    parts, candidates = part_matrix(tagset), words.tags[rows]
    differences = (
        np.diff(tagset.starts)[candidates] - 2 * (parts @ parts.T).toarray()[tags[:, None], candidates]
    )
    is_possible = np.arange(candidates.shape[1]) < words.counts[rows, None]
    is_possible &= tagset.upos[candidates] == tagset.upos[tags, None]
    nearest = np.where(is_possible, differences, len(tagset.parts)).argmin(axis=1)
    return np.where(is_possible.any(axis=1) & (tags != MISSING), nearest, MISSING).astype(np.int32)


@kernel
def run_epoch(
    crf: LinearChainCRF,
    forms: np.ndarray,
    words: CandidateTags,
    examples: CRFExamples,
    order: np.ndarray,
    optimiser: AdaGradState,
    dropout: float,
    random_state: int,
    lattice: TagLattice,
) -> None:
    """Step up the gradient of each sentence in turn. A word without a tag cuts its sentence in two."""
    crf, words = by_reference(crf), by_reference(words)
    optimiser, lattice = by_reference(optimiser), by_reference(lattice)
    for index in order:
        sentence = examples.rows[examples.starts[index] : examples.starts[index + 1]]
        gold = examples.gold[examples.starts[index] : examples.starts[index + 1]]
        hash_context(crf, words, sentence, lattice)
        for position, word in enumerate(sentence):
            if words.counts[word] > 1:
                random_state = _drop_features(forms[word], lattice, position, dropout, random_state)
            score_node(crf, words, word, lattice, position, crf.guess_weight, 1 / (1 - dropout))
            exponentiate_node(lattice, position, words.counts[word], crf.least_ratio, gold[position])
        first = 0
        for end in range(len(sentence) + 1):
            if end < len(sentence) and gold[end] != MISSING:
                continue
            run_forward(crf, words, sentence, lattice, first, end)
            run_backward(words, sentence, lattice, first, end)
            for position in range(first, end):
                if words.counts[sentence[position]] > 1:
                    _update_emissions(crf, words, sentence, lattice, position, gold, optimiser)
                if position > first:
                    _update_transitions(crf, words, sentence, lattice, position, gold, optimiser)
            first = end + 1


@inner_kernel
def _drop_features(form: Any, lattice: TagLattice, position: int, dropout: float, random_state: int) -> int:
    """Add the word's own features to those of its context, and keep some. Returns the next state."""
    features, in_context = lattice.features, lattice.feature_counts[position]
    kept = 0
    for index in range(in_context + form.crf_count):
        is_own = index >= in_context
        features[position, kept] = form.hashes[index - in_context] if is_own else features[position, index]
        kept += mix(random_state, index) & 0xFFFF >= dropout * 0x10000
    lattice.feature_counts[position] = kept
    return mix(random_state, -1)


@inner_kernel
def _update_emissions(
    crf: LinearChainCRF,
    words: CandidateTags,
    sentence: np.ndarray,
    lattice: TagLattice,
    position: int,
    gold: np.ndarray,
    optimiser: AdaGradState,
) -> None:
    """For each part of a tag (its UPOS, `Case=Gen`, ...): whether the gold tag has it, less its marginal."""
    word = sentence[position]
    starts, parts, gradients = crf.tagset.starts, crf.tagset.parts, lattice.part_gradients
    mask, features = len(optimiser.weights) - 1, lattice.features
    for candidate in range(words.counts[word]):
        tag = words.tags[word, candidate]
        marginal = lattice.forward[position, candidate] * lattice.backward[position, candidate]
        error = (candidate == gold[position]) - marginal
        for row in range(starts[tag], starts[tag + 1]):
            so_far = gradients[parts[row]]
            gradients[parts[row]] = error if math.isnan(so_far) else so_far + error
    for candidate in range(words.counts[word]):
        tag = words.tags[word, candidate]
        for row in range(starts[tag], starts[tag + 1]):
            part = parts[row]
            gradient, gradients[part] = gradients[part], math.nan
            if abs(gradient) > LEAST_GRADIENT:
                for index in range(lattice.feature_counts[position]):
                    ascend(optimiser, (features[position, index] + part) & mask, gradient)


@inner_kernel
def _update_transitions(
    crf: LinearChainCRF,
    words: CandidateTags,
    sentence: np.ndarray,
    lattice: TagLattice,
    position: int,
    gold: np.ndarray,
    optimiser: AdaGradState,
) -> None:
    """An edge's gradient is whether it joins the right tags, less its marginal."""
    before, word = sentence[position - 1], sentence[position]
    nodes, edges, forward, backward = lattice.nodes, lattice.edges, lattice.forward, lattice.backward
    for candidate in range(words.counts[word]):
        onward = nodes[position, candidate] * backward[position, candidate] / lattice.normalisers[position]
        for previous in range(words.counts[before]):
            if nodes[position, candidate] == 0 or nodes[position - 1, previous] == 0:
                continue
            marginal = forward[position - 1, previous] * edges[position, previous, candidate] * onward
            gradient = (candidate == gold[position] and previous == gold[position - 1]) - marginal
            if abs(gradient) > LEAST_GRADIENT:
                left, right = words.tags[before, previous], words.tags[word, candidate]
                for index in range(len(crf.transition_templates)):
                    ascend(optimiser, transition_cell(crf, lattice, position, index, left, right), gradient)
