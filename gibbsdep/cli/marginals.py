"""`gibbsdep marginals`"""

import re
from enum import StrEnum
from typing import Annotated

import typer

from gibbsdep.cli.corpus import CorpusPaths, InputFlags, MarginalFlags, RunFlags, run_task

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
    paths: CorpusPaths,
    reading: InputFlags,
    parsing: MarginalFlags,
    running: RunFlags,
    file_format: Format = None,
) -> None:
    """Write the probability of every head of every word.

    In a matrix, row d is word d + 1 and column h is head h, with 0 for the root.
    """
    named = re.search(rf"\.({'|'.join(FormatName)})(\.gz|\.bz2|\.xz)?$", (paths.output or "").lower())
    chosen = file_format or FormatName(named[1] if named else FormatName.JSONL)
    if chosen is FormatName.NPZ and paths.writes_to_terminal:
        raise typer.BadParameter("npz is not text; give -o the name of a file")
    if chosen is FormatName.NPZ and reading.ranges:
        raise typer.BadParameter("npz holds only the matrices; for --ranges, give --format jsonl or csv")
    options = parsing.options()
    from gibbsdep.display.exports import MARGINALS_TASKS

    run_task(MARGINALS_TASKS[chosen](options, reading.ranges), paths, reading, running)
