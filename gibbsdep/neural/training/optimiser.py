"""The weights while they are learned, and one step of learning."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gibbsdep.neural.shapes import NetworkSettings, NetworkSizes, array_shapes
from gibbsdep.neural.training.base import parts_of
from gibbsdep.neural.training.examples import BATCH_ROWS, DROPOUT_COLUMN_WEIGHTS, NetworkBatch
from gibbsdep.neural.training.layers import ForwardPass
from gibbsdep.neural.vectors import VECTOR_SCALE
from gibbsdep.neural.word_features import Tag

#: By the suffix of a weight's name: its initial standard deviation is scale / √inputs. Others start at zero.
_INITIAL_SCALES = {
    **{"_input": 0.7, "_state": 0.5, "to_tag": 1.0, "to_arc": 1.0, "to_label": 1.0, "embeddings": 1.0},
    **{"from_tag": 0.3, "tags": 0.3, "labels": 0.3, "from_vector": 0.1, "from_context": 0.3},
}
_EMBEDDING_RATE = 10.0  # times that of the other weights
_RMSPROP_DECAY = 0.99
_DECAY_WITH_ENCODER = 0.15  # of the matrices (Loshchilov and Hutter 2019)
#: Multiplies `from_tag`, and so lowers its learning rate; else the tags would swamp the first layer's output.
_FROM_TAG_SCALE = 0.3


class NetworkOptimiser:
    """Adam (Kingma and Ba 2015) trains the matrices. An embedding moves only when used, by RMSProp."""

    def __init__(
        self, sizes: NetworkSizes, tags: list[Tag], vectors: np.ndarray, settings: NetworkSettings, seed: int
    ) -> None:
        self._settings = settings
        self._device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        is_fast_in_half = self._device.type == "cpu" and torch.cpu.get_capabilities().get("avx512_bf16")
        self._dtype = torch.bfloat16 if is_fast_in_half else torch.float32
        self._generator = torch.Generator(self._device).manual_seed(seed)
        self._vectors = vectors
        self._tag_parts, self._tag_starts = (self._tensor(each) for each in parts_of(tags)[1:])
        shapes = array_shapes(sizes) | {"tags": (int(self._tag_parts.max()) + 1, sizes.tag)}
        self._weights = {name: self._initial_values(name, shape) for name, shape in shapes.items()}
        self._embeddings = self._weights.pop("embeddings")
        self._squares = self._embeddings.new_zeros(len(self._embeddings))
        trained = [each.requires_grad_() for each in self._weights.values()]
        decay = _DECAY_WITH_ENCODER if sizes.context else 0
        self._adam = torch.optim.AdamW(
            trained, settings.rate, betas=(0.9, 0.95), weight_decay=decay, fused=True
        )

    def start_from(self, weights: dict[str, np.ndarray]) -> None:
        """Take a base's weights where they fit. Its embeddings are those of the first features."""
        with torch.no_grad():
            for name, values in weights.items():
                if name == "embeddings":
                    self._embeddings[: len(values)] = self._tensor(values)
                    self._squares[: len(values)] = 1e-20  # which marks them as trained
                elif name in self._weights and self._weights[name].shape == values.shape:
                    self._weights[name].copy_(
                        self._tensor(values) / (_FROM_TAG_SCALE if name == "from_tag" else 1)
                    )

    def step(self, batch: NetworkBatch, rate_factor: float) -> None:
        """`rate_factor`, from the learning-rate schedule, multiplies the rates."""
        features = batch.features.reshape(-1, batch.features.shape[-1])
        rows, columns = np.nonzero(features)
        numbers, places = map(self._tensor, np.unique(features[rows, columns], return_inverse=True))
        used = self._embeddings.index_select(0, numbers).requires_grad_()
        sums = functional.embedding_bag(
            places,
            used,
            self._tensor(np.searchsorted(rows, np.arange(len(features)))),
            mode="sum",
            per_sample_weights=self._tensor(DROPOUT_COLUMN_WEIGHTS[columns]),
        ).unflatten(0, batch.heads.shape)
        if len(self._vectors) > 1:
            vectors = self._tensor(self._vectors[batch.vectors] * np.float32(VECTOR_SCALE))
            sums = sums + functional.linear(vectors, self._weights["from_vector"])
        weights = {name: values.to(self._dtype) for name, values in self._effective_weights().items()}
        (
            ForwardPass(weights, self._settings.dropout, self._generator).loss(batch, sums) / BATCH_ROWS
        ).backward()
        assert used.grad is not None
        if used.grad.sum().isfinite():  # an overflow in any layer reaches the embeddings
            self._adam.param_groups[0]["lr"] = rate_factor * self._settings.rate
            self._adam.step()
            self._move_embeddings(numbers, used.grad, rate_factor * self._settings.rate * _EMBEDDING_RATE)
        self._adam.zero_grad()

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the weights as they are now, flat and in the types that a model file holds."""
        is_trained = self._squares[:, None] > 0  # the others would be mere noise
        weights = self._effective_weights() | {"embeddings": self._embeddings * is_trained}
        return {name: values.detach().half().cpu().numpy().reshape(-1) for name, values in weights.items()}

    def _effective_weights(self) -> dict[str, Tensor]:
        """A tag's vector is the sum of its parts', so that a rare tag learns from the others."""
        tags = functional.embedding_bag(self._tag_parts, self._weights["tags"], self._tag_starts, mode="sum")
        return self._weights | {"tags": tags, "from_tag": _FROM_TAG_SCALE * self._weights["from_tag"]}

    def _move_embeddings(self, numbers: Tensor, gradient: Tensor, rate: float) -> None:
        squares = self._squares[numbers] * _RMSPROP_DECAY + gradient.square().mean(1)
        self._squares[numbers] = squares
        self._embeddings.index_add_(0, numbers, gradient * (-rate / (squares + 1e-10).sqrt())[:, None])

    def _initial_values(self, name: str, shape: tuple[int, ...]) -> Tensor:
        scale = next((scale for end, scale in _INITIAL_SCALES.items() if name.endswith(end)), 0.0)
        return torch.randn(shape, generator=self._generator, device=self._device) * (
            scale / math.sqrt(shape[-1])
        )

    def _tensor(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values, device=self._device)
