"""A simulated annotator, who answers from the gold trees, builds a treebank from nothing.

The words are given. The first round is annotated with no model; after each round one is trained on all so
far, and the next round's sentences are taken at random or by that model's doubt.
"""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.treebanks import Treebank
from experiments.internals import doubt_of
from experiments.tables import markdown_table
from gibbsdep import Parser, Sentence

#: The words that have been annotated at the end of each round.
ROUNDS = (500, 1000, 2000, 3500, 5000)
ORDERS = ("random", "doubt")
SEEDS = 3
_TAGS, _ARCS = ("upos", "feats", "lemmas"), ("heads", "labels")
_TRAININGS = ("trained once", "trained again")


def bare(sentence: Sentence) -> Sentence:
    return Sentence.from_words(sentence.forms)


def differences(gold: Sequence[Sentence], parsed: Sequence[Sentence], *columns: str) -> int:
    return sum(
        right != guess
        for one, other in zip(gold, parsed, strict=True)
        for column in columns
        for right, guess in zip(getattr(one, column), getattr(other, column), strict=True)
    )


def corrections(parser: Parser, gold: Sequence[Sentence]) -> dict[str, int]:
    """The wrong values of one parse; and the heads and labels to correct if the parser follows each time."""
    parsed = list(parser.parse_many(map(bare, gold)))
    counts = {
        "tags": differences(gold, parsed, *_TAGS),
        "arcs": differences(gold, parsed, *_ARCS),
        "arcs, parsing again": 0,
    }
    # The tags are corrected first. Then the leftmost wrong head is, or if there is none the leftmost label.
    pairs = [(each, each.with_parse([None] * len(each), ["_"] * len(each))) for each in gold]
    while pairs:
        trees = parser.parse_many([given for _, given in pairs], keep_given=True)
        pairs = [pair for pair, tree in zip(pairs, list(trees), strict=True) if correct_one(*pair, tree)]
        counts["arcs, parsing again"] += len(pairs)
    return counts


def correct_one(gold: Sentence, given: Sentence, tree: Sentence) -> bool:
    """Copy into `given` the first gold value that `tree` lacks. False if it lacks none."""
    for column in _ARCS:
        for row, (right, guess) in enumerate(zip(getattr(gold, column), getattr(tree, column), strict=True)):
            if right != guess:
                getattr(given, column)[row] = right
                return True
    return False


class Simulation:
    """Each round's model and figures are kept, so that a broken run goes on where it stopped."""

    def __init__(self, run: Run, treebank: Treebank, seed: int) -> None:
        self.run, self.treebank, self.seed = run, treebank, seed
        self.pool = [replace(each, deps=["_"] * len(each)) for each in gibbsdep.read(treebank.train)]
        random.Random(seed).shuffle(self.pool)

    def rounds(self, order: str) -> list[dict[str, Any]]:
        done: list[dict[str, Any]] = []
        for words in ROUNDS:
            name = f"annotator-{self.seed}-{order if done else 'first'}-{words}"
            done.append(self.run.remembered(name, self.treebank, partial(self._round, name, order, done)))
        return done

    def _round(self, name: str, order: str, done: list[dict[str, Any]]) -> dict[str, Any]:
        models = [gibbsdep.load(self._model_path(each["name"])) for each in done[:1] + done[-1:]]
        taken = [number for each in done for number in each["sentences"]]
        rest = sorted({*range(len(self.pool))} - {*taken})
        if order == "doubt" and models:
            parses = models[-1].parse_many(map(bare, self._sentences(rest)), confidence=True)
            doubt = dict(zip(rest, map(doubt_of, parses), strict=True))
            rest.sort(key=lambda number: -doubt[number])
        new = self._first(rest, ROUNDS[len(done)] - sum(each["words"] for each in done))
        gold = self._sentences(new)
        parser = gibbsdep.train(self._sentences(taken + new), seed=self.seed)
        parser.save(self._model_path(name))
        result = {"name": name, "sentences": new, "words": sum(map(len, gold))}
        for training, model in zip(_TRAININGS, models, strict=False):
            result[training] = corrections(model, gold)
        splits = {"dev": self.treebank.dev, "test": self.treebank.test}
        held_out = {split: gibbsdep.read(path) for split, path in splits.items() if path}
        return result | {
            split: gibbsdep.evaluate(trees, list(parser.parse_many(map(bare, trees)))).las
            for split, trees in held_out.items()
        }

    def summary(self, order: str) -> dict[str, Any]:
        """LAS by round, and the values to set in all rounds but the first."""
        rounds = self.rounds(order)
        gold = self._sentences([number for each in rounds[1:] for number in each["sentences"]])
        blank = [*map(bare, gold)]
        by_hand = {"tags": differences(gold, blank, *_TAGS), "arcs": differences(gold, blank, *_ARCS)}
        summary: dict[str, Any] = {"no parser": by_hand}
        for training in _TRAININGS:
            summary[training] = sum((Counter(each[training]) for each in rounds[1:]), Counter[str]())
        return summary | {
            split: [each[split] for each in rounds] for split in ("dev", "test") if split in rounds[0]
        }

    def _first(self, numbers: list[int], words: int) -> list[int]:
        """The first sentences, up to so many words."""
        chosen = []
        for number in numbers:
            if words <= 0:
                break
            chosen.append(number)
            words -= len(self.pool[number])
        return chosen

    def _sentences(self, numbers: list[int]) -> list[Sentence]:
        return [self.pool[number] for number in numbers]

    def _model_path(self, name: str) -> Path:
        return store.place_for(name, self.treebank, ".model")


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, list[dict[str, Any]]]:
    """For each order, a summary for each seed."""
    simulations = [Simulation(run, treebank, seed) for seed in range(SEEDS)]
    return {order: [each.summary(order) for each in simulations] for order in ORDERS}


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "hu_szeged", "tr_imst")


def tables(results: dict[str, Any]) -> dict[str, str]:
    titles = {"random": "at random", "doubt": "by doubt"}
    runs = {f"{name}, {titles[order]}": own[order] for name, own in results.items() for order in ORDERS}
    las = [
        [title, *map(mean, zip(*(each["test"] for each in seeds), strict=True))]
        for title, seeds in runs.items()
    ]
    counts = {
        "Tags: no parser": ("no parser", "tags"),
        "Tags: trained once": ("trained once", "tags"),
        "Tags: trained again": ("trained again", "tags"),
        "Arcs: no parser": ("no parser", "arcs"),
        "Arcs: trained once": ("trained once", "arcs"),
        "Arcs: trained once, parsed again": ("trained once", "arcs, parsing again"),
        "Arcs: trained again": ("trained again", "arcs"),
        "Arcs: trained again, parsed again": ("trained again", "arcs, parsing again"),
    }
    effort = [
        [title, *(f"{mean(each[training][count] for each in seeds):,.0f}" for seeds in runs.values())]
        for title, (training, count) in counts.items()
    ]
    return {
        "annotator_order": markdown_table(
            ["Test LAS at so many words", *(f"{words:,}" for words in ROUNDS)], las
        ),
        "annotator_effort": markdown_table(["Values to set", *runs], effort),
    }
