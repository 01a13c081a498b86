"""Fitting the guesser to distinct words, each with the relative frequencies of its tags in one block."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gibbsdep.numerics.jit import inner_kernel, kernel, unsigned
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.numerics.saved import round_to_float16
from gibbsdep.numerics.segments import ranges
from gibbsdep.tagging.form_features import BIAS
from gibbsdep.tagging.guesser import Guesser, new_buffers, tag_odds
from gibbsdep.tagging.hashing import (
    HashMultimap,
    build_table,
    find_rows,
    mix,
    mix_arrays,
    rows_of,
    stored_bits,
)
from gibbsdep.tagging.tagset import Tagset
from gibbsdep.tagging.training.base import BaseTagger
from gibbsdep.tagging.training.lexicon import distinct_rows
from gibbsdep.tagging.training.optimiser import LEAST_GRADIENT, AdaGradState, adagrad_epochs, ascend

_EPOCHS, _RATE, _LEXICON_RATE = 3, 0.07, 0.2
_MOST_CANDIDATES, _LEAST_RATIO = 16, 0.001
#: A feature gets a weight for a part that goes with it in at least this share of its words.
_LEAST_SUPPORT = 0.01
_LEXICON_WEIGHTS = 1 << 15


class GuesserTargets(NamedTuple):
    """Word `w` had `tags[starts[w] : starts[w + 1]]`, with these relative frequencies."""

    starts: np.ndarray
    tags: np.ndarray
    frequencies: np.ndarray


def fit_guesser(
    tagset: Tagset,
    forms: np.ndarray,
    targets: GuesserTargets,
    words: np.ndarray,
    seed: Sequence[int],
    base: BaseTagger | None = None,
) -> Guesser:
    """Learn from the rows `words` of `forms`, which are `FORM_FEATURES` records."""
    words = words[np.diff(targets.starts)[words] > 0]
    keys, parts = _supported_pairs(tagset, forms, targets, words)
    rows = mix_arrays(0, keys), parts, np.zeros(len(keys), np.float32)
    if base:
        # Most of its weights are shared by very many words, so a few words must move them still less.
        weights, pace = _with_borrowed(rows, base), base.pace**2
        lexicon_weights = base.model.guesser.lexicon_weights * np.float32(base.share)
    else:
        weights, pace, lexicon_weights = build_table(*rows), 1.0, np.zeros(_LEXICON_WEIGHTS, np.float32)
    guesser = Guesser(tagset, weights, lexicon_weights, _MOST_CANDIDATES, _LEAST_RATIO)
    plain = adagrad_epochs(weights.amounts, _RATE * pace, _EPOCHS)
    of_lexicon = adagrad_epochs(lexicon_weights, _LEXICON_RATE * pace, _EPOCHS)
    generator = np.random.default_rng(seed)
    for optimisers in zip(plain, of_lexicon, strict=True):
        _run_epoch(guesser, forms, targets, generator.permutation(words), *optimisers, *new_buffers(tagset))
    for array in (weights.amounts, guesser.lexicon_weights):
        array[:] = round_to_float16(array)
    return guesser


def _with_borrowed(rows: tuple[np.ndarray, np.ndarray, np.ndarray], base: BaseTagger) -> HashMultimap:
    """Return the base's weights of the parts that are still in use, and the new `rows` that it lacks."""
    old, bits = rows_of(base.model.guesser.weights), stored_bits(base.model.guesser.weights)
    is_used = np.isin(old[1], base.model.crf.tagset.parts)
    keys, parts, weights = (np.append(each[is_used], own) for each, own in zip(old, rows, strict=True))
    firsts = distinct_rows(keys & bits, parts)[0]
    return build_table(keys[firsts] & bits, parts[firsts], weights[firsts] * base.share, bits)


def part_matrix(tagset: Tagset) -> csr_array:
    """It has a row for each tag, with a 1 for each of its parts."""
    return csr_array((np.ones_like(tagset.parts), tagset.parts, tagset.starts))


def _supported_pairs(
    tagset: Tagset, forms: np.ndarray, targets: GuesserTargets, words: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (feature, part) pairs that get a weight, with each feature's together."""
    sizes = np.diff(targets.starts)[words]
    rows, tags = np.repeat(words, sizes), targets.tags[ranges(targets.starts[words], sizes)]
    is_used = np.arange(1, forms["hashes"].shape[1]) < forms["count"][rows, None]  # the bias gets every part
    hashes, features, counts = np.unique(
        forms["hashes"][rows, 1:][is_used], return_inverse=True, return_counts=True
    )
    pairs = features, tags.repeat(is_used.sum(axis=1))
    feature_tags = csr_array((np.ones(len(features), np.int32), pairs), (len(hashes), len(tagset.upos)))
    together = (feature_tags @ part_matrix(tagset)).tocoo()
    is_kept = together.data > _LEAST_SUPPORT * counts[together.row]
    all_parts = np.arange(len(tagset.groups))
    keys = np.append(hashes[together.row[is_kept]], np.full(len(all_parts), BIAS))
    return keys, np.append(together.col[is_kept], all_parts)


@kernel
def _run_epoch(
    guesser: Guesser,
    forms: np.ndarray,
    targets: GuesserTargets,
    words: np.ndarray,
    optimiser: AdaGradState,
    lexicon_optimiser: AdaGradState,
    gradients: np.ndarray,
    odds: np.ndarray,
) -> None:
    """Ascend each word's log likelihood. A part's gradient is its observed less its expected frequency."""
    weights, guesser = guesser.weights, by_reference(guesser)
    for word in words:
        tagset, form = guesser.tagset, forms[word]
        for tag in range(len(odds)):
            odds[tag] = 0
        odds_sum = tag_odds(guesser, form, gradients, odds)
        for part in range(len(gradients)):
            gradients[part] = 0
        for tag in range(len(odds)):
            if odds[tag] > 0:
                _add_to_parts(tagset, tag, -odds[tag] / odds_sum, gradients)
        for row in range(targets.starts[word], targets.starts[word + 1]):
            _add_to_parts(tagset, targets.tags[row], targets.frequencies[row], gradients)
        for index in range(form.count):
            found, found_end = find_rows(weights, mix(0, form.hashes[index]))
            for row in range(unsigned(found), unsigned(found_end)):
                gradient = gradients[unsigned(weights.values[row])]
                if abs(gradient) > LEAST_GRADIENT:
                    ascend(optimiser, row, gradient)
        for index in range(form.lexicon_count):
            feature, tag = form.lexicon_hashes[index], form.lexicon_tags[index]
            for row in range(tagset.starts[tag], tagset.starts[tag + 1]):
                part = tagset.parts[row]
                cell = (feature + tagset.groups[part]) & (len(guesser.lexicon_weights) - 1)
                ascend(lexicon_optimiser, cell, gradients[part])


@inner_kernel
def _add_to_parts(tagset: Tagset, tag: int, amount: float, gradients: np.ndarray) -> None:
    for row in range(tagset.starts[tag], tagset.starts[tag + 1]):
        gradients[unsigned(tagset.parts[row])] += amount
