"""`gibbsdep count`"""

from typing import Annotated, Literal

from typer import BadParameter, Option

from gibbsdep.cli.corpus import InferenceFlags, InputFlags, RunFlags, run_task
from gibbsdep.cli.output import say
from gibbsdep.cli.search import SearchPaths

EXAMPLES = (
    "gibbsdep count 'pattern { N -[amod]-> A }' treebank.conllu --by '{ A << N }'",
    "gibbsdep count passive.req posts.csv --model en.model --by meta.genre",
    "gibbsdep count passive.req posts.csv --model en.model --draw 100 -o sheet.xlsx",
    "gibbsdep count passive.req posts.csv --model en.model --checked sheet.xlsx --by meta.genre",
)


def run(
    paths: SearchPaths,
    reading: InputFlags,
    parsing: InferenceFlags,
    running: RunFlags,
    by: Annotated[
        list[str] | None,
        Option(
            "--by",
            metavar="KEY",
            help="Group by a key, such as V.lemma, '{ A << N }' or meta.genre. Repeatable.",
        ),
    ] = None,
    gold: Annotated[
        str | None,
        Option(metavar="TREEBANK", help="Add the request's precision and recall on these gold trees."),
    ] = None,
    draw: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Write a sheet of the N sentences that are most worth checking."),
    ] = None,
    checked: Annotated[
        str | None,
        Option(metavar="SHEET", help="Correct the count by this filled-in sheet, and give a 95% interval."),
    ] = None,
    file_format: Annotated[
        Literal["text", "csv", "tsv", "jsonl", "xlsx", "html"] | None,
        Option("--format", help="Default: by the name of the output, or else text."),
    ] = None,
) -> None:
    """Count a construction, in all or by groups.

    A count from parses has the parser's errors in it. For a count with an interval, --draw a sheet, type
    each sentence's true number of matches into it, and give it back with --checked.
    """
    from gibbsdep.corpus.tasks.counting import CheckedCountTask, CountTask, DrawTask
    from gibbsdep.searching.keys import is_of_documents, key_function
    from gibbsdep.searching.sheets import read_sheet

    keys, fields = tuple(dict.fromkeys(by or ())), paths.task_fields(parsing)
    for key in keys:
        key_function(fields["request"], key)
        if (draw or checked) and not is_of_documents(key):
            raise BadParameter(
                "a sheet has one number for each sentence, so it can correct only groups of documents, "
                f"such as meta.genre; for {key}, write a request for each group"
            )
    if draw and (checked or gold):
        raise BadParameter("--draw writes a sheet, and no count; leave out --checked and --gold")
    chosen = paths.format(
        ["csv", "tsv", "xlsx"] if draw else ["text", "csv", "tsv", "xlsx", "jsonl", "html"], file_format
    )
    fields |= {"format": chosen, "keys": keys}
    if gold:
        fields["scores"] = _scores(gold, paths, reading, fields)
    if draw:
        run_task(DrawTask(rows_wanted=draw, **fields), paths, reading, running)
        say(
            "Type each sentence's true number of matches under `matches`. "
            "Then give the same command, with --checked in place of --draw."
        )
    elif checked:
        sheet = read_sheet(checked, fields["request"])
        run_task(CheckedCountTask(sheet=sheet, **fields), paths, reading, running)
    else:
        run_task(CountTask(**fields), paths, reading, running)


def _scores(gold: str, paths: SearchPaths, reading: InputFlags, fields: dict) -> dict[str, float | None]:
    from gibbsdep.corpus.search import scores_on_gold

    scores = scores_on_gold(
        fields["request"],
        gold,
        paths.inputs or ["-"],
        paths.loaded_model,
        reading.options(),
        fields["options"],
    )
    say(
        f"Matches in the gold trees: {scores.in_gold:,}. "
        f"In the parses of that text: {scores.in_parses:,}. In both: {scores.in_both:,}."
    )
    return scores.columns()
