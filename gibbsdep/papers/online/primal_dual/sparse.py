"""Collecting variables and sparse rows, and giving each its step size (Pock and Chambolle 2011)."""

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.ilp.program import Terms, flattened
from gibbsdep.papers.online.primal_dual.steps import Rows, Variables

#: How large a row's price is likely to grow, in units of the loss of one head. This sets only the speed.
_USUAL_WEIGHT = 0.25
_WEIGHT_PER_GAIN = 0.5
_LEAST_WEIGHT = 1e-3


class SparseProgram:
    def __init__(self) -> None:
        self._gains = np.empty(0)
        self._terms: list[tuple[np.ndarray, ...]] = []
        self._rows: list[np.ndarray] = []
        self._count = 0

    def add_variables(self, gains: np.ndarray, upper: float = 1.0, integer: bool = False) -> np.ndarray:
        """Return the new columns, in the shape of `gains`. All are relaxed."""
        assert upper == 1
        first, self._gains = len(self._gains), np.concatenate([self._gains, gains.ravel()])
        return np.arange(first, len(self._gains)).reshape(gains.shape)

    def add_rows(
        self, count: int, lower: ArrayLike, upper: ArrayLike, *terms: Terms, weight: float = _USUAL_WEIGHT
    ) -> None:
        """Equations, or upper limits: a `lower` that differs from `upper` must be one that cannot bind."""
        self._add_priced(count, upper, np.where(np.equal(lower, upper), -np.inf, 0), np.inf, weight, terms)

    def add_pairs(self, gains: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
        """Equations 14 and 15, each as one row whose price is bounded, and no variable.

        A reward g earns g min(x, y) = g (x + y - |x - y|) / 2, and a penalty costs g max(0, x + y - 1).
        """
        is_reward, size, each = gains > 0, np.abs(gains), np.arange(len(gains))
        halves = np.where(is_reward, size / 2, 0)
        for columns in (first, second):
            self._gains += np.bincount(columns, halves, len(self._gains))
        terms = (each, first, 1), (each, second, np.where(is_reward, -1, 1))
        self._add_priced(len(each), ~is_reward, -halves, size - halves, _WEIGHT_PER_GAIN * size, terms)

    def finished(self, other_weights: np.ndarray) -> tuple[Variables, Rows]:
        """All at zero. `other_weights` are those of the first columns, in rows that are not held here."""
        rows, columns, factors = map(np.concatenate, zip(*self._terms, strict=True))
        limits, lowest, highest, weights = np.concatenate(self._rows, axis=1)
        # Every factor is 1 or -1, so these are the sums of their sizes.
        lengths = np.bincount(rows, minlength=self._count)
        column_weights = np.bincount(columns, weights[rows], len(self._gains))
        column_weights[: len(other_weights)] += other_weights
        gains, rates = np.array([self._gains, 1 / np.maximum(column_weights, _LEAST_WEIGHT)], np.float32)
        order = np.argsort(rows, kind="stable")
        return Variables(gains, rates, np.zeros_like(gains), np.zeros_like(gains), gains.copy()), Rows(
            np.concatenate([[0], np.cumsum(lengths)]).astype(np.uint32),
            columns[order].astype(np.uint32),
            factors[order].astype(np.float32),
            limits,
            lowest,
            highest,
            (weights / np.maximum(lengths, 1)).astype(np.float32),
            np.zeros_like(limits),
        )

    def _add_priced(
        self,
        count: int,
        limit: ArrayLike,
        lowest: ArrayLike,
        highest: ArrayLike,
        weight: ArrayLike,
        terms: tuple[Terms, ...],
    ) -> None:
        rows, columns, factors = flattened(terms)
        self._terms.append((rows + self._count, columns, factors))
        block = np.empty((4, count), np.float32)
        block[0], block[1], block[2], block[3] = limit, lowest, highest, weight
        self._rows.append(block)
        self._count += count
