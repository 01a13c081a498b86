"""BERT's layers (Devlin et al. 2019), run on windows of several lengths at once, with no padding.

The library takes only one length at a time. Its batches are then so small that calling the layers, and
fetching their weights from memory, adds much to the time. Only attention needs to know where windows end.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import torch


def has_bert_layers(config: Any) -> bool:
    return config.model_type in ("bert", "camembert", "roberta", "xlm-roberta") and not config.is_decoder


def layer_states(module: Any, groups: Sequence[torch.Tensor], wanted: torch.Tensor) -> Iterator[torch.Tensor]:
    """Give each layer's (wanted, width). A group is (windows, length); `wanted` numbers all their pieces."""
    states = torch.cat([module.embeddings(input_ids=each).flatten(0, 1) for each in groups])
    for layer in module.encoder.layer:
        attended = _attended(layer.attention.self, states, groups)
        if is_last := layer is module.encoder.layer[-1]:  # nothing attends to the other pieces any more
            attended, states = attended[wanted], states[wanted]
        states = layer.attention.output(attended, states)
        states = layer.output(layer.intermediate(states), states)
        yield states if is_last else states[wanted]


def _attended(attention: Any, states: torch.Tensor, groups: Sequence[torch.Tensor]) -> torch.Tensor:
    attended, heads = torch.empty_like(states), attention.num_attention_heads
    parts = attended, attention.query(states), attention.key(states), attention.value(states)
    sizes = [each.numel() for each in groups]
    for group, *own in zip(groups, *(each.split(sizes) for each in parts), strict=True):
        output, *inputs = (each.view(*group.shape, heads, -1).transpose(1, 2) for each in own)
        output[:] = torch.nn.functional.scaled_dot_product_attention(*inputs)
    return attended
