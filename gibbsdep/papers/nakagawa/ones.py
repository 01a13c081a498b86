"""Sparse matrices of ones. They take a third of the memory of SciPy's, and a product is bound by memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import kernel, unsigned


class Ones(NamedTuple):
    """A column that stands twice in a row counts twice."""

    starts: np.ndarray  #: (rows + 1,) int64
    columns: np.ndarray  #: int32


def stacked(blocks: Sequence[Ones]) -> Ones:
    lengths = [np.zeros(1, np.int64), *(np.diff(each.starts) for each in blocks)]
    columns = [np.zeros(0, np.int32), *(each.columns for each in blocks)]
    return Ones(np.concatenate(lengths).cumsum(), np.concatenate(columns))


def times(matrix: Ones, vector: np.ndarray) -> np.ndarray:
    result = np.empty(len(matrix.starts) - 1)
    _gather(matrix.starts, matrix.columns, vector, result)
    return result


def transposed_times(matrix: Ones, vector: np.ndarray, width: int) -> np.ndarray:
    result = np.zeros(width)
    _scatter(matrix.starts, matrix.columns, vector, result)
    return result


@kernel
def _gather(starts: np.ndarray, columns: np.ndarray, vector: np.ndarray, result: np.ndarray) -> None:
    """`result` (rows,) = matrix @ `vector` (columns,)."""
    for row in range(len(result)):
        first, end, even, odd = starts[row], starts[row + 1], 0.0, 0.0  # two sums, so that additions overlap
        for entry in range(first, end - 1, 2):
            even += vector[unsigned(columns[unsigned(entry)])]
            odd += vector[unsigned(columns[unsigned(entry + 1)])]
        result[row] = even + odd + (vector[columns[end - 1]] if (end - first) & 1 else 0.0)


@kernel
def _scatter(starts: np.ndarray, columns: np.ndarray, vector: np.ndarray, result: np.ndarray) -> None:
    """`result` (columns,) += matrix.T @ `vector` (rows,)."""
    for row in range(len(vector)):
        amount = vector[row]
        if abs(amount) > 1e-12:  # most samples and many arcs weigh nothing
            for entry in range(unsigned(starts[row]), unsigned(starts[row + 1])):
                result[unsigned(columns[entry])] += amount
