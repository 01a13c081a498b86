"""`gibbsdep demo`"""

import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.output import print_table
from gibbsdep.cli.process import training_progress
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import atomic_output, check_writable
from gibbsdep.reporting.terminal import printable
from gibbsdep.treebank.sample import SAMPLE_TEST, SAMPLE_TRAIN

if TYPE_CHECKING:
    from gibbsdep.treebank.sentence import Sentence

EXAMPLES = ("gibbsdep demo", "gibbsdep demo --out demo")

_SAMPLES = {path.name: path for path in (SAMPLE_TRAIN, SAMPLE_TEST)}
_MODEL, _PARSED, _PAGE = "sample.model", "sample-parsed.conllu", "sample.html"
_DEFAULT_FOLDER = "gibbsdep-demo"
_TEXT = "She didn't see the letter on the table."
_BAR_WIDTH = 10


def run(
    out: Annotated[
        str | None,
        typer.Option("--out", metavar="DIR", help="The folder for the files. Default: gibbsdep-demo."),
    ] = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Train, parse and score on a small bundled treebank.

    Needs no network. Leaves the sample, the model, the parse and a page to inspect it in ./gibbsdep-demo,
    or in a temporary folder if the current one is read-only.
    """
    folder = Path(_default_folder() if out is None else out)
    _prepare(folder, overwrite)
    from gibbsdep.display.page import write_page
    from gibbsdep.evaluation import evaluate
    from gibbsdep.files.overwriting import remember
    from gibbsdep.inference.options import ParseOptions
    from gibbsdep.parser import Parser
    from gibbsdep.training.new_model import train_model
    from gibbsdep.training.options import TrainingOptions
    from gibbsdep.treebank.reader import read
    from gibbsdep.treebank.writer import write

    training = read(SAMPLE_TRAIN)
    gold = [replace(sentence, source=SAMPLE_TEST.name) for sentence in read(SAMPLE_TEST)]
    with training_progress() as progress:
        parser = Parser(model := train_model(training, TrainingOptions(), progress=progress))
    parsed = list(parser.parse_many(gold, confidence=True))
    example = _choose_example(parsed)
    for name, sample in _SAMPLES.items():
        with atomic_output(folder / name) as file:
            file.write(sample.read_bytes())
    parser.save(folder / _MODEL)
    write(parsed, folder / _PARSED)
    write_page(model, gold, folder / _PAGE, ParseOptions(), first=example + 1)
    remember(str(folder / _PARSED), "conllu")

    print(f"Trained on {len(training)} model-labelled English sentences.")
    print(f"Parsed {len(gold)} others, with their words and tags given.")
    print("UAS is the percentage of words with the right head; LAS, with the right label too.")
    rows = {
        "Each word on its own": evaluate(gold, list(parser.parse_many(gold, local=True))),
        "Whole trees, by Gibbs sampling": evaluate(gold, parsed),
    }
    print_table(["", "UAS", "LAS"], [(name, scores.uas, scores.las) for name, scores in rows.items()])
    print("\nOne of the parses, with the probability of each word's head:")
    _print_tree(parsed[example], gold[example])
    print("\nFrom plain text, which the model splits and tags itself:")
    for sentence in parser.parse_text(_TEXT, confidence=True):
        _print_tree(sentence)
    _print_next_steps(folder)


def _default_folder() -> str:
    """Return a folder in the current one, or a temporary one if that cannot be written."""
    try:
        Path(_DEFAULT_FOLDER).mkdir(exist_ok=True)
        check_writable(Path(_DEFAULT_FOLDER, _PAGE))
    except (OSError, GibbsdepError):
        return tempfile.mkdtemp(prefix=f"{_DEFAULT_FOLDER}-")
    return _DEFAULT_FOLDER


def _prepare(folder: Path, overwrite: bool) -> None:
    """Make the folder, and raise now if a file in it may not be written."""
    from gibbsdep.files.overwriting import check_outputs

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GibbsdepError(f"cannot make the folder {folder}: {error.strerror}; choose another") from None
    kinds = {
        str(folder / name): kind for name, kind in ((_MODEL, "model"), (_PARSED, "conllu"), (_PAGE, "html"))
    }
    for name, sample in _SAMPLES.items():
        if not (copy := folder / name).is_file() or copy.read_bytes() != sample.read_bytes():
            kinds[str(copy)] = "sample"
    check_outputs(kinds, (), overwrite)
    for path in kinds:
        check_writable(path)


def _head_probabilities(sentence: "Sentence") -> list[float]:
    """Read them from MISC, where `parse --confidence` left them."""
    return [float(misc.rpartition("HeadProb=")[2].partition("|")[0]) for misc in sentence.misc]


def _choose_example(parsed: "list[Sentence]") -> int:
    """Choose a sentence that fits on a screen, and whose least sure head is about 80% likely."""
    readable = [number for number, sentence in enumerate(parsed) if 9 <= len(sentence) < 15]
    return min(readable, key=lambda number: abs(min(_head_probabilities(parsed[number])) - 0.8))


def _print_tree(parsed: "Sentence", gold: "Sentence | None" = None) -> None:
    print(f"\n  {parsed.text}\n")
    probabilities, branches = _head_probabilities(parsed), list(_branches(parsed, 0, ""))
    tree_width, label_width = max(len(text) for _, text in branches), max(map(len, parsed.labels))
    for index, text in branches:
        probability = probabilities[index]
        bar = "█" * round(_BAR_WIDTH * probability)
        line = f"  {text:<{tree_width}}  {parsed.labels[index]:<{label_width}}  {probability:.3f}"
        remark = parsed.upos[index] if gold is None else _correction(parsed, gold, index)
        print(f"{line} {bar:<{_BAR_WIDTH}}  {remark}".rstrip())


def _correction(parsed: "Sentence", gold: "Sentence", index: int) -> str:
    head = gold.heads[index]
    if head != parsed.heads[index]:
        return f"should be under '{gold.forms[head - 1]}'" if head else "should be the root"
    return "" if gold.labels[index] == parsed.labels[index] else f"should be {gold.labels[index]}"


def _branches(sentence: "Sentence", head: int, indent: str) -> Iterator[tuple[int, str]]:
    """Return the position of each word under `head`, and its line in a drawing of the tree."""
    children = [index for index, own_head in enumerate(sentence.heads) if own_head == head]
    for index in children:
        connector, below = (
            ("", "") if not head else ("└─ ", "   ") if index == children[-1] else ("├─ ", "│  ")
        )
        yield index, indent + connector + sentence.forms[index]
        yield from _branches(sentence, index + 1, indent + below)


def _print_next_steps(folder: Path) -> None:
    program = _program()
    model, test, parsed = (shlex.quote(str(folder / name)) for name in (_MODEL, SAMPLE_TEST.name, _PARSED))
    steps = {
        "See every parse, with its rival heads and the reasons, in a browser": [
            (folder / _PAGE).resolve().as_uri()
        ],
        f"Try the files that are now in {folder}": [
            f"{program} parse {model} {test} --confidence -o {parsed}",
            f"{program} eval {test} {parsed}",
            f"{program} info {model}",
        ],
        "Train on a real treebank, which is downloaded, or on your own": [
            f"{program} train ud:en_ewt -o en.model",
            f"{program} train my-treebank.conllu -o my.model",
        ],
        "Parse text of your own": [f'echo "The dog barks." | {program} parse {model}'],
    }
    for title, lines in steps.items():
        print(f"\n{printable(title)}:", *map(printable, lines), sep="\n  ")


def _program() -> str:
    """Return what to type for this program, which is not on the PATH until its environment is activated."""
    if shutil.which("gibbsdep"):
        return "gibbsdep"
    if os.path.basename(sys.argv[0]) == "gibbsdep":
        return shlex.quote(sys.argv[0])
    return f"{shlex.quote(sys.executable)} -m gibbsdep"
