"""Corro et al. (2016), tables 1 to 3: the shapes of trees, and decoding under bounds on them.

python -m experiments.corro2016.shapes TREEBANKS [--only en_ewt nl_lassysmall]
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
    difference,
    online_flags,
    published,
    timed_parse,
    verdict_cells,
    with_size,
)
from experiments.common.treebanks import Treebank
from experiments.corro2016.bounds import SHAPE_DECODERS, fitting_shape, has_shape
from experiments.internals import block_degree, is_well_nested
from experiments.tables import markdown_table
from gibbsdep.decoding import solve

#: The paper's MSA, Eisner, LR, B&B and MSA/Eisner.
DECODERS = ("cle", "eisner", "lagrangian", "branch-and-bound", "cle-else-eisner")
#: Table 1: block degrees 1 to 4 and above, each well nested and ill nested.
PUBLISHED_SHAPES = {
    "english": ((92.26, 0), (7.58, 0.12), (0.12, 0.01), (0, 0), (0, 0)),
    "german": ((67.60, 0), (27.12, 0.79), (3.86, 0.30), (0.19, 0), (0.11, 0)),
    "dutch": ((69.13, 0), (28.50, 0.08), (2.24, 0.01), (0.04, 0), (0, 0)),
    "spanish": ((93.95, 0), (5.99, 0.04), (0.02, 0), (0, 0), (0, 0)),
    "portuguese": ((81.56, 0.05), (13.92, 0.02), (3.76, 0), (0.54, 0), (0.14, 0)),
}
#: Table 2, in ms, for MSA, LR and B&B: mean, deviation, median, third quartile and total.
PUBLISHED_TIMES = {
    "english": ((20, 10, 20, 30, 1810), (260, 200, 210, 340, 25090), (530, 860, 270, 530, 50520)),
    "german": ((40, 20, 30, 50, 2180), (510, 410, 470, 710, 30190), (710, 1390, 470, 800, 42200)),
}
#: Table 3: the bounds, the percentage of MSA's trees that meet them, UAS and relative time.
PUBLISHED = {
    "english": ("2, well nested", 96.02, (89.45, 89.82, 89.54, 89.53, 89.60), (1, 2.5, 1.8, 2.5, 1.2)),
    "german": ("3", 98.81, (87.79, 86.97, 87.78, 87.78, 87.46), (1, 2.1, 1.5, 1.7, 1.3)),
    "dutch": ("3, well nested", 94.82, (77.30, 76.62, 76.96, 77.40, 76.79), (1, 1.5, 1.7, 5, 1.3)),
    "spanish": ("2, well nested", 92.62, (83.37, 83.56, 83.37, 83.44, 83.48), (1, 2.8, 2.7, 3, 1.5)),
    "portuguese": ("3, well nested", 87.84, (83.13, 83.14, 82.99, 83.21, 82.90), (1, 2.7, 5.7, 19.7, 1.7)),
}
_TIMED = ("cle", "lagrangian", "branch-and-bound")
_PAIRS = ((0, 1), (0, 3), (2, 3))
_LONGEST, _DEGREES = 100, 5


def shape_percentages(sentences: Sequence[gibbsdep.Sentence]) -> list[list[float]]:
    counts = Counter(
        (min(block_degree(each.heads), _DEGREES), is_well_nested(each.heads)) for each in sentences
    )
    return [
        [100 * counts[degree, nested] / len(sentences) for nested in (True, False)]
        for degree in range(1, _DEGREES + 1)
    ]


def load_kernels() -> None:
    """Hard problems reach every kernel of the searches, so that no sentence's time includes loading one."""
    scores = np.random.default_rng(0).normal(size=(30, 31))
    for decoder in SHAPE_DECODERS:
        solve(scores, decoder, block_degree=2, well_nested=True, time_limit=0.5)


def measure(treebank: Treebank, size: StudySize) -> Results:
    training, shape = size.read(treebank.train, size.train_words), fitting_shape(treebank)
    gold = [each for each in size.read(treebank.test, size.test_words) if len(each) <= _LONGEST]
    parser = size.train(training, "corro2016", dev=treebank.dev and size.read(treebank.dev, size.test_words))
    load_kernels()
    bounds = shape | {"time_limit": size.time_limit}
    parses = {
        name: timed_parse(parser, gold, decoder=name, **(bounds if name in SHAPE_DECODERS else {}))
        for name in DECODERS
    }
    valid = {
        name: np.array([has_shape(each.heads, **shape) for each in parses[name].trees]) for name in parses
    }
    hard, found = np.flatnonzero(~valid["cle"]), [each.trees for each in parses.values()]
    return {
        "shapes": shape_percentages(gibbsdep.read(treebank.train)),
        "bounds": shape,
        "train_words": sum(map(len, training)),
        "test_words": sum(map(len, gold)),
        "uas": [gibbsdep.evaluate(gold, each, "conll2007").uas for each in found],
        "valid_percent": [100 * each.mean() for each in valid.values()],
        "relative_time": [sum(each.seconds) / sum(parses["cle"].seconds) for each in parses.values()],
        "timed_out": [each.count("timed_out") for each in parses.values()],
        "invalid_sentences": len(hard),
        "ms": [time_summary(np.array(parses[name].seconds)[hard]) for name in _TIMED] if len(hard) else [],
        "lagrangian_as_exact": sum(found[2][number].heads == found[3][number].heads for number in hard),
        "lagrangian_proven": len(hard) - parses["lagrangian"].count("not_proven_optimal"),
        "tests": [difference(gold, found[a], found[b], "conll2007") for a, b in _PAIRS],
    }


def time_summary(seconds: np.ndarray) -> list[float]:
    return [
        1000 * each
        for each in (seconds.mean(), seconds.std(), *np.percentile(seconds, [50, 75]), seconds.sum())
    ]


def shape_rows(name: str, own: Results) -> list[list[Any]]:
    rows = ((f"**{name}**", own["shapes"]), ("published", published(PUBLISHED_SHAPES, name)))
    return [[title, *(f"{well:.2f} / {ill:.2f}" for well, ill in shares)] for title, shares in rows if shares]


def time_rows(name: str, own: Results) -> list[list[Any]]:
    rows = [[f"{name}, `{decoder}`", *times] for decoder, times in zip(_TIMED, own["ms"], strict=False)]
    theirs = published(PUBLISHED_TIMES, name) or ()
    return rows + [
        [f"published, `{decoder}`", *times] for decoder, times in zip(_TIMED, theirs, strict=False)
    ]


def accuracy_rows(name: str, own: Results) -> list[list[Any]]:
    def cells(uas: Sequence[float], times: Sequence[float]) -> list[str]:
        return [f"{score:.2f} ({time:.1f})" for score, time in zip(uas, times, strict=True)]

    bounds = f"{own['bounds']['block_degree']}{', well nested' * own['bounds']['well_nested']}"
    valid = own["valid_percent"]
    rows = [
        [
            f"**{name}**",
            bounds,
            f"{valid[0]:.2f}",
            f"{min(valid[1:]):.2f}",
            *cells(own["uas"], own["relative_time"]),
        ]
    ]
    if theirs := published(PUBLISHED, name):
        rows.append(["published", theirs[0], f"{theirs[1]:.2f}", "100.00", *cells(*theirs[2:])])
    return rows


def optimality_rows(name: str, own: Results) -> list[list[Any]]:
    keys = ("train_words", "test_words", "invalid_sentences", "lagrangian_as_exact", "lagrangian_proven")
    return [[name, *(own[key] for key in keys), own["timed_out"][3]]]


def verdict_rows(name: str, own: Results) -> list[list[Any]]:
    theirs = published(PUBLISHED, name)
    return [
        [
            f"{name}: `{DECODERS[a]}` → `{DECODERS[b]}`",
            f"{theirs[2][b] - theirs[2][a]:+.2f}" if theirs else "",
            *verdict_cells(test),
        ]
        for (a, b), test in zip(_PAIRS, own["tests"], strict=True)
    ]


def tables(results: Results) -> dict[str, str]:
    layouts = {
        "corro-shapes": (shape_rows, ["block degree", "1", "2", "3", "4", "over 4"]),
        "corro-times": (time_rows, ["ms", "mean", "deviation", "median", "third quartile", "total"]),
        "corro-optimality": (
            optimality_rows,
            [
                *("treebank", "training words", "test words", "`cle` trees out of bounds"),
                *(
                    "`lagrangian` agrees with `branch-and-bound`",
                    "`lagrangian` proves its tree optimal",
                    "`branch-and-bound` timed out",
                ),
            ],
        ),
        "corro-accuracy": (
            accuracy_rows,
            [
                "treebank",
                "block degree",
                "valid under `cle`, %",
                "under the others, %",
                *(f"`{each}`" for each in DECODERS),
            ],
        ),
        "corro-tests": (verdict_rows, ["UAS", "published", *TEST_HEADER]),
    }
    made = {
        table: markdown_table(header, [row for item in results["treebanks"].items() for row in rows(*item)])
        for table, (rows, header) in layouts.items()
    }
    return with_size(results, made)


def main(arguments: Sequence[str] | None = None) -> Results:
    study = Study(
        "corro2016.shapes", online_flags(__doc__).parse_args(arguments), StudySize(train_words=600, epochs=2)
    )
    measured = study.measure({"shapes": measure})
    return study.report({"treebanks": {name: own["shapes"] for name, own in measured.items()}})


if __name__ == "__main__":
    main()
