"""`gibbsdep marginals`"""

import re
import sys
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import corpus, flags

if TYPE_CHECKING:
    from gibbsdep.corpus.task import Task
    from gibbsdep.inference.options import ParseOptions

EXAMPLES = (
    "gibbsdep marginals en.model letter.txt > marginals.jsonl",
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
    kind: corpus.Kind = corpus.InputName.AUTO,
    retag: corpus.Retag = False,
    ranges: corpus.Ranges = False,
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
    given = dict(locals())
    named = re.search(rf"\.({'|'.join(FormatName)})(\.gz|\.bz2|\.xz)?$", (output or "").lower())
    chosen = given.pop("file_format") or FormatName(named[1] if named else FormatName.JSONL)
    if chosen is FormatName.NPZ and output in (None, "-") and sys.stdout.isatty():
        raise typer.BadParameter("npz is not text; give -o the name of a file")
    if chosen is FormatName.NPZ and ranges:
        raise typer.BadParameter("npz holds only the matrices; for --ranges, give --format jsonl or csv")
    corpus.run_task(partial(_task, chosen, ranges), **given)


def _task(file_format: str, ranges: bool, options: "ParseOptions") -> "Task":
    from gibbsdep.display.exports import MARGINALS_TASKS

    return MARGINALS_TASKS[file_format](options, ranges)
