"""Hashed weights, one byte each.

Scoring is bound by cache misses, so a table a quarter of the size is several times as fast. Sums of whole
numbers are also the same on every processor.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.jit import inlined, signed
from gibbsdep.jit.lanes import load, sum_at

_LARGEST = 127


class Weights(NamedTuple):
    values: np.ndarray  #: int8, a power of two of them; the first is zero
    unit: float  #: what a value of 1 is worth
    shift: int  #: a key shifted right by this is an index into `values`


def as_weights(values: np.ndarray, unit: float) -> Weights:
    return Weights(values, float(unit), 33 - len(values).bit_length())


def to_bytes(exact: np.ndarray, unit: float) -> np.ndarray:
    return np.clip(np.rint(exact / np.float32(unit)), -_LARGEST, _LARGEST).astype(np.int8)


@inlined
def set_weight(weights: Weights, index: int, exact: float) -> None:
    """Store `exact` as the nearest whole number of units. The offset of 128 makes truncation round."""
    weights.values[index] = signed(min(max(exact / weights.unit, -_LARGEST), _LARGEST) + 128.5) - 128


@inlined
def look_up(weights: Weights, keys: np.ndarray) -> int:
    """The sum, in units, of the weights of WIDTH keys."""
    return sum_at(weights.values, keys >> weights.shift)


@inlined
def sum_weights(weights: Weights, keys: np.ndarray, first: int, end: int) -> float:
    """The score of the rows `keys[first:end]`."""
    steps = 0
    for row in range(first, end):
        steps += look_up(weights, load(keys, row, 0))
    return steps * weights.unit
