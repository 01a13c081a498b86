"""`gibbsdep.train`: check the input once, then run the pipeline."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.features.lexicon import Lexicon
from gibbsdep.model.model import Model
from gibbsdep.model.recipes import Progress, TrainingJob, imported
from gibbsdep.model.storage import as_stored
from gibbsdep.parser import Parser, check_sentence
from gibbsdep.training.choices import check_choices
from gibbsdep.training.lexicon import learn_labels, learn_lexicon
from gibbsdep.treebank.annotation import check_heads
from gibbsdep.treebank.sentence import Sentence

_SEVERAL_ROOTS = 0.005  # below this share of sentences, a second root is taken for a slip


def train(
    sentences: Iterable[Sentence],
    *,
    dev: Iterable[Sentence] | None = None,
    recipe: str = "default",
    seed: int = 0,
    jobs: int = 1,
    ignore: Collection[str] = (),
    enable: Collection[str] = (),
    disable: Collection[str] = (),
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Parser:
    """Train a parser on sentences whose heads are known, wholly or in part.

    dev: sentences for calibration and the choice of decoder; without them, part of `sentences` serves.
    jobs: threads, -1 for all cores. The model does not depend on it.
    ignore: columns to train without, of `form`, `lemma`, `upos`, `xpos` and `feats`.
    enable, disable: global features to switch on or off, by the names that `gibbsdep info` shows.
    settings: values that replace the recipe's, by the names that `gibbsdep info` shows.
    progress: called with each stage's name and the share of the work that is done.
    """
    chosen = check_choices(
        recipe=recipe, seed=seed, jobs=jobs, ignore=ignore, enable=enable, disable=disable, settings=settings
    )
    training = _annotated(sentences, "to train on")
    held_out = [] if dev is None else _annotated(dev, "in the dev set")
    model = Model(
        chosen.settings,
        chosen.templates,
        learn_lexicon(training, chosen.ignored),
        learn_labels(training),
        single_root=sum([*each.heads].count(0) > 1 for each in training) <= _SEVERAL_ROOTS * len(training),
        facts={"sentences": len(training), "words": sum(map(len, training)), "seed": int(seed)},
    )
    _warn_of_gaps(training, model.lexicon, chosen.ignored)
    progress = progress or (lambda stage, done: None)
    imported(model.recipe.train)(model, TrainingJob(training, held_out, int(seed), int(jobs), progress, True))
    model.weights = {stage: as_stored(weights) for stage, weights in model.weights.items()}
    return Parser(model)


def _annotated(sentences: Iterable[Sentence], purpose: str) -> list[Sentence]:
    """The sentences that have at least one known head."""
    if isinstance(sentences, str | Sentence) or not isinstance(sentences, Iterable):
        raise GibbsdepError(
            f"expected a list of sentences {purpose}, not a {type(sentences).__name__}; "
            "gibbsdep.read(path) gives one"
        )
    kept: list[Sentence] = []
    bare: list[Sentence] = []
    for sentence in sentences:
        check_sentence(sentence)
        check_heads(sentence)
        (kept if any(head is not None for head in sentence.heads) else bare).append(sentence)
    place = f"{bare[0].place}: " if bare and bare[0].source else ""
    if not kept:
        raise GibbsdepError(
            f"{place}there is no annotated sentence {purpose}; the HEAD column must be filled in"
        )
    if bare:
        total = len(kept) + len(bare)
        _warn(f"{place}no HEAD is filled in, so {len(bare):,} of {total:,} sentences {purpose} are left out")
    return kept


def _warn_of_gaps(sentences: list[Sentence], lexicon: Lexicon, ignored: list[str]) -> None:
    """Training goes on, but the model will be much worse than its user may think."""
    heads = {head for sentence in sentences for head in sentence.heads}
    if heads <= {0, None}:
        _warn("every annotated word has HEAD 0, so the model cannot learn to attach one word to another")
    elif 0 not in heads:
        _warn("no word has HEAD 0, so the model cannot learn what a root is or how to label one")
    if not {"upos", "xpos"} & {*lexicon.columns, *ignored}:
        _warn("the treebank has no tags, which costs much accuracy; tag it, and the text to parse, first")


def _warn(message: str) -> None:
    warnings.warn(message, GibbsdepWarning, stacklevel=4)
