"""`gibbsdep.train`, as users call it. The package itself calls `train_model`."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from gibbsdep.files import StrPath
from gibbsdep.parser import Parser, model_of
from gibbsdep.reporting.progress import Progress
from gibbsdep.training.new_model import train_model
from gibbsdep.training.options import TrainingOptions
from gibbsdep.treebank.sentence import Sentence


def train(
    sentences: Iterable[Sentence],
    *,
    dev: Iterable[Sentence] | None = None,
    recipe: str | None = None,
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
    base: Parser | None = None,
    lexicon: StrPath | None = None,
) -> Parser:
    """Train a tokeniser, a tagger and a parser.

    Args:
        sentences: their heads may be known wholly or in part, and those with only tags teach the tagger.
            In a draft, only what was checked counts.
        dev: sentences for calibration and the choice of decoder; without them, part of `sentences` serves.
        recipe: `"default"`, `"neural"`, `"transformer"`, or a paper's, such as `"nakagawa2007"`.
            The default is that of `base`, or else `"default"`.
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
        base: a model to continue from: of the same language, a related one, or many.
        lexicon: a table of words, as for `load`. The tagger learns from it, and the model keeps it.

    Returns:
        The parser, which `Parser.save` writes to a file.

    Raises:
        GibbsdepError: for a bad option, a broken tree, no checked sentence, or a missing extra.

    Examples:
        >>> parser = gibbsdep.train(gibbsdep.read("train.conllu"), parser_only=True)
        >>> parser.save("tagged-input.model")
    """
    options = TrainingOptions(
        recipe or "",
        seed,
        jobs,
        ignore,
        enable,
        disable,
        settings,
        parser_only,
        vectors,
        vectors_encoding,
        encoder,
        None if base is None else model_of(base),
        lexicon,
    )
    return Parser(train_model(sentences, options, dev, silver, progress))
