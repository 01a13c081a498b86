"""These kernels read real-valued weights by feature.

A feature is a hashed column number. It owns a window of consecutive weights: one a label, or just one.
"""

import numpy as np

from gibbsdep.features.arcs import ArcFeatures, begin_sentence, distance_bin, likeness, make_arc_features
from gibbsdep.features.table import TemplateTable, append_columns, write_keys
from gibbsdep.features.token_attributes import EncodedWords
from gibbsdep.numerics.jit import kernel, signed, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH
from gibbsdep.numerics.jit.reference import by_reference

_COLUMN_BITS = 29


def window_starts(columns: np.ndarray, size: int, width: int) -> np.ndarray:
    """Find where the columns' windows start among `size` weights."""
    return columns.astype(np.int64) * (size - width) >> _COLUMN_BITS


def sum_windows(weights: np.ndarray, starts: np.ndarray, columns: np.ndarray, width: int) -> np.ndarray:
    """Sum the windows of each row's columns in a binary sparse matrix, into (rows, width)."""
    sums = np.zeros((len(starts) - 1, width), np.float32)
    _sum_windows(weights, starts, columns, sums)
    return sums.astype(np.float64)


def part_columns(
    table: TemplateTable, words: EncodedWords, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Do as `arc_columns` does for a sentence's parts, each a row of child, parent, sibling, grandparent."""
    starts = np.zeros(len(nodes) + 1, np.int64)
    columns = np.empty(len(nodes) * len(table.block_lists) * WIDTH + 1, np.int32)
    _list_columns(make_arc_features(table, words), nodes, starts, columns)
    return starts, columns[: starts[-1]]


@kernel
def _sum_windows(weights: np.ndarray, starts: np.ndarray, columns: np.ndarray, sums: np.ndarray) -> None:
    """Add `weights[start of the column's window + place]` to `sums[row, place]`, for each row's columns."""
    width = sums.shape[1]
    for row in range(len(sums)):
        total = np.float32(0)
        for entry in range(starts[row], starts[row + 1]):
            first = unsigned(signed(columns[unsigned(entry)]) * (len(weights) - width) >> _COLUMN_BITS)
            if width == 1:  # the usual case, kept in a register
                total += weights[first]
            else:
                for place in range(unsigned(width)):
                    sums[row, place] += weights[first + place]
        sums[row, 0] += total


@kernel
def _list_columns(fields: ArcFeatures, nodes: np.ndarray, starts: np.ndarray, columns: np.ndarray) -> None:
    """Fill `starts` (parts + 1,) and `columns` with the features of `nodes` (parts, 4)."""
    reader, table, root = by_reference(fields), fields.table, fields.words.roots[0]
    absent = begin_sentence(reader, 0) + 1
    for row in range(len(nodes)):
        child, parent, sibling, grandparent = nodes[row, 0], nodes[row, 1], nodes[row, 2], nodes[row, 3]
        partner = parent if sibling == absent else sibling
        arrangement = (
            (parent < child) + 2 * (parent < sibling) + 4 * (grandparent < parent) + 8 * (grandparent < child)
        )
        alike = likeness(fields.words.rows, root + child, root + partner)
        links = (0, 0, 0, signed(parent < child), arrangement, distance_bin(child, partner), alike)
        write_keys(
            table,
            fields.partial_keys,
            (child, parent, sibling, grandparent),
            links,
            fields.list_values,
            fields.keys,
            0,
        )
        starts[row + 1] = append_columns(fields.keys, 0, len(table.block_lists), 0, columns, starts[row])
