"""Fitting the guesser to distinct words, each with the shares of the tags that it had in its block."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, kernel, unsigned
from gibbsdep.jit.reference import by_reference
from gibbsdep.segments import ranges
from gibbsdep.tagging.clues import BIAS, ECHOES, FEATURE_BITS, FEATURES, Clues
from gibbsdep.tagging.guesser import Guesser, tag_odds
from gibbsdep.tagging.table import as_saved, build_table, find, mix, mixed
from gibbsdep.tagging.tagset import Factors
from gibbsdep.tagging.training.adagrad import LEAST_GRADIENT, step
from gibbsdep.tagging.training.settings import Settings

_ECHO_WEIGHTS = 1 << 15
_TAG_BITS = 63 - FEATURE_BITS


class Targets(NamedTuple):
    """Word `w` had `tags[starts[w] : starts[w + 1]]`, in these shares."""

    starts: np.ndarray
    tags: np.ndarray
    shares: np.ndarray


def fit_guesser(
    factors: Factors,
    clues: Clues,
    targets: Targets,
    words: np.ndarray,
    settings: Settings,
    seed: Sequence[int],
) -> Guesser:
    """Learn from these rows of the clues."""
    words = words[np.diff(targets.starts)[words] > 0]
    keys, parts = _supported_pairs(factors, clues, targets, words, settings.least_support)
    guesser = Guesser(
        build_table(mixed(0, keys), parts, np.zeros(len(keys), np.float32)),
        np.zeros(_ECHO_WEIGHTS, np.float32),
    )
    squares = np.full(len(keys), settings.guess_damping, np.float32)
    echo_squares = np.full(_ECHO_WEIGHTS, settings.guess_damping, np.float32)
    scratch = np.empty(len(factors.groups), np.float32), np.empty(len(factors.upos), np.float32)
    generator = np.random.default_rng(seed)
    for epoch in range(settings.guess_epochs):
        decay = 1 - epoch / settings.guess_epochs
        rates = decay * settings.guess_rate, decay * settings.echo_rate
        order = generator.permutation(words)
        _run_epoch(guesser, factors, clues, targets, order, squares, echo_squares, *rates, *scratch)
    weights = guesser.weights._replace(amounts=as_saved(guesser.weights.amounts))
    return Guesser(weights, as_saved(guesser.echo_weights))


def _supported_pairs(
    factors: Factors, clues: Clues, targets: Targets, words: np.ndarray, least_support: float
) -> tuple[np.ndarray, np.ndarray]:
    """The (feature, part) pairs that get a weight, with each feature's together."""
    sizes = np.diff(targets.starts)[words]
    rows, tags = np.repeat(words, sizes), targets.tags[ranges(targets.starts[words], sizes)]
    pairs, filled = np.empty((clues.counts[rows, FEATURES] - 1).sum(), np.int64), 0
    for column in range(1, clues.features.shape[1]):  # the bias is first, and gets every part
        is_long = clues.counts[rows, FEATURES] > column
        rows, tags = rows[is_long], tags[is_long]
        pairs[filled : filled + len(rows)] = clues.features[rows, column].astype(np.int64) << _TAG_BITS | tags
        filled += len(rows)
    pairs.sort()
    counts = np.zeros(len(factors.groups), np.int64)
    size = _select_parts(factors, pairs, least_support, counts, np.empty(0, np.int64), np.empty(0, np.int32))
    keys, parts = np.empty(size, np.int64), np.empty(size, np.int32)
    _select_parts(factors, pairs, least_support, counts, keys, parts)
    del pairs
    return np.append(keys, np.full(len(counts), BIAS)), np.append(parts, np.arange(len(counts)))


@kernel
def _select_parts(
    factors: Factors,
    pairs: np.ndarray,
    least_support: float,
    counts: np.ndarray,
    keys: np.ndarray,
    parts: np.ndarray,
) -> int:
    """From sorted (feature, tag) pairs, write the (feature, part) pairs that fit, and count them all."""
    size = first = 0
    while first < len(pairs):
        feature, end = pairs[first] >> _TAG_BITS, first
        while end < len(pairs) and pairs[end] >> _TAG_BITS == feature:
            tag = pairs[end] & ((1 << _TAG_BITS) - 1)
            for row in range(factors.starts[tag], factors.starts[tag + 1]):
                counts[factors.parts[row]] += 1
            end += 1
        for index in range(first, end):
            tag = pairs[index] & ((1 << _TAG_BITS) - 1)
            for row in range(factors.starts[tag], factors.starts[tag + 1]):
                part = factors.parts[row]
                if counts[part] > least_support * (end - first):
                    if size < len(keys):
                        keys[size], parts[size] = feature, part
                    size += 1
                counts[part] = 0
        first = end
    return size


@kernel
def _run_epoch(
    guesser: Guesser,
    factors: Factors,
    clues: Clues,
    targets: Targets,
    words: np.ndarray,
    squares: np.ndarray,
    echo_squares: np.ndarray,
    rate: float,
    echo_rate: float,
    gradients: np.ndarray,
    odds: np.ndarray,
) -> None:
    """Climb each word's log likelihood. A part's gradient is its share in the treebank less the model's."""
    weights, tagset = guesser.weights, by_reference(factors)
    for word in words:
        odds_sum = tag_odds(by_reference(guesser), tagset, by_reference(clues), word, gradients, odds)
        for part in range(len(gradients)):
            gradients[part] = 0
        for tag in range(len(odds)):
            if odds[tag] > 0:
                _add_to_parts(tagset, tag, -odds[tag] / odds_sum, gradients)
        for row in range(targets.starts[word], targets.starts[word + 1]):
            _add_to_parts(tagset, targets.tags[row], targets.shares[row], gradients)
        for index in range(clues.counts[word, FEATURES]):
            found, found_end = find(weights, mix(0, clues.features[word, index]))
            for row in range(unsigned(found), unsigned(found_end)):
                gradient = gradients[unsigned(weights.values[row])]
                if abs(gradient) > LEAST_GRADIENT:
                    step(weights.amounts, squares, row, gradient, rate)
        for index in range(clues.counts[word, ECHOES]):
            echo, tag = clues.echoes[word, index], clues.echoed_tags[word, index]
            for row in range(factors.starts[tag], factors.starts[tag + 1]):
                part = factors.parts[row]
                cell = (echo + factors.groups[part]) & (len(echo_squares) - 1)
                step(guesser.echo_weights, echo_squares, cell, gradients[part], echo_rate)


@hot
def _add_to_parts(factors: Factors, tag: int, amount: float, gradients: np.ndarray) -> None:
    for row in range(factors.starts[tag], factors.starts[tag + 1]):
        gradients[unsigned(factors.parts[row])] += amount
