"""The whole job in small: train on the bundled sample, parse its held-out part, and score it."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gibbsdep.display.page import write_page
from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation import evaluate
from gibbsdep.evaluation.scores import Scores
from gibbsdep.files import atomic_output, check_writable, protect_inputs
from gibbsdep.inference.options import ParseOptions
from gibbsdep.parser import Parser
from gibbsdep.progress import Progress
from gibbsdep.training.entry import train
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.writer import write

_DATA = Path(__file__).parent.parent / "data"
_DEFAULT_FOLDER = "gibbsdep-demo"
_READABLE_LENGTHS = range(9, 15)
_SOME_DOUBT = 0.8
TEXT = "She didn't see the letter on the table."


class DemoFiles(NamedTuple):
    train: Path
    test: Path
    model: Path
    parsed: Path
    page: Path


_NAMES = ("sample-train.conllu", "sample-test.conllu", "sample.model", "sample-parsed.conllu", "sample.html")


class Demo(NamedTuple):
    parser: Parser
    training: list[Sentence]
    gold: list[Sentence]
    parsed: list[Sentence]  #: with probabilities in MISC
    scores: Scores
    local_scores: Scores  #: from the token model alone
    example: int  #: the position of the sentence to show
    from_text: list[Sentence]  #: `TEXT`, split, tagged and parsed


def run_demo(progress: Progress | None = None) -> Demo:
    training, gold = (read(_DATA / name) for name in _NAMES[:2])
    parser = train(training, progress=progress)
    parsed = list(parser.parse_many(gold, confidence=True))
    local = list(parser.parse_many(gold, local=True))
    scores, local_scores = evaluate(gold, parsed), evaluate(gold, local)
    from_text = list(parser.parse_text(TEXT, confidence=True))
    return Demo(parser, training, gold, parsed, scores, local_scores, _example(parsed), from_text)


def head_probabilities(sentence: Sentence) -> list[float]:
    """As `parse --confidence` left them in MISC."""
    return [float(misc.rpartition("HeadProb=")[2].partition("|")[0]) for misc in sentence.misc]


def _example(parsed: Sequence[Sentence]) -> int:
    """A sentence that fits on a screen and leaves the parser in some doubt. The gold trees have no say."""
    readable = [number for number, sentence in enumerate(parsed) if len(sentence) in _READABLE_LENGTHS]
    return min(readable, key=lambda number: abs(min(head_probabilities(parsed[number])) - _SOME_DOUBT))


def default_folder() -> str:
    """One in the current folder, or a temporary one if that cannot be written."""
    try:
        Path(_DEFAULT_FOLDER).mkdir(exist_ok=True)
        check_writable(Path(_DEFAULT_FOLDER, _NAMES[-1]))
    except (OSError, GibbsdepError):
        return tempfile.mkdtemp(prefix=f"{_DEFAULT_FOLDER}-")
    return _DEFAULT_FOLDER


def prepare_folder(folder: str) -> DemoFiles:
    """Make the folder, and raise now if a file in it could not be written."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GibbsdepError(f"cannot make the folder {folder}: {error.strerror}; choose another") from None
    files = DemoFiles(*(Path(folder, name) for name in _NAMES))
    protect_inputs(files, [_DATA / name for name in _NAMES[:2]])
    for path in files:
        check_writable(path)
    for copy in (files.train, files.test):
        if copy.exists() and copy.read_bytes() != (_DATA / copy.name).read_bytes():
            raise GibbsdepError(
                f"{copy} differs from the sample and would be lost; give --out another folder"
            )
    return files


def save_demo(demo: Demo, files: DemoFiles) -> None:
    for copy in (files.train, files.test):
        with atomic_output(copy) as file:
            file.write((_DATA / copy.name).read_bytes())
    demo.parser.save(files.model)
    write(demo.parsed, files.parsed)
    gold = [replace(sentence, source=files.test.name) for sentence in demo.gold]
    write_page(demo.parser, gold, files.page, ParseOptions(), first=demo.example + 1)
