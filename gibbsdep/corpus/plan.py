"""Where the output of each input goes, if no work is lost by that."""

import os
import re
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gibbsdep.corpus.inputs import Inputs, find_inputs, is_folder
from gibbsdep.corpus.reading import InputOptions, content_of
from gibbsdep.corpus.task import Task
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, file_identity, is_stream
from gibbsdep.files.overwriting import check_outputs, is_own, named_format
from gibbsdep.treebank.reader import iter_sentences
from gibbsdep.treebank.text import TextStream

_SUFFIXES = re.compile(r"(\.[^./\\]+)??(?P<compression>\.gz|\.bz2|\.xz)?$", re.IGNORECASE)


class FilePlan(NamedTuple):
    inputs: Inputs
    #: One for each input: all the same, or all different.
    outputs: list[str]
    #: The kind of each output, for `check_outputs`.
    kinds: dict[str, str]
    #: The output folder, if each input has its own output there.
    folder: str | None
    overwrite: bool

    @property
    def files(self) -> list[str]:
        return self.inputs.files

    @property
    def target(self) -> str:
        return self.folder or self.outputs[0]

    @property
    def joins_files(self) -> bool:
        return self.inputs.are_many and not self.folder

    def is_in_place(self, number: int) -> bool:
        return os.path.realpath(self.files[number]) == os.path.realpath(self.outputs[number])


def make_plan(
    given: StrPath | Iterable[StrPath],
    output: StrPath | None,
    task: Task,
    reading: InputOptions,
    also_read: Iterable[str | None],
    overwrite: bool,
) -> FilePlan:
    """It raises unless every input is there and no work would be lost, nor a file in `also_read`."""
    target = "-" if output is None else os.fspath(output)
    if not target:
        raise GibbsdepError("the output's name is empty; give a file or a folder")

    def is_earlier_output(file: str) -> bool:
        return Path(os.path.realpath(file)).is_relative_to(os.path.realpath(target)) and is_own(
            file, task.kind
        )

    inputs = find_inputs(given, reading, target, is_earlier_output)
    folder = target if _names_folder(target, inputs) else None
    outputs = _mirrored(inputs, target, task, reading) if folder else [target] * len(inputs.files)
    in_place = {}
    if task.rewrites_input and (folder or len(outputs) == 1):
        for source, name in zip(inputs.files, outputs, strict=True):
            if (
                not is_stream(name)
                and os.path.isfile(name)
                and file_identity(name) == file_identity(source, sys.stdin)
            ):
                in_place[name] = _kind_in_place(name, task, reading, overwrite)
    others = {name: task.kind for name in outputs if name not in in_place}
    check_outputs(others, [*inputs.files, *also_read], overwrite)
    return FilePlan(inputs, outputs, others | in_place, folder, overwrite)


def _names_folder(target: str, inputs: Inputs) -> bool:
    if target.endswith(("/", os.sep)) or is_folder(target):
        return True
    is_file_name = named_format(target) or re.search(r"\.(txt|gz|bz2|xz)$", target.lower())
    return inputs.are_many and target != "-" and not os.path.exists(target) and not is_file_name


def _mirrored(inputs: Inputs, target: str, task: Task, reading: InputOptions) -> list[str]:
    """A file keeps its path below the inputs' folder. Only a treebank's parse keeps its suffix too."""
    sources: dict[str, str] = {}
    for file in inputs.files:
        if is_stream(file):
            raise GibbsdepError(f"{target} is a folder, and the stream {file} has no name; give -o a file")
        output, named = os.path.join(target, inputs.below_base(file)), named_format(file)
        if task.format != "conllu" or not (named == "conllu" if named else _holds_conll(file, reading)):
            output = _SUFFIXES.sub(lambda end: f".{task.format}{end['compression'] or ''}", output, count=1)
        if output in sources:
            raise GibbsdepError(f"{sources[output]} and {file} would both go to {output}; leave one out")
        sources[output] = file
    return list(sources)


def _kind_in_place(name: str, task: Task, reading: InputOptions, overwrite: bool) -> str:
    """A treebank may become its own parse if it has nothing that parsing replaces.

    That parse then holds the only copy of the words and tags, so no other kind of run may replace it.
    """
    if is_own(name, task.kind):
        return task.kind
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
