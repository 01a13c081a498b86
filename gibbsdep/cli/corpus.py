"""What the commands that run a model over a corpus share: their groups of options, and the run itself.

A command takes a group by naming its dataclass as a parameter's type.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from gibbsdep.cli import flags
from gibbsdep.reporting.terminal import progress_bar

if TYPE_CHECKING:
    from gibbsdep.corpus.reading import InputOptions
    from gibbsdep.corpus.task import Task
    from gibbsdep.inference.options import ParseOptions
    from gibbsdep.model.model import Model


EffortName = Literal["fast", "default", "thorough"]
InputName = Literal["auto", "conllu", "text", "paragraphs", "lines", "words"]


class Paths:
    """What each command's group of paths has, in whatever order it takes them."""

    model: Any
    inputs: list[str] | None
    output: str | None
    encoder: str | None
    lexicon: str | None

    @cached_property
    def loaded_model(self) -> "Model | None":
        if self.model is None:
            if self.lexicon:
                raise typer.BadParameter("--lexicon needs --model")
            return None
        from gibbsdep.parser import open_model

        return open_model(self.model, self.encoder, self.lexicon)

    @property
    def writes_to_terminal(self) -> bool:
        return self.output in (None, "-") and sys.stdout.isatty()

    def format(self, formats: list[str], asked: str | None = None) -> str:
        from gibbsdep.files.overwriting import choose_format

        chosen = choose_format(self.output, formats, asked)
        if chosen in ("npz", "xlsx", "html") and self.writes_to_terminal:
            raise typer.BadParameter(f"{chosen} is not text; give -o the name of a file")
        return chosen


@dataclass
class CorpusPaths(Paths):
    model: flags.Model
    inputs: Annotated[
        list[str] | None,
        Argument(
            metavar="[INPUT]...",
            help="Files or folders of text, CoNLL-U, or documents in a table. Default: stdin.",
        ),
    ] = None
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help="A file, or a folder that mirrors the inputs. Default: stdout.",
        ),
    ] = None
    encoder: flags.EncoderFolder = None
    lexicon: flags.Lexicon = None


@dataclass
class InputFlags:
    """Each field is named as in `InputOptions`."""

    kind: Annotated[
        InputName,
        Option(
            "--input",
            help="text is running text; paragraphs has a paragraph a line; lines has a sentence a line; "
            "words has spaces between tokens too; auto tells conllu, text and tables apart.",
        ),
    ] = "auto"
    text_column: Annotated[
        str | None,
        Option(metavar="NAME", help="In a table: the texts' column, or its number. Default: text."),
    ] = None
    id_column: Annotated[
        str | None, Option(metavar="NAME", help="The column of the documents' ids. Default: id or doc_id.")
    ] = None
    abbreviations: Annotated[
        str | None, Option(metavar="FILE", help="Your own abbreviations, such as approx., one a line.")
    ] = None
    ranges: Annotated[
        bool, Option("--ranges", help="Give each token's place in the text, as TokenRange.")
    ] = False
    encoding: flags.Encoding = None

    def options(self) -> "InputOptions":
        from gibbsdep.corpus.reading import InputOptions

        with _as_bad_usage():
            return InputOptions(**vars(self))


@dataclass
class InferenceFlags:
    """Each field, also of a subclass, is named as in `ParseOptions`."""

    retag: Annotated[bool, Option("--retag", help="Tag every sentence, also one that has tags.")] = False
    keep_tags: Annotated[
        bool, Option("--keep-tags", help="Hold the tags and lemmas that the input has; fill in the rest.")
    ] = False
    effort: Annotated[EffortName, Option(help="How long to sample each sentence.")] = "default"
    keep_given: Annotated[
        bool, Option("--keep-given", help="Keep the heads and labels that the input has; fill in the rest.")
    ] = False
    seed: flags.Seed = 0

    def options(self) -> "ParseOptions":
        from gibbsdep.inference.options import ParseOptions

        with _as_bad_usage():
            return ParseOptions(**vars(self))


@dataclass
class MarginalFlags(InferenceFlags):
    local: Annotated[bool, Option("--local", help="Use the per-word model alone, and do not sample.")] = False


@dataclass
class TreeFlags(MarginalFlags):
    """For the commands that write trees."""

    confidence: Annotated[
        bool, Option("--confidence", help="Add HeadProb, LabelProb and tree_prob; TagProb too where it tags.")
    ] = False
    clear_deps: Annotated[
        bool, Option("--clear-deps", help="Empty DEPS even where --keep-given keeps the whole tree.")
    ] = False


@dataclass
class RunFlags:
    """Each field is named as in `parse_files`."""

    jobs: flags.Jobs = 1
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, as tcp://host:8786.")
    ] = None
    resume: Annotated[bool, Option("--resume", help="Go on where the same command was broken off.")] = False
    overwrite: flags.Overwrite = False
    skip_invalid: Annotated[
        bool, Option("--skip-invalid", help="Go on after a broken sentence or row, and count them.")
    ] = False


def run_task(task: "Task", paths: Paths, reading: InputFlags, running: RunFlags) -> None:
    from gibbsdep.corpus.runner import run

    if running.resume and paths.output in (None, "-"):
        raise typer.BadParameter("--resume needs -o, since stdout cannot be continued")
    if [reading.abbreviations, paths.lexicon, *{*(paths.inputs or ["-"])}].count("-") > 1:
        raise typer.BadParameter("only one of the files can be - (stdin)")
    options, model = reading.options(), paths.loaded_model
    with progress_bar("words", hidden=paths.writes_to_terminal, may_fork=True) as bar:

        def report(words: int, share: float | None) -> None:
            bar("Parsing" if model else "Searching", share, words)

        run(model, task, paths.inputs or ["-"], paths.output, options, report=report, **vars(running))


@contextmanager
def _as_bad_usage() -> Iterator[None]:
    from gibbsdep.inference.options import UsageError

    try:
        yield
    except UsageError as error:
        raise typer.BadParameter(str(error)) from None
