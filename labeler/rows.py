"""The sparse matrix that the kernels read, and how they are compiled."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's casts, under the type that the type checker gives to integers in kernels.
signed: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint64)

BLOCK_ROWS = 20_000


class SparseRows(NamedTuple):
    """Compressed sparse rows. Columns are hashed, so there may be any number of them."""

    starts: np.ndarray  #: (rows + 1,) int64
    columns: np.ndarray  #: int32
    values: np.ndarray  #: float32, or uint8 for counts


def rows_of_ones(starts: np.ndarray, columns: np.ndarray) -> SparseRows:
    return SparseRows(starts, columns, np.ones(len(columns), np.uint8))


def row_blocks(rows: SparseRows) -> Iterator[tuple[np.ndarray, SparseRows]]:
    """The numbers of some rows at a time, and those rows."""
    for first in range(0, len(rows.starts) - 1, BLOCK_ROWS):
        starts = rows.starts[first : first + BLOCK_ROWS + 1]
        entries = slice(starts[0], starts[-1])
        block = SparseRows(starts - starts[0], rows.columns[entries], rows.values[entries])
        yield first + np.arange(len(starts) - 1), block


def kernel(function: Function) -> Function:
    """Numba caches beside the source or, where that is read-only, in the user's cache."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # neither can be written
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def hot(function: Function) -> Function:
    """For functions that only kernels call: no reference counting, and no allocation."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(Function, numba.njit(forceinline=True, **options)(function))
