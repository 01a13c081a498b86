"""Martins, Smith and Xing (2009), table 1: growing sets of features, and exact against relaxed decoding.

python -m experiments.martins2009.features TREEBANKS [--only nl_lassysmall tr_imst]
"""

from collections.abc import Sequence

import numpy as np

import gibbsdep
from experiments.common import decoder_papers as papers
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

#: Each column: the global features that are off, and the decoder. The last shares the model before it.
COLUMNS = {
    "arc-factored": ("sibling,sibling_pair,first_child,grandparent,children,crossing", "cle"),
    "+sibling/grandparent": ("children,crossing", "ilp-flow"),
    "+valency": ("crossing", "ilp-flow"),
    "full": ("", "ilp-multiflow"),
    "full, relaxed": ("", "lp-relaxed"),
}
PUBLISHED = {
    "danish": (89.80, 91.06, 90.98, 91.18, 91.04),
    "dutch": (83.55, 84.65, 84.93, 85.57, 85.41),
    "portuguese": (90.66, 92.11, 92.01, 91.42, 91.44),
    "slovene": (83.93, 85.13, 85.45, 85.61, 85.41),
    "swedish": (89.09, 90.50, 90.34, 90.60, 90.52),
    "turkish": (75.16, 76.20, 76.08, 76.34, 76.32),
    "english": (90.15, 91.13, 91.12, 91.16, 91.14),
}
#: The positions of the columns that are compared.
_PAIRS = ((0, 1), (1, 2), (2, 3), (0, 3), (0, 4), (3, 4))


def measure(treebank: Treebank, size: papers.Size) -> papers.Results:
    training, gold = size.read(treebank.train, size.train_words), size.read(treebank.test, size.test_words)
    parsers: dict[str, gibbsdep.Parser] = {}
    parses = []
    for disable, decoder in COLUMNS.values():
        if disable not in parsers:
            parsers[disable] = size.train(training, "martins2009", disable=disable)
        parses.append(papers.timed_parse(parsers[disable], gold, decoder=decoder, time_limit=size.time_limit))
    return {
        "train_words": sum(map(len, training)),
        "test_words": sum(map(len, gold)),
        "test_sentences": len(gold),
        "uas": [gibbsdep.evaluate(gold, each.trees, "conll2006").uas for each in parses],
        "mean_ms": [1000 * np.mean(each.seconds) for each in parses],
        "timed_out": [each.count("timed_out") for each in parses],
        "not_proven_optimal": [each.count("not_proven_optimal") for each in parses],
        "tests": [papers.difference(gold, parses[a].trees, parses[b].trees, "conll2006") for a, b in _PAIRS],
    }


def tables(results: papers.Results) -> dict[str, str]:
    rows, tests, names = [], [], list(COLUMNS)
    for name, own in results["treebanks"].items():
        theirs = papers.published(PUBLISHED, name)
        title = f"**{name}** ({own['train_words']:,} training words, {own['test_words']:,} test words), UAS"
        rows.append([title, *(f"{uas:.2f}" for uas in own["uas"])])
        if theirs:
            rows.append(["published UAS", *(f"{uas:.2f}" for uas in theirs)])
        rows.append(["ms a sentence", *own["mean_ms"]])
        rows.append([f"timed out, of {own['test_sentences']}", *own["timed_out"]])
        rows.append(["not proven optimal", *own["not_proven_optimal"]])
        for (a, b), test in zip(_PAIRS, own["tests"], strict=True):
            gain = f"{theirs[b] - theirs[a]:+.2f}" if theirs else ""
            tests.append([f"{name}: {names[a]} → {names[b]}", gain, *papers.verdict_cells(test)])
    made = {
        "martins": markdown_table(["", *COLUMNS], rows),
        "martins-tests": markdown_table(["UAS", "published", *papers.TEST_HEADER], tests),
    }
    return papers.with_size(results, made)


def main(arguments: Sequence[str] | None = None) -> papers.Results:
    quick = papers.Size(train_words=120, test_words=30, longest=10, epochs=2)
    return papers.run("martins2009.features", __doc__, measure, quick, arguments)


if __name__ == "__main__":
    main()
