"""Fitting the lemmatiser: a softmax over a word's edits, and one over its casings."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inner_kernel, kernel
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.numerics.saved import round_to_float16
from gibbsdep.tagging import lemmatiser
from gibbsdep.tagging.lemmatiser import (
    AS_WRITTEN,
    CASINGS,
    FEATURE_COUNT,
    FIRST_CAPITAL,
    KNOWN_LEMMA,
    LOWER_CASE,
    LemmaChoices,
)
from gibbsdep.tagging.letters import Spellings, decomposed, encode_letters, hash_words, lowered
from gibbsdep.tagging.lexicon import MOST_ANALYSES, TagLexicon
from gibbsdep.tagging.training.base import BaseTagger
from gibbsdep.tagging.training.optimiser import LEAST_GRADIENT, AdaGradState, adagrad_epochs, ascend
from gibbsdep.treebank.spelling import normalise

_EPOCHS, _RATE, _DROPOUT, _WEIGHTS = 6, 0.1, 0.3, 1 << 19
#: Added to the weight of `KNOWN_LEMMA`, which a treebank shows too seldom for it to outweigh a common edit.
_KNOWN_LEMMA_BONUS = 1.5


class RankingExamples(NamedTuple):
    """Example `e` has the choices `starts[e] : starts[e + 1]`, of which one or more are right."""

    starts: np.ndarray
    features: np.ndarray
    is_right: np.ndarray


def ranking_examples(
    lexicon: TagLexicon, forms: Sequence[str], tags: np.ndarray, lemmas: Sequence[str]
) -> RankingExamples:
    """The choices that lead from these forms to their lemmas, where any do."""
    casings = np.array([*map(_right_casings, forms, lemmas)], np.int64)
    spelled, most = encode_letters([*map(normalise, lemmas)]), len(forms) * (MOST_ANALYSES + CASINGS)
    hashes = hash_words(spelled.lower, spelled.starts)
    starts, is_right = np.zeros(2 * len(forms) + 1, np.int64), np.empty(most, bool)
    out = RankingExamples(starts, np.empty((most, FEATURE_COUNT), np.int32), is_right)
    count = _write_examples(
        lexicon, encode_letters(forms), tags, hashes, casings, lemmatiser.new_choices(), out
    )
    end = starts[count]
    return RankingExamples(starts[: count + 1], out.features[:end].copy(), is_right[:end].copy())


def _right_casings(form: str, lemma: str) -> int:
    """A bit mask of the ways of casing that give this lemma."""
    form, lemma = decomposed(form), decomposed(lemma)
    if lemma == lowered(lemma):
        return 1 << LOWER_CASE
    same_capitals = [*filter(str.isupper, form)] == [*filter(str.isupper, lemma)]
    is_capitalised = lemma[1:] == lowered(lemma[1:])
    return (same_capitals or not is_capitalised) << AS_WRITTEN | is_capitalised << FIRST_CAPITAL


@kernel
def _write_examples(
    lexicon: TagLexicon,
    spellings: Spellings,
    tags: np.ndarray,
    lemmas: np.ndarray,
    casings: np.ndarray,
    choices: LemmaChoices,
    examples: RankingExamples,
) -> int:
    lexicon, spellings = by_reference(lexicon), by_reference(spellings)
    choices, examples = by_reference(choices), by_reference(examples)
    analyses, features = choices.analyses, choices.features
    written = 0
    for word, tag in enumerate(tags):
        count, right = lemmatiser.edit_features(lexicon, spellings, word, tag, choices), -1
        for choice in range(count - 1, -1, -1):
            is_right = analyses[choice].lemma == lemmas[word]
            examples.is_right[examples.starts[written] + choice] = is_right
            right = choice if is_right else right
        if right < 0:
            continue
        written = _add_example(features, count, examples, written)
        count = lemmatiser.casing_features(lexicon, spellings, word, tag, features, analyses[right])
        for choice in range(count):
            examples.is_right[examples.starts[written] + choice] = casings[word] >> choice & 1
        written = _add_example(features, count, examples, written)
    return written


@inner_kernel
def _add_example(features: np.ndarray, count: int, examples: RankingExamples, written: int) -> int:
    """Add an example, unless it offers no choice, and return their number."""
    first = examples.starts[written]
    for choice in range(count):
        for index in range(FEATURE_COUNT):
            examples.features[first + choice, index] = features[choice, index] & (_WEIGHTS - 1)
    examples.starts[written + 1] = first + count
    return written + int(count > 1)


def fit_lemmatiser(
    blocks: Sequence[RankingExamples], seed: Sequence[int], base: BaseTagger | None = None
) -> np.ndarray:
    weights, generator, pace = np.zeros(_WEIGHTS, np.float32), np.random.default_rng(seed), 1.0
    if base and len(base.model.lemma_weights) == _WEIGHTS:
        weights[:], pace = base.model.lemma_weights, base.pace
        weights[KNOWN_LEMMA] -= _KNOWN_LEMMA_BONUS
    for optimiser in adagrad_epochs(weights, _RATE * pace, _EPOCHS):
        for block in generator.permutation(len(blocks)).tolist():
            order = generator.permutation(len(blocks[block].starts) - 1)
            scales = (generator.random((len(order), FEATURE_COUNT)) >= _DROPOUT) / (1 - _DROPOUT)
            _run_epoch(blocks[block], order, scales, optimiser, np.empty(MOST_ANALYSES))
    weights[KNOWN_LEMMA] += _KNOWN_LEMMA_BONUS
    return round_to_float16(weights)


@kernel
def _run_epoch(
    examples: RankingExamples,
    order: np.ndarray,
    scales: np.ndarray,
    optimiser: AdaGradState,
    odds: np.ndarray,
) -> None:
    """For each example in turn, ascend the log of the summed probability of its right choices."""
    features, is_right = examples.features, examples.is_right
    for example in order:
        first, count = examples.starts[example], examples.starts[example + 1] - examples.starts[example]
        odds_sum = right_sum = 0.0
        for choice in range(count):
            score = 0.0
            for index in range(FEATURE_COUNT):
                score += scales[example, index] * optimiser.weights[features[first + choice, index]]
            odds[choice] = math.exp(score)
            odds_sum += odds[choice]
            right_sum += odds[choice] * is_right[first + choice]
        for choice in range(count):
            gradient = odds[choice] * (is_right[first + choice] / right_sum - 1 / odds_sum)
            if abs(gradient) > LEAST_GRADIENT:
                for index in range(FEATURE_COUNT):
                    if features[first + choice, index] and scales[example, index]:
                        ascend(optimiser, features[first + choice, index], gradient)
