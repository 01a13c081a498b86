"""`gibbsdep parse`"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from typer import Option

from gibbsdep.cli.corpus import CorpusPaths, InputFlags, RunFlags, TreeFlags, run_task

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


@dataclass
class DecoderFlags(TreeFlags):
    decoder: Annotated[
        DecoderName | None,
        Option(
            metavar="NAME", help=f"One of {', '.join(DecoderName)}. Default: the one that training chose."
        ),
    ] = None
    constraints: Annotated[
        str | None, Option(metavar="ud|FILE", help="Obey UD's syntax rules, or those of a TOML file.")
    ] = None
    block_degree: Annotated[
        int | None, Option(metavar="K", help="Allow a subtree at most K unbroken stretches of words.")
    ] = None
    well_nested: Annotated[bool, Option("--well-nested", help="Let no two disjoint subtrees interleave.")] = (
        False
    )
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="End a sentence's search after this long; inf for never.")
    ] = 10.0


def run(paths: CorpusPaths, reading: InputFlags, parsing: DecoderFlags, running: RunFlags) -> None:
    """Parse plain text or CoNLL-U, and write CoNLL-U.

    Text is split into sentences and words, and words without tags are tagged. Of tagged CoNLL-U, every
    line and column but HEAD and DEPREL is copied.
    """
    options = parsing.options()
    from gibbsdep.corpus.parsing import ParseTask

    run_task(ParseTask(options), paths, reading, running)
