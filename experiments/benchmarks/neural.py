"""The recipe neural with gold words and tags, and what the sampler and the SVMs add to it."""

from statistics import fmean
from typing import Any

import gibbsdep
from experiments.benchmarks.accuracy import WAYS, score
from experiments.benchmarks.run import NEURAL, Run
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

#: For each column, the way of parsing and the score.
_COLUMNS = {
    "UAS": ("default", "uas"),
    "LAS": ("default", "las"),
    "`HeadProb` error": ("default", "head_error"),
    "LAS, `--local`": ("local", "las"),
    "LAS, no SVMs": ("unrevised", "las"),
}


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, dict[str, float]]:
    parser = gibbsdep.load(run.model(treebank, *NEURAL, "--parser-only"))
    gold = gibbsdep.read(run.held_out(treebank))
    return {way: score(parser, gold, **WAYS[way]) for way in ("default", "local", "unrevised")}


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank)


def tables(results: dict[str, Any]) -> dict[str, str]:
    figures = {name: [own[way][key] for way, key in _COLUMNS.values()] for name, own in results.items()}
    figures["mean"] = [fmean(column) for column in zip(*figures.values(), strict=True)]
    rows = [[name, *(f"{figure:.2f}" for figure in row)] for name, row in figures.items()]
    return {"neural": markdown_table(["Treebank", *_COLUMNS], rows)}
