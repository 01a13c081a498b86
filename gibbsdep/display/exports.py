"""The corpus tasks of `gibbsdep marginals` and `gibbsdep sample`."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

from gibbsdep.corpus.task import Batch, Task
from gibbsdep.inference.annotating import annotate
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.parser import analyse
from gibbsdep.posterior import Posterior
from gibbsdep.treebank.sentence import Sentence

_DIGITS = 6
_LEAST_IN_CSV = 1e-4
_STARTS_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r]")
#: JSON allows these in a string, but some readers end a line at them.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}
_SENT_ID, _STARTS_PASSAGE = re.compile(r"#\s*sent_id\s*="), re.compile(r"#\s*new(doc|par)\b")


@dataclass(frozen=True)
class _MarginalsTask(Task):
    options: ParseOptions

    @property
    def numbered(self) -> bool:
        return True


class JsonMarginals(_MarginalsTask):
    """A line for each sentence: its best tree, and the whole matrix."""

    @property
    def suffix(self) -> str:
        return ".jsonl"

    def process(self, model: Model, batch: Batch) -> bytes:
        analysis = analyse(model, batch.sentences, self.options)
        chosen = choose_trees(analysis, batch.sentences, self.options)
        lines = []
        for number, tree in enumerate(annotate(analysis, batch.sentences, *chosen, self.options)):
            record = {"file": tree.source, "sentence": batch.positions[number], "sent_id": tree.sent_id}
            matrix = np.exp(analysis.matrix(number)).astype(float).round(_DIGITS).tolist()
            columns = {"forms": tree.forms, "heads": tree.heads, "labels": tree.labels, "marginals": matrix}
            text = json.dumps(record | columns, ensure_ascii=False, separators=(",", ":"))
            lines.append(text.translate(_LINE_BREAKS) + "\n")
        return "".join(lines).encode(errors="backslashreplace")


class CsvMarginals(_MarginalsTask):
    """A row for each arc that is not negligible, with each word's likeliest head first."""

    @property
    def suffix(self) -> str:
        return ".csv"

    def header(self) -> bytes:
        return b"file,sentence,word,form,head,head_form,probability\n"

    def process(self, model: Model, batch: Batch) -> bytes:
        text = io.StringIO()
        # Text is always quoted, for spreadsheets that also split at semicolons.
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        for position, sentence, matrix in _matrices(model, batch, self.options):
            source, forms = as_text_cell(sentence.source), ["", *map(as_text_cell, sentence.forms)]
            rows, heads = np.nonzero(matrix >= _LEAST_IN_CSV)
            values = matrix[rows, heads].astype(float).round(_DIGITS)
            order = np.lexsort((-values, rows))
            arcs = zip(*(column[order].tolist() for column in (rows + 1, heads, values)), strict=True)
            writer.writerows(
                (source, position, word, forms[word], head, forms[head], value) for word, head, value in arcs
            )
        return text.getvalue().encode(errors="backslashreplace")


class NpzMarginals(_MarginalsTask):
    """An array for each sentence. Until `finish`, each is a line of JSON and then its file's bytes."""

    @property
    def suffix(self) -> str:
        return ".npz"

    @property
    def converts(self) -> bool:
        return True

    def process(self, model: Model, batch: Batch) -> bytes:
        pieces = []
        for position, sentence, matrix in _matrices(model, batch, self.options):
            np.save(array := io.BytesIO(), matrix)
            pieces += [
                json.dumps([sentence.source, position, array.tell()]).encode(),
                b"\n",
                array.getvalue(),
            ]
        return b"".join(pieces)

    def finish(self, written: BinaryIO, output: BinaryIO) -> None:
        files, last_source, last_position = 0, None, 0
        with zipfile.ZipFile(_Unseekable(output), "w") as archive:
            while line := written.readline():
                source, position, size = json.loads(line)
                files += source != last_source or position <= last_position
                last_source, last_position = source, position
                name = f"{f'file_{files}_' * (files > 1)}sentence_{position}.npy"
                archive.writestr(zipfile.ZipInfo(name), written.read(size))


class _Unseekable(io.RawIOBase):
    """A compressed output claims that it can seek, and cannot. This also makes a pipe's bytes a file's."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, data: Any, /) -> int:
        return self._file.write(data)


MARGINALS_TASKS = {"jsonl": JsonMarginals, "csv": CsvMarginals, "npz": NpzMarginals}


@dataclass(frozen=True)
class SampleTask(Task):
    options: ParseOptions
    count: int

    def process(self, model: Model, batch: Batch) -> bytes:
        return b"".join(
            str(_numbered(tree, number)).encode()
            for sentence in batch.sentences
            for number, tree in enumerate(Posterior(model, sentence, self.options).sample(self.count), 1)
        )


def as_text_cell(text: str) -> str:
    """With an apostrophe before anything that a spreadsheet would take for a formula."""
    return f"'{text}" if _STARTS_FORMULA.match(text) else text


def _matrices(
    model: Model, batch: Batch, options: ParseOptions
) -> Iterator[tuple[int, Sentence, np.ndarray]]:
    analysis = analyse(model, batch.sentences, options)
    for number, (position, sentence) in enumerate(zip(batch.positions, batch.sentences, strict=True)):
        yield position, sentence, np.exp(analysis.matrix(number))


def _numbered(tree: Sentence, number: int) -> Sentence:
    """With a `# sample` comment, and an ID of its own, which CoNLL-U demands."""
    lines = [
        (before, f"{line.rstrip()}-sample{number}" if _SENT_ID.match(line) else line)
        for before, line in tree.other_lines
        if number == 1 or not _STARTS_PASSAGE.match(line)
    ]
    comments = sum(before == 0 and line.startswith("#") for before, line in lines)
    return replace(tree, other_lines=[*lines[:comments], (0, f"# sample = {number}"), *lines[comments:]])
