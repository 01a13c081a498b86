"""`gibbsdep parse`"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import corpus, options

if TYPE_CHECKING:
    from gibbsdep.corpus.task import Task

EXAMPLES = (
    "gibbsdep parse en.model tagged.conllu -o parsed.conllu",
    "gibbsdep parse en.model --confidence < tagged.conllu",
    "gibbsdep parse en.model corpus/ -o parsed/ --jobs -1 --resume",
)


class DecoderName(StrEnum):
    """Spelled out, since importing the decoders would slow down `--help`."""

    CLE = "cle"
    EISNER = "eisner"
    ILP_INCREMENTAL = "ilp-incremental"
    ILP_FLOW = "ilp-flow"
    ILP_MULTIFLOW = "ilp-multiflow"
    LP_RELAXED = "lp-relaxed"
    LAGRANGIAN = "lagrangian"
    BRANCH_AND_BOUND = "branch-and-bound"
    CLE_ELSE_EISNER = "cle-else-eisner"


Decoder = Annotated[
    DecoderName | None,
    typer.Option(
        "--decoder",
        metavar="NAME",
        help=f"One of {', '.join(DecoderName)}. Default: the one that training chose.",
    ),
]
Confidence = Annotated[bool, typer.Option("--confidence", help="Add HeadProb and LabelProb to MISC.")]


def run(
    model: corpus.Model,
    inputs: corpus.Inputs = None,
    output: corpus.Output = None,
    decoder: Decoder = None,
    local: corpus.Local = False,
    effort: corpus.Effort = corpus.EffortName.DEFAULT,
    confidence: Confidence = False,
    keep_given: corpus.KeepGiven = False,
    seed: options.Seed = 0,
    jobs: corpus.Jobs = 1,
    scheduler: corpus.Scheduler = None,
    resume: corpus.Resume = False,
    encoding: options.Encoding = None,
    skip_invalid: corpus.SkipInvalid = False,
) -> None:
    """Fill in the heads and labels of tagged sentences.

    Every other column and line is copied.
    """

    def make_task() -> "Task":
        from gibbsdep.corpus.parsing import ParseTask
        from gibbsdep.options import ParseOptions

        return ParseTask(
            ParseOptions(
                decoder=decoder.value if decoder else None,
                local=local,
                effort=effort.value,
                confidence=confidence,
                keep_given=keep_given,
                seed=seed,
            )
        )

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
