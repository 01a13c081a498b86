"""`gibbsdep eval`"""

import os
from contextlib import suppress
from dataclasses import astuple
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.output import print_json, print_table
from gibbsdep.errors import GibbsdepError

if TYPE_CHECKING:
    from gibbsdep.evaluation.calibration import CalibrationReport
    from gibbsdep.evaluation.scores import Scores
    from gibbsdep.treebank.sentence import Sentence

EXAMPLES = (
    "gibbsdep eval gold.conllu parsed.conllu",
    "gibbsdep eval gold.conll parsed.conll --convention conll2006 --json",
)
_ORDER_WITHOUT_SEGMENTATION = ("UAS", "LAS", "CLAS", "MLAS", "BLEX", "UPOS", "XPOS", "UFeats", "Lemmas")


def run(
    gold: flags.Gold,
    parsed: Annotated[str, typer.Argument(metavar="PARSED", help="The same text, parsed; - is stdin.")],
    convention: flags.Convention = None,
    json: flags.Json = False,
    encoding: flags.Encoding = None,
) -> None:
    """Score a parse against the gold trees.

    Prints UAS, LAS and the other CoNLL 2018 scores in percent, then scores by kind of word. The two files
    may be tokenised differently. If the parse carries probabilities (parse --confidence), their calibration
    is scored too. Words whose gold HEAD is _ do not count, nor do the guesses in a gold file's drafts.
    """
    from gibbsdep.evaluation import evaluate

    truth, guess = read_gold_and_parses(gold, parsed, encoding=encoding)
    scores = evaluate(truth, guess, convention)
    if json:
        print_json(scores)
    else:
        _print_totals(scores)
        _print_breakdowns(scores)
        _print_calibration(scores)


def read_gold_and_parses(gold: str, *parses: str, encoding: str | None) -> "list[list[Sentence]]":
    from gibbsdep.treebank.reader import read

    def read_parse(path: str) -> "list[Sentence]":
        """`parse` writes UTF-8 whatever it read, so the gold file's encoding is only the second guess."""
        if encoding is None or not os.path.isfile(path):  # a pipe cannot be read twice
            return read(path)
        with suppress(GibbsdepError):
            return read(path, encoding="utf-8")
        return read(path, encoding=encoding)

    if [gold, *parses].count("-") > 1:
        raise typer.BadParameter("only one of the files can be - (stdin)")
    return [read(gold, encoding=encoding), *map(read_parse, parses)]


def _print_totals(scores: "Scores") -> None:
    size = f"Sentences: {scores.sentences:,}. Words: {scores.words:,}."
    left_out = f" Not scored: {scores.unscored_words:,}." if scores.unscored_words else ""
    print(f"Convention: {scores.convention}. {size}{left_out}")
    totals = {
        "Label accuracy": scores.label_accuracy,
        "Exact match": scores.exact_match,
        "Exact match, heads only": scores.unlabeled_exact_match,
        **{f"Calibration error, {subject}": each.error for subject, _, _, each in _calibrations(scores)},
    }
    if _is_tokenised_alike(scores):
        shown = [name for name in _ORDER_WITHOUT_SEGMENTATION if name in scores.by_metric]
        totals = {name: scores.by_metric[name].f1 for name in shown} | totals
    else:
        print_table(
            ["Metric", "Precision", "Recall", "F1", "Aligned"],
            [(name, *astuple(metric)) for name, metric in scores.by_metric.items()],
        )
    print_table(["Score", "%"], totals.items())
    if _calibrations(scores) and not _is_tokenised_alike(scores):
        print("\nCalibration is over the words and sentences that align with gold ones.")


def _is_tokenised_alike(scores: "Scores") -> bool:
    return {scores.token_f1, scores.sentence_f1, scores.word_f1} <= {100, None}


def _print_breakdowns(scores: "Scores") -> None:
    rows = []
    for name, relation in scores.by_relation.items():
        rows.append((name, *astuple(relation)))
        for label, subtype in scores.by_subtype.items():
            if label.startswith(f"{name}:"):
                rows.append((f"  {label}", *astuple(subtype)))
    print_table(["Relation", "Gold", "Parsed", "UAS", "Precision", "Recall", "F1"], rows)
    for title, groups in [
        ("Head tag", scores.by_head_tag),
        ("Arc length", scores.by_arc_length),
        ("Sentence length", scores.by_sentence_length),
        ("Gold arc", scores.by_crossing),
    ]:
        print_table(
            [title, "Words", "UAS", "LAS"], [(name, *astuple(group)) for name, group in groups.items()]
        )


def _calibrations(scores: "Scores") -> list[tuple[str, str, str, "CalibrationReport"]]:
    """List the probabilities that the parse states, each with its subject, name, unit and result."""
    kinds = [
        ("heads", "HeadProb", "Words", scores.head_calibration),
        ("labels", "LabelProb", "Words", scores.label_calibration),
        ("tags", "TagProb", "Words", scores.tag_calibration),
        ("trees", "tree_prob", "Sentences", scores.tree_calibration),
    ]
    return [(subject, name, unit, result) for subject, name, unit, result in kinds if result]


def _print_calibration(scores: "Scores") -> None:
    for _, name, unit, calibration in _calibrations(scores):
        print_table(
            [name, unit, "Confidence", "Accuracy"],
            [(f"{b.low:.0f}-{b.high:.0f}%", b.words, b.confidence, b.accuracy) for b in calibration.bins],
        )
