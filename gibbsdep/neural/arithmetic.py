"""Matrix products and activations in which every number is summed in one fixed order.

A library's product depends on the shapes around a row, and so would make a parse depend on its batch.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from gibbsdep.numerics.jit import float32, has_cpu_feature, inlined, inner_kernel, intrinsic, kernel
from gibbsdep.numerics.jit.lanes import FLOATS, WIDTH, broadcast, load, store, total

#: Every width of the network is a multiple of this, on any machine.
WIDTH_MULTIPLE = 2 * WIDTH
#: The outputs that are computed together. Only AVX-512 has the registers for two vectors of them; elsewhere
#: the first and the last vector are the same one, and the compiler drops the duplicate.
_PANEL = 2 * WIDTH if has_cpu_feature("avx512f") else WIDTH
_LAST_VECTOR = _PANEL - WIDTH
_ROWS_IN_CACHE = 48


def as_panels(weights: np.ndarray) -> np.ndarray:
    """Lay out (outputs, inputs) weights as (panels * inputs, _PANEL), which is how `multiply` reads them."""
    padded = np.pad(weights, ((0, -len(weights) % WIDTH_MULTIPLE), (0, 0)))
    by_panel = padded.reshape(-1, _PANEL, weights.shape[1]).transpose(0, 2, 1)
    room = np.empty(padded.size + WIDTH, np.float32)
    first = -room.ctypes.data // room.itemsize % WIDTH  # a load across two cache lines takes twice as long
    panels = room[first : first + padded.size].reshape(-1, _PANEL)
    panels[:] = by_panel.reshape(-1, _PANEL)
    return panels


def product(inputs: np.ndarray, panels: np.ndarray) -> np.ndarray:
    """Return `inputs @ weights.T`, with columns of zeros up to a multiple of `WIDTH_MULTIPLE`."""
    outputs = np.empty((len(inputs), len(panels) // inputs.shape[1] * _PANEL), np.float32)
    _product(np.ascontiguousarray(inputs), panels, outputs)
    return outputs


@kernel
def _product(inputs: np.ndarray, panels: np.ndarray, outputs: np.ndarray) -> None:
    for first in range(0, len(inputs), _ROWS_IN_CACHE):
        multiply(inputs, first, min(first + _ROWS_IN_CACHE, len(inputs)), panels, outputs)


@inner_kernel
def multiply(inputs: np.ndarray, first: int, end: int, panels: np.ndarray, outputs: np.ndarray) -> None:
    """Fill rows `first` to `end` of `product`, four at a time, so that their sums stay in registers."""
    depth = inputs.shape[1]
    for panel in range(outputs.shape[1] // _PANEL):
        for a in range(first, end, 4):
            b, c, d = min(a + 1, end - 1), min(a + 2, end - 1), min(a + 3, end - 1)
            sums_a = sums_b = sums_c = sums_d = (broadcast(float32(0)), broadcast(float32(0)))
            for step in range(depth):
                weight_row = panel * depth + step
                weights = load(panels, weight_row, 0), load(panels, weight_row, _LAST_VECTOR)
                sums_a = _add_products(inputs, a, step, weights, sums_a)
                sums_b = _add_products(inputs, b, step, weights, sums_b)
                sums_c = _add_products(inputs, c, step, weights, sums_c)
                sums_d = _add_products(inputs, d, step, weights, sums_d)
            for row, sums in ((a, sums_a), (b, sums_b), (c, sums_c), (d, sums_d)):
                store(outputs, row, panel * _PANEL, sums[0])
                store(outputs, row, panel * _PANEL + _LAST_VECTOR, sums[1])


@inlined
def _add_products(inputs: np.ndarray, row: int, column: int, weights: tuple, sums: tuple) -> tuple:
    value = broadcast(inputs[np.uint64(row), np.uint64(column)])
    return fused(value, weights[0], sums[0]), fused(value, weights[1], sums[1])


@inlined
def dot(left: np.ndarray, left_row: int, right: np.ndarray, right_row: int, length: int) -> float:
    """Return the dot product of the first `length` numbers in a row of each matrix."""
    sums = broadcast(float32(0))
    for column in range(0, length, WIDTH):
        sums = fused(load(left, left_row, column), load(right, right_row, column), sums)
    return total(sums)


@inlined
def tanh(x: float) -> float:
    """Lambert's continued fraction, to the seventh power, is within 1e-4 and the same on every machine."""
    x = min(max(x, float32(-4.97)), float32(4.97))
    square = x * x
    above = float32(135135) + square * (float32(17325) + square * (float32(378) + square))
    below = float32(135135) + square * (float32(62370) + square * (float32(3150) + square * float32(28)))
    return x * above / below


@inlined
def sigmoid(x: float) -> float:
    return float32(0.5) + float32(0.5) * tanh(float32(0.5) * x)


@intrinsic
def fused(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """Return `left * right + addend` in each lane, rounded once."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = arguments[0].type
        kind = ir.FunctionType(lanes, [lanes] * 3)
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.fma.v{WIDTH}f32"), arguments
        )

    return FLOATS(FLOATS, FLOATS, FLOATS), generate
