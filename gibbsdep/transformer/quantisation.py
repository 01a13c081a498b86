"""Linear layers in 8 bits: nearly twice as fast as in 32 with AVX2, and several times with AVX-512 VNNI.

A few channels of a transformer's activations are huge, and would take up the whole range of a byte. So each
channel is centred, and part of its scale is moved into the weights (SmoothQuant; Xiao et al. 2023). Each row
then has its own scale. Integer sums are exact, so a row's result does not depend on the rest of its batch.

The product is our own kernel, since PyTorch's packs the weights anew at every call, which costs as much as
multiplying a short sentence.
"""

from typing import Any

import numpy as np
import torch
from llvmlite import ir
from numba.core import cgutils, types

from gibbsdep.numerics.jit import float32, has_cpu_feature, intrinsic, kernel

_LARGEST = 127
_ZERO_POINT = 128  # added to the inputs, which VNNI takes as unsigned
_HAS_VNNI = has_cpu_feature("avx512vnni")
#: One instruction gives `_LANES` sums, each of `_GROUP` products. AVX2's product of bytes saturates, so there
#: each byte is held in 16 bits. The sums are the same either way.
_LANES, _GROUP = (16, 4) if _HAS_VNNI else (8, 2)
_INPUT_TYPE, _WEIGHT_TYPE = (np.uint8, torch.int8) if _HAS_VNNI else (np.int16, torch.int16)
#: A tile of the output fills three quarters of the vector registers.
_TILE_ROWS, _TILE_VECTORS = 6, 4 if _HAS_VNNI else 2
_TILE_COLUMNS = _TILE_VECTORS * _LANES


def is_fast_in_8_bits() -> bool:
    return has_cpu_feature("avx2")


class Int8Linear(torch.nn.Module):
    def __init__(self, linear: torch.nn.Linear, means: np.ndarray, deviations: np.ndarray) -> None:
        """`means` and `deviations` are those of the layer's input channels, on some usual text."""
        super().__init__()
        weights, spread = linear.weight.detach(), torch.tensor(deviations + 0.1 * deviations.mean() + 1e-6)
        smoothing = (spread / (weights.square().mean(0).sqrt() + 1e-6)).sqrt()
        columns, depth = weights.shape
        # (tile, group of inputs, column, input in its group): the order in which the kernel reads them.
        self._weights = _aligned_zeros(
            (-(-columns // _TILE_COLUMNS), -(-depth // _GROUP), _TILE_COLUMNS, _GROUP)
        )
        scales, sums = np.empty(columns, np.float32), np.empty(columns, np.int32)
        _pack(weights.contiguous().numpy(), smoothing.numpy(), self._weights, scales, sums)
        bias = weights @ torch.tensor(means) + (0 if linear.bias is None else linear.bias.detach())
        self._for_inputs, self._for_outputs = (means, (1 / smoothing).numpy()), (sums, scales, bias.numpy())
        self._columns = columns

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        rows = inputs.contiguous().numpy().reshape(-1, inputs.shape[-1])
        quantised = np.empty((len(rows) + _TILE_ROWS, _GROUP * self._weights.shape[1]), _INPUT_TYPE)
        row_scales, outputs = (
            np.empty(len(rows), np.float32),
            np.empty((len(rows), self._columns), np.float32),
        )
        _quantise(rows, *self._for_inputs, quantised, row_scales)
        _multiply(quantised, row_scales, self._weights, *self._for_outputs, outputs)
        return torch.from_numpy(outputs.reshape(*inputs.shape[:-1], -1))


def _aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Return weights on a cache line's boundary, as PyTorch's memory is."""
    return torch.zeros(shape, dtype=_WEIGHT_TYPE).numpy()


@kernel
def _pack(
    weights: np.ndarray, smoothing: np.ndarray, packed: np.ndarray, scales: np.ndarray, sums: np.ndarray
) -> None:
    """Round each output's smoothed weights to bytes, and note their scale and their sum."""
    for column in range(len(weights)):
        smoothed = weights[column] * smoothing
        scales[column], sums[column] = np.abs(smoothed).max() / float32(_LARGEST) + float32(1e-12), 0
        for channel in range(len(smoothed)):
            value = np.int32(np.rint(smoothed[channel] / scales[column]))
            packed[column // _TILE_COLUMNS, channel // _GROUP, column % _TILE_COLUMNS, channel % _GROUP] = (
                value
            )
            sums[column] += value


@kernel
def _quantise(
    rows: np.ndarray, means: np.ndarray, factors: np.ndarray, quantised: np.ndarray, row_scales: np.ndarray
) -> None:
    smoothed = np.empty(rows.shape[1], np.float32)
    bits, largest = smoothed.view(np.int32), np.empty(1, np.int32)
    for row in range(len(rows)):
        for column in range(len(smoothed)):
            smoothed[column] = (rows[row, column] - means[column]) * factors[column]
        # Without their sign bits, floats are ordered as integers are, whose maximum can be vectorised.
        most = np.int32(0)
        for column in range(len(bits)):
            most = max(most, np.int32(bits[column] & 0x7FFFFFFF))
        largest[0] = most
        row_scales[row] = largest.view(np.float32)[0] / float32(_LARGEST) + float32(1e-20)
        inverse = float32(1) / row_scales[row]
        for column in range(len(smoothed)):
            quantised[row, column] = np.int32(np.rint(smoothed[column] * inverse)) + _ZERO_POINT


@kernel
def _multiply(
    inputs: np.ndarray,
    row_scales: np.ndarray,
    weights: np.ndarray,
    weight_sums: np.ndarray,
    column_scales: np.ndarray,
    bias: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """`inputs` has spare rows to fill the last tile. Its spare columns meet weights of zero."""
    sums = np.empty((_TILE_ROWS, _TILE_COLUMNS), np.int32)
    for tile in range(len(weights)):
        columns = slice(tile * _TILE_COLUMNS, (tile + 1) * _TILE_COLUMNS)
        own_sums, own_scales, own_bias = weight_sums[columns], column_scales[columns], bias[columns]
        for first in range(0, len(outputs), _TILE_ROWS):
            _multiply_tile(inputs[first:], weights[tile], weights.shape[1], sums)
            for row in range(min(_TILE_ROWS, len(outputs) - first)):
                own, scale = outputs[first + row][columns], row_scales[first + row]
                for column in range(len(own)):
                    exact = np.int32(sums[row, column] - _ZERO_POINT * own_sums[column])
                    own[column] = float32(exact) * scale * own_scales[column] + own_bias[column]


@intrinsic
def _multiply_tile(typing: Any, inputs: Any, weights: Any, groups: Any, sums: Any) -> Any:
    """Fill `sums` with the first rows of `inputs` times one tile of `weights`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        number, index = ir.IntType(32), ir.IntType(64)  # a group of inputs travels as one number
        vector, count = ir.VectorType(number, _LANES), arguments[2]

        def item(argument: int, item_type: Any, position: Any) -> Any:
            data = context.make_array(signature.args[argument])(context, builder, arguments[argument]).data
            return builder.gep(builder.bitcast(data, item_type.as_pointer()), [position])

        totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(_TILE_ROWS * _TILE_VECTORS)]
        with cgutils.for_range(builder, count) as group:
            first = builder.mul(group.index, index(_TILE_VECTORS))
            tile = [
                builder.load(item(1, vector, builder.add(first, index(at))), align=1)
                for at in range(_TILE_VECTORS)
            ]
            for row in range(_TILE_ROWS):
                inputs = builder.load(
                    item(0, number, builder.add(builder.mul(count, index(row)), group.index))
                )
                in_first_lane = builder.insert_element(vector(None), inputs, number(0))
                in_all_lanes = builder.shuffle_vector(in_first_lane, vector(None), vector(None))
                for total, own in zip(totals[row * _TILE_VECTORS :], tile, strict=False):
                    builder.store(_add_products(builder, builder.load(total), in_all_lanes, own), total)
        for at, total in enumerate(totals):
            builder.store(builder.load(total), item(3, vector, index(at)), align=1)

    return types.void(inputs, weights, types.int64, sums), generate


def _add_products(builder: Any, total: Any, inputs: Any, weights: Any) -> Any:
    """Return `total` plus each lane's dot product of a group of inputs with their weights."""

    def call(name: str, *operands: Any) -> Any:
        kind = ir.FunctionType(total.type, [each.type for each in operands])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)

    if _HAS_VNNI:
        return call("llvm.x86.avx512.vpdpbusd.512", total, inputs, weights)
    halves = [
        builder.bitcast(each, ir.VectorType(ir.IntType(16), _LANES * _GROUP)) for each in (inputs, weights)
    ]
    return builder.add(total, call("llvm.x86.avx2.pmadd.wd", *halves))
