"""Compiling every kernel ahead of its first use, by running each kind of work on a few sentences."""

import compileall
import logging
import tempfile
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import labeler
from gibbsdep.corpus.tasks.parsing import parse_files
from gibbsdep.decoding import DECODERS, solve
from gibbsdep.display.page import write_page
from gibbsdep.inference.options import RULE_DECODERS, ParseOptions
from gibbsdep.model.model import Model
from gibbsdep.model.recipes import RECIPES, find_recipe
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.parser import Parser
from gibbsdep.reporting.progress import Progress
from gibbsdep.training.new_model import train_model
from gibbsdep.training.options import TrainingOptions
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.sample import SAMPLE_TEST, SAMPLE_TRAIN

_TRAINING_SENTENCES, _PARSED_SENTENCES = 40, 4


def compile_everything(models: Sequence[Model], jobs: int, progress: Progress) -> None:
    """The tasks take the bytes of a model's file, which can travel to another process."""
    for package in (Path(__file__).parent, Path(labeler.__file__).parent):
        compileall.compile_dir(package, quiet=2)  # an image often forbids Python to keep its own bytecode
    progress("training", 0)
    default = _trained("default")  # alone, since all the rest shares its kernels
    recipes = [name for name in RECIPES if find_recipe(name).parts == ("parser",)]
    recipes += ["neural"] * bool(find_spec("torch"))
    tasks = [delayed(_decode)(default), *map(delayed(_use), (default, *map(to_bytes, models)))]
    tasks += map(delayed(_train_and_use), recipes)
    calls = Parallel(jobs, return_as="generator_unordered")(tasks)
    for done, _ in enumerate(calls, 1):
        progress("parsing", (1 + done / len(tasks)) / 2)


@contextmanager
def _quiet() -> Iterator[None]:
    """Warnings would be about the sample, and the notice of compiling about what the user asked for."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)


@_quiet()
def _trained(recipe: str) -> bytes:
    return to_bytes(train_model(read(SAMPLE_TRAIN)[:_TRAINING_SENTENCES], TrainingOptions(recipe)))


def _train_and_use(recipe: str) -> None:
    _use(_trained(recipe))


@_quiet()
def _use(file: bytes) -> None:
    model, sentences = from_bytes(file), read(SAMPLE_TEST)[:_PARSED_SENTENCES]
    parser = Parser(model)
    list(parser.parse_many(sentences, keep_given=True))
    list(parser.parse_many(sentences))
    if not model.parser.has_probabilities:
        return
    if model.has("tokeniser"):
        text = textwrap.fill(" ".join(each.text for each in sentences), 40)
        sentences += parser.parse_text(text, confidence=True, effort="thorough")
    if model.has("tagger"):
        model.tagger.draws(sentences[0], 1)  # as `thorough` does with a model that has no tree tagger
    with tempfile.TemporaryDirectory() as folder:
        parse_files(parser, SAMPLE_TEST, Path(folder, "parsed.conllu"))
        write_page(model, sentences, Path(folder, "page.html"), ParseOptions())
    posterior = parser.posterior(sentences[0]).given({1: 0})
    _ = posterior.sample(100), posterior.top(), posterior.diagnostics
    parser.posterior(sentences[-1]).sample(2)  # from text, where the tags vary too


@_quiet()
def _decode(file: bytes) -> None:
    parser, sentences = Parser(from_bytes(file)), read(SAMPLE_TEST)
    for decoder in DECODERS:
        list(parser.parse_many(sentences[:_PARSED_SENTENCES], decoder=decoder))
    wrong_shape = np.random.default_rng(0).normal(size=(12, 13))  # of the best tree, so that cuts are needed
    solve(wrong_shape, "lagrangian", block_degree=2, well_nested=True)
    for decoder in RULE_DECODERS:
        list(parser.parse_many(sentences, constraints="ud", decoder=decoder))
