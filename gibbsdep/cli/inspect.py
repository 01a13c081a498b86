"""`gibbsdep inspect`"""

import sys
from typing import Annotated

import typer

from gibbsdep.cli import corpus, flags
from gibbsdep.cli.output import say
from gibbsdep.cli.progress import progress
from gibbsdep.files import protect_inputs

EXAMPLES = (
    "gibbsdep inspect en.model letter.txt -o page.html",
    "gibbsdep inspect en.model dev.conllu -o page.html",
    "gibbsdep inspect en.model partly-annotated.conllu --keep-given -o page.html",
)

Input = Annotated[
    str,
    typer.Argument(metavar="[INPUT]", help="A file of text or CoNLL-U. Default: stdin.", show_default=False),
]
Page = Annotated[
    str | None, typer.Option("-o", "--output", metavar="PAGE.html", help="The page. Default: stdout.")
]


def run(
    model: corpus.Model,
    source: Input = "-",
    output: Page = None,
    kind: corpus.Kind = corpus.InputName.AUTO,
    retag: corpus.Retag = False,
    ranges: corpus.Ranges = False,
    effort: corpus.Effort = corpus.EffortName.DEFAULT,
    keep_given: corpus.KeepGiven = False,
    seed: flags.Seed = 0,
    encoding: flags.Encoding = None,
) -> None:
    """Write an HTML page that shows each parse and its doubt.

    The page has rival heads, marginals, explanations, and the input's own arcs where they differ. It needs
    no server or network.
    """
    if output is None and sys.stdout.isatty():
        raise typer.BadParameter("a page is for a browser; name its file, as in -o page.html")
    from gibbsdep.corpus.reading import InputOptions, read_whole
    from gibbsdep.display.page import write_page
    from gibbsdep.display.page.document import check_page_path
    from gibbsdep.inference.options import ParseOptions
    from gibbsdep.parser import load, model_of

    with corpus.as_bad_usage():
        reading = InputOptions(kind.value, encoding, ranges)
    chosen = ParseOptions(effort=effort.value, retag=retag, keep_given=keep_given, seed=seed)
    protect_inputs([output or "-"], [model, source])
    check_page_path("-" if output is None else output)
    parser = load(model)
    sentences = read_whole(source, model_of(parser), reading)
    with progress("Parsing and explaining", len(sentences), hidden=output == "-") as advance:
        write_page(parser, sentences, output, chosen, advance=advance)
    if output not in (None, "-"):
        say(f"Wrote {output}; open it in a browser.")
