"""`gibbsdep train`"""

import time
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.fetch import fetch_and_show_licence
from gibbsdep.cli.output import say
from gibbsdep.cli.stage_bar import watched_training
from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.features.templates import GLOBAL_PARTS
from gibbsdep.files import protect_inputs
from gibbsdep.model.recipes import RECIPES

if TYPE_CHECKING:
    from gibbsdep.model.model import Model

EXAMPLES = (
    "gibbsdep train train.conllu -o my.model",
    "gibbsdep train ud:en_ewt -o en.model --jobs 2",
    "gibbsdep train ud:en_ewt --recipe neural --vectors cc.en.300.vec.gz -o en.model",
    "gibbsdep train a.conllu b.conllu.gz --dev dev.conllu --ignore xpos,lemma -o my.model",
    "gibbsdep train train.conllu --disable crossing --set sentence_epochs=10 -o my.model",
)


def run(
    treebanks: Annotated[
        list[str],
        typer.Argument(
            metavar="TREEBANK...",
            help="CoNLL-U or CoNLL-X files; - is stdin; ud:en_ewt is fetched from Universal Dependencies.",
        ),
    ],
    output: Annotated[str, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")],
    dev: Annotated[
        str | None,
        typer.Option(
            "--dev",
            metavar="FILE",
            help="Other sentences, to calibrate probabilities and choose the decoder. "
            "Default: the dev split of a ud: treebank, or else part of the training data.",
        ),
    ] = None,
    recipe: Annotated[
        str,
        typer.Option("--recipe", metavar="NAME", help=f"The settings and templates: {', '.join(RECIPES)}."),
    ] = "default",
    parser_only: Annotated[
        bool,
        typer.Option(
            "--parser-only", help="Train no tokeniser or tagger: faster, but for tagged input only."
        ),
    ] = False,
    vectors: Annotated[
        str | None,
        typer.Option(
            "--vectors",
            metavar="FILE",
            help="For --recipe neural: word vectors, as word2vec or fastText text.",
        ),
    ] = None,
    seed: flags.Seed = 0,
    jobs: Annotated[
        int,
        typer.Option(
            "--jobs", metavar="N", help="Threads; -1 is all cores. The model does not depend on it."
        ),
    ] = 1,
    ignore: Annotated[
        list[str] | None,
        typer.Option(
            "--ignore",
            metavar="COLUMNS",
            help=f"Columns to train without, between commas: {', '.join(COLUMNS)}.",
        ),
    ] = None,
    enable: Annotated[
        list[str] | None,
        typer.Option(
            "--enable",
            metavar="NAMES",
            help=f"Global features to switch on, between commas: {', '.join(GLOBAL_PARTS)}.",
        ),
    ] = None,
    disable: Annotated[
        list[str] | None,
        typer.Option("--disable", metavar="NAMES", help="Global features to switch off, by the same names."),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change a setting that `gibbsdep info` lists. May be repeated.",
        ),
    ] = None,
    skip_invalid: Annotated[
        bool, typer.Option("--skip-invalid", help="Leave out broken sentences, and count them.")
    ] = False,
    encoding: flags.Encoding = None,
) -> None:
    """Train a tokeniser, a tagger and a parser on treebanks.

    Sentences may be partly annotated, with HEAD _ where the head is unknown. The same files, options and
    seed give the same model.
    """
    from gibbsdep.training.sources import gather

    choices: dict[str, Any] = {"recipe": recipe, "seed": seed, "jobs": jobs, "ignore": ignore or ()}
    choices |= {"enable": enable or (), "disable": disable or (), "settings": _settings(assignments or [])}
    choices |= {"vectors": vectors}
    _check_usage([*treebanks, dev, vectors], output, choices)
    protect_inputs([output], [vectors])
    data = gather(
        treebanks, dev, output, fetch=fetch_and_show_licence, encoding=encoding, skip_invalid=skip_invalid
    )
    start = time.monotonic()
    with watched_training() as progress:
        from gibbsdep.parser import model_of
        from gibbsdep.training.entry import train

        parser = train(data.sentences, dev=data.dev, progress=progress, parser_only=parser_only, **choices)
    parser.save(output)
    _summarise(model_of(parser), data.skipped, time.monotonic() - start)
    say(f"Wrote {output}")


def _settings(assignments: list[str]) -> dict[str, str]:
    for assignment in assignments:
        if "=" not in assignment:
            raise typer.BadParameter(f"--set takes NAME=VALUE, such as folds=5, not {assignment!r}")
    return {name.strip(): value for name, _, value in (each.partition("=") for each in assignments)}


def _check_usage(inputs: list[str | None], output: str, choices: dict[str, Any]) -> None:
    from gibbsdep.training.options import check_training_options

    if inputs.count("-") > 1:
        raise typer.BadParameter("only one of the files can be - (stdin)")
    if output == "-":
        raise typer.BadParameter("a model is not text; give -o the name of a file")
    try:
        check_training_options(**choices)
    except GibbsdepError as error:
        raise typer.BadParameter(str(error)) from None


def _summarise(model: "Model", skipped: int, seconds: float) -> None:
    parser, facts = model.parser, model.parser.facts
    size = (
        f"Sentences: {facts['sentences']:,}. Words: {facts['words']:,}. Labels: {len(parser.labels.names)}."
    )
    say(f"Trained in {seconds:.0f} s. {size}" + (f" Skipped: {skipped:,}." if skipped else ""))
    parts = ", ".join([*(name for name in model.sections if name != "text_parser"), "parser"])
    chosen = f"Parts: {parts}. Columns: {', '.join(parser.lexicon.columns)}. Decoder: {parser.decoder}."
    if (uas := facts.get(f"held-out UAS, {parser.decoder}")) is not None:
        chosen += f" UAS on {facts['held-out words']:,} held-out words: {uas:.2f}."
    if parser.recipe.remark:
        chosen += f" {parser.recipe.remark}"
    elif uas is None:
        chosen += " No sentence was held out, so probabilities are not calibrated."
    say(chosen)
