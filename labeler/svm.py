"""One binary SVM a label, with the kernel `(gamma * x·y + 1)²`.

The kernel is a dot product over all pairs of a row's entries, so each SVM is kept as weights on hashed pairs:
asking it costs the same however many support vectors it has. Training is dual coordinate descent (Hsieh et
al. 2008), with the intercept as the multiplier of the constraint that the signed duals sum to zero.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inlined, kernel, signed, unsigned
from labeler.rows import SparseRows


class Machines(NamedTuple):
    """These are the support vector machines of all labels."""

    pair_weights: np.ndarray  #: float32, shared by all labels
    intercepts: np.ndarray  #: (labels,) float32
    gamma: float
    column_limit: int  #: columns from here on are not seen


def fit_one(
    machines: Machines,
    rows: SparseRows,
    label: int,
    examples: np.ndarray,
    signs: np.ndarray,
    *,
    cost: float,
    tolerance: float,
    epochs: int,
    seed: int,
) -> int:
    """Train `label`'s SVM on the rows in `examples`, whose `signs` are 1 or -1. Returns the passes made."""
    if len(np.unique(signs)) < 2:
        machines.intercepts[label] = signs[0] if len(signs) else -1
        return 0
    random, duals, slack = np.random.default_rng(seed), np.zeros(len(examples)), np.zeros(len(examples))
    scratch = _scratch(rows)
    for epoch in range(epochs):
        # Shrinking: examples far outside the margin are visited only in every fourth pass.
        is_full = epoch % 4 == 0
        order = random.permutation(np.flatnonzero(is_full | (duals > 0) | (slack < 0.2)))
        violation = _coordinate_descent(
            machines, rows, label, examples, signs, order, cost, duals, slack, *scratch
        )
        imbalance = (duals * signs).sum()
        machines.intercepts[label] += imbalance
        if is_full and max(violation, abs(imbalance)) < tolerance:
            return epoch + 1
    return epochs


def margins(machines: Machines, rows: SparseRows, examples: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Ask the SVM of each of `labels` about the row in `examples` beside it. Above zero, it accepts."""
    found = np.empty(len(examples))
    _write_margins(machines, rows, examples.astype(np.int64), labels.astype(np.int64), found, *_scratch(rows))
    return found


def _scratch(rows: SparseRows) -> tuple[np.ndarray, np.ndarray]:
    longest = int(np.diff(rows.starts).max(initial=0)) + 1
    return np.empty(longest, np.uint64), np.empty(longest)


@inlined
def _hash(number: int) -> int:
    mixed = unsigned(number) * unsigned(0x9E3779B97F4A7C15)
    return (mixed ^ mixed >> unsigned(31)) * unsigned(0xBF58476D1CE4E5B9) | unsigned(1)


@inlined
def _expand_row(
    machines: Machines, rows: SparseRows, row: int, hashes: np.ndarray, values: np.ndarray
) -> int:
    """Write the row as `z`, such that the kernel is `(z·z')²`, and return the number of entries."""
    hashes[0], values[0], count = _hash(signed(1)), 1.0, 1
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        if rows.columns[entry] < machines.column_limit:
            hashes[count] = _hash(rows.columns[entry] + 2)
            values[count] = rows.values[entry] * np.sqrt(machines.gamma)
            count += 1
    return count


@inlined
def _cell(product: int, size: int) -> int:
    return (product >> unsigned(32)) * unsigned(size) >> unsigned(32)


@inlined
def _margin(machines: Machines, label: int, hashes: np.ndarray, values: np.ndarray, count: int) -> float:
    """Return the intercept + Σᵢⱼ w(label, i, j) zᵢ zⱼ, for the z that is in `hashes` and `values`."""
    weights, margin = machines.pair_weights, np.float64(machines.intercepts[label])
    for first in range(unsigned(count)):
        salted = hashes[first] * _hash(-1 - label)
        paired = 0.0
        for second in range(first):
            paired += weights[_cell(salted * hashes[second], len(weights))] * values[second]
        squared = weights[_cell(salted * hashes[first], len(weights))] * values[first]
        margin += (2 * paired + squared) * values[first]
    return margin


@kernel
def _write_margins(
    machines: Machines,
    rows: SparseRows,
    examples: np.ndarray,
    labels: np.ndarray,
    found: np.ndarray,
    hashes: np.ndarray,
    values: np.ndarray,
) -> None:
    """Set `found[i]` to the margin of row `examples[i]` under the SVM of `labels[i]`."""
    for number in range(len(examples)):
        count = _expand_row(machines, rows, examples[number], hashes, values)
        found[number] = _margin(machines, labels[number], hashes, values, count)


@kernel
def _coordinate_descent(
    machines: Machines,
    rows: SparseRows,
    label: int,
    examples: np.ndarray,
    signs: np.ndarray,
    order: np.ndarray,
    cost: float,
    duals: np.ndarray,
    slack: np.ndarray,
    hashes: np.ndarray,
    values: np.ndarray,
) -> float:
    """Solve for each dual in `order`, the others fixed. Returns the worst violation of optimality met.

    α ← clip(α - (y · margin - 1) / K(x, x), 0, cost): algorithm 1 of Hsieh et al. (2008).
    `signs` (y), `duals` (α) and `slack` (y · margin - 1) are (examples,).
    """
    weights, violation = machines.pair_weights, 0.0
    for example in order:
        count = _expand_row(machines, rows, examples[example], hashes, values)
        slack[example] = signs[example] * _margin(machines, label, hashes, values, count) - 1
        norm = 0.0
        for entry in range(count):
            norm += values[entry] * values[entry]
        change = min(max(duals[example] - slack[example] / (norm * norm), 0.0), cost) - duals[example]
        if change == 0:
            continue
        violation = max(violation, abs(change) * norm * norm)
        duals[example] += change
        for first in range(count):
            salted, step = hashes[first] * _hash(-1 - label), change * signs[example] * values[first]
            for second in range(first + 1):
                weights[_cell(salted * hashes[second], len(weights))] += step * values[second]
    return violation
