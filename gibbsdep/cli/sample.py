"""`gibbsdep sample`"""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import corpus, flags
from gibbsdep.cli.parse import Confidence

if TYPE_CHECKING:
    from gibbsdep.corpus.task import Task
    from gibbsdep.inference.options import ParseOptions

EXAMPLES = (
    "gibbsdep sample en.model tagged.conllu -n 10 -o samples.conllu",
    "gibbsdep sample en.model partly-annotated.conllu -n 100 --keep-given --seed 7",
)

Count = Annotated[int, typer.Option("-n", "--samples", metavar="K", min=1, help="Trees for each sentence.")]


def run(
    model: corpus.Model,
    inputs: corpus.Inputs = None,
    output: corpus.Output = None,
    kind: corpus.Kind = corpus.InputName.AUTO,
    retag: corpus.Retag = False,
    ranges: corpus.Ranges = False,
    count: Count = 1,
    local: corpus.Local = False,
    effort: corpus.Effort = corpus.EffortName.DEFAULT,
    confidence: Confidence = False,
    keep_given: corpus.KeepGiven = False,
    clear_deps: corpus.ClearDeps = False,
    seed: flags.Seed = 0,
    jobs: corpus.Jobs = 1,
    scheduler: corpus.Scheduler = None,
    resume: corpus.Resume = False,
    encoding: flags.Encoding = None,
    skip_invalid: corpus.SkipInvalid = False,
) -> None:
    """Draw labelled trees at random, each as often as it is likely.

    The output is CoNLL-U. A sentence's trees follow one another, numbered by a `# sample` comment.
    """
    given = dict(locals())
    corpus.run_task(partial(_task, given.pop("count")), **given)


def _task(count: int, options: "ParseOptions") -> "Task":
    from gibbsdep.display.exports import SampleTask

    return SampleTask(options, count)
