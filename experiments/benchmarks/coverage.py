"""Accuracy against coverage: how right the surest words are."""

import re
from typing import Any

import numpy as np

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

COVERAGES = (50, 80, 90, 100)


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, list[float]]:
    parser, gold = gibbsdep.load(run.parser(treebank)), gibbsdep.read(run.held_out(treebank))
    parsed = list(parser.parse_many(gold, confidence=True))
    confidence = np.array(re.findall(r"HeadProb=([\d.]+)", "".join(map(str, parsed))), float)
    is_right = np.equal(
        *(np.array([head for each in trees for head in each.heads]) for trees in (gold, parsed))
    )
    ranked = is_right[np.argsort(-confidence, kind="stable")]
    return {"coverage": [100 * ranked[: len(ranked) * coverage // 100].mean() for coverage in COVERAGES]}


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "el_gdt", "en_ewt", "hu_szeged", "tr_imst")


def tables(results: dict[str, Any]) -> dict[str, str]:
    header = [f"Surest {coverage}%" if coverage < 100 else "All" for coverage in COVERAGES]
    rows = [[name, *own["coverage"]] for name, own in results.items()]
    return {"coverage": markdown_table(["Treebank", *header], rows)}
