"""Accuracy when the input lacks columns that training had."""

import dataclasses
from typing import Any

import gibbsdep
from experiments.benchmarks.accuracy import score
from experiments.benchmarks.run import Run
from experiments.tables import markdown_table

EMPTIED = {"none": (), "XPOS and LEMMA": ("xpos", "lemmas"), "FEATS": ("feats",)}


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    parser, gold = gibbsdep.load(run.parser(treebank)), gibbsdep.read(run.held_out(treebank))
    return {
        name: score(parser, gold, [_emptied(each, fields) for each in gold])
        for name, fields in EMPTIED.items()
    }


def _emptied(sentence: gibbsdep.Sentence, fields: tuple[str, ...]) -> gibbsdep.Sentence:
    columns: dict[str, Any] = {field: ["_"] * len(sentence) for field in fields}
    return dataclasses.replace(sentence, **columns)


def tables(results: dict[str, Any]) -> dict[str, str]:
    rows = [[name, scores["uas"], scores["las"]] for name, scores in results.items()]
    return {"missing_columns": markdown_table(["Emptied", "UAS", "LAS"], rows)}
