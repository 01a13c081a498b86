"""`gibbsdep.train`: check the input once, then run the pipeline."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.model import Model
from gibbsdep.options import check_seed
from gibbsdep.parser import Parser, check_sentence
from gibbsdep.storage import as_stored
from gibbsdep.training.lexicon import learn_labels, learn_lexicon
from gibbsdep.training.pipeline import Progress, Training
from gibbsdep.training.recipes import choose_recipe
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
    check_seed(seed)
    if jobs == 0:
        raise GibbsdepError("jobs must be at least 1, or -1 for all cores")
    chosen = choose_recipe(recipe, _names(enable), _names(disable))
    ignored = [column.lower() for column in _names(ignore)]
    for column in ignored:
        if column not in COLUMNS:
            raise GibbsdepError(f"there is no column {column!r} to ignore; choose from {', '.join(COLUMNS)}")
    training = _annotated(sentences, "to train on")
    held_out = None if dev is None else _annotated(dev, "in the dev set")
    model = Model(
        chosen.settings.changed(settings or {}),
        chosen.templates,
        learn_lexicon(training, ignored),
        learn_labels(training),
        single_root=sum(each.heads.count(0) > 1 for each in training) <= _SEVERAL_ROOTS * len(training),
        facts={"sentences": len(training), "words": sum(map(len, training)), "seed": int(seed)},
    )
    Training(model, training, int(seed), jobs, progress or (lambda stage, done: None)).run(held_out)
    model.weights = {stage: as_stored(weights) for stage, weights in model.weights.items()}
    return Parser(model)


def _names(names: Collection[str]) -> list[str]:
    return (
        [name.strip() for name in names.split(",") if name.strip()] if isinstance(names, str) else list(names)
    )


def _annotated(sentences: Iterable[Sentence], purpose: str) -> list[Sentence]:
    """The sentences that have at least one known head."""
    kept, source = [], ""
    for sentence in sentences:
        check_sentence(sentence)
        check_heads(sentence)
        source = source or sentence.source
        if sentence.heads.count(None) < len(sentence):
            kept.append(sentence)
    if not kept:
        place = f"{source}: " if source else ""
        raise GibbsdepError(
            f"{place}there is no annotated sentence {purpose}; the HEAD column must be filled in"
        )
    return kept
