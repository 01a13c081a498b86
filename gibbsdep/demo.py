"""The whole job in small: train on the bundled sample, parse its held-out part, and score it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation import evaluate
from gibbsdep.evaluation.scores import Scores
from gibbsdep.files import atomic_output, check_writable
from gibbsdep.parser import Parser
from gibbsdep.training.entry import train
from gibbsdep.training.pipeline import Progress
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.writer import write

_DATA = Path(__file__).parent / "data"
_READABLE_LENGTHS = range(9, 15)
_SOME_DOUBT = 0.8


class DemoFiles(NamedTuple):
    train: Path
    test: Path
    model: Path
    parsed: Path


_NAMES = ("sample-train.conllu", "sample-test.conllu", "sample.model", "sample-parsed.conllu")


class Demo(NamedTuple):
    parser: Parser
    training: list[Sentence]
    gold: list[Sentence]
    parsed: list[Sentence]  #: with probabilities in MISC
    scores: Scores
    local_scores: Scores  #: from the token model alone
    example: int  #: the position of the sentence to show


def run_demo(progress: Progress | None = None) -> Demo:
    training, gold = (read(_DATA / name) for name in _NAMES[:2])
    parser = train(training, progress=progress)
    parsed = list(parser.parse_many(gold, confidence=True))
    local = list(parser.parse_many(gold, local=True))
    return Demo(
        parser, training, gold, parsed, evaluate(gold, parsed), evaluate(gold, local), _example(parsed)
    )


def head_probabilities(sentence: Sentence) -> list[float]:
    """As `parse --confidence` left them in MISC."""
    return [float(misc.rpartition("HeadProb=")[2].partition("|")[0]) for misc in sentence.misc]


def _example(parsed: Sequence[Sentence]) -> int:
    """A sentence that fits on a screen and leaves the parser in some doubt. The gold trees have no say."""
    readable = [number for number, sentence in enumerate(parsed) if len(sentence) in _READABLE_LENGTHS]
    return min(readable, key=lambda number: abs(min(head_probabilities(parsed[number])) - _SOME_DOUBT))


def prepare_folder(folder: str) -> DemoFiles:
    """Make the folder, and raise now if a file in it could not be written."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GibbsdepError(f"cannot make the folder {folder}: {error.strerror}; choose another") from None
    files = DemoFiles(*(Path(folder, name) for name in _NAMES))
    for path in files:
        check_writable(path)
    for copy in (files.train, files.test):
        if copy.exists() and copy.read_bytes() != (_DATA / copy.name).read_bytes():
            raise GibbsdepError(f"{copy} differs from the sample and would be lost; choose another folder")
    return files


def save_demo(demo: Demo, files: DemoFiles) -> None:
    for copy in (files.train, files.test):
        with atomic_output(copy) as file:
            file.write((_DATA / copy.name).read_bytes())
    demo.parser.save(files.model)
    write(demo.parsed, files.parsed)
