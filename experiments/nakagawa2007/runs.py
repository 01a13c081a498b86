"""Training and parsing one treebank under variants of the recipe."""

import dataclasses
import functools
import hashlib
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import gibbsdep
from experiments.common import store
from experiments.common.conjunctions_as_heads import with_conjunctions_as_heads
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.common.study import as_plain
from experiments.common.treebanks import Treebank
from experiments.internals import trees_by_decoder, with_global_weights
from experiments.nakagawa2007 import paper
from gibbsdep import Sentence

SEED = 0
RECIPE = "nakagawa2007"
DECODERS = ("eisner", "cle")


class DataOptions(NamedTuple):
    """How many words to take from the start of each file, where None is all; and how to annotate them."""

    train_words: int | None
    test_words: int | None
    conjunctions_head: bool = False


class Variant(NamedTuple):
    """`disable` and `settings` may concern only the global features, since all variants share one Q."""

    sweeps: int = paper.SWEEPS  #: 0 is Q alone
    disable: tuple[str, ...] = ()
    settings: tuple[tuple[str, float], ...] = ()
    recipe: str = RECIPE


LOCAL, DEFAULT = Variant(0), Variant(recipe="default")


def first_words(sentences: list[Sentence], count: int | None) -> list[Sentence]:
    """Whole sentences, up to the one that holds that word."""
    before = itertools.accumulate(map(len, sentences), initial=0)
    return [each for each, words in zip(sentences, before, strict=False) if count is None or words < count]


def read_splits(treebank: Treebank, data: DataOptions, as_in_paper: bool) -> list[list[Sentence]]:
    """Train and test. For four languages the paper puts lemmas in the place of forms."""
    splits = [
        first_words(gibbsdep.read(path), count)
        for path, count in ((treebank.train, data.train_words), (treebank.test, data.test_words))
    ]
    if data.conjunctions_head:
        splits = [[*map(with_conjunctions_as_heads, split)] for split in splits]
    language = paper.language_of(treebank.name)
    if as_in_paper and language and language.uses_lemmas:
        return [[*map(_with_lemmas_as_forms, split)] for split in splits]
    return splits


def _with_lemmas_as_forms(sentence: Sentence) -> Sentence:
    pairs = zip(sentence.forms, sentence.lemmas, strict=True)
    return dataclasses.replace(sentence, forms=[form if lemma == "_" else lemma for form, lemma in pairs])


class TreebankRuns:
    """Those of one treebank. If `is_kept`, the model and the parses go to the store as they are made."""

    def __init__(self, treebank: Treebank, data: DataOptions, is_kept: bool) -> None:
        self.treebank, self.data, self.is_kept = treebank, data, is_kept
        self.train, self.test = read_splits(treebank, data, as_in_paper=True)

    def parses(self, variant: Variant) -> dict[str, list]:
        """By decoder, each test sentence's heads and labels."""
        return self._remembered(variant, lambda: self._parse(variant))

    def cost(self) -> dict[str, float]:
        """Of the process that trains the paper's model. It is trained now if need be."""

        def train() -> dict[str, float]:
            gibbsdep.write(self.train, source := self._place(".conllu"))
            command = [*GIBBSDEP, "train", source, "--recipe", RECIPE, "-o", self._place(".model")]
            return run_measured(command)._asdict()

        usage = self._remembered("training", train) if self.is_kept else {}
        return {"words": sum(map(len, self.train))} | usage

    @functools.cached_property
    def parser(self) -> gibbsdep.Parser:
        if not self.is_kept:
            return gibbsdep.train(self.train, recipe=RECIPE, seed=SEED)
        self.cost()
        return gibbsdep.load(self._place(".model"))

    def _parse(self, variant: Variant) -> dict[str, list]:
        if variant.recipe == "default":
            train, test = read_splits(self.treebank, self.data, as_in_paper=False)
            parsed = gibbsdep.train(train, seed=SEED, parser_only=True).parse_many(
                test, seed=SEED, constraints="none"
            )
            trees = as_plain(list(parsed))
            return {"eisner": trees, "cle": trees}  # it chooses its own
        parser = self.parser
        if variant.disable or variant.settings:
            parser = with_global_weights(parser, self.train, variant.disable, dict(variant.settings))
        return trees_by_decoder(parser, self.test, variant.sweeps, DECODERS)

    def _remembered(self, key: Any, measure: Callable[[], Any]) -> Any:
        return store.remembered(self._name(key), self.treebank, measure) if self.is_kept else measure()

    def _place(self, suffix: str) -> Any:
        return store.place_for(self._name("training"), self.treebank, suffix)

    def _name(self, key: Any) -> str:
        return "nakagawa-" + hashlib.sha256(repr((self.data, key)).encode()).hexdigest()[:8]
