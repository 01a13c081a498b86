"""Whether stated probabilities match how often they come true (Naeini et al. 2015)."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.alignment import TreebankText
from gibbsdep.evaluation.scored_words import ScoredParse

_BINS = 10
_TREE_PROB = re.compile(r"#\s*tree_prob\s*=(.*)")


@dataclass(frozen=True)
class Bin:
    """A bin holds the words whose probability, in percent, is from `low` up to `high`, or is 100."""

    low: float
    high: float
    words: int
    confidence: float
    accuracy: float


@dataclass(frozen=True)
class CalibrationReport:
    """A report has the expected calibration error in percent, and the bins that hold any word or tree."""

    error: float
    words: int
    bins: list[Bin]


def expected_calibration_error(probabilities: Iterable[float], correct: Iterable[bool]) -> float:
    """Measure how far stated probabilities are from the truth (Naeini et al. 2015).

    Args:
        probabilities: one for each claim.
        correct: whether each came true.

    Returns:
        The mean gap, in percent, between confidence and accuracy over ten bins of equal width.

    Raises:
        GibbsdepError: for no claims, lists of different lengths, or a number that is no probability.
    """
    stated, outcomes = list(probabilities), list(correct)
    if not stated or len(stated) != len(outcomes):
        raise GibbsdepError(
            f"calibration needs at least one probability and an outcome for each, "
            f"not {len(stated)} and {len(outcomes)}"
        )
    if not all(0 <= probability <= 1 for probability in stated):
        raise GibbsdepError("calibration needs probabilities between 0 and 1")
    return _calibration(list(zip(stated, outcomes, strict=True))).error


def of_heads(parse: ScoredParse) -> CalibrationReport | None:
    """Judge `HeadProb` on aligned words. One whose gold head is no word of the parse has a wrong head."""
    outcomes = {word.aligned: word.head_is_right for word in parse.words if word.aligned is not None}
    return _of_words(parse.alignment.parsed, "HeadProb", outcomes)


def of_labels(parse: ScoredParse) -> CalibrationReport | None:
    """`LabelProb` is conditional on the head, so only words with the right head count."""
    pairs = parse.alignment.pairs
    outcomes = {pairs[word.number]: word.label_is_right for word in parse.words if word.head_is_right}
    return _of_words(parse.alignment.parsed, "LabelProb", outcomes)


def of_tags(parse: ScoredParse) -> CalibrationReport | None:
    """Judge `TagProb` on the aligned words that have a gold UPOS."""
    gold, parsed, pairs, _ = parse.alignment
    gold_values, parsed_values = gold.column("upos"), parsed.column("upos")
    outcomes = {
        aligned: gold_values[word] == parsed_values[aligned]
        for word, aligned in pairs.items()
        if gold_values[word] != "_"
    }
    return _of_words(parsed, "TagProb", outcomes)


def of_trees(parse: ScoredParse) -> CalibrationReport | None:
    """Judge `# tree_prob` on the sentences that have the bounds of a fully annotated gold sentence."""
    gold, parsed, _, _ = parse.alignment
    annotated = {
        span: gold.words_of(index)
        for index, span in enumerate(gold.sentence_spans)
        if None not in gold.sentences[index].heads
    }
    predictions = []
    for sentence, span, first in zip(
        parsed.sentences, parsed.sentence_spans, parsed.first_words, strict=True
    ):
        stated = [match for _, line in sentence.other_lines if (match := _TREE_PROB.match(line))]
        if stated and (words := annotated.get(span)):
            is_right = len(words) == len(sentence) and parse.attached.issuperset(words)
            predictions.append((_probability(stated[0][0], parsed, first), is_right))
    return _calibration(predictions) if predictions else None


def _of_words(parsed: TreebankText, key: str, outcomes: dict[int, bool]) -> CalibrationReport | None:
    """Return the calibration of one item of MISC, or None if no word of `outcomes` has it."""
    misc, item = parsed.column("misc"), re.compile(rf"(?:^|\|)({key}=[^|]*)")
    predictions = [
        (_probability(match[1], parsed, word), outcome)
        for word, outcome in outcomes.items()
        if (match := item.search(misc[word]))
    ]
    return _calibration(predictions) if predictions else None


def _probability(statement: str, parsed: TreebankText, word: int) -> float:
    try:
        probability = float(statement.partition("=")[2])
    except ValueError:
        probability = math.nan
    if not 0 <= probability <= 1:
        raise GibbsdepError(
            f"{parsed.place(word)}: {statement!r:.60} is not a probability; "
            "write a number from 0 to 1 or remove it"
        )
    return probability


def _calibration(predictions: Sequence[tuple[float, bool]]) -> CalibrationReport:
    grouped: list[list[tuple[float, bool]]] = [[] for _ in range(_BINS)]
    for probability, correct in predictions:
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
    error = sum(each.words * abs(each.confidence - each.accuracy) for each in bins) / len(predictions)
    return CalibrationReport(error, len(predictions), bins)
