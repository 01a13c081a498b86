"""One sentence's gradient as counts of keys, and the averaged AdaGrad step that it leads to.

Most parts are in the gold tree and in every sample. They cancel as whole rows of keys, in a table small
enough to stay in the cache, before any weight is touched.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.features.table import aligned_zeros
from gibbsdep.features.weights import Weights, set_weight
from gibbsdep.numerics.adagrad import adagrad_step
from gibbsdep.numerics.jit import float32, inner_kernel, signed, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH, load, store, total

_ROW_BITS = 13
_HISTORY = np.dtype(
    [("count", np.int32), ("exact", np.float32), ("squares", np.float32), ("lag", np.float32)]
)
_STATE = np.dtype([("rows", np.int64), ("touched", np.int64), ("steps", np.int64)])


class Gradient(NamedTuple):
    slots: np.ndarray  #: by a row's hash, its position in `rows`
    rows: np.ndarray
    row_hashes: np.ndarray
    row_counts: np.ndarray
    #: For each weight: twice its count in this sentence, its value, AdaGrad's Σ g², lag = Σ t · step(t).
    #: The mean of its values over T steps is then exact - lag / T (Daumé 2006).
    history: np.ndarray
    touched: np.ndarray  #: the weights whose `count` has left zero
    state: np.ndarray  #: one record
    rate: float


def make_gradient(size: int, rate: float, initial_accumulator: float) -> Gradient:
    room = 1 << _ROW_BITS
    slots, row_hashes, row_counts = np.zeros(8 * room, np.uint16), *np.zeros((2, room), np.int64)
    history, touched, state = np.zeros(size, _HISTORY), np.zeros(size, np.uint32), np.zeros(1, _STATE)
    history["squares"] = initial_accumulator
    return Gradient(
        slots, aligned_zeros(room, WIDTH), row_hashes, row_counts, history, touched, state, float(rate)
    )


def mean_weights(gradient: Gradient) -> np.ndarray:
    """The mean over all steps so far."""
    return gradient.history["exact"] - gradient.history["lag"] / np.float32(
        max(gradient.state["steps"][0], 1)
    )


@inner_kernel
def add_rows(gradient: Gradient, weights: Weights, keys: np.ndarray, count: int, amount: int) -> None:
    """Count each key of `keys[:count]` `amount` times."""
    state = gradient.state[0]
    for row in range(count):
        lanes = load(keys, row, 0)
        row_hash = signed(total(lanes * (lanes >> 15)))
        slot = row_hash & (len(gradient.slots) - 1)
        position = signed(gradient.slots[slot])
        if position >= state.rows or gradient.row_hashes[position] != row_hash:
            if state.rows == len(gradient.rows):
                _spread_rows(gradient, weights)
            position = gradient.slots[slot] = state.rows
            store(gradient.rows, position, 0, lanes)
            gradient.row_hashes[position], gradient.row_counts[position] = row_hash, 0
            state.rows += 1
        gradient.row_counts[position] += amount


@inner_kernel
def _spread_rows(gradient: Gradient, weights: Weights) -> None:
    """Pass the rows' counts on to their weights."""
    state, history, touched = gradient.state[0], gradient.history, gradient.touched
    size = state.touched
    for row in range(state.rows):
        for lane in range(WIDTH if gradient.row_counts[row] else 0):
            index = unsigned(gradient.rows[row, lane]) >> unsigned(weights.shift)
            if index:
                # The low bit says that the weight is listed, since a count may return to zero.
                touched[unsigned(size)] = index
                size += history[index].count == 0
                history[index].count = (history[index].count + 2 * gradient.row_counts[row]) | 1
    state.rows, state.touched = 0, size


@inner_kernel
def take_step(gradient: Gradient, weights: Weights, scale: float) -> None:
    """With g = `scale` times a weight's count: weight += rate · g / √(sum of its g²). Clears the counts."""
    _spread_rows(gradient, weights)
    state = gradient.state[0]
    for position in range(state.touched):
        index = gradient.touched[position]
        past = gradient.history[index]
        slope = float32((past.count >> 1) * scale)
        step, past.squares = adagrad_step(float32(gradient.rate) * slope, slope, past.squares)
        past.count = 0
        past.exact += step
        past.lag += step * state.steps
        set_weight(weights, index, past.exact)
    state.touched, state.steps = 0, state.steps + 1
