"""Martins, Smith and Xing (2009), table 1: growing sets of features, and exact against relaxed decoding.

python -m experiments.martins2009.features TREEBANKS [--only hu_szeged tr_imst]
"""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

import gibbsdep
from experiments.common.study import (
    POOLED,
    TEST_HEADER,
    Results,
    Study,
    StudySize,
    as_plain,
    differences,
    online_flags,
    published,
    starred,
    timed_parse,
    verdict_cells,
    with_size,
)
from experiments.common.treebanks import Treebank
from experiments.martins2009 import pruning, solvers
from experiments.tables import markdown_table

#: The global features that each model is without. The second-order one has those of McDonald and Pereira.
MODELS = {
    "full": "",
    "+valency": "crossing",
    "+sibling/grandparent": "children,crossing",
    "second order": "sibling_pair,grandparent,children,crossing",
    "arc-factored": "sibling,sibling_pair,first_child,grandparent,children,crossing",
}
RELAXED = "full, relaxed"
COLUMNS = ("second order", "arc-factored", "+sibling/grandparent", "+valency", "full", RELAXED)
PUBLISHED = {
    "danish": (90.60, 89.80, 91.06, 90.98, 91.18, 91.04),
    "dutch": (84.11, 83.55, 84.65, 84.93, 85.57, 85.41),
    "portuguese": (91.40, 90.66, 92.11, 92.01, 91.42, 91.44),
    "slovene": (83.67, 83.93, 85.13, 85.45, 85.61, 85.41),
    "swedish": (89.05, 89.09, 90.50, 90.34, 90.60, 90.52),
    "turkish": (75.30, 75.16, 76.20, 76.08, 76.34, 76.32),
    "english": (90.85, 90.15, 91.13, 91.12, 91.16, 91.14),
}
#: The positions of the columns that are compared.
_PAIRS = ((1, 2), (2, 3), (3, 4), (1, 4), (1, 5), (0, 4), (0, 5), (4, 5))


def measure(model: str, treebank: Treebank, size: StudySize) -> Results:
    """One model: its columns of the table, and what else is measured with it."""
    training, gold = size.read(treebank.train, size.train_words), size.read(treebank.test, size.test_words)
    start = time.process_time()
    parser = size.train(training, "martins2009", disable=MODELS[model])
    seconds, columns = time.process_time() - start, {}
    decoders = {model: "branch-and-bound"} | ({RELAXED: "lp-relaxed"} if model == "full" else {})
    for column, decoder in decoders.items():
        parse = timed_parse(parser, gold, decoder=decoder, time_limit=size.time_limit)
        columns[column] = {
            "trees": as_plain(parse.trees),
            "uas": gibbsdep.evaluate(gold, parse.trees, "conll2006").uas,
            "uas_of_all_words": gibbsdep.evaluate(gold, parse.trees, "conll2007").uas,
            "training_seconds": seconds,
            "mean_ms": 1000 * np.mean(parse.seconds),
            "timed_out": parse.count("timed_out"),
            "not_proven_optimal": parse.count("not_proven_optimal"),
        }
    if model != "full":
        return {"columns": columns}
    return {
        "columns": columns,
        "train_words": sum(map(len, training)),
        "test_words": sum(map(len, gold)),
        "test_sentences": len(gold),
        "pruning": pruning.measure(parser, gold),
        "solvers": solvers.measure(parser, gold, size.time_limit),
    }


def summarise(study: Study, measured: Results) -> Results:
    gold, treebanks = study.test_sets(), {}
    trees: dict[str, Results] = {column: {} for column in COLUMNS}
    for name, models in measured.items():
        columns = {column: own for model in models.values() for column, own in model["columns"].items()}
        for column in COLUMNS:
            trees[column][name] = columns[column].pop("trees")
        treebanks[name] = models["full"] | {"columns": [columns[column] for column in COLUMNS]}
    tests = [differences(gold, trees[COLUMNS[a]], trees[COLUMNS[b]], "conll2006") for a, b in _PAIRS]
    return {"treebanks": treebanks, "tests": tests}


def accuracy_rows(name: str, own: Results) -> list[list[Any]]:
    rows = [[name, *(f"{column['uas']:.2f}" for column in own["columns"])]]
    if theirs := published(PUBLISHED, name):
        rows.append(["the paper, in that language", *(f"{uas:.2f}" for uas in theirs)])
    return rows


def cost_rows(name: str, own: Results) -> list[list[Any]]:
    def cells(key: str, layout: str) -> list[str]:
        return [format(column[key], layout) for column in own["columns"]]

    return [
        [f"**{name}**: UAS with punctuation", *cells("uas_of_all_words", ".2f")],
        [f"CPU seconds to train on {own['train_words']:,} words", *cells("training_seconds", ".0f")],
        ["ms a sentence", *cells("mean_ms", ".1f")],
        [f"not proven optimal, of {own['test_sentences']:,}", *cells("not_proven_optimal", "d")],
        ["timed out", *cells("timed_out", "d")],
    ]


def comparisons(results: Results) -> str:
    rows, names = [], list(results["treebanks"])
    for (a, b), tests in zip(_PAIRS, results["tests"], strict=True):
        theirs = np.mean([each[b] - each[a] for each in PUBLISHED.values()])
        own = [starred(tests[name]) for name in names]
        pooled = verdict_cells(tests[POOLED])
        rows.append([f"{COLUMNS[a]} → {COLUMNS[b]}", f"{theirs:+.2f}", *own, *pooled])
    return markdown_table(["UAS", "the paper's mean", *names, "together", *TEST_HEADER[1:]], rows)


def tables(results: Results) -> dict[str, str]:
    treebanks = results["treebanks"]
    made = {
        table: markdown_table(["", *COLUMNS], [row for item in treebanks.items() for row in rows(*item)])
        for table, rows in (("martins", accuracy_rows), ("martins-costs", cost_rows))
    }
    made["martins-tests"] = comparisons(results)
    made |= {"martins-pruning": pruning.table(treebanks), "martins-solvers": solvers.table(treebanks)}
    return with_size(results, made)


def main(arguments: Sequence[str] | None = None) -> Results:
    quick = StudySize(train_words=120, test_words=30, longest=10, epochs=2)
    study = Study("martins2009.features", online_flags(__doc__).parse_args(arguments), quick)
    measured = study.measure({model: partial(measure, model) for model in MODELS})
    return study.report(summarise(study, measured))


if __name__ == "__main__":
    main()
