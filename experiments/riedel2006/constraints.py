"""Riedel et al. (2006): accuracy with and without constraints, and the incremental ILP's rounds and time.

python -m experiments.riedel2006.constraints TREEBANKS [--only nl_lassysmall zh_gsd]
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

import gibbsdep
from experiments.common.study import (
    TEST_HEADER,
    Results,
    Study,
    StudySize,
    TimedParse,
    as_plain,
    differences,
    online_flags,
    published,
    timed_parse,
    verdict_cells,
    with_size,
)
from experiments.common.treebanks import Treebank
from experiments.internals import CONLL2006
from experiments.riedel2006 import coordination
from experiments.tables import markdown_table
from gibbsdep.decoding.constraints import Arity

#: Table 1.
PUBLISHED_LAS = {
    **{"arabic": 66.65, "chinese": 89.96, "czech": 67.64, "danish": 83.63, "dutch": 78.59, "german": 86.24},
    **{"japanese": 90.51, "portuguese": 84.43, "slovene": 71.20, "spanish": 77.38, "swedish": 80.66},
    "turkish": 58.61,
}
#: Table 2, as the gain in right words, signed as its text has it: its two rows seem to be swapped.
PUBLISHED_GAINS = {"dutch": "+1", "chinese": "+7", "slovene": "-49", "japanese": "+2"}
_LEAST_HEADS, _MOST_REPEATS = 20, 0.01


def single_labels(sentences: Sequence[gibbsdep.Sentence]) -> list[str]:
    """The labels that a head hardly ever has twice. Subtypes count with their type, as they do in a rule."""
    heads: Counter[str] = Counter()
    repeats: Counter[str] = Counter()
    for sentence in sentences:
        arcs = zip(sentence.heads, sentence.labels, strict=True)
        for (_, label), count in Counter(
            (head, name.partition(":")[0]) for head, name in arcs if head
        ).items():
            heads[label] += 1
            repeats[label] += count > 1
    return sorted(
        label
        for label, count in heads.items()
        if count >= _LEAST_HEADS and repeats[label] <= _MOST_REPEATS * count
    )


def are_right(gold: Sequence[gibbsdep.Sentence], parsed: Sequence[gibbsdep.Sentence]) -> list[bool]:
    """For each word that LAS scores."""
    return [
        (right.heads[word], right.labels[word]) == (own.heads[word], own.labels[word])
        for right, own in zip(gold, parsed, strict=True)
        for word, form in enumerate(right.forms)
        if CONLL2006.scores(form)
    ]


def measure(treebank: Treebank, size: StudySize) -> Results:
    training, gold = size.read(treebank.train, size.train_words), size.read(treebank.test, size.test_words)
    parser, labels = size.train(training, "riedel2006"), single_labels(training)
    rules = [Arity(labels=[label], at_most=1) for label in labels]
    free = timed_parse(parser, gold)
    bound = timed_parse(parser, gold, constraints=rules, time_limit=size.time_limit)
    outcomes = Counter(zip(are_right(gold, free.trees), are_right(gold, bound.trees), strict=True))
    by_ilp = {"decoder": "ilp-incremental", "time_limit": size.time_limit}
    return {
        "train_words": sum(map(len, training)),
        "test_words": sum(map(len, gold)),
        "single_labels": labels,
        "free": as_plain(free.trees),
        "bound": as_plain(bound.trees),
        "changed_percent": 100
        * np.mean([str(a) != str(b) for a, b in zip(free.trees, bound.trees, strict=True)]),
        "mended": outcomes[False, True],
        "broken": outcomes[True, False],
        "solver": {
            "without": solver_costs(timed_parse(parser, gold, **by_ilp)),
            "with": solver_costs(timed_parse(parser, gold, constraints=rules, **by_ilp)),
        },
    }


def solver_costs(parse: TimedParse) -> dict[str, Any]:
    rounds, seconds = np.array([each["solver_rounds"] for each in parse.counts]), np.array(parse.seconds)
    return {
        "sentences": len(rounds),
        "mean_rounds": rounds.mean(),
        "most_rounds": int(rounds.max()),
        "percent_under_10_rounds": 100 * np.mean(rounds < 10),
        "mean_ms": 1000 * seconds.mean(),
        "percent_under_half_a_second": 100 * np.mean(seconds < 0.5),
        "timed_out": parse.count("timed_out"),
    }


def tables(results: Results) -> dict[str, str]:
    accuracy, changes, costs = [], [], []
    for name, las in results["las"].items():
        theirs = published(PUBLISHED_LAS, name)
        scores = [f"{las['a']:.2f}", f"{las['b']:.2f}", f"{theirs:.2f}" if theirs else ""]
        accuracy.append([name, *scores, *verdict_cells(las)])
    for name, own in results["treebanks"].items():
        words = own["mended"], own["broken"], f"{own['mended'] - own['broken']:+}"
        sizes = own["train_words"], own["test_words"], len(own["single_labels"]), own["changed_percent"]
        changes.append([name, *sizes, *words, published(PUBLISHED_GAINS, name) or ""])
        costs += [[f"{name}, {kind}", *each.values()] for kind, each in own["solver"].items()]
    made = {
        "riedel-accuracy": markdown_table(
            ["treebank", "LAS without", "LAS with", "published LAS", *TEST_HEADER], accuracy
        ),
        "riedel-changes": markdown_table(
            [
                *("treebank", "training words", "test words", "rules", "sentences changed, %"),
                *("words mended", "words broken", "net", "published net"),
            ],
            changes,
        ),
        "riedel-rounds": markdown_table(
            [
                *("treebank, constraints", "sentences", "mean rounds", "most rounds", "under 10 rounds, %"),
                *("mean ms", "under 0.5 s, %", "timed out"),
            ],
            costs,
        ),
        "riedel-coordination": coordination.table(results["treebanks"]),
    }
    return with_size(results, made)


def main(arguments: Sequence[str] | None = None) -> Results:
    quick = StudySize(train_words=1500, test_words=400, epochs=2)
    study = Study("riedel2006.constraints", online_flags(__doc__).parse_args(arguments), quick)
    measured = study.measure({"arity": measure, "coordination": coordination.measure})
    treebanks = {name: own["arity"] | {"coordination": own["coordination"]} for name, own in measured.items()}
    free, bound = ({name: own.pop(kind) for name, own in treebanks.items()} for kind in ("free", "bound"))
    las = differences(study.test_sets(), free, bound, "conll2006", "las")
    return study.report({"treebanks": treebanks, "las": las})


if __name__ == "__main__":
    main()
