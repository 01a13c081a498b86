"""`gibbsdep sample`"""

from typing import Annotated

import typer

from gibbsdep.cli.corpus import CorpusPaths, InputFlags, RunFlags, TreeFlags, run_task
from gibbsdep.cli.parse import Format

EXAMPLES = (
    "gibbsdep sample en.model tagged.conllu -n 10 -o samples.conllu",
    "gibbsdep sample en.model partly-annotated.conllu -n 100 --keep-given --seed 7",
)

Count = Annotated[int, typer.Option("-n", "--samples", metavar="K", min=1, help="Trees for each sentence.")]


def run(
    paths: CorpusPaths,
    reading: InputFlags,
    parsing: TreeFlags,
    running: RunFlags,
    count: Count = 1,
    file_format: Format = None,
) -> None:
    """Draw labelled trees at random, each as often as it is likely.

    A sentence's trees follow one another. They are numbered by a `# sample` comment, or in a table by the
    column `sample`.
    """
    options = parsing.options()
    from gibbsdep.corpus.tasks.parsing import PARSE_TASKS

    chosen = paths.format(list(PARSE_TASKS), file_format)
    run_task(PARSE_TASKS[chosen](options, chosen, count), paths, reading, running)
