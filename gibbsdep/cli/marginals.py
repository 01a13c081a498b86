"""`gibbsdep marginals`"""

import re
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import corpus, flags

if TYPE_CHECKING:
    from gibbsdep.corpus.task import Task

EXAMPLES = (
    "gibbsdep marginals en.model tagged.conllu > marginals.jsonl",
    "gibbsdep marginals en.model tagged.conllu -o marginals.csv",
    "gibbsdep marginals en.model corpus/ -o arrays/ --format npz --jobs -1",
)


class FormatName(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    NPZ = "npz"


Format = Annotated[
    FormatName | None, typer.Option("--format", help="Default: by the name of the output, or else jsonl.")
]


def run(
    model: corpus.Model,
    inputs: corpus.Inputs = None,
    output: corpus.Output = None,
    file_format: Format = None,
    local: corpus.Local = False,
    effort: corpus.Effort = corpus.EffortName.DEFAULT,
    keep_given: corpus.KeepGiven = False,
    seed: flags.Seed = 0,
    jobs: corpus.Jobs = 1,
    scheduler: corpus.Scheduler = None,
    resume: corpus.Resume = False,
    encoding: flags.Encoding = None,
    skip_invalid: corpus.SkipInvalid = False,
) -> None:
    """Write the probability of every head of every word.

    In a matrix, row d is word d + 1 and column h is head h, with 0 for the root.
    """
    named = re.search(rf"\.({'|'.join(FormatName)})(\.gz|\.bz2|\.xz)?$", (output or "").lower())
    chosen = file_format or FormatName(named[1] if named else FormatName.JSONL)
    if chosen is FormatName.NPZ and output in (None, "-") and sys.stdout.isatty():
        raise typer.BadParameter("npz is not text; give -o the name of a file")

    def make_task() -> "Task":
        from gibbsdep.display.exports import MARGINALS_TASKS
        from gibbsdep.inference.options import ParseOptions

        how = ParseOptions(local=local, effort=effort.value, keep_given=keep_given, seed=seed)
        return MARGINALS_TASKS[chosen](how)

    corpus.run_task(
        model,
        make_task,
        inputs,
        output,
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        encoding=encoding,
        skip_invalid=skip_invalid,
    )
