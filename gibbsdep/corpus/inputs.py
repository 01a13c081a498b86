"""Which files a run reads, given the names of files and folders."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from gibbsdep.corpus.reading import InputOptions, RowBlock, cut
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, is_stream, spelled_out
from gibbsdep.files.overwriting import named_format
from gibbsdep.treebank.documents import Document
from gibbsdep.treebank.table_header import TABLE_NAME
from gibbsdep.treebank.text import TextStream, name_of

_TEXT_NAME = re.compile(r"\.txt(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
#: These files are about a corpus, and no part of it.
_NOTES = re.compile(r"(?i)(read_?me|licen[cs]e|copying|credits|changelog|citation)([-_ .].*)?\.txt")


class Inputs(NamedTuple):
    files: list[str]
    #: The folder that they have in common.
    base: str
    #: Whether the user named a folder, or several files.
    are_many: bool

    def below_base(self, file: str) -> str:
        if self.base:
            return os.path.relpath(file, self.base)
        return os.path.splitdrive(os.path.abspath(file))[1].lstrip(os.sep)

    def file_id(self, file: str) -> str:
        """Its id as a document."""
        return spelled_out(name_of(file) if is_stream(file) else self.below_base(file).replace(os.sep, "/"))


def find_inputs(
    given: StrPath | Iterable[StrPath],
    reading: InputOptions,
    output_folder: str = "",
    is_earlier_output: Callable[[str], bool] = lambda file: False,
) -> Inputs:
    """An input folder is searched, but for an `output_folder` inside it, and what the same command wrote."""
    try:
        names = [*map(os.fsdecode, [given] if isinstance(given, str | os.PathLike) else given)]
    except TypeError:
        raise GibbsdepError("the inputs must be paths; for sentences, use Parser.parse_many") from None
    if not names:
        raise GibbsdepError("there is no input; give a file or a folder")
    if names.count("-") > 1:
        raise GibbsdepError("only one of the inputs can be - (stdin)")
    files, folders = [], []
    for name in names:
        if name != "-" and not os.path.exists(name):
            raise GibbsdepError(f"cannot read {name}: no such file; check the name")
        if is_folder(name):
            avoided = {os.path.realpath(output_folder)} - {os.path.realpath(name)} if output_folder else set()
            files += _choose(name, list(_walk(name, avoided)), reading, is_earlier_output)
        else:
            files.append(name)
        if not is_stream(name):
            folders.append(os.path.abspath(name if is_folder(name) else os.path.dirname(name)))
    base = ""
    with suppress(ValueError):  # there are no folders, or they are on different drives
        base = os.path.commonpath(folders)
    return Inputs(files, base, len(names) > 1 or is_folder(names[0]))


def is_folder(name: str) -> bool:
    return name != "-" and os.path.isdir(name)


def _choose(
    folder: str, found: list[str], reading: InputOptions, is_earlier_output: Callable[[str], bool]
) -> list[str]:
    """By default these are its treebanks, or if it has none, its texts and its tables of documents."""
    earlier = {*filter(is_earlier_output, found)}
    own = [file for file in found if file not in earlier]
    treebanks = [file for file in own if named_format(file) == "conllu"]
    texts = [file for file in own if _TEXT_NAME.search(file) and not _NOTES.fullmatch(os.path.basename(file))]
    tables = [file for file in own if TABLE_NAME.search(file)]
    if reading.columns.is_given:
        chosen, sought = {*tables}, ".csv, .tsv, .jsonl or .xlsx"
    elif reading.kind == "conllu" or (reading.kind == "auto" and treebanks):
        chosen, sought = {*treebanks}, ".conllu or .conll"
    else:
        chosen = {*texts, *(file for file in tables if not texts or _holds_documents(file, reading))}
        sought = ".conllu, .conll, " * (reading.kind == "auto") + ".txt, .csv, .tsv, .jsonl or .xlsx"
    if not (chosen := chosen or earlier):
        raise GibbsdepError(f"{folder}: the folder has no {sought} file; name the files")
    if others := [file for file in own if file not in chosen]:
        more = f" and {len(others) - 1:,} more" if len(others) > 1 else ""
        logging.getLogger("gibbsdep").info(f"Left out, unless you name them: {others[0]}{more}")
    return [file for file in found if file in chosen]


def _holds_documents(name: str, reading: InputOptions) -> bool:
    with suppress(GibbsdepError):
        block = next(cut(TextStream(name, reading.encoding), reading, ""), None)
        return isinstance(block, RowBlock) and any(isinstance(row, Document) for row in block.rows)
    return False


def _walk(folder: str, avoided: set[str]) -> Iterator[str]:
    """The files in order of name, without hidden ones, those in `avoided` folders, and loops of links."""
    if (place := os.path.realpath(folder)) in avoided:
        return
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise GibbsdepError(f"cannot read {folder}: {error.strerror}") from None
    for entry in entries:
        if not entry.name.startswith((".", "~$")):  # the latter are Excel's locks
            yield from _walk(entry.path, avoided | {place}) if os.path.isdir(entry) else [entry.path]
