"""How many of `audit`'s first findings are errors that were planted in the training file."""

import random
from collections.abc import Mapping
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.internals import is_tree
from experiments.tables import markdown_table

SEED = 0
REACH = 6

Place = tuple[int, int]  # the sentence's position and the word's ID


def plausible_heads(sentence: gibbsdep.Sentence, word: int) -> list[int]:
    """Its grandparent, or a word nearby with the tag of its head. Punctuation and roots do not move."""
    heads, tags = list(sentence.heads), ["", *sentence.upos]
    head = heads[word - 1]
    if not head or not any(map(str.isalnum, sentence.forms[word - 1])):
        return []
    return [
        other
        for other in range(1, len(tags))
        if other == heads[head - 1] or (tags[other] == tags[head] and abs(other - word) <= REACH)
        if other != head and is_tree([*heads[: word - 1], other, *heads[word:]])
    ]


def plant(sentences: list[gibbsdep.Sentence], rng: random.Random) -> set[Place]:
    """Move one word in every fifth sentence. It keeps its label."""
    planted = set()
    for position in range(1, len(sentences) + 1, 5):
        sentence = sentences[position - 1]
        for word in rng.sample(range(1, len(sentence) + 1), len(sentence)):
            if choices := plausible_heads(sentence, word):
                heads = list(sentence.heads)
                heads[word - 1] = rng.choice(choices)
                sentences[position - 1] = sentence.with_parse(heads, sentence.labels)
                planted.add((position, word))
                break
    return planted


def ranked_by_q(
    sentences: list[gibbsdep.Sentence], fold_models: Mapping[int, gibbsdep.Parser]
) -> list[Place]:
    """By the lead of Q's best head over the annotated one, with the audit's own folds."""
    leads = {}
    for position, sentence in enumerate(sentences, 1):
        marginals = fold_models[position].posterior(sentence, local=True).marginals
        for word, (row, head) in enumerate(zip(marginals, sentence.heads, strict=True), 1):
            leads[position, word] = row.max() - row[head]
    return sorted(leads, key=lambda place: -leads[place])


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, float]:
    sentences = gibbsdep.read(treebank.train)
    planted = plant(sentences, random.Random(SEED))
    report = gibbsdep.audit(sentences, seed=SEED)
    rankings: dict[str, list] = {
        "audit": [(finding.sentence, finding.word) for finding in report.findings],
        "q": ranked_by_q(sentences, report.judges),
    }
    results: dict[str, float] = {"planted": len(planted)}
    for name, ranking in rankings.items():
        results[f"{name} top 100"] = len(planted.intersection(ranking[:100]))
        results[f"{name} precision"] = 100 * len(planted.intersection(ranking[: len(planted)])) / len(planted)
    return results


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank)


def tables(results: dict[str, Any]) -> dict[str, str]:
    header = [
        "Treebank",
        "Planted",
        "In top 100",
        "Per-word model",
        "Precision at the number planted",
        "Per-word model",
    ]
    columns = ("planted", "audit top 100", "q top 100", "audit precision", "q precision")
    rows = [[name, *(result[column] for column in columns)] for name, result in results.items()]
    means = [sum(result[column] for result in results.values()) / len(results) for column in columns[1:]]
    return {"planted_errors": markdown_table(header, [*rows, ["mean", "", *means]])}
