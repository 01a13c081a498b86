"""`gibbsdep search`"""

import os
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option

from gibbsdep.cli import flags
from gibbsdep.cli.corpus import InferenceFlags, InputFlags, Paths, RunFlags, run_task

EXAMPLES = (
    "gibbsdep search 'pattern { V -[iobj]-> I; V -[obj]-> O }' treebank.conllu",
    "gibbsdep search passive.req corpus/ --model en.model --min-prob 0.05 -o passives.xlsx",
)


@dataclass
class SearchPaths(Paths):
    """For `search` and `count`."""

    request: Annotated[
        str, Argument(metavar="REQUEST", help="A request in Grew's language, or a file that holds one.")
    ]
    inputs: Annotated[
        list[str] | None,
        Argument(
            metavar="[INPUT]...",
            help="Treebanks, or files from `gibbsdep sample`; with --model, all that `parse` takes. "
            "Default: stdin.",
        ),
    ] = None
    model: Annotated[
        str | None, Option("--model", metavar="MODEL", help="Parse the input with this model first.")
    ] = None
    output: Annotated[
        str | None, Option("-o", "--output", metavar="OUT", help="A file. Default: stdout.")
    ] = None
    samples: Annotated[
        int, Option("--samples", metavar="K", min=1, help="With --model: analyses to draw for each sentence.")
    ] = 20
    encoder: flags.EncoderFolder = None
    lexicon: flags.Lexicon = None

    def task_fields(self, parsing: InferenceFlags) -> dict[str, Any]:
        """The request is checked here, so that a mistake in it is told before a model is loaded."""
        from gibbsdep.searching.matcher import matcher_of
        from gibbsdep.searching.request import Request

        if parsing.retag and self.model is None:
            raise BadParameter("--retag needs --model")
        matcher_of(request := Request.of(self.request))
        return {"options": parsing.options(), "request": request, "samples": self.samples}


def run(
    paths: SearchPaths,
    reading: InputFlags,
    parsing: InferenceFlags,
    running: RunFlags,
    min_prob: Annotated[
        float, Option("--min-prob", metavar="P", min=0, max=1, help="Leave out matches that are less likely.")
    ] = 0.5,
    file_format: Annotated[
        Literal["text", "csv", "tsv", "jsonl", "xlsx", "conllu", "html"] | None,
        Option("--format", help="Default: by the name of the output, or else text."),
    ] = None,
) -> None:
    """Find a construction, and show each match in its context.

    In a treebank the matches are exact. With --model each has its probability, so a low --min-prob also
    finds what the best parse misses.
    """
    from gibbsdep.corpus.tasks.searching import SEARCH_TASKS

    chosen, fields = paths.format(list(SEARCH_TASKS), file_format), paths.task_fields(parsing)
    if chosen == "text":
        fields["is_coloured"] = paths.writes_to_terminal and not os.environ.get("NO_COLOR")
    run_task(
        SEARCH_TASKS[chosen](format=chosen, least_probability=min_prob, **fields), paths, reading, running
    )
