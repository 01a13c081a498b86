"""The scores of a parse, as the CoNLL shared tasks of 2006, 2007 and 2018 defined them.

The metrics of 2018 (Zeman et al. 2018) have the names that `udeval` gives them.
"""

from collections import Counter, defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from functools import lru_cache

from gibbsdep.evaluation import breakdown, calibration
from gibbsdep.evaluation.alignment import Alignment, Span, TreebankText, align
from gibbsdep.evaluation.breakdown import Group, Relation, percent
from gibbsdep.evaluation.calibration import CalibrationReport
from gibbsdep.evaluation.conventions import CONTENT_RELATIONS, FUNCTION_RELATIONS, UD, choose_convention
from gibbsdep.evaluation.inputs import Treebank, read_gold_standard, sentences_of
from gibbsdep.evaluation.scored_words import (
    ScoredParse,
    ScoredSentence,
    head_numbers,
    score_words,
    warn_of_misleading_scores,
)

#: The FEATS that the task of 2018 compared.
_UNIVERSAL_FEATURES = {
    "Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender", "Mood",
    "Number", "NumType", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex", "Tense", "VerbForm",
    "Voice",
}  # fmt: skip
_COLUMNS = {
    "UPOS": {"upos"},
    "XPOS": {"xpos"},
    "UFeats": {"feats"},
    "AllTags": {"upos", "xpos", "feats"},
    "Lemmas": {"lemma"},
}


@dataclass(frozen=True)
class Metric:
    """The figures are in percent. `aligned_accuracy` is over the aligned words, where that applies."""

    precision: float
    recall: float
    f1: float
    aligned_accuracy: float | None


def metric(right: int, gold: int, parsed: int, aligned: int | None = None) -> Metric:
    accuracy = None if aligned is None else percent(right, aligned)
    return Metric(percent(right, parsed), percent(right, gold), percent(2 * right, gold + parsed), accuracy)


def _all_metrics(parse: ScoredParse, checked: dict[int, set[str]], has_ud_labels: bool) -> dict[str, Metric]:
    """`checked` is as in `GoldStandard`. A metric for which the gold has only guesses is left out."""
    gold, parsed, pairs, has_tokens = parse.alignment

    def outside_drafts(spans: list[Span]) -> list[Span]:
        """The bounds of a draft's tokens, and its own, may be guesses too."""
        return [span for span in spans if gold.word_at(span[0]) not in checked] if checked else spans

    metrics = {}
    for name, kind in [("Tokens", "token_spans")] * has_tokens + [("Sentences", "sentence_spans")]:
        if gold_spans := outside_drafts(getattr(gold, kind)):
            metrics[name] = _same_spans(gold_spans, outside_drafts(getattr(parsed, kind)))
    agreeing = _agreeing_words(parse.alignment)
    parsed_outside_drafts = len(outside_drafts(parsed.word_spans))
    for name, right in {"Words": {*pairs}, **agreeing}.items():
        guessed = {word for word, own in checked.items() if name == "Words" or not _COLUMNS[name] <= own}
        if words := len(gold.forms) - len(guessed):
            parsed_words = parsed_outside_drafts + len((checked.keys() - guessed) & pairs.keys())
            aligned = None if name == "Words" else len(pairs.keys() - guessed)
            metrics[name] = metric(len(right - guessed), words, parsed_words, aligned)
    metrics |= _attachment(parse)
    if has_ud_labels:
        metrics |= _content_words(parse, agreeing, checked)
    return metrics


def _same_spans(gold: list[Span], parsed: list[Span]) -> Metric:
    return metric((Counter(gold) & Counter(parsed)).total(), len(gold), len(parsed))


def _agreeing_words(alignment: Alignment) -> dict[str, set[int]]:
    """Return, for each metric of tags and lemmas, the gold words whose aligned word has them right."""
    gold, parsed, pairs, _ = alignment

    def agreeing(gold_values: list, parsed_values: list) -> set[int]:
        return {word for word, aligned in pairs.items() if gold_values[word] == parsed_values[aligned]}

    upos, xpos, lemmas = (agreeing(gold.column(c), parsed.column(c)) for c in ("upos", "xpos", "lemmas"))
    feats = agreeing(*([*map(_universal_features, text.column("feats"))] for text in (gold, parsed)))
    lemmas |= {word for word, lemma in enumerate(gold.column("lemmas")) if lemma == "_" and word in pairs}
    return {"UPOS": upos, "XPOS": xpos, "UFeats": feats, "AllTags": upos & xpos & feats, "Lemmas": lemmas}


@lru_cache(maxsize=4096)
def _universal_features(feats: str) -> list[str]:
    return sorted(each for each in feats.split("|") if each.partition("=")[0] in _UNIVERSAL_FEATURES)


def _attachment(parse: ScoredParse) -> dict[str, Metric]:
    words = parse.words
    parsed = sum(len(sentence.parsed_labels) for sentence in parse.sentences)
    totals = len(words), parsed, sum(word.aligned is not None for word in words)
    return {
        "UAS": metric(sum(word.head_is_right for word in words), *totals),
        "LAS": metric(sum(word.is_right for word in words), *totals),
    }


def _content_words(
    parse: ScoredParse, agreeing: dict[str, set[int]], in_drafts: Container[int]
) -> dict[str, Metric]:
    """Score content words alone, with their morphology and function words, and with their lemmas."""

    def right_and_totals(sentences: list[ScoredSentence]) -> tuple[set[int], tuple[int, int, int]]:
        words = [word for each in sentences for word in each.words if word.gold_label in CONTENT_RELATIONS]
        parsed = sum(label in CONTENT_RELATIONS for each in sentences for label in each.parsed_labels)
        totals = len(words), parsed, sum(word.aligned is not None for word in words)
        return {word.number for word in words if word.is_right}, totals

    right, totals = right_and_totals(parse.sentences)
    metrics = {"CLAS": metric(len(right), *totals)}
    if finished := [each for each in parse.sentences if each.words[0].number not in in_drafts]:
        right, totals = right_and_totals(finished)
        well_tagged = agreeing["UPOS"] & agreeing["UFeats"]
        metrics["MLAS"] = metric(_with_right_function_words(right, well_tagged, parse.alignment), *totals)
        metrics["BLEX"] = metric(len(right & agreeing["Lemmas"]), *totals)
    return metrics


def _with_right_function_words(words: set[int], well_tagged: set[int], alignment: Alignment) -> int:
    """Count the `words` that have the same function words in the parse, all of them `well_tagged`."""
    gold, parsed, pairs, _ = alignment
    of_gold, of_parsed = _function_words(gold), _function_words(parsed)
    return sum(
        [(pairs[child] if child in well_tagged else None, label) for child, label in of_gold[word]]
        == of_parsed[pairs[word]]
        for word in words & well_tagged
    )


def _function_words(text: TreebankText) -> defaultdict[int | None, list[tuple[int, str]]]:
    """Return, for each head, its dependents that are function words, with their labels."""
    children = defaultdict(list)
    labels = map(UD.label, text.column("labels"))
    for word, (head, label) in enumerate(zip(head_numbers(text), labels, strict=True)):
        if label in FUNCTION_RELATIONS:
            children[head].append((word, label))
    return children


@dataclass(frozen=True)
class Scores:
    """These are the keys of `gibbsdep eval --json`. Each score is an F1 in percent.

    With equal words, that is the accuracy. A score is None if the gold treebank has only guesses for it.

    Attributes:
        convention: the one used.
        sentences: the gold sentences that were scored.
        words: and the words.
        unscored_words: those that the convention leaves out, or whose gold head is unknown.
        uas: words with the right head.
        las: words with the right head and label.
        label_accuracy: words with the right label.
        exact_match: sentences in which every scored word counts towards LAS.
        unlabeled_exact_match: and towards UAS.
        clas: LAS over the content relations of UD 2 (Nivre and Fang 2017); None but under `ud`.
        by_relation: for each label, `words`, `parsed_words`, `uas`, `precision`, `recall` and `f1`.
        by_subtype: the same for each subtype, such as `acl:relcl`, which the convention `ud` cuts off.
        by_head_tag: `words`, `uas` and `las`, grouped by the tag of the gold head.
        by_arc_length: the same, by the distance to it.
        by_sentence_length: the same, by the gold sentence's words.
        by_crossing: the same, by whether the gold arc crosses; `unknown` in a partly annotated sentence.
        head_calibration: for `HeadProb`, the expected calibration `error`, the `words` judged, and the
            `bins` that hold any; None without probabilities.
        label_calibration: the same for `LabelProb`.
        tag_calibration: for `TagProb`.
        tree_calibration: for `tree_prob`; its `words` are sentences.
        token_f1: tokens with the right bounds; None if the parse has lost its multiword tokens' lines.
        sentence_f1: sentences with the right bounds.
        word_f1: words that align with gold ones.
        upos: words with the right UPOS.
        xpos: with the right XPOS.
        ufeats: with the right universal features.
        lemmas: with the right lemma. Any is right where the gold has `_`.
        mlas: CLAS that also needs the right UPOS, features and function words.
        blex: CLAS that also needs the right lemma.
        by_metric: the rows of `udeval -v`, each with `precision`, `recall`, `f1` and `aligned_accuracy`.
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
    by_subtype: dict[str, Relation] = field(repr=False)
    by_head_tag: dict[str, Group] = field(repr=False)
    by_arc_length: dict[str, Group] = field(repr=False)
    by_sentence_length: dict[str, Group] = field(repr=False)
    by_crossing: dict[str, Group] = field(repr=False)
    head_calibration: CalibrationReport | None = field(repr=False)
    label_calibration: CalibrationReport | None = field(repr=False)
    tag_calibration: CalibrationReport | None = field(repr=False)
    tree_calibration: CalibrationReport | None = field(repr=False)
    token_f1: float | None
    sentence_f1: float | None
    word_f1: float | None
    upos: float | None
    xpos: float | None
    ufeats: float | None
    lemmas: float | None
    mlas: float | None
    blex: float | None
    by_metric: dict[str, Metric] = field(repr=False)


def evaluate(gold: Treebank, parsed: Treebank, convention: str | None = None) -> Scores:
    """Score a parse. A word whose gold head is unknown is not scored, nor is a guess in a gold draft.

    Args:
        gold: the right trees: a path, an open file, or sentences.
        parsed: the same text, which may be tokenised differently.
        convention: `"ud"`, `"conll2006"` or `"conll2007"`. Default: `ud` for CoNLL-U, else `conll2007`.

    Returns:
        The scores.

    Raises:
        GibbsdepError: if the two texts differ, or one cannot be read.

    Examples:
        >>> gold = gibbsdep.read("test.conllu")
        >>> gibbsdep.evaluate(gold, gibbsdep.load("my.model").parse_many(gold)).las > 80
        True
    """
    gold_sentences, checked = read_gold_standard(gold)
    rules = choose_convention(convention, gold_sentences)
    parse = score_words(align(gold_sentences, [*sentences_of(parsed)]), rules)
    warn_of_misleading_scores(parse)
    scored, words = parse.sentences, parse.words
    metrics = _all_metrics(parse, checked, has_ud_labels=rules is UD)
    f1 = {name: each.f1 for name, each in metrics.items()}
    parsed_words = sum(len(sentence.parsed_labels) for sentence in scored)
    fully_aligned = [sentence.words for sentence in scored if not sentence.unaligned]
    return Scores(
        convention=rules.name,
        sentences=len(scored),
        words=len(words),
        unscored_words=sum(map(len, gold_sentences)) - len(words),
        uas=f1["UAS"],
        las=f1["LAS"],
        label_accuracy=percent(2 * sum(word.label_is_right for word in words), len(words) + parsed_words),
        exact_match=percent(sum(all(w.is_right for w in each) for each in fully_aligned), len(scored)),
        unlabeled_exact_match=percent(
            sum(all(w.head_is_right for w in each) for each in fully_aligned), len(scored)
        ),
        clas=f1.get("CLAS"),
        by_relation=breakdown.by_relation(scored),
        by_subtype=breakdown.by_subtype(parse.alignment) if rules.cuts_subtypes else {},
        by_head_tag=breakdown.by_head_tag(scored),
        by_arc_length=breakdown.by_arc_length(scored),
        by_sentence_length=breakdown.by_sentence_length(scored),
        by_crossing=breakdown.by_crossing(scored),
        head_calibration=calibration.of_heads(parse),
        label_calibration=calibration.of_labels(parse),
        tag_calibration=calibration.of_tags(parse),
        tree_calibration=calibration.of_trees(parse),
        token_f1=f1.get("Tokens"),
        sentence_f1=f1.get("Sentences"),
        word_f1=f1.get("Words"),
        upos=f1.get("UPOS"),
        xpos=f1.get("XPOS"),
        ufeats=f1.get("UFeats"),
        lemmas=f1.get("Lemmas"),
        mlas=f1.get("MLAS"),
        blex=f1.get("BLEX"),
        by_metric=metrics,
    )
