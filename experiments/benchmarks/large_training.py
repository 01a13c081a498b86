"""What a treebank of two million words costs to train on and to audit."""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from string import ascii_lowercase
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

COPIES, RARE = 10, 3


def copies(sentences: list[gibbsdep.Sentence], count: int) -> Iterator[gibbsdep.Sentence]:
    """Each further copy has rare words of its own, so that the vocabulary grows as in a real treebank."""
    seen = Counter(form for sentence in sentences for form in sentence.forms)
    yield from sentences
    for letter in ascii_lowercase[: count - 1]:
        for sentence in sentences:
            marks = [letter * (seen[form] <= RARE and form.isalpha()) for form in sentence.forms]
            forms, lemmas = (
                [text[:1] + mark + text[1:] for text, mark in zip(column, marks, strict=True)]
                for column in (sentence.forms, sentence.lemmas)
            )
            yield dataclasses.replace(sentence, forms=forms, lemmas=lemmas, other_lines=[])


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    sentences, gold = gibbsdep.read(treebank.train), gibbsdep.read(treebank.test)
    large = treebank._replace(train=store.place_for("copies", treebank, ".conllu"))
    gibbsdep.write(copies(sentences, COPIES), large.train)
    words, results = sum(map(len, sentences)), {}
    for count, each in ((1, treebank), (COPIES, large)):
        las = gibbsdep.evaluate(gold, gibbsdep.load(run.model(each)).parse_many(gold)).las
        results[f"train {count}"] = {"words": count * words, "las": round(las, 2)} | run.training_cost(each)
    for count, each in ((1, treebank), (COPIES, large)):
        results[f"audit {count}"] = {"words": count * words} | _audit_cost(run, each)
    return results


def _audit_cost(run: Run, treebank: Treebank) -> dict[str, float]:
    command = [*GIBBSDEP, "audit", treebank.train]
    return run.remembered("audit-cost", treebank, lambda: run_measured(command)._asdict())


def tables(results: dict[str, Any]) -> dict[str, str]:
    rows = [
        [
            f"`{name.split()[0]}`, {own['words']:,} words",
            round(own["cpu_seconds"]),
            round(1e6 * own["cpu_seconds"] / own["words"]),
            round(own["peak_megabytes"]),
            own.get("las", ""),
        ]
        for name, own in results.items()
    ]
    header = ["Copies of `en_ewt`", "CPU seconds", "µs a word", "Peak memory, MB", "Test LAS"]
    return {"large_training": markdown_table(header, rows)}
