"""`gibbsdep parse`"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import corpus, flags

if TYPE_CHECKING:
    from gibbsdep.corpus.task import Task
    from gibbsdep.inference.options import ParseOptions

EXAMPLES = (
    'echo "The dog barks." | gibbsdep parse en.model',
    "gibbsdep parse en.model sentences.txt --input lines --ranges",
    "gibbsdep parse en.model tagged.conllu -o parsed.conllu",
    "gibbsdep parse en.model --confidence < tagged.conllu",
    "gibbsdep parse en.model corpus/ -o parsed/ --jobs -1 --resume",
    "gibbsdep parse en.model tagged.conllu --constraints ud",
    "gibbsdep parse nl.model tagged.conllu --block-degree 2 --well-nested",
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
Confidence = Annotated[
    bool,
    typer.Option("--confidence", help="Add HeadProb, LabelProb and tree_prob; TagProb too where it tags."),
]
Constraints = Annotated[
    str | None,
    typer.Option("--constraints", metavar="ud|FILE", help="Obey UD's syntax rules, or those of a TOML file."),
]
BlockDegree = Annotated[
    int | None,
    typer.Option(
        "--block-degree", metavar="K", help="Allow a subtree at most K unbroken stretches of words."
    ),
]
WellNested = Annotated[bool, typer.Option("--well-nested", help="Let no two disjoint subtrees interleave.")]
TimeLimit = Annotated[
    float,
    typer.Option(
        "--time-limit", metavar="SECONDS", help="End a sentence's search after this long; inf for never."
    ),
]


def run(
    model: corpus.Model,
    inputs: corpus.Inputs = None,
    output: corpus.Output = None,
    kind: corpus.Kind = corpus.InputName.AUTO,
    retag: corpus.Retag = False,
    ranges: corpus.Ranges = False,
    decoder: Decoder = None,
    local: corpus.Local = False,
    effort: corpus.Effort = corpus.EffortName.DEFAULT,
    confidence: Confidence = False,
    keep_given: corpus.KeepGiven = False,
    clear_deps: corpus.ClearDeps = False,
    constraints: Constraints = None,
    block_degree: BlockDegree = None,
    well_nested: WellNested = False,
    time_limit: TimeLimit = 10.0,
    seed: flags.Seed = 0,
    jobs: corpus.Jobs = 1,
    scheduler: corpus.Scheduler = None,
    resume: corpus.Resume = False,
    encoding: flags.Encoding = None,
    skip_invalid: corpus.SkipInvalid = False,
) -> None:
    """Parse plain text or CoNLL-U, and write CoNLL-U.

    Text is split into sentences and words, and words without tags are tagged. Of tagged CoNLL-U, every
    line and column but HEAD and DEPREL is copied.
    """
    corpus.run_task(_task, **locals())


def _task(options: "ParseOptions") -> "Task":
    from gibbsdep.corpus.parsing import ParseTask

    return ParseTask(options)
