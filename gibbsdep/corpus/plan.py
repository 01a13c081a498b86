"""Which files are read, and where the output of each goes."""

import logging
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gibbsdep.corpus.reading import InputOptions, RowBlock, content_of, cut
from gibbsdep.corpus.task import Task
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, file_identity, is_stream, spelled_out
from gibbsdep.files.overwriting import check_outputs, is_own, named_format
from gibbsdep.treebank.documents import Document
from gibbsdep.treebank.reader import iter_sentences
from gibbsdep.treebank.table_header import TABLE_NAME
from gibbsdep.treebank.text import TextStream, name_of

_TEXT_NAME = re.compile(r"\.txt(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
_SUFFIXES = re.compile(r"(\.[^./\\]+)??(?P<compression>\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
#: These files are about a corpus, and no part of it.
_NOTES = re.compile(
    r"(read_?me|licen[cs]e|copying|credits|changelog|citation)([-_ .].*)?\.txt", re.IGNORECASE
)


class FilePlan(NamedTuple):
    inputs: list[str]
    #: One for each input: all the same, or all different. Beside each is its kind, for `check_outputs`.
    outputs: list[str]
    kinds: list[str]
    #: The output folder, if each input has its own output there.
    folder: str | None = None
    #: The inputs' common folder. A file's path below it is its id as a document.
    base: str = os.curdir
    #: Whether the one output is that of several files, or of a folder.
    joins_files: bool = False
    overwrite: bool = False

    @property
    def target(self) -> str:
        return self.folder or self.outputs[0]

    def file_id(self, number: int) -> str:
        name = self.inputs[number]
        return spelled_out(name_of(name) if is_stream(name) else _below(self.base, name).replace(os.sep, "/"))

    def is_in_place(self, number: int) -> bool:
        return os.path.realpath(self.inputs[number]) == os.path.realpath(self.outputs[number])

    def check_unchanged(self, number: int) -> None:
        """Just before an output is replaced, since somebody may have worked on it during a long run."""
        if not self.is_in_place(number):
            check_outputs({self.outputs[number]: self.kinds[number]}, (), self.overwrite)


def make_plan(
    inputs: StrPath | Iterable[StrPath],
    output: StrPath | None,
    task: Task,
    reading: InputOptions,
    also_read: Iterable[str | None],
    overwrite: bool,
) -> FilePlan:
    """Raises unless every input is there and no work would be lost, nor a file in `also_read`."""
    names, target = _input_names(inputs), "-" if output is None else os.fspath(output)
    if not target:
        raise GibbsdepError("the output's name is empty; give a file or a folder")
    files = [
        file
        for name in names
        for file in (_files_in(name, target, task, reading) if _is_dir(name) else [name])
    ]
    folders = [
        os.path.abspath(name if _is_dir(name) else os.path.dirname(name))
        for name in names
        if not is_stream(name)
    ]
    base, has_many_inputs = _common_folder(folders), len(names) > 1 or _is_dir(names[0])
    is_folder = _is_folder(target, has_many_inputs)
    outputs = _mirrored(files, base, target, task, reading) if is_folder else [target] * len(files)
    kinds, checked = [task.format] * len(files), dict.fromkeys(outputs, task.format)
    for number, (source, name) in enumerate(
        zip(files, outputs, strict=True) if is_folder or not files[1:] else ()
    ):
        if (
            task.rewrites_input
            and (file_identity(name) or 0) == file_identity(source, sys.stdin)
            and not is_stream(name)
        ):
            kinds[number] = _kind_in_place(name, task, reading, overwrite)
            del checked[name]
    check_outputs(checked, [*files, *also_read], overwrite)
    return FilePlan(
        files,
        outputs,
        kinds,
        target if is_folder else None,
        base,
        has_many_inputs and not is_folder,
        overwrite,
    )


def input_files(inputs: Iterable[StrPath], reading: InputOptions) -> dict[str, str]:
    """The files that a run would read, each with its id as a document."""
    plan = make_plan(inputs, os.devnull, Task(), reading, (), overwrite=False)
    return {name: plan.file_id(number) for number, name in enumerate(plan.inputs)}


def _kind_in_place(name: str, task: Task, reading: InputOptions, overwrite: bool) -> str:
    """A treebank may become its own parse if it has nothing that parsing replaces.

    That parse then holds the only copy of the words and tags, so no other kind of run may replace it.
    """
    if is_own(name, task.format):
        return task.format
    kind = "retagged in place" if task.options.retag else "parsed in place"
    if overwrite or is_own(name, kind) or not os.path.getsize(name):
        return kind
    replaced = ["labels", "deps", *["lemmas", "upos", "xpos", "feats"] * task.options.retag]
    with warnings.catch_warnings(action="ignore"):  # they are given when it is parsed
        if _holds_conll(name, reading) and not any(
            {*each.heads} != {None} or any({*getattr(each, column)} != {"_"} for column in replaced)
            for each in iter_sentences(name, encoding=reading.encoding, on_invalid=lambda error: None)
        ):
            return kind
    raise GibbsdepError(
        f"the output would replace the input {name}, whose text, trees or tags would be lost; "
        "write elsewhere, or add --overwrite to replace it"
    )


def _holds_conll(name: str, reading: InputOptions) -> bool:
    with suppress(GibbsdepError):  # raised again in the file's turn
        return content_of(TextStream(name, reading.encoding), reading) == "conllu"
    return False


def _holds_documents(name: str, reading: InputOptions) -> bool:
    with suppress(GibbsdepError):
        block = next(cut(TextStream(name, reading.encoding), reading, ""), None)
        return isinstance(block, RowBlock) and any(isinstance(row, Document) for row in block.rows)
    return False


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
    is_file_name = named_format(target) or re.search(r"\.(txt|gz|bz2|xz)$", target.lower())
    return has_many_inputs and target != "-" and not os.path.exists(target) and not is_file_name


def _files_in(folder: str, target: str, task: Task, reading: InputOptions) -> list[str]:
    """Unless told otherwise: its treebanks, or if it has none, its texts and its tables of documents."""
    real_folder, real_target = Path(os.path.realpath(folder)), Path(os.path.realpath(target))
    found = list(_walk(folder, (str(real_target),) if real_folder in real_target.parents else ()))
    # An earlier run of this command is no input of the next, unless there is nothing else.
    earlier = {
        file
        for file in found
        if Path(os.path.realpath(file)).is_relative_to(real_target) and is_own(file, task.format)
    }
    treebanks = [file for file in found if named_format(file) == "conllu"]
    texts = [
        file for file in found if _TEXT_NAME.search(file) and not _NOTES.fullmatch(os.path.basename(file))
    ]
    tables = [file for file in found if TABLE_NAME.search(file) and file not in earlier]
    if reading.columns.is_given:
        files, sought = tables, ".csv, .tsv, .jsonl or .xlsx"
    elif reading.kind == "conllu" or (reading.kind == "auto" and {*treebanks} - earlier):
        files, sought = (
            [file for file in treebanks if file not in earlier or real_target.is_dir()],
            ".conllu or .conll",
        )
    else:
        documents = [file for file in tables if not texts or _holds_documents(file, reading)]
        chosen = {*texts, *documents} or {*treebanks * (reading.kind == "auto")}
        files, sought = (
            [file for file in found if file in chosen],
            ".conllu, .conll, .txt, .csv, .tsv, .jsonl or .xlsx",
        )
    if not files:
        raise GibbsdepError(f"{folder}: the folder has no {sought} file; name the files")
    if others := sorted({*found} - {*files} - earlier):
        more = f" and {len(others) - 1:,} more" if len(others) > 1 else ""
        logging.getLogger("gibbsdep").info(f"Left out, unless you name them: {others[0]}{more}")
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
        if not entry.name.startswith((".", "~$")):  # the latter are Excel's locks
            yield from _walk(entry.path, (*avoided, place)) if os.path.isdir(entry) else [entry.path]


def _common_folder(folders: list[str]) -> str:
    with suppress(ValueError):  # there are none, or they are on different drives
        return os.path.commonpath(folders)
    return ""


def _below(base: str, file: str) -> str:
    return (
        os.path.relpath(file, base) if base else os.path.splitdrive(os.path.abspath(file))[1].lstrip(os.sep)
    )


def _mirrored(files: list[str], base: str, target: str, task: Task, reading: InputOptions) -> list[str]:
    """For each file, its path below `base`, but in `target`. Only a treebank's parse keeps its suffix."""
    sources: dict[str, str] = {}
    for file in files:
        if is_stream(file):
            raise GibbsdepError(f"{target} is a folder, and the stream {file} has no name; give -o a file")
        output, named = os.path.join(target, _below(base, file)), named_format(file)
        if task.format != "conllu" or not (named == "conllu" if named else _holds_conll(file, reading)):
            output = _SUFFIXES.sub(lambda end: f".{task.format}{end['compression'] or ''}", output, count=1)
        if output in sources:
            raise GibbsdepError(f"{sources[output]} and {file} would both go to {output}; leave one out")
        sources[output] = file
    return list(sources)
