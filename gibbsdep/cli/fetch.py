"""`gibbsdep fetch`"""

from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli.output import printable, say
from gibbsdep.cli.progress import progress_bar

if TYPE_CHECKING:
    from gibbsdep.treebank.fetch import FetchedTreebank

EXAMPLES = ("gibbsdep fetch en_ewt", "gibbsdep fetch UD_Greek-GDT --release 2.16")

#: Some treebanks hold the whole legal text, whose first lines name the licence.
_LICENCE_LINES = 8


def run(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A treebank's code or its repository's name.")],
    release: Annotated[
        str | None,
        typer.Option(
            "--release",
            metavar="RELEASE",
            help="A UD release such as 2.16, a commit or a branch. Default: the newest in the cache, if any.",
        ),
    ] = None,
) -> None:
    """Download a Universal Dependencies treebank.

    Keeps it in your cache, shows its licence, and prints the path of each split. GIBBSDEP_CACHE names
    another cache folder, and GIBBSDEP_UD_URL a mirror.
    """
    treebank = fetch_and_show_licence(name, release)
    for split, path in [("train", treebank.train), ("dev", treebank.dev), ("test", treebank.test)]:
        if path:
            print(f"{split}\t{printable(str(path))}")
        else:
            say(f"{treebank.name} has no {split} split.")


def fetch_and_show_licence(name: str, release: str | None = None) -> "FetchedTreebank":
    from gibbsdep.treebank.fetch import fetch

    received: dict[str, int] = {}
    with progress_bar("bytes") as report:

        def on_progress(file: str, so_far: int, _size: int | None) -> None:
            received[file] = so_far
            report(f"Fetching {name}", None, sum(received.values()))

        treebank = fetch(name, release=release, progress=on_progress)
    lines = [" ".join(line.split()) for line in treebank.licence.splitlines() if line.strip()]
    say(f"{treebank.name}, release {treebank.release}, comes under this licence:")
    for line in lines[:_LICENCE_LINES]:
        say(f"> {line}")
    if len(lines) > _LICENCE_LINES:
        say(f"The full text is in {treebank.folder / 'LICENSE.txt'}")
    return treebank
