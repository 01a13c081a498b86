"""Universal Dependencies treebanks, downloaded once into the user's cache."""

import io
import json
import os
import re
import shutil
import string
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import platformdirs

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import atomic_output
from gibbsdep.terminal import notify, progress_bar
from gibbsdep.treebank.catalogue import near_names, resolve, treebanks_of
from gibbsdep.treebank.download import Progress, download

DEFAULT_RELEASE = "2.17"
DEFAULT_URL = "https://raw.githubusercontent.com/UniversalDependencies"

_SPLITS = ("train", "dev", "test")
_LICENCE = "LICENSE.txt"
_LANGUAGES = "docs-automation/master/codes_and_flags.yaml"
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


@dataclass(frozen=True)
class FetchedTreebank:
    """A treebank in the cache. A split that it lacks is None."""

    name: str
    release: str
    folder: Path
    train: Path | None
    dev: Path | None
    test: Path | None
    licence: str = field(repr=False)


def fetch(name: str, release: str | None = None, progress: Progress | None = None) -> FetchedTreebank:
    """The treebank with this code (`en_ewt`) or repository (`UD_English-EWT`), downloaded unless cached.

    `release` is a number (`2.16`), a commit or a branch. Without it, the newest cached release is used, or
    else DEFAULT_RELEASE. `progress` is called with a file's name, its bytes so far, and its size or None.
    """
    home = _cache_home()
    code, repository = resolve(name, lambda language: _language_code(language, home))
    releases = home / "ud" / code
    release = _newest_cached(releases) if release is None else _checked_release(release)
    folder = releases / release
    try:
        if not _is_whole(folder):
            _install(code, repository, release, folder, progress)
        licence = (folder / _LICENCE).read_text("utf-8", "replace")
    except OSError as error:
        cause = error.strerror or error
        raise GibbsdepError(
            f"cannot use the cache {home}: {cause}; set GIBBSDEP_CACHE to another folder"
        ) from error
    paths = [folder / f"{split}.conllu" for split in _SPLITS]
    train, dev, test = (path if path.exists() else None for path in paths)
    return FetchedTreebank(code, release, folder, train, dev, test, licence)


def fetch_with_bar(name: str, release: str | None = None) -> FetchedTreebank:
    """`fetch`, which says so if it has to download."""
    received: dict[str, int] = {}
    with progress_bar("bytes") as report:

        def on_progress(file: str, so_far: int, _size: int | None) -> None:
            if not received:
                notify(f"Fetching the treebank {name.removeprefix('ud:')} from Universal Dependencies.")
            received[file] = so_far
            report(f"Fetching {name}", None, sum(received.values()))

        return fetch(name, release=release, progress=on_progress)


def fetch_for_training(name: str) -> FetchedTreebank:
    """By a treebank's name; or by a language's, for the first of its treebanks that has a training part."""
    of_language = treebanks_of(name)
    for code in of_language or [name]:
        if (treebank := fetch_with_bar(code)).train:
            if of_language:
                notify(f"{name} is taken to be the treebank {treebank.name}.")
            return treebank
    raise GibbsdepError(f"{name} has no train split; `gibbsdep fetch --list` shows the other treebanks")


def show_licence(treebank: FetchedTreebank) -> None:
    lines = [" ".join(line.split()) for line in treebank.licence.splitlines() if line.strip()]
    notify(f"{treebank.name}, release {treebank.release}, comes under this licence:")
    for line in lines[:_LICENCE_LINES]:
        notify(f"> {line}")
    if len(lines) > _LICENCE_LINES:
        notify(f"The full text is in {treebank.folder / _LICENCE}")


def cached_releases(code: str) -> list[Path]:
    """The folder of each release of a treebank that the cache holds."""
    return sorted(filter(_is_whole, (_cache_home() / "ud" / code).glob("*")))


def _cache_home() -> Path:
    return Path(os.environ.get("GIBBSDEP_CACHE") or platformdirs.user_cache_dir("gibbsdep")).expanduser()


def _language_code(language: str, home: Path) -> str | None:
    """From UD's own list of languages. The answer is kept, so that a cached treebank needs no network."""
    kept = home / "ud" / "languages" / language
    with suppress(OSError):
        return kept.read_text("ascii")
    download(f"{_base_url()}/{_LANGUAGES}", listing := io.BytesIO())
    entry = rf"(?m)^{language.replace('_', ' ')}:\s*\n(?: .*\n)*? +lcode: *['\"]?([a-z]+)"
    if not (found := re.search(entry, listing.getvalue().decode(errors="replace"))):
        return None
    with suppress(OSError, GibbsdepError):  # `fetch` explains a cache that cannot be written
        kept.parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(kept) as file:
            file.write(found[1].encode())
    return found[1]


def _checked_release(release: str) -> str:
    if isinstance(release, str) and _GIT_REFERENCE.fullmatch(release):
        number = _RELEASE_NUMBER.fullmatch(release)
        return number[1] if number else release
    raise GibbsdepError(f"{release!r} is not a release; give a number such as '2.16', a commit or a branch")


def _newest_cached(releases: Path) -> str:
    cached = [path.name for path in releases.glob("[0-9]*") if _RELEASE_NUMBER.fullmatch(path.name)]
    return max(cached, key=lambda number: list(map(int, number.split("."))), default=DEFAULT_RELEASE)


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


def _install(code: str, repository: str, release: str, folder: Path, progress: Progress | None) -> None:
    """Download to a scratch folder, so that a failure leaves no part of a treebank in the cache."""
    tag = f"r{release}" if _RELEASE_NUMBER.fullmatch(release) else release
    url = f"{_base_url()}/{repository}/{tag}"
    folder.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".download-", dir=folder.parent))
    try:
        # Before release 2.2, the files of a language's first treebank bore the language code alone.
        stems = (code, "pt_br" if code == "pt_gsd" else code.partition("_")[0])
        if not any(_download_splits(f"{url}/{stem}-ud", code, scratch, progress) for stem in stems):
            others = [other for other in near_names(code) if other != code]
            hint = f", or a near name ({', '.join(others)})" if others else ""
            raise GibbsdepError(
                f"{code} has no files in release {release} ({url}); try another --release{hint}"
            )
        with atomic_output(scratch / _LICENCE) as file:
            if not download(f"{url}/{_LICENCE}", file):
                file.write(f"This release has no {_LICENCE}. See the README of {repository}.\n".encode())
        _move_in(scratch, folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_in(scratch: Path, folder: Path) -> None:
    """File by file, so that two processes may do so at once. The sizes come last and mark the end."""
    sizes = {path.name: path.stat().st_size for path in scratch.iterdir()}
    folder.mkdir(exist_ok=True)
    for name in sizes:
        os.replace(scratch / name, folder / name)
    with atomic_output(folder / _SIZES) as file:
        file.write(json.dumps(sizes, sort_keys=True).encode())


def _download_splits(prefix: str, code: str, scratch: Path, progress: Progress | None) -> bool:
    for split in _SPLITS:
        path = scratch / f"{split}.conllu"
        with atomic_output(path) as file:
            if not download(f"{prefix}-{split}.conllu", file, progress) and split == "train":
                _download_parts(f"{prefix}-train", code, file, progress)
        if not path.stat().st_size:
            path.unlink()
    return any(scratch.iterdir())


def _download_parts(prefix: str, code: str, file: BinaryIO, progress: Progress | None) -> None:
    def get(part: str) -> bool:
        return download(f"{prefix}-{part}.conllu", file, progress)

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
