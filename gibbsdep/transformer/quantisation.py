"""Linear layers in 8 bits, which run four times as fast on a processor with AVX-512 VNNI.

A few channels of a transformer's activations are huge, and would take up the whole range of a byte. So each
channel is centred, and part of its scale is moved into the weights (SmoothQuant; Xiao et al. 2023). Each row
then has its own scale. Integer sums are exact, so a row's result does not depend on the rest of its batch.
"""

import numpy as np
import torch

from gibbsdep.jit import kernel, single

_LARGEST = 127


def is_fast_in_8_bits() -> bool:
    """Elsewhere PyTorch multiplies bytes by a plain loop."""
    return bool(torch.cpu.get_capabilities().get("avx512_vnni")) and torch.backends.mkldnn.is_available()


class Int8Linear(torch.nn.Module):
    def __init__(self, linear: torch.nn.Linear, means: np.ndarray, deviations: np.ndarray) -> None:
        """`means` and `deviations` are those of the layer's input channels, on some usual text."""
        super().__init__()
        weights, spread = linear.weight.detach(), torch.tensor(deviations + 0.1 * deviations.mean() + 1e-6)
        smoothing = (spread / (weights.square().mean(0).sqrt() + 1e-6)).sqrt()
        smoothed = weights * smoothing
        scales = smoothed.abs().amax(1) / _LARGEST + 1e-12
        self._weights = smoothed.div_(scales[:, None]).round_().to(torch.int8).T
        bias = weights @ torch.tensor(means) + (0 if linear.bias is None else linear.bias.detach())
        self._for_inputs, self._for_outputs = (means, (1 / smoothing).numpy()), (scales.numpy(), bias.numpy())

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        rows = inputs.reshape(-1, inputs.shape[-1]).contiguous().numpy()
        quantised, row_scales = np.empty(rows.shape, np.int8), np.empty(len(rows), np.float32)
        _quantise(rows, *self._for_inputs, quantised, row_scales)
        sums = torch._int_mm(torch.from_numpy(quantised), self._weights).numpy()
        outputs = np.empty(sums.shape, np.float32)
        _dequantise(sums, row_scales, *self._for_outputs, outputs)
        return torch.from_numpy(outputs).view(*inputs.shape[:-1], -1)


@kernel
def _quantise(
    rows: np.ndarray, means: np.ndarray, factors: np.ndarray, quantised: np.ndarray, row_scales: np.ndarray
) -> None:
    """In one kernel, since PyTorch would go through the rows seven times."""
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
        row_scales[row] = largest.view(np.float32)[0] / single(_LARGEST) + single(1e-20)
        inverse = single(1) / row_scales[row]
        for column in range(len(smoothed)):
            quantised[row, column] = np.int32(np.rint(smoothed[column] * inverse))


@kernel
def _dequantise(
    sums: np.ndarray, row_scales: np.ndarray, column_scales: np.ndarray, bias: np.ndarray, outputs: np.ndarray
) -> None:
    for row in range(len(sums)):
        scale = row_scales[row]
        for column in range(sums.shape[1]):
            outputs[row, column] = single(sums[row, column]) * scale * column_scales[column] + bias[column]
