"""`gibbsdep annotate`"""

import os
from typing import Annotated

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.output import say
from gibbsdep.cli.serve import Port, model_name, require_server_libraries
from gibbsdep.model.recipes import RECIPES, find_recipe

EXAMPLES = (
    "gibbsdep annotate new.conllu",
    "gibbsdep annotate new.conllu --recipe transformer",
    "gibbsdep annotate treebank.conllu --model en.model --lexicon words.csv",
)

File = Annotated[
    str, typer.Argument(metavar="FILE.conllu", help="The treebank, which is changed in place. It may be new.")
]
FirstModel = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="MODEL",
        help="The model to start with, which each training continues. Default: none.",
    ),
]
Recipe = Annotated[
    str,
    typer.Option(
        "--recipe",
        metavar="NAME",
        show_default=False,
        help="By which to train, as for `gibbsdep train`. Default: default, or that of --model.",
    ),
]


def run(
    file: File,
    model: FirstModel = None,
    port: Port = 0,
    recipe: Recipe = "",
    encoder: flags.NewEncoder = None,
    lexicon: flags.Lexicon = None,
) -> None:
    """Build or check a treebank in the browser, with a parser that follows each correction.

    It prints the page's address, which works only on this machine, and runs until Ctrl-C.
    """
    usable = [name for name in RECIPES if find_recipe(name).parse is None]  # the others give no probabilities
    if recipe and recipe not in usable:
        raise typer.BadParameter(f"choose a --recipe from {', '.join(usable)}")
    require_server_libraries()
    from gibbsdep.parser import open_model
    from gibbsdep.serving.annotation_server import annotate
    from gibbsdep.serving.treebank_file import TreebankFile
    from gibbsdep.treebank.user_lexicon import read_user_lexicon

    def ready(address: str) -> None:
        new = "" if os.path.exists(file) else ", a new file"
        say(f"Editing {file}{new}. Open this address in a browser. Ctrl-C stops.")
        print(address, flush=True)

    treebank = TreebankFile(file)
    first = None if model is None else open_model(model)
    if first:
        first.parser.require_probabilities()
        if encoder and os.path.isdir(encoder) and first.has("encoder"):
            first.use_encoder_in(encoder)
    recipe = recipe or (
        first.parser.settings.recipe if first and not first.parser.recipe.train else "default"
    )
    if encoder and "encoder" not in find_recipe(recipe).parts:
        raise typer.BadParameter("--encoder goes with --recipe transformer")
    if lexicon is not None:
        if lexicon == "-" or "tagger" not in find_recipe(recipe).parts:
            raise typer.BadParameter("--lexicon takes a file, and goes with a recipe that has a tagger")
        read_user_lexicon(lexicon)  # each training reads it again, but a mistake is better told now
    options = {"recipe": recipe, "encoder": encoder, "lexicon": lexicon}
    annotate(treebank, first, model_name(model or ""), port, options, ready)
