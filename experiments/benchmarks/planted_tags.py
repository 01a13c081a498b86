"""How many of `audit`'s first findings about tags are errors that were planted in the training file."""

import dataclasses
import random
from collections import defaultdict
from typing import Any

import gibbsdep
from experiments.benchmarks.planted_errors import SEED, Place
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table


def plant_tags(sentences: list[gibbsdep.Sentence], rng: random.Random) -> set[Place]:
    """Change one UPOS in every fifth sentence, to a tag that some form has beside the right one."""
    tags_of_form = defaultdict(set)
    confused: dict[str, list[str]] = defaultdict(list)
    for sentence in sentences:
        for form, tag in zip(sentence.forms, sentence.upos, strict=True):
            tags_of_form[form.lower()].add(tag)
    for tags in tags_of_form.values():
        for tag in tags:
            confused[tag] += sorted(tags - {tag})
    planted = set()
    for position in range(1, len(sentences) + 1, 5):
        sentence = sentences[position - 1]
        upos = list(sentence.upos)
        if rows := [row for row, tag in enumerate(upos) if tag != "PUNCT" and confused[tag]]:
            row = rng.choice(rows)
            own = sorted(tags_of_form[sentence.forms[row].lower()] - {upos[row]})
            upos[row] = rng.choice(own or confused[upos[row]])
            sentences[position - 1] = dataclasses.replace(sentence, upos=upos)
            planted.add((position, row + 1))
    return planted


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, float]:
    sentences = gibbsdep.read(treebank.train)
    planted = plant_tags(sentences, random.Random(SEED))
    findings = gibbsdep.audit(sentences, seed=SEED).findings
    ranking = [(finding.sentence, finding.word) for finding in findings if finding.kind == "tag"]
    return {
        "planted": len(planted),
        "top 100": len(planted.intersection(ranking[:100])),
        "precision": 100 * len(planted.intersection(ranking[: len(planted)])) / len(planted),
    }


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "hu_szeged", "tr_imst")


def tables(results: dict[str, Any]) -> dict[str, str]:
    header = ["Treebank", "Planted", "In top 100", "Precision at the number planted"]
    rows = [[name, each["planted"], each["top 100"], each["precision"]] for name, each in results.items()]
    return {"planted_tags": markdown_table(header, rows)}
