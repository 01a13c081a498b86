"""The one rule for every command's output: it replaces only what gibbsdep wrote, and nobody changed since.

A parse cannot be told from a gold treebank by its looks. So each output's checksum is kept in a small
database in the user's cache, where it clutters no corpus.
"""

import hashlib
import os
import re
import sqlite3
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, cache_home, check_writable, file_identity, is_stream

_MODEL_START = b"GIBBSDEP"
_SUFFIX = re.compile(r"\.(\w+)(\.gz|\.bz2|\.xz)?$")
_SYNONYMS = {
    "conll": "conllu",
    "conllx": "conllu",
    "conllup": "conllu",
    "cupt": "conllu",
    "ndjson": "jsonl",
    "htm": "html",
}
#: A name with one of these suffixes promises a format. Any other, such as `.out`, promises none.
_FORMATS = """
    conllu csv tsv jsonl json xlsx npz html model xls xlsm xlsb ods parquet arrow feather h5 npy pkl pickle
    rds rdata sav dta db sqlite xml tei doc docx odt rtf pdf tex svg png zip tar tgz zst 7z spacy udpipe
""".split()  # noqa: SIM905
_TEXT_TABLES = {"csv", "tsv", "jsonl", "json"}


def named_format(name: StrPath) -> str | None:
    suffix = found[1] if (found := _SUFFIX.search(os.fspath(name).lower())) else ""
    suffix = _SYNONYMS.get(suffix, suffix)
    return suffix if suffix in _FORMATS else None


def choose_format(output: StrPath | None, formats: Sequence[str], asked: str | None = None) -> str:
    """The format that was asked for, or else the one that the output's name promises, or else the first."""
    if asked not in (None, *formats):
        raise GibbsdepError(f"there is no format {asked!r}; choose from {', '.join(formats)}")
    named = None if output is None or os.path.isdir(output) else named_format(output)
    chosen = asked or (named if named in formats else formats[0])
    if named not in (None, chosen) and not (asked and {named, asked} <= _TEXT_TABLES):
        endings = ", ".join(f".{each}" for each in ([asked] if asked else formats))
        remedy = f"write elsewhere, under a name that ends in {endings}"
        raise GibbsdepError(f"cannot write {output}: its name promises another format; {remedy}")
    return str(chosen)


def check_outputs(kinds: dict[str, str], inputs: Iterable[StrPath | None], overwrite: bool) -> None:
    """Raise unless each output is new, or an earlier one of its kind and no input. `-` is stdin or stdout."""
    read = {file_identity(os.fspath(name), sys.stdin): name for name in inputs if name}
    for output, kind in kinds.items():
        identity = file_identity(output, sys.stdout)
        if identity and identity in read and (is_stream(output) or not overwrite):
            source = "on stdin" if read[identity] == "-" else read[identity]
            written = "standard output" if output == "-" else f"the output {output}"
            raise GibbsdepError(f"{written} would replace the input {source}; write elsewhere")
        if identity and not (
            overwrite or is_stream(output) or is_own(output, kind) or not os.path.getsize(output)
        ):
            raise GibbsdepError(
                f"{output} may be somebody's work, since this command did not write it, or it was changed; "
                "write elsewhere, or add --overwrite to replace it"
            )


def check_output(output: str, kind: str, inputs: Iterable[StrPath | None], overwrite: bool) -> None:
    """For a command that writes one file, in one format. Any refusal then comes before the work."""
    choose_format(output, [kind])
    check_outputs({output: kind}, inputs, overwrite)
    check_writable(output)


def is_own(name: str, kind: str) -> bool:
    """Whether gibbsdep wrote the file as it now is, and as this kind of output."""
    with suppress(OSError, sqlite3.Error):
        if kind == "model":  # nobody edits one, so any may be trained again
            with open(name, "rb") as file:
                return file.read(len(_MODEL_START)) == _MODEL_START
        with closing(_database()) as database:
            row = database.execute(
                "select digest from outputs where path = ? and kind = ?", (_key(name), kind)
            ).fetchone()
            return row is not None and row[0] == file_digest(name)
    return False


def remember(name: str, kind: str) -> None:
    """Note an output. If the cache cannot be written, the next run is refused, and so nothing is lost."""
    if not is_stream(name):
        with suppress(OSError, sqlite3.Error), closing(_database()) as database:
            database.execute("replace into outputs values (?, ?, ?)", (_key(name), kind, file_digest(name)))


def file_digest(name: str) -> str:
    with open(name, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _key(name: str) -> bytes:
    return os.fsencode(os.path.realpath(name))


def _database() -> sqlite3.Connection:
    cache_home().mkdir(parents=True, exist_ok=True)
    database = sqlite3.connect(cache_home() / "outputs.sqlite", isolation_level=None)
    database.execute("pragma synchronous = off")  # a run may write a million small files
    database.execute("create table if not exists outputs (path blob primary key, kind text, digest text)")
    return database
