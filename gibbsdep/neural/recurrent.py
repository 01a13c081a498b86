"""A bidirectional LSTM layer (Hochreiter and Schmidhuber 1997; Graves and Schmidhuber 2005)."""

import numpy as np

from gibbsdep.neural.arithmetic import multiply, sigmoid, tanh
from gibbsdep.numerics.jit import inner_kernel, kernel
from gibbsdep.numerics.jit.lanes import WIDTH, load, store

_BATCH = 32  # sentences that advance together, so that the weights are fetched once for all


def run_layer(inputs: np.ndarray, starts: np.ndarray, directions: list[np.ndarray], width: int) -> np.ndarray:
    """Return each row's two states, (rows, 2 * width). Sentence `s` has the rows from `starts[s]`.

    A direction's panels map a row's input and the state before it to the gates: input, forget, cell, output.
    """
    states = np.empty((len(inputs), 2 * width), np.float32)
    order = np.argsort(-np.diff(starts), kind="stable")
    for is_backward, panels in zip((False, True), directions, strict=True):
        _run_direction(inputs, starts, order, panels, is_backward, states)
    return states


@kernel
def _run_direction(
    inputs: np.ndarray,
    starts: np.ndarray,
    longest_first: np.ndarray,
    panels: np.ndarray,
    is_backward: bool,
    states: np.ndarray,
) -> None:
    depth, width = inputs.shape[1], states.shape[1] // 2
    gates = np.empty((_BATCH, 4 * width), np.float32)
    for first in range(0, len(longest_first), _BATCH):
        group = longest_first[first : first + _BATCH]
        joined = np.zeros((len(group), depth + width), np.float32)
        cells, rows = np.zeros((len(group), width), np.float32), np.empty(len(group), np.int64)
        for step in range(starts[group[0] + 1] - starts[group[0]]):
            count = 0
            for sentence in group:
                if step < starts[sentence + 1] - starts[sentence]:
                    rows[count] = starts[sentence + 1] - 1 - step if is_backward else starts[sentence] + step
                    _copy(inputs, rows[count], 0, joined, count, 0, depth)
                    count += 1
            multiply(joined, 0, count, panels, gates)
            for slot in range(count):
                _lstm_step(gates[slot], cells[slot], joined[slot, depth:])
                _copy(joined, slot, depth, states, rows[slot], width * is_backward, width)


@inner_kernel
def _lstm_step(gates: np.ndarray, cell: np.ndarray, state: np.ndarray) -> None:
    width = len(cell)
    input_gate, forget_gate = gates[:width], gates[width:]
    cell_input, output_gate = gates[2 * width :], gates[3 * width :]
    for unit in range(width):
        cell[unit] = sigmoid(forget_gate[unit]) * cell[unit] + sigmoid(input_gate[unit]) * tanh(
            cell_input[unit]
        )
    for unit in range(width):
        state[unit] = sigmoid(output_gate[unit]) * tanh(cell[unit])


@inner_kernel
def _copy(
    source: np.ndarray, row: int, column: int, target: np.ndarray, to_row: int, to_column: int, count: int
) -> None:
    for offset in range(0, count, WIDTH):
        store(target, to_row, to_column + offset, load(source, row, column + offset))
