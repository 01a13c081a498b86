"""The maximum-entropy model that ranks the labels.

A column's weights, one a label, are a window into one shared vector, at an offset hashed from the column.
"""

from collections.abc import Callable

import numpy as np

from gibbsdep.numerics.adagrad import adagrad_step
from gibbsdep.numerics.jit import inlined, kernel, signed, unsigned
from labeler.rows import BLOCK_ROWS, SparseRows

_LEAST_ERROR = 0.01  # a label that is this near its target is not updated, which keeps windows sparse


def fit(
    rows: SparseRows,
    targets: np.ndarray,
    examples: np.ndarray,
    label_count: int,
    *,
    first: np.ndarray,
    epochs: int,
    rate: float,
    dropout: float,
    seed: int,
    advance: Callable[[float], None] = lambda share: None,
) -> np.ndarray:
    """Train the weights `first` by AdaGrad on the rows in `examples`; average all epochs but one."""
    random = np.random.default_rng(seed)
    weights, mean = np.zeros((2, max(len(first), 2 * window_width(label_count))), np.float32)
    weights[: len(first)] = first / np.float32(1 - dropout)
    accumulators = np.full(len(weights), 0.1, np.float32)
    scratch = np.empty(window_width(label_count), np.float32), np.empty(label_count, np.float32)
    for epoch in range(epochs):
        salt, drop_below = int(random.integers(1 << 32)), int(dropout * (1 << 32))
        order = random.permutation(examples)
        for start in range(0, len(order), BLOCK_ROWS):
            block = order[start : start + BLOCK_ROWS]
            _learn(rows, targets, block, *scratch, weights, accumulators, rate, salt, drop_below)
            advance(len(block) / len(order) / epochs)
        mean += (weights - mean) / max(epoch, 1)
    return mean * np.float32(1 - dropout)


def log_probabilities(
    weights: np.ndarray, rows: SparseRows, label_count: int, scale: float = 1.0
) -> np.ndarray:
    """Return (rows, labels) float32. The weights may be whole numbers, each worth `scale`."""
    scores = np.empty((len(rows.starts) - 1, label_count), np.float32)
    _score_rows(
        weights,
        rows._replace(values=np.multiply(rows.values, np.float32(scale), dtype=np.float32)),
        np.empty(window_width(label_count), np.float32),
        scores,
    )
    return scores


def window_width(label_count: int) -> int:
    """Return a multiple of the SIMD width, so that no loop over a window ends in scalar code."""
    return -(-label_count // 16) * 16


@inlined
def _window(column: int, offsets: int) -> int:
    """Return where a column's weights start: a hash of it, below `offsets`."""
    mixed = (unsigned(column) + unsigned(1)) * unsigned(0x9E3779B97F4A7C15) >> unsigned(32)
    return mixed * unsigned(offsets) >> unsigned(32)


@inlined
def _is_kept(entry: int, salt: int, drop_below: int) -> bool:
    """Dropout keeps an entry whose 32-bit hash reaches `drop_below`."""
    mixed = unsigned(entry + salt) * unsigned(0x9E3779B97F4A7C15)
    return (
        signed((mixed ^ mixed >> unsigned(29)) * unsigned(0xBF58476D1CE4E5B9) >> unsigned(32)) >= drop_below
    )


@inlined
def _term(
    rows: SparseRows, entry: int, end: int, offsets: int, salt: int, drop_below: int
) -> tuple[int, np.float32]:
    """Return an entry's window and value. The value is zero if it is dropped, or past its row's `end`."""
    if entry >= end or (drop_below > 0 and not _is_kept(entry, salt, drop_below)):
        return unsigned(0), np.float32(0)
    return _window(rows.columns[unsigned(entry)], offsets), np.float32(rows.values[unsigned(entry)])


@inlined
def _score_row(
    weights: np.ndarray,
    rows: SparseRows,
    row: int,
    salt: int,
    drop_below: int,
    sums: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Set `scores` (labels,) to log softmax of w(label) · x, without the entries that `_is_kept` drops."""
    labels, width, offsets = unsigned(len(scores)), unsigned(len(sums)), len(weights) - len(sums)
    for label in range(width):
        sums[label] = 0
    end = rows.starts[row + 1]
    for entry in range(rows.starts[row], end, 4):  # four at a time, so that their cache misses overlap
        first, first_value = _term(rows, entry, end, offsets, salt, drop_below)
        second, second_value = _term(rows, entry + 1, end, offsets, salt, drop_below)
        third, third_value = _term(rows, entry + 2, end, offsets, salt, drop_below)
        fourth, fourth_value = _term(rows, entry + 3, end, offsets, salt, drop_below)
        for label in range(width):
            pair = first_value * weights[first + label] + second_value * weights[second + label]
            sums[label] += (
                pair + third_value * weights[third + label] + fourth_value * weights[fourth + label]
            )
    best, mass = sums[0], np.float32(0)
    for label in range(labels):
        best = max(best, sums[label])
    for label in range(labels):
        if sums[label] > best - 14:  # the rest adds less than float32 can hold
            mass += np.exp(sums[label] - best)
    log_mass = np.log(mass)
    for label in range(labels):
        scores[label] = sums[label] - best - log_mass


@kernel
def _score_rows(weights: np.ndarray, rows: SparseRows, sums: np.ndarray, scores: np.ndarray) -> None:
    """Fill `scores` (rows, labels) with log probabilities. `sums` (window width,) is scratch."""
    none = signed(0)
    for row in range(len(scores)):
        _score_row(weights, rows, row, none, none, sums, scores[row])


@kernel
def _learn(
    rows: SparseRows,
    targets: np.ndarray,
    order: np.ndarray,
    sums: np.ndarray,
    scores: np.ndarray,
    weights: np.ndarray,
    accumulators: np.ndarray,
    rate: float,
    salt: int,
    drop_below: int,
) -> None:
    """Take an AdaGrad step for each row in `order`. w(label) has the gradient ([label is right] - p) · x."""
    for row in order:
        _score_row(weights, rows, row, salt, drop_below, sums, scores)
        for label in range(len(scores)):
            error = (label == targets[row]) - (np.exp(scores[label]) if scores[label] > -8 else 0.0)
            if abs(error) < _LEAST_ERROR:
                continue
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                if _is_kept(entry, salt, drop_below):
                    cell = _window(rows.columns[entry], len(weights) - len(sums)) + unsigned(label)
                    gradient = np.float32(error * rows.values[entry])
                    step, accumulators[cell] = adagrad_step(rate * gradient, gradient, accumulators[cell])
                    weights[cell] += step
