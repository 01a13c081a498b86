"""`gibbsdep sample`"""

from typing import Annotated

import typer

from gibbsdep.cli.corpus import CorpusPaths, InputFlags, RunFlags, TreeFlags, run_task

EXAMPLES = (
    "gibbsdep sample en.model tagged.conllu -n 10 -o samples.conllu",
    "gibbsdep sample en.model partly-annotated.conllu -n 100 --keep-given --seed 7",
)

Count = Annotated[int, typer.Option("-n", "--samples", metavar="K", min=1, help="Trees for each sentence.")]


def run(
    paths: CorpusPaths, reading: InputFlags, parsing: TreeFlags, running: RunFlags, count: Count = 1
) -> None:
    """Draw labelled trees at random, each as often as it is likely.

    The output is CoNLL-U. A sentence's trees follow one another, numbered by a `# sample` comment.
    """
    options = parsing.options()
    from gibbsdep.corpus.tasks.trees import SampleTask

    run_task(SampleTask(options, paths.format(["conllu"]), count), paths, reading, running)
