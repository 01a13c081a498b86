"""These matrices of ones take a third of the memory of SciPy's. Training on en_ewt already needs 2.5 GB."""

from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import kernel, unsigned


class BinaryMatrix(NamedTuple):
    """The rows are compressed and have no values. A column that stands twice in a row counts twice."""

    starts: np.ndarray  #: (rows + 1,) int64
    columns: np.ndarray  #: int32

    def times(self, vector: np.ndarray) -> np.ndarray:
        result = np.empty(len(self.starts) - 1)
        _gather(self.starts, self.columns, vector, result)
        return result

    def transposed_times(self, vector: np.ndarray, width: int) -> np.ndarray:
        result = np.zeros(width)
        _scatter(self.starts, self.columns, vector, result)
        return result


class BinaryMatrixBuilder:
    """The matrix grows in place, since joining its blocks at the end would need twice the memory."""

    def __init__(self) -> None:
        self._starts, self._columns = array("q", [0]), array("i")

    def __len__(self) -> int:
        return len(self._starts) - 1

    def add(self, block: BinaryMatrix) -> None:
        self._starts.frombytes((block.starts[1:].astype(np.int64) + len(self._columns)).tobytes())
        self._columns.frombytes(block.columns.astype(np.int32, copy=False).tobytes())

    def build(self) -> BinaryMatrix:
        return BinaryMatrix(np.frombuffer(self._starts, np.int64), np.frombuffer(self._columns, np.int32))


def stacked(blocks: Iterable[BinaryMatrix]) -> BinaryMatrix:
    stack = BinaryMatrixBuilder()
    for block in blocks:
        stack.add(block)
    return stack.build()


@kernel
def _gather(starts: np.ndarray, columns: np.ndarray, vector: np.ndarray, result: np.ndarray) -> None:
    """Set `result` (rows,) to matrix @ `vector` (columns,)."""
    for row in range(len(result)):
        first, end, even, odd = starts[row], starts[row + 1], 0.0, 0.0  # two sums, so that additions overlap
        for entry in range(first, end - 1, 2):
            even += vector[unsigned(columns[unsigned(entry)])]
            odd += vector[unsigned(columns[unsigned(entry + 1)])]
        result[row] = even + odd + (vector[columns[end - 1]] if (end - first) & 1 else 0.0)


@kernel
def _scatter(starts: np.ndarray, columns: np.ndarray, vector: np.ndarray, result: np.ndarray) -> None:
    """Add matrix.T @ `vector` (rows,) to `result` (columns,)."""
    for row in range(len(vector)):
        amount = vector[row]
        if abs(amount) > 1e-12:  # most samples and many arcs weigh nothing
            for entry in range(unsigned(starts[row]), unsigned(starts[row + 1])):
                result[unsigned(columns[entry])] += amount
