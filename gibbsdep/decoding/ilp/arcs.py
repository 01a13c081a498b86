"""The arc variables that every ILP here starts from."""

import numpy as np

from gibbsdep.decoding.ilp.program import Builder


class Arcs:
    """One binary variable for each arc with a finite gain, and one head for each word.

    `rows`, `words`, `heads` and `columns` describe the arcs in row-major order.
    """

    def __init__(self, program: Builder, gains: np.ndarray, single_root: bool) -> None:
        self.n = len(gains)
        self.rows, self.heads = np.nonzero(gains > -np.inf)
        self.words = self.rows + 1
        self.columns = program.add_variables(gains[self.rows, self.heads], integer=True)
        #: The column of each arc by [row, head], or -1.
        self.column_of = np.full(gains.shape, -1)
        self.column_of[self.rows, self.heads] = self.columns
        #: By part, where it has variables of its own: their cells in its array, and their columns.
        self.part_columns: dict[str, tuple[tuple[np.ndarray, ...], np.ndarray]] = {}
        program.add_rows(self.n, 1, 1, (self.rows, self.columns, 1))
        if single_root:
            program.add_rows(1, 1, 1, (0, self.columns[self.heads == 0], 1))

    def __len__(self) -> int:
        return len(self.rows)

    def as_matrix(self, values: np.ndarray) -> np.ndarray:
        """The arcs' values in a solution, shaped like a score matrix."""
        return np.where(self.column_of >= 0, values[self.column_of], -np.inf)
