"""The sparse matrix that the kernels read."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

BLOCK_ROWS = 20_000


class SparseRows(NamedTuple):
    """These are compressed sparse rows. Columns are hashed, so there may be any number of them."""

    starts: np.ndarray  #: (rows + 1,) int64
    columns: np.ndarray  #: int32
    values: np.ndarray  #: float32, or uint8 for counts


def rows_of_ones(starts: np.ndarray, columns: np.ndarray) -> SparseRows:
    return SparseRows(starts, columns, np.ones(len(columns), np.uint8))


def row_blocks(rows: SparseRows) -> Iterator[tuple[np.ndarray, SparseRows]]:
    """Return the numbers of some rows at a time, and those rows."""
    for first in range(0, len(rows.starts) - 1, BLOCK_ROWS):
        starts = rows.starts[first : first + BLOCK_ROWS + 1]
        entries = slice(starts[0], starts[-1])
        block = SparseRows(starts - starts[0], rows.columns[entries], rows.values[entries])
        yield first + np.arange(len(starts) - 1), block
