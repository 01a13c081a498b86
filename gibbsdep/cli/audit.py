"""`gibbsdep audit`"""

from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.output import Cell, print_json, print_table, say
from gibbsdep.cli.process import training_progress

if TYPE_CHECKING:
    from gibbsdep.auditing.cross_validation import Audit
    from gibbsdep.auditing.findings import Finding

EXAMPLES = (
    "gibbsdep audit train.conllu",
    "gibbsdep audit train.conllu --folds 10 --jobs -1 --json > suspects.jsonl",
    "gibbsdep audit train.conllu -o suspects.html",
)
_ROWS, _ROWS_IN_PAGE = 100, 1000
_HEADER = ("Kind", "Line", "Sentence", "Word", "Annotated", "P", "Suggestion", "P")


Folds = Annotated[
    int,
    typer.Option("--folds", metavar="N", min=2, help="Models to train; more are more accurate, and slower."),
]
RecipeName = Annotated[
    str, typer.Option("--recipe", metavar="NAME", help="Of those models: default, neural or transformer.")
]
Top = Annotated[
    int | None,
    typer.Option(
        "--top",
        metavar="N",
        min=1,
        help=f"Findings to show. Default: {_ROWS}, {_ROWS_IN_PAGE} in a page, all with --json.",
    ),
]
Page = Annotated[
    str | None,
    typer.Option("-o", "--output", metavar="PAGE.html", help="Also write the findings as an HTML page."),
]


def run(
    treebank: flags.Treebank,
    as_json: flags.Json = False,
    page: Page = None,
    overwrite: flags.Overwrite = False,
    top: Top = None,
    folds: Folds = 5,
    recipe: RecipeName = "default",
    encoder: flags.NewEncoder = None,
    seed: flags.Seed = 0,
    jobs: flags.Jobs = 1,
    encoding: flags.Encoding = None,
) -> None:
    """Find a treebank's likely errors in heads, labels and UPOS tags, most suspect first.

    Each sentence is judged by a model that was trained on the other folds. Broken trees are listed first.
    Findings that were rejected in `gibbsdep annotate` are left out, and so are the guesses in drafts.
    """
    if page == "-":
        raise typer.BadParameter("the findings go to stdout; give -o the name of a file for the page")
    from gibbsdep.files.overwriting import check_output

    for output in filter(None, ["-", page]):
        check_output(output, "html", [treebank], overwrite)
    with training_progress() as progress:
        from gibbsdep.auditing.cross_validation import audit, without_answered

        report = audit(
            treebank,
            folds=folds,
            seed=seed,
            jobs=jobs,
            encoding=encoding,
            progress=progress,
            recipe=recipe,
            encoder=encoder,
        )
    report = without_answered(report)
    if page is not None:
        from gibbsdep.display.page import write_audit_page

        write_audit_page(report, page, top or _ROWS_IN_PAGE, seed)
        say(f"Wrote {page}; open it in a browser.")
    shown = report.findings[: top or (None if as_json else _ROWS)]
    if as_json:
        for finding in shown:
            print_json(finding)
    elif shown:
        print_table(_HEADER, (_row(report, finding) for finding in shown))
    _summarise(report, len(shown))


def _summarise(report: "Audit", shown: int) -> None:
    kinds = Counter(finding.kind for finding in report.findings)
    sentences, broken = len(report.sentences) + kinds["format"], kinds["tree"] + kinds["format"]
    say(
        f"Sentences: {sentences:,}. Broken: {broken:,}. Suspect heads: {kinds['head']:,}. "
        f"Suspect labels: {kinds['label']:,}. Suspect tags: {kinds['tag']:,}. Shown: {shown:,}."
    )


def _row(report: "Audit", finding: "Finding") -> list[Cell]:
    place: list[Cell] = [finding.kind, str(finding.line), str(finding.sentence)]
    if finding.word is None:
        return [*place, None, finding.note, None, None, None]
    forms = ["(root)", *report.sentences[finding.sentence].forms]

    def named(value: int | str | None) -> str:
        return (
            f"{value} {forms[value]:.30}"
            if isinstance(value, int) and 0 <= value < len(forms)
            else str(value)
        )

    return [
        *place,
        named(finding.word),
        named(finding.annotated) + (f" ({finding.note})" if finding.note else ""),
        f"{finding.annotated_probability:.3f}",
        named(finding.suggestion),
        f"{finding.suggestion_probability:.3f}",
    ]
