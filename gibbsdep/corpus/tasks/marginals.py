"""The tasks of `gibbsdep marginals`."""

import io
import zipfile
from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, BinaryIO, cast

import numpy as np

from gibbsdep.corpus.task import Place, Task
from gibbsdep.corpus.tasks.tables import TABLE_FORMATS, TableTask, as_json
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.annotating import annotate
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.parsing import map_analyses
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.treebank.metadata import token_ranges
from gibbsdep.treebank.sentence import Sentence

_DIGITS = 6
_LEAST_IN_TABLE = 1e-4


@dataclass(frozen=True)
class _Marginals(Task):
    ranges: bool = False  #: whether to give each word's place in the text

    shows_probabilities = True

    def matrices(self, model: Model, sentences: list[Sentence]) -> list[np.ndarray]:
        def of_analysis(analysis: Analysis) -> Iterator[np.ndarray]:
            return map(TreeDistribution(analysis).matrix, range(len(analysis.sentences)))

        return map_analyses(model, sentences, self.options, of_analysis)


class JsonMarginals(_Marginals):
    """A line for each sentence: its best tree, and the whole matrix."""

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        return map_analyses(model, sentences, self.options, self._records)

    def _records(self, analysis: Analysis) -> list[str]:
        chosen = choose_trees(analysis, analysis.as_read, self.options)
        distribution, records = TreeDistribution(analysis), []
        for number, tree in enumerate(
            annotate(analysis, analysis.sentences, *chosen, self.options, distribution)
        ):
            matrix = distribution.matrix(number).astype(float).round(_DIGITS).tolist()
            record = {"forms": tree.forms, "heads": tree.heads, "labels": tree.labels, "marginals": matrix}
            records.append(as_json(record | ({"ranges": token_ranges(tree)} if self.ranges else {})))
        return records

    def text_of(self, result: str, place: Place) -> str:
        start = as_json({"file": place.source, "sentence": place.position, "sent_id": place.sent_id})
        return f'{start[:-1]},{result[1:-1]},"doc_id":{as_json(place.doc_id)}}}\n'


class TableMarginals(_Marginals, TableTask):
    """A row for each arc that is not negligible, with each word's likeliest head first."""

    def names(self) -> Sequence[str]:
        arc = ("word", "form", "head", "head_form", "probability", *("start", "end") * self.ranges)
        return ("file", "sentence", *arc, "doc_id")

    def cells_around(self, place: Place) -> tuple[Sequence[Any], Sequence[Any]]:
        return (place.source, place.position), (place.doc_id,)

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[list[str]]:
        return [*map(self._arcs, sentences, self.matrices(model, sentences))]

    def _arcs(self, sentence: Sentence, matrix: np.ndarray) -> list[str]:
        rows, heads = np.nonzero(matrix >= _LEAST_IN_TABLE)
        values, forms = (
            matrix[rows, heads].astype(float).round(_DIGITS),
            np.array(["", *sentence.forms], object),
        )
        columns = [rows + 1, forms[rows + 1], heads, forms[heads], values]
        if self.ranges:
            columns += [*np.array([span or (None, None) for span in token_ranges(sentence)], object)[rows].T]
        order = np.lexsort((-values, rows))
        return self.rows(zip(*(column[order].tolist() for column in columns), strict=True))


class NpzMarginals(_Marginals):
    """An array for each sentence. On its way to the archive, each is a line with its name and its bytes."""

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        arrays = []
        for matrix in self.matrices(model, sentences):
            np.save(array := io.BytesIO(), matrix)
            arrays.append(b64encode(array.getvalue()).decode())
        return arrays

    def text_of(self, result: str, place: Place) -> str:
        return f"{f'file_{place.file}_' * (place.file > 1)}sentence_{place.position}.npy {result}\n"

    @contextmanager
    def writer(self, file: BinaryIO) -> Iterator[Callable[[bytes], object]]:
        def write(lines: bytes) -> None:
            for name, array in map(bytes.split, lines.splitlines()):
                archive.writestr(zipfile.ZipInfo(name.decode()), b64decode(array))

        # A compressed output claims that it can seek, and cannot. This also makes a pipe's bytes a file's.
        unseekable = SimpleNamespace(write=file.write, flush=lambda: None)
        with zipfile.ZipFile(cast(BinaryIO, unseekable), "w") as archive:
            yield write


MARGINALS_TASKS: dict[str, type[_Marginals]] = {
    "jsonl": JsonMarginals,
    **dict.fromkeys(TABLE_FORMATS, TableMarginals),
    "npz": NpzMarginals,
}
