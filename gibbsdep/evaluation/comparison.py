"""Whether two parses differ by more than chance.

Errors within a sentence go together, so both tests draw whole sentences. Sentences with equal counts are
interchangeable: the tests draw how many of each kind are taken, which is much less work on a large treebank
than SciPy's `bootstrap` and `permutation_test` would do.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.alignment import align
from gibbsdep.evaluation.breakdown import percent
from gibbsdep.evaluation.conventions import choose_convention
from gibbsdep.evaluation.inputs import Treebank, read_gold_standard, sentences_of
from gibbsdep.evaluation.scored_words import ScoredParse, ScoredWord, score_words, warn_of_misleading_scores

_ROUNDS = 10_000
_ROUNDS_AT_ONCE = 500
#: Sums of gains that are closer than this are equal.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Difference:
    """This is the difference between two scores, in percent.

    Attributes:
        a: the first parse's score.
        b: the second's.
        difference: `b - a`.
        low: the lower end of its 95% percentile interval, from 10,000 bootstrap samples of sentences.
        high: the upper end.
        p_value: the share of 10,000 random swaps of sentences between the parses that give a gap as wide,
            in either direction; never below 1 / 10,001.
    """

    a: float
    b: float
    difference: float
    low: float
    high: float
    p_value: float


@dataclass(frozen=True)
class Comparison:
    convention: str
    sentences: int
    words: int
    uas: Difference
    las: Difference


def compare(
    gold: Treebank, a: Treebank, b: Treebank, convention: str | None = None, *, seed: int = 0
) -> Comparison:
    """Test whether one parse is better than another.

    Args:
        gold: as for `evaluate`.
        a: one parse of its text.
        b: another.
        convention: as for `evaluate`.
        seed: the same seed gives the same result.

    Returns:
        The `convention`, the `sentences` and `words` scored, and a `Difference` for `uas` and for `las`.

    Raises:
        GibbsdepError: as `evaluate` does, and for a negative seed.
    """
    if seed < 0:
        raise GibbsdepError(f"the seed must be 0 or more, not {seed}")
    gold_sentences = read_gold_standard(gold).sentences
    rules = choose_convention(convention, gold_sentences)
    first, second = (score_words(align(gold_sentences, [*sentences_of(each)]), rules) for each in (a, b))
    warn_of_misleading_scores(first)
    warn_of_misleading_scores(second)
    return Comparison(
        convention=rules.name,
        sentences=len(first.sentences),
        words=len(first.words),
        uas=_difference(first, second, lambda word: word.head_is_right, seed),
        las=_difference(first, second, lambda word: word.is_right, seed),
    )


def _difference(
    a: ScoredParse, b: ScoredParse, is_right: Callable[[ScoredWord], bool], seed: int
) -> Difference:
    (score_a, from_a), (score_b, from_b) = f1_contributions(a, is_right), f1_contributions(b, is_right)
    sizes = [len(sentence.words) for sentence in a.sentences]
    gains = [second - first for first, second in zip(from_a, from_b, strict=True)]
    low, high = _bootstrap_interval(sizes, gains, seed)
    difference = 100 * (math.fsum(gains) / sum(sizes))
    return Difference(score_a, score_b, difference, low, high, _randomisation_p_value(gains, seed))


def f1_contributions(parse: ScoredParse, is_right: Callable[[ScoredWord], bool]) -> tuple[float, list[float]]:
    """Return the F1 in percent, and each gold sentence's contribution. They sum to F1 × the gold words.

    A contribution is the sentence's right words - F1 / 2 × (its parsed words - its gold words).
    This is F1 to first order, and lets the tests treat it as an accuracy.
    """
    right = [sum(map(is_right, sentence.words)) for sentence in parse.sentences]
    surplus = [len(sentence.parsed_labels) - len(sentence.words) for sentence in parse.sentences]
    f1 = percent(2 * sum(right), 2 * len(parse.words) + sum(surplus))
    return f1, [count - f1 / 200 * extra for count, extra in zip(right, surplus, strict=True)]


def _bootstrap_interval(sizes: Sequence[int], gains: Sequence[float], seed: int) -> tuple[float, float]:
    """Return the percentile interval of the gain a word, over resampled sentences (Efron 1979)."""
    import numpy as np

    random = np.random.default_rng(seed)
    kinds, counts = np.unique(np.column_stack([sizes, gains]), axis=0, return_counts=True)
    totals = np.concatenate(
        [
            random.multinomial(len(sizes), counts / len(sizes), size=_ROUNDS_AT_ONCE) @ kinds
            for _ in range(_ROUNDS // _ROUNDS_AT_ONCE)
        ]
    )
    low, high = np.percentile(100 * totals[:, 1] / totals[:, 0], [2.5, 97.5])
    return float(low), float(high)


def _randomisation_p_value(gains: Sequence[float], seed: int) -> float:
    """Return how often swapping the two parses of random sentences gives a gap as wide (Yeh 2000)."""
    import numpy as np

    random = np.random.default_rng(seed)
    totals = np.zeros(_ROUNDS)
    for gap, count in sorted(Counter(map(abs, gains)).items()):
        totals += gap * (2 * random.binomial(count, 0.5, size=_ROUNDS) - count)
    # The observed assignment is one of the possible ones, so the p-value is never 0.
    return (int(np.sum(np.abs(totals) >= abs(sum(gains)) - _ROUNDING)) + 1) / (_ROUNDS + 1)
