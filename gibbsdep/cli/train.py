"""`gibbsdep train`"""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from gibbsdep.cli import flags
from gibbsdep.cli.output import say
from gibbsdep.cli.process import training_progress
from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.features.templates import GLOBAL_PARTS
from gibbsdep.model.recipes import RECIPES

if TYPE_CHECKING:
    from gibbsdep.model.model import Model
    from gibbsdep.training.options import TrainingOptions

EXAMPLES = (
    "gibbsdep train train.conllu -o my.model",
    "gibbsdep train train.conllu --lexicon words.csv -o my.model",
    "gibbsdep train ud:en_ewt -o en.model --jobs 2",
    "gibbsdep train catalan.conllu --from ud:portuguese -o ca.model",
    "gibbsdep train ud:en_ewt --recipe neural --vectors cc.en.300.vec.gz -o en.model",
    "gibbsdep train train.conllu --recipe transformer --jobs 2 -o my.model",
    "gibbsdep train a.conllu b.conllu.gz --dev dev.conllu --ignore xpos,lemma -o my.model",
    "gibbsdep train train.conllu --disable crossing --set sentence_epochs=10 -o my.model",
)


@dataclass
class RecipeFlags:
    """These flags say what is to be trained. Each is named as the keyword of `gibbsdep.train`."""

    recipe: Annotated[
        str,
        Option(
            metavar="NAME",
            show_default=False,
            help=f"The settings and templates: {', '.join(RECIPES)}. Default: default, or that of the base.",
        ),
    ] = ""
    vectors: Annotated[
        str | None,
        Option(metavar="FILE", help="For --recipe neural: word vectors, as word2vec or fastText text."),
    ] = None
    encoder: flags.NewEncoder = None
    ignore: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help=f"Columns to train without, between commas: {', '.join(COLUMNS)}."),
    ] = None
    enable: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES", help=f"Global features to switch on, between commas: {', '.join(GLOBAL_PARTS)}."
        ),
    ] = None
    disable: Annotated[
        list[str] | None, Option(metavar="NAMES", help="Global features to switch off, by the same names.")
    ] = None
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change a setting that `gibbsdep info` lists. May be repeated.",
        ),
    ] = None
    seed: flags.Seed = 0
    jobs: flags.Jobs = 1

    def options(self, **others: Any) -> "TrainingOptions":
        from gibbsdep.training.options import TrainingOptions

        lists = {name: getattr(self, name) or () for name in ("ignore", "enable", "disable")}
        others |= vars(self) | lists | {"settings": _settings(self.settings or [])}
        try:
            return TrainingOptions(**others)
        except GibbsdepError as error:
            raise typer.BadParameter(str(error)) from None


def run(
    treebanks: Annotated[
        list[str],
        typer.Argument(
            metavar="TREEBANK...",
            help="CoNLL-U or CoNLL-X files; - is stdin; ud:en_ewt is fetched from Universal Dependencies.",
        ),
    ],
    output: Annotated[str, Option("--output", "-o", metavar="MODEL", help="The model file to write.")],
    recipe_flags: RecipeFlags,
    dev: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Other sentences, to calibrate probabilities and choose the decoder. "
            "Default: the dev split of a ud: treebank, or else part of the training data.",
        ),
    ] = None,
    base: Annotated[
        str | None,
        Option(
            "--from",
            metavar="MODEL",
            help="A base model to continue from: of the same language, a related one, or many.",
        ),
    ] = None,
    lexicon: flags.Lexicon = None,
    silver: Annotated[
        str | None,
        Option(metavar="FILE", help="Further sentences, parsed by a stronger model, which count for less."),
    ] = None,
    parser_only: Annotated[
        bool, Option("--parser-only", help="Train no tokeniser or tagger: faster, but for tagged input only.")
    ] = False,
    checked_only: Annotated[
        bool,
        Option("--checked-only", help="Leave out the guesses in drafts without a warning."),
    ] = False,
    skip_invalid: Annotated[
        bool, Option("--skip-invalid", help="Leave out broken sentences, and count them.")
    ] = False,
    overwrite: flags.Overwrite = False,
    encoding: flags.Encoding = None,
    vectors_encoding: Annotated[
        str | None,
        Option(
            metavar="NAME",
            callback=flags.known_encoding,
            help="The encoding of --vectors, if it is not UTF-8.",
        ),
    ] = None,
) -> None:
    """Train a tokeniser, a tagger and a parser on treebanks.

    Sentences may be partly annotated, with HEAD _ where the head is unknown. Those with tags but no tree
    teach the tokeniser and the tagger. In a draft from `annotate`, or a parse with probabilities, only what
    a person has checked counts. The same files, options and seed give the same model.
    """
    from gibbsdep.files.overwriting import check_output
    from gibbsdep.parser import open_model
    from gibbsdep.training.sources import gather

    inputs = [*treebanks, dev, silver, recipe_flags.vectors, lexicon]
    if inputs.count("-") > 1:
        raise typer.BadParameter("only one of the files can be - (stdin)")
    if output == "-":
        raise typer.BadParameter("a model is not text; give -o the name of a file")
    check_output(output, "model", [*inputs, base], overwrite)
    options = recipe_flags.options(
        parser_only=parser_only,
        lexicon=lexicon,
        vectors_encoding=vectors_encoding,
        base=open_model(base) if base else None,
    )
    data = gather(treebanks, dev, silver, encoding=encoding, skip_invalid=skip_invalid)
    sentences, dev_sentences = data.sentences, data.dev
    if checked_only:
        from gibbsdep.treebank.checked_part import checked_part

        sentences, dev_sentences = checked_part(sentences), dev_sentences and checked_part(dev_sentences)
    start = time.monotonic()
    with training_progress() as progress:
        from gibbsdep.model.storage import save_model
        from gibbsdep.training.new_model import train_model

        model = train_model(sentences, options, dev_sentences, data.silver, progress)
    save_model(model, output)
    _summarise(model, data.skipped, time.monotonic() - start)
    say(f"Wrote {output}")


def _settings(assignments: list[str]) -> dict[str, str]:
    for assignment in assignments:
        if "=" not in assignment:
            raise typer.BadParameter(f"--set takes NAME=VALUE, such as folds=5, not {assignment!r}")
    return {name.strip(): value for name, _, value in (each.partition("=") for each in assignments)}


def _summarise(model: "Model", skipped: int, seconds: float) -> None:
    from gibbsdep.training.outcome import held_out_score

    parser, facts = model.parser, model.parser.facts
    size = (
        f"Sentences: {facts['sentences']:,}. Words: {facts['words']:,}. Labels: {len(parser.labels.given)}."
    )
    if treeless := facts.get("sentences with only tags"):
        size += f" Further sentences with only tags: {treeless:,}."
    say(f"Trained in {seconds:.0f} s. {size}" + (f" Skipped: {skipped:,}." if skipped else ""))
    parts = ", ".join(
        [
            *(
                name
                for name in model.sections
                if name not in ("text_parser", "tree_tagger", "fingerprints", "user_lexicon")
            ),
            "parser",
        ]
    )
    chosen = f"Parts: {parts}. Columns: {', '.join(parser.lexicon.columns)}. Decoder: {parser.decoder}."
    if borrowed := facts.get("from the base"):
        chosen += f" Continued from the base: {borrowed}."
    score = held_out_score(parser)
    if parser.recipe.remark:
        chosen += f" {parser.recipe.remark}"
    elif not score:
        chosen += " No sentence was held out, so probabilities are not calibrated."
    say(chosen)
    if score:
        say(score.strip())
