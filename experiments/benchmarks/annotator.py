"""A simulated annotator, who answers from the gold trees, builds a treebank from nothing.

The words are given. The first round is annotated with no model; after each round one is trained on all so
far, and the next round's sentences are taken at random or by that model's doubt.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import mean
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.treebanks import Treebank
from experiments.internals import EditableSentence, doubt_of, fill_guesses, opened, parse_drafts, set_value
from experiments.tables import markdown_table
from gibbsdep import Parser, Sentence

#: The words that have been annotated at the end of each round.
ROUNDS = (500, 1000, 2000, 3500, 5000)
ORDERS = ("random", "doubt")
SEEDS = 3
#: In the order in which the annotator corrects them, each from left to right. XPOS is not counted.
TAGS, ARCS = ("upos", "feats", "lemma"), ("head", "deprel")


def bare(sentence: Sentence) -> Sentence:
    return Sentence.from_words(sentence.forms)


def wrong_cells(draft: EditableSentence, gold: EditableSentence) -> list[tuple[int, str, str]]:
    """The word, the column and the right value of each."""
    pairs = list(enumerate(zip(draft.words, gold.words, strict=True), 1))
    return [
        (word, column, getattr(right, column))
        for column in (*TAGS, *ARCS)
        for word, (guess, right) in pairs
        if getattr(guess, column) != getattr(right, column)
    ]


def corrections(parser: Parser, sentences: Sequence[Sentence]) -> dict[str, Counter[str]]:
    """By column: the wrong values of one parse, and the corrections if the parser follows each one."""
    counts: dict[str, Counter[str]] = {"parsed once": Counter(), "parsed again": Counter()}
    unfinished = [(opened(bare(each)), EditableSentence.of(each), frozenset[tuple]()) for each in sentences]
    while unfinished:
        parses, rest = parse_drafts(parser, [draft for draft, *_ in unfinished]), []
        for (draft, gold, corrected), parsed in zip(unfinished, parses, strict=True):
            if parsed:
                fill_guesses(draft, EditableSentence.of(parsed))
            wrong = [cell for cell in wrong_cells(draft, gold) if cell not in corrected]
            if not corrected:
                counts["parsed once"].update(column for _, column, _ in wrong)
            if wrong:
                set_value(draft, *wrong[0])
                counts["parsed again"][wrong[0][1]] += 1
                rest.append((draft, gold, corrected | {wrong[0]}))
        unfinished = rest
    return counts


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
        taken = [number for each in done for number in each["sentences"]]
        rest = sorted({*range(len(self.pool))} - {*taken})
        if order == "doubt" and done:
            parses = self._parser(done[-1]).parse_many(map(bare, self._sentences(rest)), confidence=True)
            doubt = dict(zip(rest, map(doubt_of, parses), strict=True))
            rest.sort(key=lambda number: -doubt[number])
        new = self._first(rest, ROUNDS[len(done)] - sum(each["words"] for each in done))
        gold = self._sentences(new)
        parser = gibbsdep.train(self._sentences(taken + new), seed=self.seed)
        parser.save(self._model_path(name))
        result = {"name": name, "sentences": new, "words": sum(map(len, gold))}
        splits = {"dev": self.treebank.dev, "test": self.treebank.test}
        held_out = {split: gibbsdep.read(path) for split, path in splits.items() if path}
        return result | {
            split: gibbsdep.evaluate(trees, list(parser.parse_many(map(bare, trees)))).las
            for split, trees in held_out.items()
        }

    def effort(self, order: str) -> dict[str, Counter[str]]:
        """The corrections by column, under each kind of help, in all rounds but the first."""
        rounds, totals = self.rounds(order), defaultdict[str, Counter[str]](Counter)
        for last, own in pairwise(rounds):
            gold = self._sentences(own["sentences"])
            for word in (word for each in gold for word in EditableSentence.of(each).words):
                totals["no parser"].update(
                    column for column in (*TAGS, *ARCS) if getattr(word, column) != "_"
                )
            for training, source in ("trained once", rounds[0]), ("trained again", last):
                count = partial(corrections, self._parser(source), gold)
                found = self.run.remembered(f"{own['name']}-by-{source['name']}", self.treebank, count)
                for parsing, counts in found.items():
                    totals[f"{training}, {parsing}"].update(counts)
        return totals

    def _parser(self, finished_round: dict[str, Any]) -> Parser:
        return gibbsdep.load(self._model_path(finished_round["name"]))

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


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, Any]:
    """Each innermost list is by seed, or for LAS by seed and then by round."""
    simulations = [Simulation(run, treebank, seed) for seed in range(SEEDS)]
    rounds = {order: [each.rounds(order) for each in simulations] for order in ORDERS}
    splits = ("dev", "test") if treebank.dev else ("test",)
    las = {
        split: {order: [[each[split] for each in own] for own in rounds[order]] for order in ORDERS}
        for split in splits
    }
    return {"las": las, "corrections": [each.effort("doubt") for each in simulations]}


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "hu_szeged", "tr_imst")


def tables(results: dict[str, Any]) -> dict[str, str]:
    def mean_corrections(name: str, condition: str, columns: Sequence[str]) -> str:
        seeds = results[name]["corrections"]
        return f"{mean(sum(own[condition].get(column, 0) for column in columns) for own in seeds):,.0f}"

    groups = {"tags": TAGS, "arcs": ARCS}
    effort = [
        [
            condition.capitalize(),
            *(mean_corrections(name, condition, groups[group]) for name in results for group in groups),
        ]
        for condition in next(iter(results.values()))["corrections"][0]
    ]
    titles = {"random": "at random", "doubt": "by doubt"}
    las = [
        [f"{name}, {titles[order]}", *map(mean, zip(*own["las"]["test"][order], strict=True))]
        for name, own in results.items()
        for order in ORDERS
    ]
    return {
        "annotator_effort": markdown_table(
            ["Values to set", *(f"{name}, {group}" for name in results for group in groups)], effort
        ),
        "annotator_order": markdown_table(
            ["Test LAS after so many words", *(f"{words:,}" for words in ROUNDS)], las
        ),
    }
