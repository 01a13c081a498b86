"""What a third of the gold arcs, given to the parser, does for the other words.

Run: python -m experiments.given_arcs TREEBANKS [NAME...]
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

import gibbsdep
from experiments import common

SEED = 0


def measure(treebank: common.Treebank) -> dict[str, float]:
    parser, gold = gibbsdep.load(common.trained_model(treebank)), gibbsdep.read(treebank.test)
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


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("folder", type=Path)
    arguments.add_argument("names", nargs="*")
    treebanks = common.find_treebanks(**vars(arguments.parse_args()))
    results = {each.name: common.remembered("given_arcs", each, partial(measure, each)) for each in treebanks}
    common.save_results("given_arcs", results, treebanks, SEED)
    header = ["Treebank", "Nothing given", "Heads given", "Heads and labels given", "Given values changed"]
    columns = ("nothing", "heads", "heads and labels", "changed")
    rows = [[name, *(result[column] for column in columns)] for name, result in results.items()]
    common.write_table("given_arcs", common.markdown_table(header, rows))


if __name__ == "__main__":
    main()
