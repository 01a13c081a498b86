"""`gibbsdep marginals`"""

from typing import Annotated, Literal

import typer

from gibbsdep.cli.corpus import CorpusPaths, InputFlags, MarginalFlags, RunFlags, run_task

EXAMPLES = (
    "gibbsdep marginals en.model letter.txt > marginals.jsonl",
    "gibbsdep marginals en.model tagged.conllu -o marginals.csv",
    "gibbsdep marginals en.model corpus/ -o arrays/ --format npz --jobs -1",
)


Format = Annotated[
    Literal["jsonl", "csv", "tsv", "xlsx", "npz"] | None,
    typer.Option("--format", help="Default: by the name of the output, or else jsonl."),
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
    options = parsing.options()
    from gibbsdep.corpus.tasks.marginals import MARGINALS_TASKS

    chosen = paths.format(list(MARGINALS_TASKS), file_format)
    if chosen == "npz" and reading.ranges:
        raise typer.BadParameter("npz holds only the matrices; for --ranges, give --format jsonl or csv")
    run_task(MARGINALS_TASKS[chosen](options, chosen, reading.ranges), paths, reading, running)
