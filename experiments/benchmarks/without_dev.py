"""Accuracy and calibration when training has no dev set."""

from statistics import fmean
from typing import Any

import gibbsdep
from experiments.benchmarks.accuracy import score
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

_COLUMNS = {"UAS": "uas", "LAS": "las", "`HeadProb` error": "head_error", "`LabelProb` error": "label_error"}


def score_without_dev(run: Run, treebank: Treebank) -> dict[str, float]:
    parser = gibbsdep.load(run.parser(treebank._replace(dev=None)))
    return score(parser, gibbsdep.read(run.held_out(treebank)))


def measure(run: Run) -> dict[str, Any]:
    return run.each(score_without_dev)


def tables(results: dict[str, Any]) -> dict[str, str]:
    means = [f"{fmean(own[key] for own in results.values()):.2f}" for key in _COLUMNS.values()]
    rows = [[f"mean of {len(results)}", *means]]
    return {"without_dev": markdown_table(["Without `--dev`", *_COLUMNS], rows)}
