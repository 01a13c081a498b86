"""The tasks of `gibbsdep marginals`."""

import io
import zipfile
from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import BinaryIO, ClassVar, cast

import numpy as np

from gibbsdep.corpus.task import Place, Task
from gibbsdep.corpus.tasks.tables import TableTask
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


class TableMarginals(_Marginals, TableTask):
    """A row for each arc that is not negligible, with each word's likeliest head first."""

    first_columns: ClassVar = {"file": "source", "sentence": "position"}
    last_columns: ClassVar = {"doc_id": "doc_id"}

    def names(self) -> Sequence[str]:
        return ("word", "form", "head", "head_form", "probability", *("start", "end") * self.ranges)

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[list[str]]:
        return [*map(self._arcs, sentences, self.matrices(model, sentences))]

    def _arcs(self, sentence: Sentence, matrix: np.ndarray) -> list[str]:
        rows, heads = np.nonzero(matrix >= _LEAST_IN_TABLE)
        values = matrix[rows, heads].astype(float).round(_DIGITS)
        forms = np.array(["", *sentence.forms], object)
        columns = [rows + 1, forms[rows + 1], heads, forms[heads], values]
        if self.ranges:
            columns += [*np.array([span or (None, None) for span in token_ranges(sentence)], object)[rows].T]
        order = np.lexsort((-values, rows))
        return self.rows(zip(*(column[order].tolist() for column in columns), strict=True))


class JsonMarginals(TableMarginals):
    """A line for each sentence: its best tree, and the whole matrix."""

    first_columns: ClassVar = TableMarginals.first_columns | {"sent_id": "sent_id"}

    def names(self) -> Sequence[str]:
        return ("forms", "heads", "labels", "marginals", *["ranges"] * self.ranges)

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[list[str]]:
        return map_analyses(model, sentences, self.options, self._records)

    def _records(self, analysis: Analysis) -> Iterator[list[str]]:
        chosen, distribution = (
            choose_trees(analysis, self.options),
            TreeDistribution(analysis),
        )
        trees = annotate(analysis, analysis.sentences, *chosen, self.options, distribution)
        for number, tree in enumerate(trees):
            matrix = distribution.matrix(number).astype(float).round(_DIGITS).tolist()
            ranges = [token_ranges(tree)] if self.ranges else []
            yield self.rows([[tree.forms, tree.heads, tree.labels, matrix, *ranges]])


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

    def write(self, texts: Iterable[bytes], file: BinaryIO) -> None:
        # A compressed output claims that it can seek, and cannot. This also makes a pipe's bytes a file's.
        unseekable = SimpleNamespace(write=file.write, flush=lambda: None)
        with zipfile.ZipFile(cast(BinaryIO, unseekable), "w") as archive:
            for name, array in (line.split() for text in texts for line in text.splitlines()):
                archive.writestr(zipfile.ZipInfo(name.decode()), b64decode(array))


MARGINALS_TASKS: dict[str, type[_Marginals]] = {
    "jsonl": JsonMarginals,
    **dict.fromkeys(("csv", "tsv", "xlsx"), TableMarginals),
    "npz": NpzMarginals,
}
