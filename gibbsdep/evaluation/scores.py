"""The scores of a parse, as the CoNLL shared tasks of 2006, 2007 and 2018 defined them."""

from dataclasses import dataclass, field

from gibbsdep.evaluation import breakdown, calibration
from gibbsdep.evaluation.breakdown import Group, Relation, percent
from gibbsdep.evaluation.calibration import CalibrationReport
from gibbsdep.evaluation.conventions import UD, choose_convention
from gibbsdep.evaluation.inputs import Treebank, sentences_of
from gibbsdep.evaluation.marking import mark
from gibbsdep.evaluation.metrics import Metric, all_metrics
from gibbsdep.evaluation.remarks import warn_of_misleading_scores


@dataclass(frozen=True)
class Scores:
    """Scores in percent: F1, which is the accuracy if both sides have the same words.

    `sentences` and `words` count what was scored of the gold. `clas`, `mlas` and `blex` need the `ud`
    convention.
    """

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
    head_calibration: CalibrationReport | None = field(repr=False)
    label_calibration: CalibrationReport | None = field(repr=False)
    tag_calibration: CalibrationReport | None = field(repr=False)
    tree_calibration: CalibrationReport | None = field(repr=False)
    token_f1: float | None
    sentence_f1: float
    word_f1: float
    upos: float
    xpos: float
    ufeats: float
    lemmas: float
    mlas: float | None
    blex: float | None
    by_metric: dict[str, Metric] = field(repr=False)


def evaluate(gold: Treebank, parsed: Treebank, convention: str | None = None) -> Scores:
    """Score `parsed` against `gold`. Each is a path or sentences; they may tokenise their text differently.

    `convention` is `ud`, `conll2006` or `conll2007`; by default `ud` for CoNLL-U and `conll2007` for
    CoNLL-X. A word whose gold head is unknown is not scored; one whose parsed head is unknown is wrong.
    """
    truth = list(sentences_of(gold))
    rules = choose_convention(convention, truth)
    marking = mark(truth, list(sentences_of(parsed)), rules)
    warn_of_misleading_scores(marking)
    scored, words = marking.sentences, marking.words
    metrics = all_metrics(marking, has_ud_labels=rules is UD)
    f1 = {name: metric.f1 for name, metric in metrics.items()}
    parsed_words = sum(len(sentence.parsed_labels) for sentence in scored)
    without_strays = [sentence.words for sentence in scored if not sentence.strays]
    return Scores(
        convention=rules.name,
        sentences=len(scored),
        words=len(words),
        unscored_words=sum(map(len, truth)) - len(words),
        uas=f1["UAS"],
        las=f1["LAS"],
        label_accuracy=percent(2 * sum(word.label_is_right for word in words), len(words) + parsed_words),
        exact_match=percent(sum(all(w.is_right for w in each) for each in without_strays), len(scored)),
        unlabeled_exact_match=percent(
            sum(all(w.head_is_right for w in each) for each in without_strays), len(scored)
        ),
        clas=f1.get("CLAS"),
        by_relation=breakdown.by_relation(scored),
        by_head_tag=breakdown.by_head_tag(scored),
        by_arc_length=breakdown.by_arc_length(scored),
        by_sentence_length=breakdown.by_sentence_length(scored),
        by_crossing=breakdown.by_crossing(scored),
        head_calibration=calibration.of_heads(marking),
        label_calibration=calibration.of_labels(marking),
        tag_calibration=calibration.of_tags(marking),
        tree_calibration=calibration.of_trees(marking),
        token_f1=f1.get("Tokens"),
        sentence_f1=f1["Sentences"],
        word_f1=f1["Words"],
        upos=f1["UPOS"],
        xpos=f1["XPOS"],
        ufeats=f1["UFeats"],
        lemmas=f1["Lemmas"],
        mlas=f1.get("MLAS"),
        blex=f1.get("BLEX"),
        by_metric=metrics,
    )
