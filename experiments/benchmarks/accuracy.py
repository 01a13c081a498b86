"""Attachment scores and calibration, with gold words and tags."""

from statistics import fmean
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

WAYS: dict[str, dict[str, Any]] = {
    "default": {},
    "local": {"local": True},
    "fast": {"effort": "fast"},
    "thorough": {"effort": "thorough"},
    "unrevised": {"revise": False},
}
#: Other parsers' test LAS on the same files, measured once outside this script, as the manual says.
PEERS = {
    "UDPipe": {"el_gdt": 86.2, "en_ewt": 85.7, "eu_conll07": 72.7, "hu_szeged": 76.8, "tr_imst": 61.1},
    "TurboParser": {"el_gdt": 87.6, "hu_szeged": 78.9, "tr_imst": 67.1},
    "RBGParser": {"hu_szeged": 78.8},
}
#: By table and column, the way of parsing and the score.
_COLUMNS = {
    "accuracy": {
        "UAS": ("default", "uas"),
        "LAS": ("default", "las"),
        "`HeadProb` error": ("default", "head_error"),
    },
    "variants": {
        "UAS, `--local`": ("local", "uas"),
        "LAS, `--local`": ("local", "las"),
        "LAS, `fast`": ("fast", "las"),
        "LAS, `thorough`": ("thorough", "las"),
        "LAS, no SVMs": ("unrevised", "las"),
    },
    "calibration": {
        "`LabelProb`": ("default", "label_error"),
        "`HeadProb`, `fast`": ("fast", "head_error"),
        "`HeadProb`, `thorough`": ("thorough", "head_error"),
    },
}


def score(parser: gibbsdep.Parser, gold: list, shown: list | None = None, **options: Any) -> dict[str, float]:
    """Scores for parsing `shown`, which is `gold` unless given."""
    scores = gibbsdep.evaluate(gold, parser.parse_many(shown or gold, confidence=True, **options), "ud")
    assert scores.head_calibration and scores.label_calibration
    errors = {"head_error": scores.head_calibration.error, "label_error": scores.label_calibration.error}
    return {name: round(value, 2) for name, value in {"uas": scores.uas, "las": scores.las, **errors}.items()}


def score_all_ways(run: Run, treebank: Treebank) -> dict[str, dict[str, float]]:
    parser, gold = gibbsdep.load(run.parser(treebank)), gibbsdep.read(run.held_out(treebank))
    return {name: score(parser, gold, **options) for name, options in WAYS.items()}


def measure(run: Run) -> dict[str, Any]:
    return run.each(score_all_ways)


def tables(results: dict[str, Any]) -> dict[str, str]:
    made = {}
    for table, columns in _COLUMNS.items():
        figures = {name: [own[way][key] for way, key in columns.values()] for name, own in results.items()}
        figures["mean"] = [fmean(column) for column in zip(*figures.values(), strict=True)]
        peers = PEERS if table == "accuracy" else {}
        rows = [
            [name, *(f"{figure:.2f}" for figure in row), *(las.get(name, "") for las in peers.values())]
            for name, row in figures.items()
        ]
        made[table] = markdown_table(["Treebank", *columns, *(f"{peer} LAS" for peer in peers)], rows)
    return made
