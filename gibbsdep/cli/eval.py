"""`gibbsdep eval`"""

from dataclasses import astuple
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.inputs import read_gold_and_parses
from gibbsdep.cli.output import print_json, print_table

if TYPE_CHECKING:
    from gibbsdep.evaluation.scores import Scores

EXAMPLES = (
    "gibbsdep eval gold.conllu parsed.conllu",
    "gibbsdep eval gold.conll parsed.conll --convention conll2006 --json",
)


def run(
    gold: flags.Gold,
    parsed: Annotated[str, typer.Argument(metavar="PARSED", help="The same words, parsed; - is stdin.")],
    convention: flags.Convention = None,
    json: flags.Json = False,
    encoding: flags.Encoding = None,
) -> None:
    """Score a parse against the gold trees.

    Prints UAS, LAS and other scores in percent, then the same by kind of word. If the parse carries
    HeadProb or LabelProb in MISC, their calibration is scored too. Words whose gold HEAD is _ do not count.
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


def _print_totals(scores: "Scores") -> None:
    size = f"Sentences: {scores.sentences:,}. Words: {scores.words:,}."
    left_out = f" Not scored: {scores.unscored_words:,}." if scores.unscored_words else ""
    print(f"Convention: {scores.convention}. {size}{left_out}")
    heads, labels = scores.head_calibration, scores.label_calibration
    totals = {
        "UAS": scores.uas,
        "LAS": scores.las,
        "CLAS": scores.clas,
        "Label accuracy": scores.label_accuracy,
        "Exact match": scores.exact_match,
        "Exact match, heads only": scores.unlabeled_exact_match,
        "Calibration error, heads": heads.error if heads else None,
        "Calibration error, labels": labels.error if labels else None,
    }
    print_table(["Score", "%"], [(name, value) for name, value in totals.items() if value is not None])


def _print_breakdowns(scores: "Scores") -> None:
    print_table(
        ["Relation", "Gold", "Parsed", "UAS", "Precision", "Recall", "F1"],
        [(name, *astuple(relation)) for name, relation in scores.by_relation.items()],
    )
    for title, groups in [
        ("Head tag", scores.by_head_tag),
        ("Arc length", scores.by_arc_length),
        ("Sentence length", scores.by_sentence_length),
        ("Gold arc", scores.by_crossing),
    ]:
        print_table(
            [title, "Words", "UAS", "LAS"], [(name, *astuple(group)) for name, group in groups.items()]
        )


def _print_calibration(scores: "Scores") -> None:
    for title, calibration in [
        ("HeadProb", scores.head_calibration),
        ("LabelProb", scores.label_calibration),
    ]:
        if calibration:
            print_table(
                [title, "Words", "Confidence", "Accuracy"],
                [(f"{b.low:.0f}-{b.high:.0f}%", b.words, b.confidence, b.accuracy) for b in calibration.bins],
            )
