"""What a third of the gold arcs, given to the parser, does for the other words."""

from functools import partial
from typing import Any

import numpy as np

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

SEED = 0


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, float]:
    parser, gold = gibbsdep.load(run.parser(treebank)), gibbsdep.read(run.held_out(treebank))
    random = np.random.default_rng(SEED)
    masks = [random.random(len(sentence)) < 1 / 3 for sentence in gold]
    is_given = np.concatenate(masks)

    def agreement(parsed: list[gibbsdep.Sentence], column: str) -> np.ndarray:
        pairs = zip(gold, parsed, strict=True)
        return np.concatenate([np.equal(getattr(a, column), getattr(b, column)) for a, b in pairs])

    results = {
        "nothing": 100 * agreement([*parser.parse_many(gold)], "heads")[~is_given].mean(),
        "changed": 0,
    }
    for name, columns in (("heads", ["heads"]), ("heads and labels", ["heads", "labels"])):
        partial_trees = map(partial(thinned, keeps_labels="labels" in columns), gold, masks)
        parsed = [*parser.parse_many(partial_trees, keep_given=True)]
        results[name] = 100 * agreement(parsed, "heads")[~is_given].mean()
        results["changed"] += sum(int((~agreement(parsed, column))[is_given].sum()) for column in columns)
    return results


def thinned(sentence: gibbsdep.Sentence, mask: np.ndarray, keeps_labels: bool) -> gibbsdep.Sentence:
    heads = [head if kept else None for head, kept in zip(sentence.heads, mask, strict=True)]
    labels = [
        label if kept and keeps_labels else "_" for label, kept in zip(sentence.labels, mask, strict=True)
    ]
    return sentence.with_parse(heads, labels)


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "el_gdt", "en_ewt", "hu_szeged", "tr_imst")


def tables(results: dict[str, Any]) -> dict[str, str]:
    header = ["Treebank", "Nothing given", "Heads given", "Heads and labels given", "Given values changed"]
    columns = ("nothing", "heads", "heads and labels", "changed")
    rows = [[name, *(result[column] for column in columns)] for name, result in results.items()]
    return {"given_arcs": markdown_table(header, rows)}
