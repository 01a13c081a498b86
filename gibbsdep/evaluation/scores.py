"""Attachment scores, as the CoNLL shared tasks of 2006, 2007 and 2018 defined them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from gibbsdep.evaluation import breakdown
from gibbsdep.evaluation.alignment import ScoredWord, align
from gibbsdep.evaluation.breakdown import Group, Relation, percent
from gibbsdep.evaluation.calibration import Calibration, head_calibration, label_calibration
from gibbsdep.evaluation.conventions import UD, choose_convention
from gibbsdep.treebank.sentence import Sentence

#: The relations that CLAS counts (Nivre and Fang 2017), as listed for the CoNLL 2018 shared task.
_CONTENT_RELATIONS = {
    "acl", "advcl", "advmod", "amod", "appos", "ccomp", "compound", "conj", "csubj", "dep",
    "discourse", "dislocated", "expl", "fixed", "flat", "goeswith", "iobj", "list", "nmod", "nsubj",
    "nummod", "obj", "obl", "orphan", "parataxis", "reparandum", "root", "vocative", "xcomp",
}  # fmt: skip


@dataclass(frozen=True)
class Scores:
    """Scores in percent. `sentences` and `words` count what was scored; `clas` needs the `ud` convention."""

    convention: str
    sentences: int
    words: int
    unscored_words: int
    uas: float
    las: float
    label_accuracy: float
    exact_match: float
    unlabeled_exact_match: float
    clas: float | None
    by_relation: dict[str, Relation] = field(repr=False)
    by_head_tag: dict[str, Group] = field(repr=False)
    by_arc_length: dict[str, Group] = field(repr=False)
    by_sentence_length: dict[str, Group] = field(repr=False)
    by_crossing: dict[str, Group] = field(repr=False)
    head_calibration: Calibration | None = field(repr=False)
    label_calibration: Calibration | None = field(repr=False)


def evaluate(gold: Iterable[Sentence], parsed: Iterable[Sentence], convention: str | None = None) -> Scores:
    """Score `parsed` against `gold`, which must hold the same words.

    `convention` is `ud`, `conll2006` or `conll2007`; by default `ud` for CoNLL-U and `conll2007` for
    CoNLL-X. A word whose gold head is unknown is not scored; one whose parsed head is unknown is wrong.
    """
    gold = list(gold)
    rules = choose_convention(convention, gold)
    scored = align(gold, list(parsed), rules)
    words = [word for sentence in scored for word in sentence.words]
    overall = breakdown.score_group(words)
    return Scores(
        convention=rules.name,
        sentences=len(scored),
        words=len(words),
        unscored_words=sum(map(len, gold)) - len(words),
        uas=overall.uas,
        las=overall.las,
        label_accuracy=percent(sum(word.label_is_right for word in words), len(words)),
        exact_match=percent(sum(all(w.is_right for w in s.words) for s in scored), len(scored)),
        unlabeled_exact_match=percent(
            sum(all(w.head_is_right for w in s.words) for s in scored), len(scored)
        ),
        clas=_clas(words) if rules is UD else None,
        by_relation=breakdown.by_relation(words),
        by_head_tag=breakdown.by_head_tag(scored),
        by_arc_length=breakdown.by_arc_length(scored),
        by_sentence_length=breakdown.by_sentence_length(scored),
        by_crossing=breakdown.by_crossing(scored),
        head_calibration=head_calibration(scored),
        label_calibration=label_calibration(scored),
    )


def _clas(words: Sequence[ScoredWord]) -> float:
    """An F1 score, because the two sides may disagree on which words are content words."""
    gold = [word for word in words if word.gold_label in _CONTENT_RELATIONS]
    parsed = sum(word.parsed_label in _CONTENT_RELATIONS for word in words)
    return percent(2 * sum(word.is_right for word in gold), len(gold) + parsed)
