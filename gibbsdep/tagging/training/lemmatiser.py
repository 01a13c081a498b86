"""Fitting the lemmatiser: a softmax over a word's edits, and one over its casings."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, kernel
from gibbsdep.jit.reference import by_reference
from gibbsdep.tagging.lemmatiser import (
    AS_WRITTEN,
    CASINGS,
    FEATURE_COUNT,
    FIRST_CAPITAL,
    SMALL,
    Choices,
    describe_casings,
    describe_edits,
    new_choices,
)
from gibbsdep.tagging.lexicon import LEMMA_HASH, MOST_ANALYSES, Lexicon
from gibbsdep.tagging.spelling import Spellings, decomposed, lowered, spell
from gibbsdep.tagging.tagset import Factors
from gibbsdep.tagging.training.adagrad import LEAST_GRADIENT, step
from gibbsdep.tagging.training.settings import Settings

_WEIGHTS = 1 << 19


class Questions(NamedTuple):
    """Question `q` has the choices `starts[q] : starts[q + 1]`, of which one or more are right."""

    starts: np.ndarray
    features: np.ndarray
    is_right: np.ndarray


def ask(
    lexicon: Lexicon,
    factors: Factors,
    forms: Sequence[str],
    tags: np.ndarray,
    lemmas: Sequence[str],
    lemma_hashes: np.ndarray,
) -> Questions:
    """The choices that lead from these forms to their lemmas, where any do."""
    casings = np.array([*map(_right_casings, forms, lemmas)], np.int64)
    most = len(forms) * (MOST_ANALYSES + CASINGS)
    room = Questions(
        np.zeros(2 * len(forms) + 1, np.int64),
        np.empty((most, FEATURE_COUNT), np.int32),
        np.empty(most, bool),
    )
    count = _ask(lexicon, factors, spell(forms), tags, lemma_hashes, casings, new_choices(), room)
    end = room.starts[count]
    return Questions(room.starts[: count + 1], room.features[:end].copy(), room.is_right[:end].copy())


def _right_casings(form: str, lemma: str) -> int:
    """One bit for each."""
    form, lemma = decomposed(form), decomposed(lemma)
    if lemma == lowered(lemma):
        return 1 << SMALL
    same_capitals = [*filter(str.isupper, form)] == [*filter(str.isupper, lemma)]
    is_capitalised = lemma[1:] == lowered(lemma[1:])
    return (same_capitals or not is_capitalised) << AS_WRITTEN | is_capitalised << FIRST_CAPITAL


@kernel
def _ask(
    known: Lexicon,
    tagset: Factors,
    words: Spellings,
    tags: np.ndarray,
    lemmas: np.ndarray,
    casings: np.ndarray,
    room: Choices,
    questions: Questions,
) -> int:
    lexicon, factors, spellings = by_reference(known), by_reference(tagset), by_reference(words)
    choices = by_reference(room)
    asked = 0
    for word in range(len(tags)):
        count, right = describe_edits(lexicon, factors, spellings, word, tags[word], choices), -1
        for choice in range(count - 1, -1, -1):
            is_right = room.analyses[choice, LEMMA_HASH] == lemmas[word]
            questions.is_right[questions.starts[asked] + choice] = is_right
            right = choice if is_right else right
        if right < 0:
            continue
        asked = _keep(room.features, count, by_reference(questions), asked)
        count = describe_casings(lexicon, factors, spellings, word, tags[word], choices, right)
        for choice in range(count):
            questions.is_right[questions.starts[asked] + choice] = casings[word] >> choice & 1
        asked = _keep(room.features, count, by_reference(questions), asked)
    return asked


@hot
def _keep(features: np.ndarray, count: int, questions: Questions, asked: int) -> int:
    """Add a question, unless it offers no choice, and return their number."""
    first = questions.starts[asked]
    for choice in range(count):
        for index in range(FEATURE_COUNT):
            questions.features[first + choice, index] = features[choice, index] & (_WEIGHTS - 1)
    questions.starts[asked + 1] = first + count
    return asked + int(count > 1)


def fit_lemmatiser(blocks: Sequence[Questions], settings: Settings, seed: Sequence[int]) -> np.ndarray:
    weights, squares = np.zeros(_WEIGHTS, np.float32), np.full(_WEIGHTS, settings.damping, np.float32)
    generator = np.random.default_rng(seed)
    for epoch in range(settings.lemma_epochs):
        rate = settings.lemma_rate * (1 - epoch / settings.lemma_epochs)
        for block in generator.permutation(len(blocks)).tolist():
            order = generator.permutation(len(blocks[block].starts) - 1)
            _run_epoch(blocks[block], order, weights, squares, rate, np.empty(MOST_ANALYSES))
    return weights


@kernel
def _run_epoch(
    questions: Questions,
    order: np.ndarray,
    weights: np.ndarray,
    squares: np.ndarray,
    rate: float,
    odds: np.ndarray,
) -> None:
    """Climb the logarithm of the probability of all the right choices together."""
    features, is_right = questions.features, questions.is_right
    for question in order:
        first, count = questions.starts[question], questions.starts[question + 1] - questions.starts[question]
        odds_sum = right_sum = 0.0
        for choice in range(count):
            score = 0.0
            for index in range(FEATURE_COUNT):
                score += weights[features[first + choice, index]]
            odds[choice] = math.exp(score)
            odds_sum += odds[choice]
            right_sum += odds[choice] * is_right[first + choice]
        for choice in range(count):
            gradient = odds[choice] * (is_right[first + choice] / right_sum - 1 / odds_sum)
            if abs(gradient) > LEAST_GRADIENT:
                for index in range(FEATURE_COUNT):
                    if features[first + choice, index]:
                        step(weights, squares, features[first + choice, index], gradient, rate)
