"""Fitting the chain by its likelihood, with features dropped at random (Wager et al. 2013)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, kernel
from gibbsdep.jit.reference import by_reference
from gibbsdep.tagging.chain import (
    Chain,
    Lattice,
    exponentiate_node,
    link_cell,
    new_lattice,
    read_context,
    run_backward,
    run_forward,
    score_node,
)
from gibbsdep.tagging.clues import LEADING_FEATURES, Clues
from gibbsdep.tagging.guesser import Candidates
from gibbsdep.tagging.table import mix
from gibbsdep.tagging.tagset import Factors
from gibbsdep.tagging.training.adagrad import LEAST_GRADIENT, step
from gibbsdep.tagging.training.corpus import MISSING
from gibbsdep.tagging.training.settings import Settings

_UNIT = 1 / 80


class Examples(NamedTuple):
    rows: np.ndarray  # each word's row in the clues and candidates
    places: np.ndarray  # where its tag is among its candidates, or MISSING
    starts: np.ndarray  # where each sentence starts


class Learner(NamedTuple):
    squares: np.ndarray
    rate: float
    dropout: float


def fit_chain(
    blank: Chain,
    factors: Factors,
    clues: Clues,
    words: Candidates,
    examples: Examples,
    sentences: np.ndarray,
    settings: Settings,
    seed: Sequence[int],
) -> np.ndarray:
    """The weights that these sentences give to a chain with the templates of `blank`."""
    chain = blank._replace(weights=np.zeros(len(blank.weights), np.float32), unit=1.0)
    squares = np.full(len(chain.weights), settings.damping, np.float32)
    longest = int(np.diff(examples.starts).max())
    lattice = new_lattice(chain, factors, longest, settings.width, clues.features.shape[1])
    generator = np.random.default_rng(seed)
    for epoch in range(settings.epochs):
        learner = Learner(squares, settings.rate * (1 - epoch / settings.epochs), settings.dropout)
        order, noise = generator.permutation(sentences), int(generator.integers(2**62))
        run_epoch(chain, factors, clues, words, examples, order, learner, noise, lattice)
    return chain.weights


def with_weights(blank: Chain, weights: np.ndarray) -> Chain:
    return blank._replace(weights=np.clip(np.rint(weights / _UNIT), -127, 127).astype(np.int8), unit=_UNIT)


@kernel
def place_tags(
    factors: Factors, words: Candidates, rows: np.ndarray, tags: np.ndarray, places: np.ndarray
) -> None:
    """Find each word's tag among its candidates, or else the one of its UPOS that differs in fewest parts."""
    starts, parts = factors.starts, factors.parts
    for token in range(len(rows)):
        word, tag, fewest = rows[token], tags[token], math.inf
        places[token] = MISSING
        for place in range(0 if tag == MISSING else words.counts[word]):
            other = words.tags[word, place]
            differences = starts[tag + 1] - starts[tag] + starts[other + 1] - starts[other]
            for row in range(starts[tag], starts[tag + 1]):
                for other_row in range(starts[other], starts[other + 1]):
                    differences -= 2 * (parts[row] == parts[other_row])
            if factors.upos[other] == factors.upos[tag] and differences < fewest:
                places[token], fewest = place, differences


@kernel
def run_epoch(
    model: Chain,
    tagset: Factors,
    word_clues: Clues,
    candidates: Candidates,
    examples: Examples,
    order: np.ndarray,
    pace: Learner,
    noise: int,
    room: Lattice,
) -> None:
    """Step up the gradient of each sentence in turn. A word without a tag cuts its sentence in two."""
    chain, factors, clues = by_reference(model), by_reference(tagset), by_reference(word_clues)
    words, learner, lattice = by_reference(candidates), by_reference(pace), by_reference(room)
    for index in order:
        sentence = examples.rows[examples.starts[index] : examples.starts[index + 1]]
        places = examples.places[examples.starts[index] : examples.starts[index + 1]]
        read_context(chain, words, sentence, lattice)
        for position in range(len(sentence)):
            word = sentence[position]
            if candidates.counts[word] > 1:
                noise = _drop_features(clues, word, lattice, position, pace.dropout, noise)
            score_node(
                chain, factors, words, word, lattice, position, model.guess_weight, 1 / (1 - pace.dropout)
            )
            exponentiate_node(lattice, position, candidates.counts[word], model.least_ratio, places[position])
        first = 0
        for end in range(len(sentence) + 1):
            if end < len(sentence) and places[end] != MISSING:
                continue
            run_forward(chain, words, sentence, lattice, first, end)
            run_backward(words, sentence, lattice, first, end)
            for position in range(first, end):
                _step_node(
                    chain, factors, words, sentence[position], lattice, position, places[position], learner
                )
                if position > first:
                    _step_edges(chain, words, sentence, lattice, position, places, learner)
            first = end + 1


@hot
def _drop_features(
    clues: Clues, word: int, lattice: Lattice, position: int, dropout: float, noise: int
) -> int:
    """Add the word's own features to those of its context, and keep some. Returns the next noise."""
    features, in_context = lattice.features, lattice.feature_counts[position]
    kept = 0
    for index in range(in_context + clues.counts[word, LEADING_FEATURES]):
        is_own = index >= in_context
        features[position, kept] = (
            clues.features[word, index - in_context] if is_own else features[position, index]
        )
        kept += mix(noise, index) & 0xFFFF >= dropout * 0x10000
    lattice.feature_counts[position] = kept
    return mix(noise, -1)


@hot
def _step_node(
    chain: Chain,
    factors: Factors,
    words: Candidates,
    word: int,
    lattice: Lattice,
    position: int,
    right_place: int,
    learner: Learner,
) -> None:
    """A part's gradient is whether the right tag has it, less its marginal."""
    if words.counts[word] == 1:
        return
    starts, parts, gradients = factors.starts, factors.parts, lattice.part_values
    weights, squares, features = chain.weights, learner.squares, lattice.features
    for place in range(words.counts[word]):
        tag = words.tags[word, place]
        error = (place == right_place) - lattice.forward[position, place] * lattice.backward[position, place]
        for row in range(starts[tag], starts[tag + 1]):
            so_far = gradients[parts[row]]
            gradients[parts[row]] = error if math.isnan(so_far) else so_far + error
    for place in range(words.counts[word]):
        tag = words.tags[word, place]
        for row in range(starts[tag], starts[tag + 1]):
            part = parts[row]
            gradient, gradients[part] = gradients[part], math.nan
            if abs(gradient) > LEAST_GRADIENT:
                for index in range(lattice.feature_counts[position]):
                    cell = (features[position, index] + part) & (len(weights) - 1)
                    step(weights, squares, cell, gradient, learner.rate)


@hot
def _step_edges(
    chain: Chain,
    words: Candidates,
    sentence: np.ndarray,
    lattice: Lattice,
    position: int,
    places: np.ndarray,
    learner: Learner,
) -> None:
    """An edge's gradient is whether it joins the right tags, less its marginal."""
    before, word, nodes = sentence[position - 1], sentence[position], lattice.nodes
    for place in range(words.counts[word]):
        onward = nodes[position, place] * lattice.backward[position, place] / lattice.scales[position]
        for previous in range(words.counts[before]):
            if nodes[position, place] == 0 or nodes[position - 1, previous] == 0:
                continue
            marginal = (
                lattice.forward[position - 1, previous] * lattice.edges[position, previous, place] * onward
            )
            gradient = (place == places[position] and previous == places[position - 1]) - marginal
            if abs(gradient) > LEAST_GRADIENT:
                left, right = words.tags[before, previous], words.tags[word, place]
                for index in range(len(chain.link_templates)):
                    cell = link_cell(chain, lattice, position, index, left, right)
                    step(chain.weights, learner.squares, cell, gradient, learner.rate)
