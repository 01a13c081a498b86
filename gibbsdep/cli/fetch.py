"""`gibbsdep fetch`"""

from typing import Annotated

import typer

from gibbsdep.cli.output import print_table, say
from gibbsdep.errors import GibbsdepError
from gibbsdep.reporting.terminal import printable

EXAMPLES = (
    "gibbsdep fetch en_ewt",
    "gibbsdep fetch UD_Greek-GDT --release 2.16",
    "gibbsdep fetch --list german",
)


def run(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="A treebank's code or its repository's name.")
    ] = None,
    release: Annotated[
        str | None,
        typer.Option(
            "--release",
            metavar="RELEASE",
            help="A UD release such as 2.16, a commit or a branch. Default: the newest in the cache, if any.",
        ),
    ] = None,
    is_listing: Annotated[
        bool,
        typer.Option("--list", help="List the treebanks, or those with NAME in theirs, and what is cached."),
    ] = False,
) -> None:
    """Download a Universal Dependencies treebank.

    Keeps it in your cache, shows its licence, and prints the path of each split. GIBBSDEP_CACHE names
    another cache folder, and GIBBSDEP_UD_URL a mirror.
    """
    if is_listing:
        return _list(name or "")
    if name is None:
        raise typer.BadParameter("name a treebank, such as en_ewt; --list shows them")
    from gibbsdep.treebank.fetch import fetch, show_licence

    show_licence(treebank := fetch(name, release))
    for split, path in [("train", treebank.train), ("dev", treebank.dev), ("test", treebank.test)]:
        if path:
            print(f"{split}\t{printable(str(path))}")
        else:
            say(f"{treebank.name} has no {split} split.")
    return None


def _list(word: str) -> None:
    from gibbsdep.training.named_models import MODEL_FILE
    from gibbsdep.treebank.catalogue import repositories, treebanks_of
    from gibbsdep.treebank.fetch import cached_releases

    rows, wanted = [], word.lower().replace(" ", "_")
    for code, repository in repositories().items():
        language = code.partition("_")[0]
        # A language's code is a part of many names, so it stands for that language alone.
        if (
            code in treebanks_of(word)
            or language == wanted
            or (len(wanted) != 2 and wanted in f"{code} {repository}".lower())
        ):
            cached = [
                each.name + ", with its model" * (each / MODEL_FILE).exists()
                for each in cached_releases(code)
            ]
            is_usual = treebanks_of(language)[:1] == [code]
            rows.append([code, repository, f"ud:{language}" * is_usual, "; ".join(cached)])
    if not rows:
        raise GibbsdepError(f"no treebank's name has {word!r} in it; `gibbsdep fetch --list` shows them all")
    print_table(("Treebank", "Repository", "Also", "Cached"), rows)
