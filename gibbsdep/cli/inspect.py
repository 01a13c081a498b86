"""`gibbsdep inspect`"""

import sys
from typing import Annotated

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.corpus import InferenceFlags, InputFlags
from gibbsdep.cli.output import say
from gibbsdep.reporting.terminal import progress_bar

EXAMPLES = (
    "gibbsdep inspect en.model letter.txt -o page.html",
    "gibbsdep inspect en.model dev.conllu -o page.html",
    "gibbsdep inspect en.model partly-annotated.conllu --keep-given -o page.html",
)

Input = Annotated[
    str,
    typer.Argument(
        metavar="[INPUT]", help="Text, CoNLL-U, or a table of documents. Default: stdin.", show_default=False
    ),
]
Page = Annotated[
    str | None, typer.Option("-o", "--output", metavar="PAGE.html", help="The page. Default: stdout.")
]


def run(
    model: flags.Model,
    reading: InputFlags,
    parsing: InferenceFlags,
    source: Input = "-",
    output: Page = None,
    encoder: flags.EncoderFolder = None,
    lexicon: flags.Lexicon = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write an HTML page that shows each parse and its doubt.

    The page has rival heads, marginals, explanations, and the input's own arcs where they differ. It needs
    no server or network.
    """
    if output is None and sys.stdout.isatty():
        raise typer.BadParameter("a page is for a browser; name its file, as in -o page.html")
    options, input_options = parsing.options(), reading.options()
    from gibbsdep.corpus.reading import read_whole
    from gibbsdep.display.page import write_page
    from gibbsdep.files.overwriting import check_output
    from gibbsdep.parser import open_model

    inputs = [model, source, reading.abbreviations, lexicon]
    check_output("-" if output is None else output, "html", inputs, overwrite)
    opened = open_model(model, encoder, lexicon)
    sentences = read_whole(source, opened, input_options)
    with progress_bar(hidden=output == "-") as report:
        write_page(opened, sentences, output, options, progress=report)
    if output not in (None, "-"):
        say(f"Wrote {output}; open it in a browser.")
