"""Hashed weights, one byte each.

Scoring is bound by cache misses, so a table a quarter of the size is several times as fast. Sums of whole
numbers are also the same on every processor.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inlined, signed
from gibbsdep.numerics.jit.lanes import load, sum_at

_LARGEST = 127


class Weights(NamedTuple):
    values: np.ndarray  #: int8, a power of two of them; the first is zero
    scale: float  #: the quantisation scale: what a value of 1 is worth
    shift: int  #: a key shifted right by this is an index into `values`


def as_weights(values: np.ndarray, scale: float) -> Weights:
    return Weights(values, float(scale), 33 - len(values).bit_length())


def quantise(exact: np.ndarray, scale: float) -> np.ndarray:
    return np.clip(np.rint(exact / np.float32(scale)), -_LARGEST, _LARGEST).astype(np.int8)


@inlined
def set_weight(weights: Weights, index: int, exact: float) -> None:
    """Store `exact` as the nearest multiple of the scale. The offset of 128 makes truncation round."""
    weights.values[index] = signed(min(max(exact / weights.scale, -_LARGEST), _LARGEST) + 128.5) - 128


@inlined
def look_up(weights: Weights, keys: np.ndarray) -> int:
    """The sum, in multiples of the scale, of the weights of WIDTH keys."""
    return sum_at(weights.values, keys >> weights.shift)


@inlined
def sum_weights(weights: Weights, keys: np.ndarray, first: int, end: int) -> float:
    """The score of the rows `keys[first:end]`."""
    total = 0
    for row in range(first, end):
        total += look_up(weights, load(keys, row, 0))
    return total * weights.scale
