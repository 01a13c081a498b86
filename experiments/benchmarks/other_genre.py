"""Calibration on text unlike the treebank's: UD's English PUD (news and Wikipedia), by a model of en_ewt.

The first half of its sentences is the dev split, and the second the test split. No model learns from either.
"""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.tables import markdown_table

_INPUTS = {"tags": "Gold words and tags", "words": "Gold words", "text": "Plain text"}


def running_text(sentences: Sequence[gibbsdep.Sentence]) -> str:
    """The `# text` lines, wrapped at 80 characters, with a blank line before each document."""
    documents = re.split(r"(?m)^# newdoc.*$", "".join(map(str, sentences)))
    texts = (" ".join(re.findall(r"(?m)^# text = (.*)", each)) for each in documents)
    return "\n\n".join(
        textwrap.fill(text, 80, break_long_words=False, break_on_hyphens=False) for text in texts if text
    )


def measure(run: Run) -> dict[str, Any]:
    if run.genre is None:
        raise SystemExit("this benchmark needs --genre, with the CoNLL-U file of UD's English PUD")
    parser, whole = gibbsdep.load(run.model(run.treebank("en_ewt"))), gibbsdep.read(run.genre)
    gold = whole[: len(whole) // 2] if run.split == "dev" else whole[len(whole) // 2 :]
    parses = {
        "tags": parser.parse_many(gold, confidence=True),
        "words": parser.parse_many(gold, confidence=True, retag=True),
        "text": parser.parse_text(running_text(gold), confidence=True),
    }
    results = {}
    for name, parsed in parses.items():
        scores = gibbsdep.evaluate(gold, parsed)
        reports = scores.head_calibration, scores.label_calibration, scores.tree_calibration
        results[name] = [round(scores.las, 2), *(round(each.error, 2) for each in reports if each)]
    return results


def tables(results: dict[str, Any]) -> dict[str, str]:
    header = ["English PUD, from", "LAS", "`HeadProb` error", "`LabelProb` error", "`tree_prob` error"]
    return {"other_genre": markdown_table(header, [[_INPUTS[name], *own] for name, own in results.items()])}
