"""Scores by kind of word. Every kind is read from the gold tree."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from gibbsdep.evaluation.alignment import Alignment
from gibbsdep.evaluation.conventions import CONLL2007
from gibbsdep.evaluation.scored_words import ScoredSentence, ScoredWord, score_words
from gibbsdep.treebank import trees
from gibbsdep.treebank.sentence import Sentence

_ROOT = "(root)"
#: The greatest length in each band, and the band's name.
_ARC_BANDS = {1: "1", 2: "2", 6: "3-6", 14: "7-14", float("inf"): "15+"}
_SENTENCE_BANDS = {10: "1-10", 20: "11-20", 30: "21-30", 40: "31-40", 50: "41-50", float("inf"): "51+"}


@dataclass(frozen=True)
class Group:
    words: int
    uas: float
    las: float


@dataclass(frozen=True)
class Relation:
    """Precision, recall and F1 need both head and label right. None stands for a share of no words."""

    words: int
    parsed_words: int
    uas: float | None
    precision: float | None
    recall: float | None
    f1: float


def percent(part: int, whole: int) -> float:
    # Dividing first rounds as udeval does when a score ends in exactly half a hundredth.
    return 100 * (part / whole) if whole else 0.0


def by_relation(scored: Sequence[ScoredSentence]) -> dict[str, Relation]:
    words = [word for sentence in scored for word in sentence.words]
    gold = Counter(word.gold_label for word in words)
    parsed = Counter(label for sentence in scored for label in sentence.parsed_labels)
    attached = Counter(word.gold_label for word in words if word.head_is_right)
    right = Counter(word.gold_label for word in words if word.is_right)
    return {
        label: Relation(
            words=gold[label],
            parsed_words=parsed[label],
            uas=percent(attached[label], gold[label]) if gold[label] else None,
            precision=percent(right[label], parsed[label]) if parsed[label] else None,
            recall=percent(right[label], gold[label]) if gold[label] else None,
            f1=percent(2 * right[label], gold[label] + parsed[label]),
        )
        for label in sorted(gold | parsed, key=lambda label: (-gold[label], label))
    }


def by_subtype(alignment: Alignment) -> dict[str, Relation]:
    """Score the labels that have a subtype. Here a label is right only if its subtype is right too."""
    relations = by_relation(score_words(alignment, CONLL2007).sentences)
    return {label: each for label, each in relations.items() if ":" in label}


def by_head_tag(scored: Sequence[ScoredSentence]) -> dict[str, Group]:
    groups = _groups(scored, lambda gold, words: [_tag(gold, word.gold_head) for word in words])
    return dict(sorted(groups.items(), key=lambda item: (-item[1].words, item[0])))


def by_arc_length(scored: Sequence[ScoredSentence]) -> dict[str, Group]:
    return _groups(scored, lambda _, words: [*map(_arc_band, words)], [_ROOT, *_ARC_BANDS.values()])


def by_sentence_length(scored: Sequence[ScoredSentence]) -> dict[str, Group]:
    order = _SENTENCE_BANDS.values()
    return _groups(scored, lambda gold, words: [_band(len(gold), _SENTENCE_BANDS)] * len(words), order)


def by_crossing(scored: Sequence[ScoredSentence]) -> dict[str, Group]:
    return _groups(scored, _crossing_kinds, ["projective", "crossing", "unknown"])


def _groups(
    scored: Sequence[ScoredSentence],
    kinds_of: Callable[[Sentence, list[ScoredWord]], list[str]],
    order: Iterable[str] = (),
) -> dict[str, Group]:
    members: dict[str, list[ScoredWord]] = {kind: [] for kind in order}
    for gold, words, _ in scored:
        for kind, word in zip(kinds_of(gold, words), words, strict=True):
            members.setdefault(kind, []).append(word)
    return {kind: _score_group(words) for kind, words in members.items() if words}


def _score_group(words: Sequence[ScoredWord]) -> Group:
    attached, right = sum(word.head_is_right for word in words), sum(word.is_right for word in words)
    return Group(len(words), uas=percent(attached, len(words)), las=percent(right, len(words)))


def _tag(sentence: Sentence, word_id: int) -> str:
    if not 0 < word_id <= len(sentence):
        return _ROOT if word_id == 0 else "_"
    coarse = sentence.upos[word_id - 1]
    return sentence.xpos[word_id - 1] if coarse == "_" else coarse


def _arc_band(word: ScoredWord) -> str:
    return _band(abs(word.id - word.gold_head), _ARC_BANDS) if word.gold_head else _ROOT


def _band(length: int, bands: dict[float, str]) -> str:
    return next(name for greatest, name in bands.items() if length <= greatest)


def _crossing_kinds(gold: Sentence, words: list[ScoredWord]) -> list[str]:
    if not trees.is_tree(gold.heads):
        return ["unknown"] * len(words)
    crossing = trees.crossing_arcs(gold.heads)
    return ["crossing" if crossing[word.id - 1] else "projective" for word in words]
