"""What the commands that run a model over a corpus share: their flags, and the run with its progress bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from enum import StrEnum
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import protect_inputs

if TYPE_CHECKING:
    from gibbsdep.corpus.runner import Progress
    from gibbsdep.corpus.task import Task
    from gibbsdep.inference.options import ParseOptions

_REDRAW_SECONDS = 0.25


class EffortName(StrEnum):
    FAST = "fast"
    DEFAULT = "default"
    THOROUGH = "thorough"


class InputName(StrEnum):
    AUTO = "auto"
    CONLLU = "conllu"
    TEXT = "text"
    LINES = "lines"
    WORDS = "words"


def _not_zero(jobs: int) -> int:
    if jobs == 0:
        raise typer.BadParameter("give at least 1, or -1 for all cores")
    return jobs


Model = Annotated[str, typer.Argument(metavar="MODEL", help="A model from `gibbsdep train`.")]
Inputs = Annotated[
    list[str] | None,
    typer.Argument(metavar="[INPUT]...", help="Files or folders of text or CoNLL-U. Default: stdin."),
]
Output = Annotated[
    str | None,
    typer.Option(
        "-o", "--output", metavar="OUT", help="A file, or a folder that mirrors the inputs. Default: stdout."
    ),
]
Kind = Annotated[
    InputName,
    typer.Option(
        "--input",
        help="text is running text; lines has a sentence a line; words has spaces between its tokens too; "
        "auto tells conllu from text.",
    ),
]
Retag = Annotated[bool, typer.Option("--retag", help="Tag every sentence, also one that has tags.")]
Ranges = Annotated[bool, typer.Option("--ranges", help="Give each token's place in the text, as TokenRange.")]
Effort = Annotated[EffortName, typer.Option("--effort", help="How long to sample each sentence.")]
Local = Annotated[bool, typer.Option("--local", help="Use the per-word model alone, and do not sample.")]
KeepGiven = Annotated[
    bool, typer.Option("--keep-given", help="Keep the heads and labels that the input has; fill in the rest.")
]
ClearDeps = Annotated[
    bool,
    typer.Option(
        "--clear-deps", help="Empty DEPS, which belongs to the input's old tree, and drop empty nodes."
    ),
]
Jobs = Annotated[
    int,
    typer.Option(
        "--jobs", metavar="N", callback=_not_zero, help="Worker processes; -1 is one for each core."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, as tcp://host:8786."),
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on where the same command was broken off.")]
SkipInvalid = Annotated[
    bool, typer.Option("--skip-invalid", help="Go on after a broken sentence, and count such sentences.")
]


def run_task(
    make_task: "Callable[[ParseOptions], Task]",
    model: str,
    inputs: list[str] | None,
    output: str | None,
    kind: InputName,
    encoding: str | None,
    ranges: bool,
    **flags: Any,
) -> None:
    """Each flag is named as its field of `RunOptions` or `ParseOptions`. `make_task` imports the task."""
    if flags["resume"] and output in (None, "-"):
        raise typer.BadParameter("--resume needs -o, since stdout cannot be continued")
    try:
        protect_inputs([output], [model])
    except GibbsdepError as error:
        raise typer.BadParameter(str(error)) from None
    _import_numba_alone()
    from gibbsdep.corpus.reading import InputOptions
    from gibbsdep.corpus.runner import RunOptions, run
    from gibbsdep.inference.options import ParseOptions
    from gibbsdep.model.storage import load_model

    values: dict[str, Any] = {
        name: flag.value if isinstance(flag, StrEnum) else flag for name, flag in flags.items()
    }
    how = {each.name: values.pop(each.name) for each in fields(RunOptions) if each.name in flags}
    with as_bad_usage():
        reading, task = InputOptions(kind.value, encoding, ranges), make_task(ParseOptions(**values))
    loaded = load_model(model)
    is_hidden = not sys.stderr.isatty() or (output in (None, "-") and sys.stdout.isatty())
    with _progress_bar(is_hidden) as progress:
        run(loaded, task, inputs or ["-"], output, RunOptions(reading=reading, **how), progress)


@contextmanager
def as_bad_usage() -> Iterator[None]:
    from gibbsdep.inference.options import UsageError

    try:
        yield
    except UsageError as error:
        raise typer.BadParameter(str(error)) from None


def _import_numba_alone() -> None:
    """Numba imports SciPy's linear algebra only to see whether it is there, and no kernel uses it."""
    if "scipy" not in sys.modules:
        sys.modules["scipy"] = None  # type: ignore[assignment]
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules["scipy"]


@contextmanager
def _progress_bar(is_hidden: bool) -> "Iterator[Progress | None]":
    if is_hidden:
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    # Without a thread that redraws it, workers can be forked.
    bar = Progress(
        BarColumn(20),
        TextColumn("{task.description}"),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    with bar:
        line, meter = bar.add_task("Starting", total=None), Meter()
        drawn_at = 0.0

        def show(words: int, share: float | None) -> None:
            nonlocal drawn_at
            now = time.monotonic()
            if now - drawn_at >= _REDRAW_SECONDS:
                drawn_at, text = now, meter.describe(now, words, share)
                total = None if share is None else 1.0
                bar.update(line, description=text, total=total, completed=share, refresh=True)

        yield show


class Meter:
    """Rates count from the first report, which leaves out start-up and the work of an earlier run."""

    def __init__(self) -> None:
        self._first: tuple[float, int, float] | None = None

    def describe(self, now: float, words: int, share: float | None) -> str:
        self._first = self._first or (now, words, share or 0.0)
        start, first_words, first_share = self._first
        facts = [f"{words:,} words"]
        if now > start:
            facts.append(f"{(words - first_words) / (now - start):,.0f} words/s")
        if share is not None and share > first_share:
            minutes, seconds = divmod(round((now - start) * (1 - share) / (share - first_share)), 60)
            facts.append(f"{minutes // 60}:{minutes % 60:02}:{seconds:02} left")
        return ", ".join(facts)
