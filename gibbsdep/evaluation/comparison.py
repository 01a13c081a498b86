"""Whether two parses differ by more than chance.

Errors within a sentence go together, so both tests draw whole sentences. Sentences with equal counts are
interchangeable: the tests draw how many of each kind are taken, which is much less work on a large treebank.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.alignment import align
from gibbsdep.evaluation.breakdown import percent
from gibbsdep.evaluation.conventions import choose_convention
from gibbsdep.treebank.sentence import Sentence

_ROUNDS = 10_000
_ROUNDS_AT_ONCE = 500


@dataclass(frozen=True)
class Difference:
    """Two scores and `b - a`, in percent, with its 95% interval and two-sided p-value."""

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
    gold: Iterable[Sentence],
    a: Iterable[Sentence],
    b: Iterable[Sentence],
    convention: str | None = None,
    *,
    seed: int = 0,
) -> Comparison:
    """How much better `b` is than `a`, with a bootstrap interval and a paired randomisation test."""
    if seed < 0:
        raise GibbsdepError(f"the seed must be 0 or more, not {seed}")
    gold = list(gold)
    rules = choose_convention(convention, gold)
    both = [align(gold, list(parsed), rules) for parsed in (a, b)]
    sizes = [len(sentence.words) for sentence in both[0]]
    heads_a, heads_b = ([sum(w.head_is_right for w in s.words) for s in scored] for scored in both)
    arcs_a, arcs_b = ([sum(w.is_right for w in s.words) for s in scored] for scored in both)
    return Comparison(
        convention=rules.name,
        sentences=len(sizes),
        words=sum(sizes),
        uas=_difference(sizes, heads_a, heads_b, seed),
        las=_difference(sizes, arcs_a, arcs_b, seed),
    )


def _difference(
    sizes: Sequence[int], right_a: Sequence[int], right_b: Sequence[int], seed: int
) -> Difference:
    gains = [b - a for a, b in zip(right_a, right_b, strict=True)]
    low, high = _bootstrap_interval(sizes, gains, seed)
    return Difference(
        a=percent(sum(right_a), sum(sizes)),
        b=percent(sum(right_b), sum(sizes)),
        difference=percent(sum(gains), sum(sizes)),
        low=low,
        high=high,
        p_value=_randomisation_p_value(gains, seed),
    )


def _bootstrap_interval(sizes: Sequence[int], gains: Sequence[int], seed: int) -> tuple[float, float]:
    """The percentile interval of the gain a word, over sentences drawn with replacement (Efron 1979)."""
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


def _randomisation_p_value(gains: Sequence[int], seed: int) -> float:
    """How often swapping the two parses of random sentences gives a gap as wide (Yeh 2000)."""
    import numpy as np

    random = np.random.default_rng(seed)
    totals = np.zeros(_ROUNDS, dtype=np.int64)
    for gap, count in sorted(Counter(map(abs, gains)).items()):
        totals += gap * (2 * random.binomial(count, 0.5, size=_ROUNDS) - count)
    # The observed assignment is one of the possible ones, so the p-value is never 0.
    return (int(np.sum(np.abs(totals) >= abs(sum(gains)))) + 1) / (_ROUNDS + 1)
