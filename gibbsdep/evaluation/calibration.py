"""Whether stated probabilities match how often they come true (Naeini et al. 2015)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.alignment import ScoredSentence, place_of
from gibbsdep.treebank.sentence import Sentence

_BINS = 10


@dataclass(frozen=True)
class Bin:
    """The words with a probability from `low` up to `high`; the last bin includes 100. In percent."""

    low: float
    high: float
    words: int
    confidence: float
    accuracy: float


@dataclass(frozen=True)
class Calibration:
    """The expected calibration error in percent, and the bins that hold any word."""

    error: float
    words: int
    bins: list[Bin]


def expected_calibration_error(probabilities: Iterable[float], correct: Iterable[bool]) -> float:
    """The mean gap, in percent, between confidence and accuracy over ten bins of equal width."""
    stated, outcomes = list(probabilities), list(correct)
    if not stated or len(stated) != len(outcomes):
        raise GibbsdepError(
            f"calibration needs at least one probability and an outcome for each, "
            f"not {len(stated)} and {len(outcomes)}"
        )
    if not all(0 <= probability <= 1 for probability in stated):
        raise GibbsdepError("calibration needs probabilities between 0 and 1")
    return _calibration(list(zip(stated, outcomes, strict=True))).error


def head_calibration(scored: Sequence[ScoredSentence]) -> Calibration | None:
    """The calibration of `HeadProb`, or None if no word carries it."""
    claims = [
        (probability, word.head_is_right)
        for _, parsed, words in scored
        for word in words
        if (probability := _stated(parsed, word.id, "HeadProb=")) is not None
    ]
    return _calibration(claims) if claims else None


def label_calibration(scored: Sequence[ScoredSentence]) -> Calibration | None:
    """The calibration of `LabelProb`. It is conditional on the head, so only right heads count."""
    claims = [
        (probability, word.label_is_right)
        for _, parsed, words in scored
        for word in words
        if (probability := _stated(parsed, word.id, "LabelProb=")) is not None and word.head_is_right
    ]
    return _calibration(claims) if claims else None


def _stated(sentence: Sentence, word_id: int, prefix: str) -> float | None:
    for item in sentence.misc[word_id - 1].split("|"):
        if item.startswith(prefix):
            try:
                probability = float(item.removeprefix(prefix))
            except ValueError:
                probability = math.nan
            if not 0 <= probability <= 1:
                raise GibbsdepError(
                    f"{place_of(sentence, word_id)}: {item!r} is not a probability; "
                    "write a number from 0 to 1 or remove it"
                )
            return probability
    return None


def _calibration(claims: Sequence[tuple[float, bool]]) -> Calibration:
    grouped: list[list[tuple[float, bool]]] = [[] for _ in range(_BINS)]
    for probability, correct in claims:
        grouped[min(int(probability * _BINS), _BINS - 1)].append((probability, correct))
    bins = [
        Bin(
            low=100 * index / _BINS,
            high=100 * (index + 1) / _BINS,
            words=len(group),
            confidence=100 * math.fsum(probability for probability, _ in group) / len(group),
            accuracy=100 * sum(bool(correct) for _, correct in group) / len(group),
        )
        for index, group in enumerate(grouped)
        if group
    ]
    error = sum(each.words * abs(each.confidence - each.accuracy) for each in bins) / len(claims)
    return Calibration(error, len(claims), bins)
