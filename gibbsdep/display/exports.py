"""The corpus tasks of `gibbsdep marginals` and `gibbsdep sample`."""

import io
import json
import zipfile
from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from gibbsdep.corpus.cells import as_json, csv_cell
from gibbsdep.corpus.numbering import POSITION
from gibbsdep.corpus.task import Task
from gibbsdep.files import spelled_out
from gibbsdep.inference.annotating import annotate
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.parser import analyse
from gibbsdep.posterior import Posterior
from gibbsdep.treebank.metadata import as_sample, token_ranges
from gibbsdep.treebank.sentence import Sentence

_DIGITS = 6
_LEAST_IN_CSV = 1e-4


@dataclass(frozen=True)
class _Marginals(Task):
    ranges: bool = False  #: whether to give each word's place in the text

    shows_probabilities = True


class JsonMarginals(_Marginals):
    """A line for each sentence: its best tree, and the whole matrix."""

    suffix, numbered, shows_doc_ids = ".jsonl", True, True

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        analysis = analyse(model, sentences, self.options)
        chosen = choose_trees(analysis, analysis.sentences, self.options)
        distribution, lines = TreeDistribution(analysis), []
        for number, tree in enumerate(
            annotate(analysis, analysis.sentences, *chosen, self.options, distribution)
        ):
            matrix = distribution.matrix(number).astype(float).round(_DIGITS).tolist()
            columns = {"forms": tree.forms, "heads": tree.heads, "labels": tree.labels, "marginals": matrix}
            ranges = {"ranges": token_ranges(tree)} if self.ranges else {}
            rest = as_json(
                {"sent_id": tree.sent_id} | columns | ranges | {"doc_id": tree.doc_id}
            ).removeprefix("{")
            lines.append(f'{{"file":{spelled_out(as_json(tree.source))},"sentence":{POSITION},{rest}\n')
        return lines


class CsvMarginals(_Marginals):
    """A row for each arc that is not negligible, with each word's likeliest head first."""

    suffix, numbered, shows_doc_ids = ".csv", True, True

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        return [*map(self._rows, sentences, _matrices(model, sentences, self.options))]

    def _rows(self, sentence: Sentence, matrix: np.ndarray) -> str:
        source, forms = csv_cell(spelled_out(sentence.source)), [*map(csv_cell, ["", *sentence.forms])]
        ends = [*map(_range_cells, token_ranges(sentence))] if self.ranges else [""] * len(sentence)
        ends = [f"{end},{csv_cell(sentence.doc_id or '')}" for end in ends]
        rows, heads = np.nonzero(matrix >= _LEAST_IN_CSV)
        values = matrix[rows, heads].astype(float).round(_DIGITS)
        order = np.lexsort((-values, rows))
        arcs = zip(*(column[order].tolist() for column in (rows + 1, heads, values)), strict=True)
        return "".join(
            f"{source},{POSITION},{word},{forms[word]},{head},{forms[head]},{value}{ends[word - 1]}\n"
            for word, head, value in arcs
        )

    @contextmanager
    def writer(self, file: BinaryIO) -> Iterator[Callable[[bytes], object]]:
        file.write(
            b"file,sentence,word,form,head,head_form,probability" + b",start,end" * self.ranges + b",doc_id\n"
        )
        yield file.write


class NpzMarginals(_Marginals):
    """An array for each sentence. On its way to the archive, each is a line with its place and its bytes."""

    suffix, numbered = ".npz", True

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        lines = []
        for sentence, matrix in zip(sentences, _matrices(model, sentences, self.options), strict=True):
            np.save(array := io.BytesIO(), matrix)
            lines.append(
                f"{json.dumps(sentence.source)}\t{POSITION}\t{b64encode(array.getvalue()).decode()}\n"
            )
        return lines

    @contextmanager
    def writer(self, file: BinaryIO) -> Iterator[Callable[[bytes], object]]:
        files, last_source, last_position, unended = 0, b"", 0, b""

        def write(data: bytes) -> None:
            nonlocal files, last_source, last_position, unended
            *lines, unended = (unended + data).split(b"\n")
            for source, position, array in (line.split(b"\t") for line in lines):
                files += source != last_source or int(position) <= last_position
                last_source, last_position = source, int(position)
                name = f"{f'file_{files}_' * (files > 1)}sentence_{last_position}.npy"
                archive.writestr(zipfile.ZipInfo(name), b64decode(array))

        with zipfile.ZipFile(_Unseekable(file), "w") as archive:
            yield write


class _Unseekable(io.RawIOBase):
    """A compressed output claims that it can seek, and cannot. This also makes a pipe's bytes a file's."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, data: Any, /) -> int:
        return self._file.write(data)


MARGINALS_TASKS = {"jsonl": JsonMarginals, "csv": CsvMarginals, "npz": NpzMarginals}


@dataclass(frozen=True)
class SampleTask(Task):
    count: int = 1

    shows_probabilities = True

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        drawn = (Posterior(model, sentence, self.options).sample(self.count) for sentence in sentences)
        return ["".join(str(as_sample(tree, k)) for k, tree in enumerate(trees, 1)) for trees in drawn]


def _range_cells(place: tuple[int, int] | None) -> str:
    return f",{place[0]},{place[1]}" if place else ",,"


def _matrices(model: Model, sentences: list[Sentence], options: ParseOptions) -> list[np.ndarray]:
    distribution = TreeDistribution(analyse(model, sentences, options))
    return [distribution.matrix(number) for number in range(len(sentences))]
