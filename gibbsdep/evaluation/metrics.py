"""The metrics of the CoNLL 2018 shared task (Zeman et al. 2018), under the names that `udeval` gives them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from gibbsdep.evaluation.alignment import Alignment
from gibbsdep.evaluation.breakdown import percent
from gibbsdep.evaluation.conventions import CONTENT_RELATIONS, FUNCTION_RELATIONS, UD
from gibbsdep.evaluation.marking import Marking, head_numbers
from gibbsdep.evaluation.text import Span, Text

#: The features that the task compared.
_UNIVERSAL_FEATURES = {
    "Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender", "Mood",
    "Number", "NumType", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex", "Tense", "VerbForm",
    "Voice",
}  # fmt: skip


@dataclass(frozen=True)
class Metric:
    """In percent. `aligned_accuracy` is over the gold words that have a partner, if the metric has one."""

    precision: float
    recall: float
    f1: float
    aligned_accuracy: float | None


def metric(right: int, gold: int, parsed: int, aligned: int | None = None) -> Metric:
    accuracy = None if aligned is None else percent(right, aligned)
    return Metric(percent(right, parsed), percent(right, gold), percent(2 * right, gold + parsed), accuracy)


def all_metrics(marking: Marking, has_ud_labels: bool) -> dict[str, Metric]:
    gold, parsed, partners, _ = marking.alignment
    agreeing = _agreeing_words(marking.alignment)
    metrics = _segmentation(marking.alignment)
    for name, words in agreeing.items():
        metrics[name] = metric(len(words), len(gold.forms), len(parsed.forms), len(partners))
    metrics |= _attachment(marking)
    if has_ud_labels:
        metrics |= _content_words(marking, agreeing)
    return metrics


def _segmentation(alignment: Alignment) -> dict[str, Metric]:
    gold, parsed, partners, has_tokens = alignment
    metrics = {"Tokens": _same_spans(gold.token_spans, parsed.token_spans)} if has_tokens else {}
    metrics["Sentences"] = _same_spans(gold.sentence_spans, parsed.sentence_spans)
    metrics["Words"] = metric(len(partners), len(gold.forms), len(parsed.forms))
    return metrics


def _same_spans(gold: list[Span], parsed: list[Span]) -> Metric:
    return metric((Counter(gold) & Counter(parsed)).total(), len(gold), len(parsed))


def _agreeing_words(alignment: Alignment) -> dict[str, set[int]]:
    """For each metric of tags and lemmas, the gold words whose partner has them right."""
    gold, parsed, partners, _ = alignment

    def agreeing(truths: list, guesses: list) -> set[int]:
        return {word for word, partner in partners.items() if truths[word] == guesses[partner]}

    upos, xpos, lemmas = (agreeing(gold.column(c), parsed.column(c)) for c in ("upos", "xpos", "lemmas"))
    feats = agreeing(*([*map(_universal_features, text.column("feats"))] for text in (gold, parsed)))
    lemmas |= {word for word, lemma in enumerate(gold.column("lemmas")) if lemma == "_" and word in partners}
    return {"UPOS": upos, "XPOS": xpos, "UFeats": feats, "AllTags": upos & xpos & feats, "Lemmas": lemmas}


@lru_cache(maxsize=4096)
def _universal_features(feats: str) -> list[str]:
    return sorted(each for each in feats.split("|") if each.partition("=")[0] in _UNIVERSAL_FEATURES)


def _attachment(marking: Marking) -> dict[str, Metric]:
    words = marking.words
    parsed = sum(len(sentence.parsed_labels) for sentence in marking.sentences)
    totals = len(words), parsed, sum(word.partner is not None for word in words)
    return {
        "UAS": metric(sum(word.head_is_right for word in words), *totals),
        "LAS": metric(sum(word.is_right for word in words), *totals),
    }


def _content_words(marking: Marking, agreeing: dict[str, set[int]]) -> dict[str, Metric]:
    """LAS over content words: alone, with their morphology and function words, and with their lemmas."""
    words = [word for word in marking.words if word.gold_label in CONTENT_RELATIONS]
    parsed = sum(label in CONTENT_RELATIONS for each in marking.sentences for label in each.parsed_labels)
    totals = len(words), parsed, sum(word.partner is not None for word in words)
    right = {word.number for word in words if word.is_right}
    inflected = agreeing["UPOS"] & agreeing["UFeats"]
    return {
        "CLAS": metric(len(right), *totals),
        "MLAS": metric(_with_right_function_words(right & inflected, inflected, marking.alignment), *totals),
        "BLEX": metric(len(right & agreeing["Lemmas"]), *totals),
    }


def _with_right_function_words(words: Iterable[int], inflected: set[int], alignment: Alignment) -> int:
    """How many of `words` have the same function words as their partners, all of them in `inflected`."""
    gold, parsed, partners, _ = alignment
    truths, guesses = _function_words(gold), _function_words(parsed)
    return sum(
        [(partners[child] if child in inflected else None, label) for child, label in truths[word]]
        == guesses[partners[word]]
        for word in words
    )


def _function_words(text: Text) -> defaultdict[int | None, list[tuple[int, str]]]:
    """For each head, its dependents that are function words, with their labels."""
    children = defaultdict(list)
    labels = map(UD.label, text.column("labels"))
    for word, (head, label) in enumerate(zip(head_numbers(text), labels, strict=True)):
        if label in FUNCTION_RELATIONS:
            children[head].append((word, label))
    return children
