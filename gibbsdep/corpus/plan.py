"""Which files are read, and where the output of each goes."""

import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from gibbsdep.corpus.reading import InputOptions, holds_text
from gibbsdep.corpus.task import Task
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, explained, file_identity, is_stream, protect_inputs, spelled_out
from gibbsdep.treebank.table_header import TABLE_NAME
from gibbsdep.treebank.text import name_of

_TREEBANK_NAME = re.compile(r"\.(conll[ux]?|conllup|cupt)(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
_TEXT_NAME = re.compile(r"\.txt(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
_FILE_NAME = re.compile(r"\.(conll[ux]?|conllup|cupt|txt|tsv|csv|jsonl?|npz|gz|bz2|xz)$", re.IGNORECASE)
_SUFFIXES = re.compile(r"(\.[^./\\]+)??(?P<compression>\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
#: What a folder is searched for: the names' pattern, and their usual suffixes.
_KINDS = {
    "CoNLL files": (_TREEBANK_NAME, ".conllu, .conll, .conllx"),
    ".txt files": (_TEXT_NAME, ".txt"),
    "tables": (TABLE_NAME, ".csv, .tsv or .jsonl"),
}
#: Left in an output folder that lies within an input folder, so that later runs may overwrite its treebanks.
_OUTPUT_MARK = ".gibbsdep-output"


class FilePlan(NamedTuple):
    inputs: list[str]
    #: One for each input: all the same, or all different.
    outputs: list[str]
    #: The output folder, if each input has its own output there.
    folder: str | None = None
    #: The inputs' common folder. A file's path below it is its id as a document.
    base: str = os.curdir
    #: Whether the one output is that of several files, or of a folder.
    joins_files: bool = False

    @property
    def target(self) -> str:
        return self.folder or self.outputs[0]

    def last_input_of_output(self, number: int) -> int:
        """The last input that goes to the same output as this one."""
        return number if self.folder else len(self.inputs) - 1

    def file_id(self, number: int) -> str:
        name = self.inputs[number]
        return spelled_out(name_of(name) if is_stream(name) else _below(self.base, name).replace(os.sep, "/"))

    def is_in_place(self, number: int) -> bool:
        return os.path.realpath(self.inputs[number]) == os.path.realpath(self.outputs[number])


def make_plan(
    inputs: StrPath | Iterable[StrPath],
    output: StrPath | None,
    task: Task,
    reading: InputOptions,
    also_read: Iterable[str | None],
) -> FilePlan:
    """Raises unless every input is there and none would be lost, nor a file in `also_read`."""
    names = _input_names(inputs)
    target = "-" if output is None else os.fspath(output)
    if not target:
        raise GibbsdepError("the output's name is empty; give a file or a folder")
    files = [
        file for name in names for file in (_files_in(name, target, reading) if _is_dir(name) else [name])
    ]
    folders = [
        os.path.abspath(name if _is_dir(name) else os.path.dirname(name))
        for name in names
        if not is_stream(name)
    ]
    base, has_many_inputs = _common_folder(folders), len(names) > 1 or _is_dir(names[0])
    if _is_folder(target, has_many_inputs):
        named = set(names)
        suffixes = [task.suffix or _suffix_of_trees(file, file in named, reading) for file in files]
        plan = FilePlan(files, _mirrored(files, base, target, suffixes), target, base)
    else:
        plan = FilePlan(files, [target] * len(files), None, base, has_many_inputs)
    is_nested = plan.folder is not None and any(_lies_within(target, name) for name in filter(_is_dir, names))
    users_treebanks = _users_treebanks_in(target) if is_nested else []
    read = {*map(file_identity, files)} if users_treebanks else set()
    unread = [file for file in users_treebanks if file_identity(file) not in read]
    in_place = _parsed_in_place(plan, reading) if task.rewrites_input else set()
    protect_inputs(plan.outputs, [*files, *unread, *also_read], in_place)
    if is_nested and not users_treebanks:
        with explained(target):
            os.makedirs(os.path.join(target, _OUTPUT_MARK), exist_ok=True)
    return plan


def is_named_as_treebank(name: str) -> bool:
    return _TREEBANK_NAME.search(name) is not None


def _suffix_of_trees(file: str, is_named: bool, reading: InputOptions) -> str:
    """A text's output is called .conllu. That of a treebank keeps its name, whatever that is."""
    if is_named_as_treebank(file) or is_stream(file):
        return ""
    return "" if is_named and not holds_text(file, reading) else ".conllu"


def _parsed_in_place(plan: FilePlan, reading: InputOptions) -> set[tuple[str, str]]:
    """The (input, output) pairs that may be one file: a treebank's parse keeps its content, a text's not."""
    pairs = zip(plan.inputs, plan.outputs, strict=True) if plan.folder or len(plan.inputs) == 1 else ()
    return {
        (source, output)
        for source, output in pairs
        if (identity := file_identity(output)) and identity == file_identity(source, sys.stdin)
        if not (os.path.getsize(output) and holds_text(output, reading))
    }


def _input_names(inputs: StrPath | Iterable[StrPath]) -> list[str]:
    try:
        names = [*map(os.fsdecode, [inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    except TypeError:
        raise GibbsdepError("the inputs must be paths; for sentences, use Parser.parse_many") from None
    if not names:
        raise GibbsdepError("there is no input; give a file or a folder")
    if names.count("-") > 1:
        raise GibbsdepError("only one of the inputs can be - (stdin)")
    for name in names:
        if name != "-" and not os.path.exists(name):
            raise GibbsdepError(f"cannot read {name}: no such file; check the name")
    return names


def _is_dir(name: str) -> bool:
    return name != "-" and os.path.isdir(name)


def _is_folder(target: str, has_many_inputs: bool) -> bool:
    if target.endswith(("/", os.sep)) or _is_dir(target):
        return True
    return has_many_inputs and target != "-" and not os.path.exists(target) and not _FILE_NAME.search(target)


def _lies_within(target: str, folder: str) -> bool:
    return Path(os.path.realpath(target)).is_relative_to(os.path.realpath(folder))


def _is_marked(folder: str) -> bool:
    return os.path.exists(os.path.join(folder, _OUTPUT_MARK))


def _users_treebanks_in(target: str) -> list[str]:
    """Those in an output folder, unless earlier runs wrote them."""
    return (
        [*filter(is_named_as_treebank, _walk(target))] if _is_dir(target) and not _is_marked(target) else []
    )


def _files_in(folder: str, target: str, reading: InputOptions) -> list[str]:
    """Unless told: its treebanks, or else its texts, or else its tables. (A treebank has a LICENSE.txt.)"""
    is_target = _is_dir(target) and os.path.samefile(folder, target)
    found = list(
        _walk(folder, (os.path.realpath(target),) if _lies_within(target, folder) and not is_target else ())
    )
    holds_earlier_parses = (
        is_target
        and _is_marked(folder)
        and any(_TEXT_NAME.search(file) or TABLE_NAME.search(file) for file in found)
    )
    has_treebanks = any(map(is_named_as_treebank, found)) and not holds_earlier_parses
    if reading.columns.is_given:
        kinds = ["tables"]
    elif reading.kind == "auto":
        kinds = ["CoNLL files"] * has_treebanks + [".txt files", "tables"]
    else:
        kinds = ["CoNLL files" if reading.kind == "conllu" else ".txt files"]
    what = next((kind for kind in kinds if any(map(_KINDS[kind][0].search, found))), None)
    if what is None:
        sought = _KINDS if len(kinds) > 1 else kinds
        suffixes = ", ".join(_KINDS[kind][1] for kind in sought)
        raise GibbsdepError(f"{folder}: the folder has no {suffixes} file; name the files")
    wanted = _KINDS[what][0]
    files = [file for file in found if wanted.search(file)]
    if others := [file for file in found if not wanted.search(file)]:
        more = f" and {len(others) - 1:,} more" if len(others) > 1 else ""
        logging.getLogger("gibbsdep").info(f"Not named as {what}, so left out: {others[0]}{more}")
    return files


def _walk(folder: str, avoided: tuple[str, ...] = ()) -> Iterator[str]:
    """The files in order of name, without hidden ones, those in `avoided` folders, and loops of links."""
    if (place := os.path.realpath(folder)) in avoided:
        return
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise GibbsdepError(f"cannot read {folder}: {error.strerror}") from None
    for entry in entries:
        if not entry.name.startswith("."):
            yield from _walk(entry.path, (*avoided, place)) if os.path.isdir(entry) else [entry.path]


def _common_folder(folders: list[str]) -> str:
    try:
        return os.path.commonpath(folders)
    except ValueError:  # there are none, or they are on different drives
        return ""


def _below(base: str, file: str) -> str:
    return (
        os.path.relpath(file, base) if base else os.path.splitdrive(os.path.abspath(file))[1].lstrip(os.sep)
    )


def _mirrored(files: list[str], base: str, target: str, suffixes: list[str]) -> list[str]:
    """For each file, its path below `base`, but in `target`."""
    if stream := next(filter(is_stream, files), None):
        raise GibbsdepError(f"{target} is a folder, and the stream {stream} has no name; give -o a file")
    paths = (_below(base, file) for file in files)
    outputs = [os.path.join(target, path) for path in map(_renamed, paths, suffixes)]
    written: dict[str, str] = {}
    for source, output in zip(files, outputs, strict=True):
        place = os.path.realpath(output)
        if place in written:
            raise GibbsdepError(f"{written[place]} and {source} would both go to {output}; leave one out")
        written[place] = source
    return outputs


def _renamed(name: str, suffix: str) -> str:
    return _SUFFIXES.sub(lambda end: suffix + (end["compression"] or ""), name, count=1) if suffix else name
