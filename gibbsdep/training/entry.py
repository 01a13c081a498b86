"""`gibbsdep.train`: check the input once, then run the recipe."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from gibbsdep.files import StrPath
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.parser_section import as_stored
from gibbsdep.model.recipes import TrainingJob, imported
from gibbsdep.parser import Parser
from gibbsdep.reporting.progress import Progress
from gibbsdep.tokenising.private_words import with_stand_ins
from gibbsdep.training.lexicon import learn_labels, learn_lexicon, with_core_labels
from gibbsdep.training.options import check_training_options
from gibbsdep.training.screening import (
    human_annotated,
    warn_of_missing_annotation,
    without_copies,
    without_stray_roots,
)
from gibbsdep.training.silver import silver_sentences
from gibbsdep.treebank.sentence import Sentence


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
    parser_only: bool = False,
    vectors: StrPath | None = None,
    vectors_encoding: str | None = None,
    encoder: StrPath | None = None,
    silver: Iterable[Sentence] | None = None,
) -> Parser:
    """Train a tokeniser, a tagger and a parser.

    Args:
        sentences: their heads may be known wholly or in part. In a draft, only what was checked counts.
        dev: sentences for calibration and the choice of decoder; without them, part of `sentences` serves.
        recipe: `"default"`, `"neural"`, `"transformer"`, or a paper's, such as `"nakagawa2007"`.
        seed: the same sentences, options and seed give the same model.
        jobs: threads, -1 for all cores. The model does not depend on it.
        ignore: columns to train without, of `form`, `lemma`, `upos`, `xpos` and `feats`.
        enable: global features to switch on, by the names that `gibbsdep train --help` lists.
        disable: global features to switch off.
        settings: values that replace the recipe's, by the names that `gibbsdep info` shows.
        progress: called now and then, by one thread at a time, with the stage's name and the share done.
        parser_only: train no tokeniser and no tagger, so that the model takes only tagged words.
        vectors: for `neural`, a file of word vectors in the text format of word2vec and fastText.
        vectors_encoding: the encoding of that file, if it is not UTF-8.
        encoder: for `transformer`, a BERT-like model's name on Hugging Face, or a folder with one.
        silver: sentences that a stronger model has parsed. They count for less, and never calibrate.

    Returns:
        The parser, which `Parser.save` writes to a file.

    Raises:
        GibbsdepError: for a bad option, a broken tree, no checked sentence, or a missing extra.

    Examples:
        >>> parser = gibbsdep.train(gibbsdep.read("train.conllu"), parser_only=True)
        >>> parser.save("tagged-input.model")
    """
    chosen = check_training_options(
        recipe=recipe,
        seed=seed,
        jobs=jobs,
        ignore=ignore,
        enable=enable,
        disable=disable,
        settings=settings,
        vectors=vectors,
        encoder=encoder,
    )
    training = human_annotated(sentences, "to train on")
    taught = [] if silver is None else silver_sentences(silver, training)
    training += taught
    training = without_stray_roots(training, learn_labels(training))
    held_out = [] if dev is None else without_copies(human_annotated(dev, "in the dev set"), training)
    training = with_stand_ins(training)
    parser = ParserModel[Any](
        chosen.settings,
        chosen.templates,
        learn_lexicon(training, chosen.ignored),
        with_core_labels(learn_labels(training), training),
        single_root=all(list(each.heads).count(0) < 2 for each in training),
        facts={"sentences": len(training), "words": sum(map(len, training)), "seed": int(seed)},
    )
    if taught:
        parser.facts["silver words"] = sum(map(len, taught))
    if parser_only and "tagger" in parser.recipe.parts:
        parser.facts["parser only"] = True
    warn_of_missing_annotation(training, parser.lexicon, chosen.ignored)
    progress = progress or (lambda stage, done: None)
    job = TrainingJob(
        training, held_out, int(seed), int(jobs), progress, parser_only, vectors,
        vectors_encoding, encoder, len(taught),
    )  # fmt: skip
    model = Model(parser)
    imported(parser.recipe.train)(model, job)
    parser.weights = {stage: as_stored(weights) for stage, weights in parser.weights.items()}
    return Parser(model)
