"""How many parses fail the syntax tests of UD's validator, with the default rules and with none.

Each treebank needs its text beside its trees, as `test.txt` or `dev.txt`.
"""

import tempfile
from pathlib import Path
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.common.udtools import official_scores, sentences_with_syntax_errors
from experiments.tables import markdown_table

INPUTS = ("text", "words")
RULES = {"none": "none", "default": None}


def measure_model(model: Path, gold: Path) -> dict[str, Any]:
    parser, trees = gibbsdep.load(model), gibbsdep.read(gold)
    text = gold.with_suffix(".txt").read_text("utf-8")
    results: dict[str, Any] = {"gold": _percent_invalid(gold, len(trees))}
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "parsed.conllu")
        for name, rules in RULES.items():
            streams = (
                parser.parse_text(text, constraints=rules),
                parser.parse_many(trees, retag=True, constraints=rules),
            )
            for kind, parsed in zip(INPUTS, map(list, streams), strict=True):
                gibbsdep.write(parsed, output)
                results.setdefault(kind, {})[name] = {
                    "invalid": _percent_invalid(output, len(parsed)),
                    "las": official_scores(gold, output)["LAS"],
                }
    return results


def _percent_invalid(path: Path, sentences: int) -> float:
    return round(100 * len(sentences_with_syntax_errors(path)) / sentences, 2)


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, Any]:
    return measure_model(run.model(treebank), run.held_out(treebank))


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank)


def tables(results: dict[str, Any]) -> dict[str, str]:
    columns = [(kind, figure) for kind in INPUTS for figure in ("invalid", "las")]
    header = ["", "gold: invalid, %", "from text: invalid, %", "LAS", "from words: invalid, %", "LAS"]
    rows = [
        [name, own["gold"], *(_change(own[kind], figure) for kind, figure in columns)]
        for name, own in results.items()
    ]
    return {"validity": markdown_table(header, rows)}


def _change(by_rules: dict[str, dict[str, float]], figure: str) -> str:
    return " → ".join(f"{by_rules[name][figure]:.1f}" for name in RULES)
