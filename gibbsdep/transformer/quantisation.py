"""Linear layers in 8 bits, which are several times as fast as in 32.

A few channels of a transformer's activations are huge, and would take up the whole range of a byte. So each
channel is centred, and part of its scale is moved into the weights (SmoothQuant; Xiao et al. 2023). Each row
then has its own scale. Integer sums are exact, so a row's result does not depend on the rest of its batch.

The product is our own kernel, since the libraries' kernels widen each pair of products to 32 bits, which
halves the speed of AVX2. Ours adds up half a block of products in 16 bits. That sum cannot overflow, by the
Cauchy-Schwarz inequality, because rounding limits the length of each half block of inputs and of weights.
"""

from typing import Any

import numpy as np
import torch
from llvmlite import ir
from numba.core import cgutils, types

from gibbsdep.neural.arithmetic import fused
from gibbsdep.numerics.jit import float32, has_cpu_feature, intrinsic, kernel
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, clip, load, store, total

#: A lane of a vector takes a group of channels at each step.
_GROUP, _STEPS = 4, 16
_BLOCK = _GROUP * _STEPS
#: The first two channels of each group in a block are one half of it, and the last two are the other.
_IN_HALF = np.tile(np.array([[1, 1, 0, 0], [0, 0, 1, 1]], np.float32), WIDTH // _GROUP)
#: The greatest lengths of a half block. Rounding may add 3 to each, and their product must fit 16 bits.
_LONGEST_INPUTS, _LONGEST_WEIGHTS = 197, 160
_LARGEST = 127
_ZERO_POINT = 128  # added to the inputs, whose bytes the processor reads as unsigned
_HAS_VNNI = has_cpu_feature("avx512vnni")  # which adds in 32 bits at no cost, and gives the same sums
#: A tile of the output fills three quarters of the vector registers.
_TILE_ROWS, _TILE_VECTORS, _LANES = (6, 4, 16) if _HAS_VNNI else (6, 2, 8)
_TILE_COLUMNS = _TILE_VECTORS * _LANES
_CACHED_BYTES = 160_000  # of weights, which meet all the rows before the next ones are read
#: The normal distribution function is about 1/2 + x p(x²) up to this reach. These are p's coefficients,
#: highest first, fitted by least squares.
_GELU_REACH = 4.0
_GELU_POLYNOMIAL = np.array(
    [2.3125915e-8, -1.6153039e-6, 4.8256253e-5, -8.1645383e-4, 8.7806377e-3, -6.4578894e-2, 3.9787256e-1],
    np.float32,
)


def is_fast_in_8_bits() -> bool:
    return has_cpu_feature("avx2")


class Int8Linear(torch.nn.Module):
    def __init__(self, linear: torch.nn.Linear, means: np.ndarray, deviations: np.ndarray) -> None:
        """`means` and `deviations` are those of the layer's input channels, on some usual text."""
        super().__init__()
        weights, spread = linear.weight.detach(), torch.tensor(deviations + 0.1 * deviations.mean() + 1e-6)
        smoothing = (spread / (weights.square().mean(0).sqrt() + 1e-6)).sqrt().numpy()
        bias = weights @ torch.tensor(means) + (0 if linear.bias is None else linear.bias.detach())
        rounded, scales = _rounded(weights.contiguous().numpy(), 0 * means, smoothing, are_weights=True)
        self._weights, self._smoothing, self._columns = _packed(rounded), (means, 1 / smoothing), len(weights)
        self._scale_and_bias = np.array([scales, np.pad(bias.numpy(), (0, len(scales) - len(bias)))])

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        rows = inputs.contiguous().numpy().reshape(-1, inputs.shape[-1])
        rounded, row_scales = _rounded(rows, *self._smoothing, are_weights=False)
        outputs = np.empty((len(rounded), len(self._weights) * _TILE_COLUMNS), np.float32)
        _multiply(rounded, row_scales, self._weights, self._scale_and_bias, outputs)
        own = np.ascontiguousarray(outputs[: len(rows), : self._columns])
        return torch.from_numpy(own.reshape(*inputs.shape[:-1], -1))


class RoughGelu(torch.nn.Module):
    """This is within 0.0003 of GELU, far less than the next layer rounds off, in a quarter of the time."""

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        if inputs.shape[-1] % WIDTH:
            return torch.nn.functional.gelu(inputs)
        return torch.from_numpy(_gelu(inputs.contiguous().numpy().reshape(-1, WIDTH))).reshape(inputs.shape)


@kernel
def _gelu(inputs: np.ndarray) -> np.ndarray:
    outputs = np.empty_like(inputs)
    for row in range(len(inputs)):
        x, polynomial = clip(load(inputs, row, 0), -_GELU_REACH, _GELU_REACH), broadcast(float32(0))
        for power in range(len(_GELU_POLYNOMIAL)):
            polynomial = fused(polynomial, x * x, broadcast(_GELU_POLYNOMIAL[power]))
        store(outputs, row, 0, load(inputs, row, 0) * (x * polynomial + 0.5))
    return outputs


@kernel
def _rounded(
    rows: np.ndarray, means: np.ndarray, factors: np.ndarray, are_weights: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return `(rows - means) * factors` as bytes, padded to whole tiles and blocks, and each row's scale."""
    tile, longest = (_TILE_COLUMNS, _LONGEST_WEIGHTS) if are_weights else (_TILE_ROWS, _LONGEST_INPUTS)
    zero_point = np.int32(0 if are_weights else _ZERO_POINT)
    rounded = np.zeros((len(rows) + -len(rows) % tile, len(means) + -len(means) % _BLOCK), np.int8)
    scales, smoothed = np.zeros(len(rounded), np.float32), np.zeros(rounded.shape[1], np.float32)
    bits, blocks = smoothed.view(np.int32), smoothed.reshape(-1, _BLOCK)
    for row in range(len(rows)):
        for channel in range(len(means)):
            smoothed[channel] = (rows[row, channel] - means[channel]) * factors[channel]
        # Without their sign bits, floats are ordered as integers are, whose maximum can be vectorised.
        top = np.int32(0)
        for channel in range(len(bits)):
            top = max(top, np.int32(bits[channel] & 0x7FFFFFFF))
        largest, squared_length = np.int32(top).view(np.float32), float32(0)
        if are_weights:  # AVX2's sum of two products saturates unless their weights together fit a byte
            largest = max(largest, np.abs(smoothed[::2] + smoothed[1::2]).max())
        for block in range(len(blocks)):
            squares = broadcast(float32(0))
            for first in range(0, _BLOCK, WIDTH):
                squares += load(blocks, block, first) * load(blocks, block, first)
            for half in range(2):
                squared_length = max(squared_length, total(squares * load(_IN_HALF, half, 0)))
        scales[row] = max(largest / _LARGEST, np.sqrt(squared_length) / longest, 1e-15)
        inverse = float32(1) / scales[row]
        for channel in range(len(smoothed)):
            rounded[row, channel] = np.int32(np.rint(smoothed[channel] * inverse)) + zero_point
    return rounded, scales


def _packed(weights: np.ndarray) -> np.ndarray:
    """Return (tile, block, step, column) groups, in the order in which the kernel reads them.

    Before a block's steps comes the number that its sum starts from, which cancels the inputs' zero point.
    A sum in 16 bits may wrap around on its way, and is right at the end.
    """
    steps = weights.view(np.int32).reshape(-1, _TILE_COLUMNS, weights.shape[1] // _BLOCK, _STEPS)
    steps = np.ascontiguousarray(steps.transpose(0, 2, 3, 1))
    sums = steps.view(np.int8).sum(2, np.int32, keepdims=True)
    starts = -_ZERO_POINT * (sums[..., ::2] + sums[..., 1::2])
    starts = starts[..., ::2] + starts[..., 1::2] if _HAS_VNNI else starts.astype(np.int16).view(np.int32)
    return torch.tensor(np.concatenate([starts, steps], 2)).numpy()  # PyTorch aligns it with the cache lines


@kernel
def _multiply(
    inputs: np.ndarray,
    scales: np.ndarray,
    weights: np.ndarray,
    scale_and_bias: np.ndarray,
    outputs: np.ndarray,
) -> None:
    sums = np.empty((_TILE_ROWS, _TILE_COLUMNS), np.float32)
    in_cache = 1 + _CACHED_BYTES // weights[0].nbytes
    for first_tile in range(0, len(weights), in_cache):
        for first in range(0, len(inputs), _TILE_ROWS):
            for tile in range(first_tile, min(first_tile + in_cache, len(weights))):
                _multiply_tile(inputs[first:], weights[tile], weights.shape[1], sums)
                for own in range(0, _TILE_COLUMNS, WIDTH):
                    column = tile * _TILE_COLUMNS + own
                    scale, bias = load(scale_and_bias, 0, column), load(scale_and_bias, 1, column)
                    for row in range(_TILE_ROWS):
                        product = load(sums, row, own) * scales[first + row] * scale
                        store(outputs, first + row, column, product + bias)


@intrinsic
def _multiply_tile(typing: Any, inputs: Any, weights: Any, blocks: Any, sums: Any) -> Any:
    """Fill `sums` with the first rows of `inputs` times one tile of `weights`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        number, index = ir.IntType(32), ir.IntType(64)  # a group travels as one number
        vector, blocks = ir.VectorType(number, _LANES), arguments[2]

        def item(argument: int, kind: Any, *terms: tuple[Any, int]) -> Any:
            """Point into an array. The position is a sum of products."""
            data = context.make_array(signature.args[argument])(context, builder, arguments[argument]).data
            data = builder.bitcast(data, kind.as_pointer())
            for counter, stride in terms:
                data = builder.gep(data, [builder.mul(counter, index(stride))])
            return data

        def tile(*terms: tuple[Any, int]) -> list[Any]:
            return [
                builder.load(item(1, vector, *terms, (index(at), 1)), align=1) for at in range(_TILE_VECTORS)
            ]

        wholes = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(_TILE_ROWS * _TILE_VECTORS)]
        with cgutils.for_range(builder, blocks) as block:
            in_block = block.index, (1 + _STEPS) * _TILE_VECTORS
            parts = [cgutils.alloca_once_value(builder, start) for start in tile(in_block) * _TILE_ROWS]
            with cgutils.for_range(builder, index(_STEPS)) as step:
                weights = tile(in_block, (step.index, _TILE_VECTORS), (index(1), _TILE_VECTORS))
                for row in range(_TILE_ROWS):
                    group = item(0, number, (blocks, row * _STEPS), (block.index, _STEPS), (step.index, 1))
                    in_first_lane = builder.insert_element(vector(None), builder.load(group), number(0))
                    in_all_lanes = builder.shuffle_vector(in_first_lane, vector(None), vector(None))
                    for part, own in zip(parts[row * _TILE_VECTORS :], weights, strict=False):
                        builder.store(_add_products(builder, builder.load(part), in_all_lanes, own), part)
            for part, whole in zip(parts, wholes, strict=True):
                builder.store(builder.add(builder.load(whole), _widened(builder, builder.load(part))), whole)
        floats = ir.VectorType(ir.FloatType(), _LANES)
        for at, whole in enumerate(wholes):
            builder.store(
                builder.sitofp(builder.load(whole), floats), item(3, floats, (index(at), 1)), align=1
            )

    return types.void(inputs, weights, types.int64, sums), generate


_BYTES, _HALVES = ir.VectorType(ir.IntType(8), 32), ir.VectorType(ir.IntType(16), 16)


def _add_products(builder: Any, part: Any, inputs: Any, weights: Any) -> Any:
    """Return `part` plus the products of each lane's group of inputs with their weights."""
    if _HAS_VNNI:
        return _call(builder, "avx512.vpdpbusd.512", part.type, part, inputs, weights)
    pairs = _call(
        builder, "avx2.pmadd.ub.sw", _HALVES, *(builder.bitcast(x, _BYTES) for x in (inputs, weights))
    )
    return builder.bitcast(builder.add(builder.bitcast(part, _HALVES), pairs), part.type)


def _widened(builder: Any, part: Any) -> Any:
    """Return each lane's sum as one number of 32 bits."""
    if _HAS_VNNI:
        return part
    return _call(builder, "avx2.pmadd.wd", part.type, builder.bitcast(part, _HALVES), _HALVES([1] * 16))


def _call(builder: Any, instruction: str, result: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in operands])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.{instruction}"), operands
    )
