"""Which files are read, and where the output of each goes."""

import logging
import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath

STANDARD_STREAM = "-"

_TREEBANK_NAME = re.compile(r"\.conll[ux]?(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
_FILE_NAME = re.compile(r"\.(conll[ux]?|txt|tsv|csv|jsonl?|npz|gz|bz2|xz)$", re.IGNORECASE)
_SUFFIXES = re.compile(r"(\.[^./\\]+)??(?P<packing>\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
_DEVICE = re.compile(r"/dev/(std(in|out|err)|fd/\d+)|/proc/self/fd/\d+")


class Plan(NamedTuple):
    inputs: list[str]
    #: One for each input: all the same, or all different.
    outputs: list[str]
    #: The mirrored folder, if there is one.
    folder: str | None = None

    def ends_output(self, number: int) -> bool:
        return self.folder is not None or number == len(self.inputs) - 1

    def is_in_place(self, number: int) -> bool:
        return os.path.realpath(self.inputs[number]) == os.path.realpath(self.outputs[number])


def is_stream(name: str) -> bool:
    """Whether it can be read, or written, only once and in order."""
    if name == STANDARD_STREAM or _DEVICE.fullmatch(name):
        return True
    return os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)


def make_plan(inputs: StrPath | Iterable[StrPath], output: StrPath | None, suffix: str = "") -> Plan:
    names = _input_names(inputs)
    target = STANDARD_STREAM if output is None else os.fspath(output)
    if not target:
        raise GibbsdepError("the output's name is empty; give a file or a folder")
    files = [file for name in names for file in _files_of(name, target)]
    if not _is_folder(target, len(names) > 1 or os.path.isdir(names[0])):
        return Plan(files, [target] * len(files))
    if stream := next(filter(is_stream, names), None):
        raise GibbsdepError(f"{target} is a folder, and the stream {stream} has no name; give -o a file")
    base = os.path.commonpath(
        [os.path.abspath(name if os.path.isdir(name) else os.path.dirname(name)) for name in names]
    )
    outputs = [os.path.join(target, _renamed(os.path.relpath(file, base), suffix)) for file in files]
    _check_apart(files, outputs)
    return Plan(files, outputs, target)


def _input_names(inputs: StrPath | Iterable[StrPath]) -> list[str]:
    try:
        names = [
            os.fsdecode(each) for each in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)
        ]
    except TypeError:
        raise GibbsdepError("the inputs must be paths; for sentences, use Parser.parse_many") from None
    if not names:
        raise GibbsdepError("there is no input; give a file or a folder")
    if names.count(STANDARD_STREAM) > 1:
        raise GibbsdepError("only one of the inputs can be - (stdin)")
    for name in names:
        if name != STANDARD_STREAM and not os.path.exists(name):
            raise GibbsdepError(f"cannot read {name}: no such file; check the name")
    return names


def _is_folder(target: str, has_many_inputs: bool) -> bool:
    if target == STANDARD_STREAM:
        return False
    if target.endswith(("/", os.sep)) or os.path.isdir(target):
        return True
    return has_many_inputs and not os.path.exists(target) and not _FILE_NAME.search(target)


def _files_of(name: str, target: str) -> list[str]:
    if name == STANDARD_STREAM or not os.path.isdir(name):
        return [name]
    found = list(_walk(name, os.path.realpath(target)))
    files = [file for file in found if _TREEBANK_NAME.search(file)]
    if not files:
        raise GibbsdepError(f"{name}: the folder has no .conllu, .conll or .conllx file; name the files")
    if others := [file for file in found if not _TREEBANK_NAME.search(file)]:
        more = f" and {len(others) - 1:,} more" if len(others) > 1 else ""
        logging.getLogger("gibbsdep").info(f"Not named as CoNLL files, so left out: {others[0]}{more}")
    return files


def _walk(folder: str, target: str, above: tuple[str, ...] = ()) -> Iterator[str]:
    """The files in order of name, without hidden ones and without the output of an earlier run."""
    above = (*above, os.path.realpath(folder))
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise GibbsdepError(f"cannot read {folder}: {error.strerror}") from None
    for name in names:
        path = os.path.join(folder, name)
        if name.startswith(".") or os.path.realpath(path) in (target, *above):
            continue
        yield from _walk(path, target, above) if os.path.isdir(path) else [path]


def _renamed(name: str, suffix: str) -> str:
    return _SUFFIXES.sub(lambda end: suffix + (end["packing"] or ""), name, count=1) if suffix else name


def _check_apart(inputs: list[str], outputs: list[str]) -> None:
    read = set(map(os.path.realpath, inputs))
    written: dict[str, str] = {}
    for source, output in zip(inputs, outputs, strict=True):
        place = os.path.realpath(output)
        if place in written:
            raise GibbsdepError(f"{written[place]} and {source} would both go to {output}; leave one out")
        if place in read and place != os.path.realpath(source):
            raise GibbsdepError(f"the output for {source} would replace the input {output}; write elsewhere")
        written[place] = source
