"""`gibbsdep parse`"""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from typer import Option

from gibbsdep.cli.corpus import CorpusPaths, InputFlags, RunFlags, TreeFlags, run_task

EXAMPLES = (
    'echo "The dog barks." | gibbsdep parse en.model',
    "gibbsdep parse en.model sentences.txt --input lines --ranges",
    "gibbsdep parse en.model reviews.csv --text-column review -o words.xlsx",
    "gibbsdep parse en.model letter.txt --lexicon names.csv",
    "gibbsdep parse en.model tagged.conllu -o parsed.conllu",
    "gibbsdep parse en.model --confidence < tagged.conllu",
    "gibbsdep parse en.model corpus/ -o parsed/ --jobs -1 --resume",
    "gibbsdep parse en.model tagged.conllu --constraints none",
    "gibbsdep parse nl.model tagged.conllu --block-degree 2 --well-nested",
)


#: Spelled out, since importing the decoders would slow down `--help`.
DecoderName = Literal[
    "cle",
    "eisner",
    "ilp-incremental",
    "ilp-flow",
    "ilp-multiflow",
    "lp-relaxed",
    "lagrangian",
    "branch-and-bound",
    "cle-else-eisner",
]
Format = Annotated[
    Literal["conllu", "csv", "tsv", "xlsx", "jsonl"] | None,
    Option(
        "--format",
        help="csv, tsv and xlsx have a row for each word, jsonl a line for each sentence. "
        "Default: by the name of the output, or else conllu.",
    ),
]


@dataclass
class DecoderFlags(TreeFlags):
    decoder: Annotated[
        DecoderName | None,
        Option(
            metavar="NAME",
            help=f"One of {', '.join(get_args(DecoderName))}. Default: the one that training chose.",
        ),
    ] = None
    constraints: Annotated[
        str | None,
        Option(
            metavar="none|ud|FILE",
            help="Obey no rules, all of UD's syntax rules, or those of a TOML file. "
            "Default: those of UD's rules that the training data keep.",
        ),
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


def run(
    paths: CorpusPaths,
    reading: InputFlags,
    parsing: DecoderFlags,
    running: RunFlags,
    file_format: Format = None,
) -> None:
    """Parse plain text, CoNLL-U or a table of documents; write CoNLL-U or a table of words.

    Text is split into sentences and words, and words without tags are tagged. In tagged CoNLL-U, HEAD
    and DEPREL are replaced and the old enhanced graph is dropped; all else is copied.
    """
    options = parsing.options()
    from gibbsdep.corpus.tasks.parsing import PARSE_TASKS

    chosen = paths.format(list(PARSE_TASKS), file_format)
    run_task(PARSE_TASKS[chosen](options, chosen), paths, reading, running)
