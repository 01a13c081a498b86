"""Universal Dependencies treebanks, downloaded once into the user's cache."""

import io
import json
import os
import re
import string
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import BinaryIO

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import cache_home
from gibbsdep.reporting.terminal import notify, progress_bar
from gibbsdep.treebank.catalogue import known_code, later_treebanks, repositories, treebanks_of, unknown_name
from gibbsdep.treebank.download import download

DEFAULT_RELEASE = "2.18"
DEFAULT_URL = "https://raw.githubusercontent.com/UniversalDependencies"

#: Tried in this order, since a treebank may have been renamed, and a mirror may lag behind.
_RELEASES = (DEFAULT_RELEASE, "2.17")
_SPLITS = ("train", "dev", "test")
_LICENCE = "LICENSE.txt"
#: UD's own lists: of the treebanks in each release, and of the languages.
_UD_LISTS = ("valdan/releases.json", "codes_and_flags.yaml")
_LICENCE_LINES = 8  # some treebanks hold the whole legal text, whose first lines name the licence
_SIZES = "sizes.json"
_RELEASE_NUMBER = re.compile(r"[rv]?([0-9]+\.[0-9]+)")
_GIT_REFERENCE = re.compile(r"[A-Za-z0-9][\w.-]{0,99}", re.ASCII)
#: The server lists no folders. Training files are cut into parts a, b, c, ..., or else into one of these.
_NAMED_PARTS = {
    "cs_pdt": ("ca ct la lt ma mt va", "c l m v"),
    "cs_pdtc": ("ca ct ft la lt ma mt st va wt0 wt1 wt2",),
    "de_hdt": ("a-1 a-2 b-1 b-2",),
}

#: It appends the file at an address to an open one, and says whether there was any.
_Download = Callable[[str, BinaryIO], bool]


@dataclass(frozen=True)
class FetchedTreebank:
    """This is a treebank in the cache. A split that it lacks is None."""

    name: str
    release: str
    folder: Path
    train: Path | None
    dev: Path | None
    test: Path | None
    licence: str = field(repr=False)


def fetch(name: str, release: str | None = None) -> FetchedTreebank:
    """Return the treebank with this code (`en_ewt`) or repository (`UD_English-EWT`), fetched once.

    `release` is a number (`2.16`), a commit or a branch. Without it, the newest cached release is used, or
    else the newest that we know of.
    """
    named, releases = ({}, _RELEASES) if treebanks_of(name) else _treebanks_named(name)
    if len(named) != 1:
        raise unknown_name(name, named)
    ((code, repository),) = named.items()
    wanted = [_checked_release(release)] if release is not None else _newest_cached(code) or releases
    if treebank := _fetch_first(code, repository, wanted):
        return treebank
    raise GibbsdepError(
        f"{code} has no files in release {' or '.join(wanted)} ({_base_url()}/{repository}); "
        "name another with `gibbsdep fetch --release`"
    )


def fetch_for_training(name: str) -> FetchedTreebank:
    """Fetch by a treebank's name; or by a language's, the first of its treebanks that has a training part."""
    named, releases = _treebanks_named(name)
    if not named:
        raise unknown_name(name)
    for code, repository in named.items():
        treebank = _fetch_first(code, repository, _newest_cached(code) or releases)
        if treebank and treebank.train:
            if not known_code(name):
                notify(f"{name} is taken to be the treebank {code}.")
            return treebank
    raise GibbsdepError(
        f"{name} has no train split in UD {releases[0]}; `gibbsdep fetch --list` shows the other treebanks"
    )


def show_licence(treebank: FetchedTreebank) -> None:
    lines = [" ".join(line.split()) for line in treebank.licence.splitlines() if line.strip()]
    notify(f"{treebank.name}, release {treebank.release}, comes under this licence:")
    for line in lines[:_LICENCE_LINES]:
        notify(f"> {line}")
    if len(lines) > _LICENCE_LINES:
        notify(f"The full text is in {treebank.folder / _LICENCE}")


def cached_releases(code: str) -> list[Path]:
    """Return the folder of each release of a treebank that the cache holds."""
    return sorted(filter(_is_whole, (cache_home() / "ud" / code).glob("*")))


def _treebanks_named(name: str) -> tuple[dict[str, str], Sequence[str]]:
    """Return the codes and repositories that a name stands for, and the releases in which to seek them."""
    if codes := [code] if (code := known_code(name)) else treebanks_of(name):
        return {code: repositories()[code] for code in codes}, _RELEASES
    kept = cache_home() / "ud" / "lists.json"  # so that a cached treebank needs no network
    with suppress(OSError, ValueError):
        if (later := _in_lists(name, *json.loads(kept.read_bytes())))[0]:
            return later
    try:
        lists = [*map(_ud_list, _UD_LISTS)]
        later = _in_lists(name, *lists)
    except (GibbsdepError, ValueError) as error:
        raise GibbsdepError(f"{unknown_name(name)} (UD's own list could not be read: {error})") from None
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(lists), "ascii")
    return later


def _ud_list(path: str) -> str:
    download(f"{_base_url()}/docs-automation/master/{path}", content := io.BytesIO())
    return content.getvalue().decode()


def _in_lists(name: str, releases_json: str, languages: str) -> tuple[dict[str, str], Sequence[str]]:
    releases = json.loads(releases_json or "{}").get("releases", {})
    newest = _newest_first([*releases, *_RELEASES])[: len(_RELEASES)]
    published = [each for number in newest for each in releases.get(number, {}).get("treebanks", ())]
    return later_treebanks(name, published, languages), newest


def _checked_release(release: str) -> str:
    if isinstance(release, str) and _GIT_REFERENCE.fullmatch(release):
        number = _RELEASE_NUMBER.fullmatch(release)
        return number[1] if number else release
    raise GibbsdepError(f"{release!r} is not a release; give a number such as '2.16', a commit or a branch")


def _newest_cached(code: str) -> list[str]:
    return _newest_first([path.name for path in (cache_home() / "ud" / code).glob("[0-9]*")])[:1]


def _newest_first(releases: list[str]) -> list[str]:
    numbers = {each for each in releases if re.fullmatch(r"[0-9]+\.[0-9]+", each)}
    return sorted(numbers, key=lambda number: [*map(int, number.split("."))], reverse=True)


def _is_whole(folder: Path) -> bool:
    try:
        sizes = json.loads((folder / _SIZES).read_bytes())
        return all((folder / name).stat().st_size == size for name, size in sizes.items())
    except (OSError, ValueError, AttributeError):
        return False


def _base_url() -> str:
    base = (os.environ.get("GIBBSDEP_UD_URL") or DEFAULT_URL).rstrip("/")
    if not re.fullmatch(r"https?://[!-~]+", base):
        raise GibbsdepError(f"GIBBSDEP_UD_URL is {base!r}; it must be an http:// or https:// address")
    return base


def _fetch_first(code: str, repository: str, releases: Sequence[str]) -> FetchedTreebank | None:
    """Return the treebank as it is in the first of these releases that has it."""
    try:
        for release in releases:
            folder = cache_home() / "ud" / code / release
            if _is_whole(folder) or _install(code, repository, folder):
                paths = (folder / f"{split}.conllu" for split in _SPLITS)
                train, dev, test = (path if path.exists() else None for path in paths)
                licence = (folder / _LICENCE).read_text("utf-8", "replace")
                return FetchedTreebank(code, release, folder, train, dev, test, licence)
    except OSError as error:
        raise GibbsdepError(
            f"cannot use the cache {cache_home()}: {error.strerror}; set GIBBSDEP_CACHE to another folder"
        ) from error
    return None


def _install(code: str, repository: str, folder: Path) -> bool:
    """Download to a scratch folder, so that a failure leaves no part of a treebank in the cache."""
    url = f"{_base_url()}/{repository}/{'r' * bool(_RELEASE_NUMBER.fullmatch(folder.name))}{folder.name}"
    folder.parent.mkdir(parents=True, exist_ok=True)
    received = 0

    def advance(size: int) -> None:
        nonlocal received
        if not received:
            notify(f"Fetching the treebank {code} from Universal Dependencies.")
        report(f"Fetching {code}", None, received := received + size)

    with (
        tempfile.TemporaryDirectory("", ".download-", folder.parent) as name,
        progress_bar("bytes") as report,
    ):
        scratch, get = Path(name), partial(download, advance=advance)
        # Before release 2.2, the files of a language's first treebank bore the language code alone.
        stems = (code, "pt_br" if code == "pt_gsd" else code.partition("_")[0])
        if not any(_download_splits(f"{url}/{stem}-ud", code, scratch, get) for stem in stems):
            return False
        with open(scratch / _LICENCE, "wb") as file:
            if not get(f"{url}/{_LICENCE}", file):
                file.write(f"This release has no {_LICENCE}. See the README of {repository}.\n".encode())
        sizes = {path.name: path.stat().st_size for path in scratch.iterdir()}
        (scratch / _SIZES).write_text(json.dumps(sizes, sort_keys=True), "ascii")
        # File by file, so that two processes may do so at once. The sizes come last and mark the end.
        folder.mkdir(exist_ok=True)
        for each in (*sizes, _SIZES):
            os.replace(scratch / each, folder / each)
    return True


def _download_splits(prefix: str, code: str, scratch: Path, get_file: _Download) -> bool:
    for split in _SPLITS:
        path = scratch / f"{split}.conllu"
        with open(path, "wb") as file:
            if not get_file(f"{prefix}-{split}.conllu", file) and split == "train":
                _download_parts(f"{prefix}-train", code, file, get_file)
        if not path.stat().st_size:
            path.unlink()
    return any(scratch.iterdir())


def _download_parts(prefix: str, code: str, file: BinaryIO, get_file: _Download) -> None:
    def get(part: str) -> bool:
        return get_file(f"{prefix}-{part}.conllu", file)

    def missing(part: str) -> GibbsdepError:
        return GibbsdepError(
            f"a part of the training data is missing: {prefix}-{part}.conllu; try another --release"
        )

    for first, *rest in map(str.split, _NAMED_PARTS.get(code, ())):
        if get(first):
            for part in rest:
                if not get(part):
                    raise missing(part)
            return
    for part, following in zip(string.ascii_lowercase, string.ascii_lowercase[1:], strict=False):
        if not get(part):
            if get(following):
                raise missing(part)
            return
