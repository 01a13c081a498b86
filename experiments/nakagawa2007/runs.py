"""Training and parsing one treebank under one variant of the recipe."""

import dataclasses
import hashlib
import itertools
from typing import Any, NamedTuple

import numpy as np

import gibbsdep
from experiments.common import store
from experiments.common.treebanks import Treebank
from experiments.nakagawa2007 import paper
from gibbsdep import Sentence

SEED = 0
DECODERS = ("eisner", "cle")

_EFFORTS = ("default", "fast", "thorough")
_FIT_WORDS = 3000


class Sizes(NamedTuple):
    """How many words to take from the start of each file. None is all."""

    train_words: int | None
    test_words: int | None


class Variant(NamedTuple):
    recipe: str = "nakagawa2007"
    sweeps: tuple[int, ...] = (paper.SWEEPS, 50, 5)  #: at most three, since a model has three efforts
    disable: tuple[str, ...] = ()
    settings: tuple[tuple[str, float], ...] = ()


def first_words(sentences: list[Sentence], count: int | None) -> list[Sentence]:
    """Whole sentences, up to the one that holds that word."""
    before = itertools.accumulate(map(len, sentences), initial=0)
    return [each for each, words in zip(sentences, before, strict=False) if count is None or words < count]


def read_splits(treebank: Treebank, sizes: Sizes, as_in_paper: bool) -> list[list[Sentence]]:
    """Train and test. For four languages the paper puts lemmas in the place of forms."""
    splits = [
        first_words(gibbsdep.read(path), count)
        for path, count in zip((treebank.train, treebank.test), sizes, strict=True)
    ]
    language = paper.language_of(treebank.name)
    if as_in_paper and language and language.uses_lemmas:
        return [[*map(_with_lemmas_as_forms, split)] for split in splits]
    return splits


def _with_lemmas_as_forms(sentence: Sentence) -> Sentence:
    pairs = zip(sentence.forms, sentence.lemmas, strict=True)
    return dataclasses.replace(sentence, forms=[form if lemma == "_" else lemma for form, lemma in pairs])


def remembered_run(treebank: Treebank, sizes: Sizes, variant: Variant) -> dict[str, Any]:
    name = hashlib.sha256(repr((sizes, variant)).encode()).hexdigest()[:8]
    return store.remembered(f"nakagawa-{name}", treebank, lambda: run(treebank, sizes, variant))


def run(treebank: Treebank, sizes: Sizes, variant: Variant) -> dict[str, Any]:
    """`parses` holds each sentence's heads and labels, under names like `local/cle` and `500/eisner`."""
    train, test = read_splits(treebank, sizes, as_in_paper=variant.recipe != "default")
    result: dict[str, Any] = {"train_words": sum(map(len, train))}
    if variant.recipe == "default":
        parsed = gibbsdep.train(train, seed=SEED, parser_only=True).parse_many(test, seed=SEED)
        return result | {"parses": {"default": [[each.heads, each.labels] for each in parsed]}}
    efforts = dict(zip(_EFFORTS, variant.sweeps, strict=False))
    settings = {effort: (1, sweeps) for effort, sweeps in efforts.items()} | dict(variant.settings)
    parser = gibbsdep.train(
        train, recipe=variant.recipe, seed=SEED, disable=variant.disable, settings=settings
    )
    single_root = sum(each.heads.count(0) > 1 for each in train) <= len(train) / 200  # as training decides
    ways: dict[str, dict[str, Any]] = {str(sweeps): {"effort": effort} for effort, sweeps in efforts.items()}
    parses = {}
    for way, options in ({"local": {"local": True}} | ways).items():
        with np.errstate(divide="ignore"):  # one run of the sampler serves both decoders
            scores = [np.log(parser.posterior(each, seed=SEED, **options).marginals) for each in test]
        for decoder in DECODERS:
            trees = (gibbsdep.decode(each, decoder=decoder, single_root=single_root) for each in scores)
            bare = [
                each.with_parse([*map(int, heads)], ["_"] * len(each))
                for each, heads in zip(test, trees, strict=True)
            ]
            labelled = parser.parse_many(bare, keep_given=True, local=True)
            parses[f"{way}/{decoder}"] = [[each.heads, each.labels] for each in labelled]
    return result | {"parses": parses} | _fit_of_q(parser, first_words(train, _FIT_WORDS))


def _fit_of_q(parser: gibbsdep.Parser, sentences: list[Sentence]) -> dict[str, float]:
    """On Q's own training data, in percent of the words."""
    best = mass = drawn = 0.0
    complete = [each for each in sentences if None not in each.heads]
    for sentence in complete:
        marginals = parser.posterior(sentence, local=True).marginals.astype(float)
        of_gold = marginals[np.arange(len(sentence)), np.array(sentence.heads)]
        best, mass = best + (of_gold == marginals.max(axis=1)).sum(), mass + of_gold.sum()
        drawn += len(sentence) * (1 - (1 - of_gold.prod()) ** paper.SAMPLES)
    scale = 100 / max(sum(map(len, complete)), 1)
    return {"gold_is_best": best * scale, "gold_probability": mass * scale, "gold_is_drawn": drawn * scale}
