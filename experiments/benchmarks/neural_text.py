"""The recipe neural from plain text, beside Stanza's published scores; and what its training costs."""

from statistics import fmean
from typing import Any

from experiments.benchmarks.raw_text import METRICS, OUTSIDE_THE_MEAN, PUBLISHED, scores_from_text
from experiments.benchmarks.run import NEURAL_FOR_TEXT, Run
from experiments.common.treebanks import Treebank, find_treebanks
from experiments.tables import markdown_table

_TIMED = ("hu_szeged", "en_ewt")


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, Any]:
    return scores_from_text(run, treebank, *NEURAL_FOR_TEXT)


def measure(run: Run) -> dict[str, Any]:
    names = [each.name for each in find_treebanks(run.folder) if each.name not in OUTSIDE_THE_MEAN]
    return run.each(measure_treebank, *names)


def tables(results: dict[str, Any]) -> dict[str, str]:
    figures = {
        name: [
            own["text"]["UPOS"],
            own["text"]["LAS"],
            PUBLISHED[name][1][METRICS.index("LAS")] if name in PUBLISHED else float("nan"),
            own["words"]["head_error"],
        ]
        for name, own in results.items()
    }
    figures["mean"] = [fmean(column) for column in zip(*figures.values(), strict=True)]
    header = ["Treebank", "UPOS", "LAS", "Stanza's LAS", "`HeadProb` error, gold words"]
    costs = [
        [name, *(round(own["training"][key]) for key in ("cpu_seconds", "peak_megabytes", "file_megabytes"))]
        for name, own in results.items()
        if name in _TIMED
    ]
    return {
        "neural_text": markdown_table(header, ([name, *row] for name, row in figures.items())),
        "neural_training": markdown_table(["`neural`", "CPU seconds", "Peak memory, MB", "File, MB"], costs),
    }
