"""The forward pass in PyTorch, for its gradients. `../network.py` is the same computation for parsing."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gibbsdep.neural.shapes import DIRECTIONS, LEAKY_RELU_SLOPE, RMS_NORM_EPSILON, distance_bins
from gibbsdep.neural.training.examples import UNKNOWN, NetworkBatch

_IMPOSSIBLE = -1e4


class Logits(NamedTuple):
    tags: Tensor  #: (positions, sentences that hide their tags, tags)
    heads: Tensor  #: (sentences, dependents, heads)
    labels: Tensor  #: (positions, sentences, labels), for the treebank's own heads


class ForwardPass:
    """This is one pass over a batch, in the precision of `weights`, which are named as in `array_shapes`."""

    def __init__(self, weights: dict[str, Tensor], dropout: float, generator: torch.Generator) -> None:
        self._weights, self._dropout, self._generator = weights, dropout, generator
        self._dtype, self._device = weights["pairing"].dtype, weights["pairing"].device

    def scores(self, batch: NetworkBatch, sums: Tensor) -> Logits:
        """`sums` (positions, sentences, width) are those of each word's embeddings."""
        is_real = self._tensor(batch.is_real)
        if batch.context is not None:
            sums = sums + self._apply("from_context", self._tensor(batch.context).to(self._dtype))
        embedded = functional.rms_norm(sums, sums.shape[-1:], eps=RMS_NORM_EPSILON).to(self._dtype)
        embedded = self._dropped(embedded, 0.75, embedded.shape)
        states = self._run("first", embedded, is_real)
        tag_states = self._apply("to_tag", torch.cat([states, embedded], -1))
        states = self._run("second", states + self._apply("from_tag", tag_states), is_real)
        positions = np.arange(len(is_real))
        bins = self._tensor(distance_bins(positions[:, None], positions))
        return Logits(
            self._apply("tags", tag_states[:, : batch.tags.shape[1]].contiguous()).float(),
            self._head_scores(states, bins, is_real),
            self._label_scores(states, bins, self._tensor(batch.heads).clamp(min=0)),
        )

    def loss(self, batch: NetworkBatch, sums: Tensor) -> Tensor:
        """Return the summed cross-entropy of all that the treebank annotates."""
        answers = batch.tags, batch.heads.T, batch.labels
        losses = [
            functional.cross_entropy(
                scores.flatten(0, 1), self._tensor(right).flatten(), ignore_index=UNKNOWN, reduction="sum"
            )
            for scores, right in zip(self.scores(batch, sums), answers, strict=True)
        ]
        return torch.stack(losses).sum()

    def _run(self, layer: str, inputs: Tensor, is_real: Tensor) -> Tensor:
        """The gates have no bias, so a padding of zeros leaves the state at zero, and needs no packing."""
        names = [f"{layer}_{direction}_{part}" for direction in DIRECTIONS for part in ("input", "state")]
        matrices = [self._weights[name] for name in names]
        inputs = (inputs + self._weights[f"{layer}_bias"]) * is_real[..., None].to(self._dtype)
        start = inputs.new_zeros(2, inputs.shape[1], matrices[1].shape[1])
        states = torch.lstm(inputs, (start, start), matrices, False, 1, 0.0, True, True, False)[0]
        return self._dropped(states, 1.0, states.shape[1:])

    def _head_scores(self, states: Tensor, bins: Tensor, is_real: Tensor) -> Tensor:
        roles = functional.leaky_relu(self._apply("to_arc", states), LEAKY_RELU_SLOPE)
        dependents, heads = self._dropped(roles, 0.75, roles.shape[1:]).transpose(0, 1).chunk(2, -1)
        scores = (self._apply("pairing", dependents) @ heads.mT).float()
        scores = scores + self._apply("dependent_distance", dependents).float().gather(
            2, bins.expand_as(scores)
        )
        scores = scores + self._apply("head_distance", heads).float().gather(2, bins.T.expand_as(scores)).mT
        is_itself = torch.eye(len(bins), dtype=torch.bool, device=self._device)
        return scores.masked_fill(~is_real.T[:, None, :] | is_itself, _IMPOSSIBLE)

    def _label_scores(self, states: Tensor, bins: Tensor, heads: Tensor) -> Tensor:
        as_dependent, as_head = self._apply("to_label", states).flatten(0, 1).chunk(2, -1)
        count = heads.shape[1]
        head_rows = heads * count + torch.arange(count, device=self._device)
        distances = self._weights["label_distance"].index_select(0, bins.gather(1, heads).flatten())
        hidden = functional.relu(as_dependent + as_head.index_select(0, head_rows.flatten()) + distances)
        return (
            self._apply("labels", self._dropped(hidden, 0.4, hidden.shape)).float().unflatten(0, heads.shape)
        )

    def _apply(self, name: str, inputs: Tensor) -> Tensor:
        return functional.linear(inputs, self._weights[name], self._weights.get(f"{name}_bias"))

    def _dropped(self, values: Tensor, share: float, shape: torch.Size) -> Tensor:
        """Apply this share of the dropout. A `shape` without positions drops a unit in a whole sentence."""
        chance = share * self._dropout
        is_kept = torch.rand(shape, generator=self._generator, device=self._device) >= chance
        return values * (is_kept / (1 - chance)).to(self._dtype)

    def _tensor(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values, device=self._device)
