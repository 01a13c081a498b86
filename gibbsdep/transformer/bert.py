"""BERT's layers (Devlin et al. 2019), run on windows of several lengths at once, with no padding.

The library takes only one length at a time. Its batches are then so small that calling the layers, and
fetching their weights from memory, adds much to the time. Only attention needs to know where windows end.

The special pieces around a window are a tenth of all pieces. They serve mostly to take the attention that no
word deserves (Clark et al. 2019), so their states can be held at their means, and need not be computed.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import torch


def has_bert_layers(config: Any) -> bool:
    return config.model_type in ("bert", "camembert", "roberta", "xlm-roberta") and not config.is_decoder


class BertLayers:
    def __init__(self, module: Any, special_states: torch.Tensor, leading: int = 0) -> None:
        """`special_states` are (layers, pieces, width), of which `leading` pieces come before the text.

        If it has no pieces, the special ones are computed like the rest.
        """
        self._module, self._leading, self._trailing = module, leading, special_states.shape[1] - leading
        self._special_keys_and_values = [
            (layer.attention.self.key(states), layer.attention.self.value(states))
            for layer, states in zip(module.encoder.layer, special_states, strict=True)
        ]

    def states(self, groups: Sequence[torch.Tensor], wanted: torch.Tensor) -> Iterator[torch.Tensor]:
        """Give each layer's (wanted, width). A group is (windows, length); `wanted` masks their pieces."""
        own = slice(self._leading, -self._trailing or None)
        marks = wanted.split([each.numel() for each in groups])
        wanted = torch.cat(
            [each.view_as(group)[:, own].flatten() for each, group in zip(marks, groups, strict=True)]
        )
        embedded = [self._module.embeddings(input_ids=each)[:, own] for each in groups]
        states, layers = torch.cat([each.flatten(0, 1) for each in embedded]), self._module.encoder.layer
        for layer, special in zip(layers, self._special_keys_and_values, strict=True):
            attended = _attended(layer.attention.self, states, [each.shape[:2] for each in embedded], special)
            if is_last := layer is layers[-1]:  # nothing attends to the other pieces any more
                attended, states = attended[wanted], states[wanted]
            states = layer.attention.output(attended, states)
            states = layer.output(layer.intermediate(states), states)
            yield states if is_last else states[wanted]


def _attended(
    attention: Any, states: torch.Tensor, shapes: Sequence[torch.Size], special: Sequence[torch.Tensor]
) -> torch.Tensor:
    attended, heads = torch.empty_like(states), attention.num_attention_heads
    parts = attended, attention.query(states), attention.key(states), attention.value(states)
    sizes = [each.numel() for each in shapes]
    for shape, *own in zip(shapes, *(each.split(sizes) for each in parts), strict=True):
        output, queries, *offered = (each.view(*shape, -1) for each in own)
        offered = [
            torch.cat([each, held.expand(shape[0], -1, -1)], 1)
            for each, held in zip(offered, special, strict=True)
        ]
        output, *inputs = (
            each.unflatten(2, (heads, -1)).transpose(1, 2) for each in (output, queries, *offered)
        )
        output[:] = torch.nn.functional.scaled_dot_product_attention(*inputs)
    return attended
