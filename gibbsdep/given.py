"""The heads and labels that the input already has, for the sampler to hold fixed."""

from collections.abc import Sequence

import numpy as np

from gibbsdep.model import Model
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.stages import Known
from gibbsdep.treebank.annotation import check_heads
from gibbsdep.treebank.sentence import Sentence


def read_given(model: Model, sentences: Sequence[Sentence]) -> Known:
    """A label that the model does not know tells the sampler nothing; `keep_labels` puts it back."""
    for sentence in sentences:
        check_heads(sentence, model.single_root)
    heads = [UNKNOWN if head is None else head for sentence in sentences for head in sentence.heads]
    numbers = model.label_numbers | {"_": UNKNOWN}
    labels = [numbers.get(label, UNKNOWN) for sentence in sentences for label in sentence.labels]
    return Known(np.array(heads, np.int32), np.array(labels, np.int32))


def keep_labels(sentence: Sentence, predicted: Sequence[str]) -> list[str]:
    return [new if old == "_" else old for old, new in zip(sentence.labels, predicted, strict=True)]
