"""A treebank's annotation: checked once, then read into arrays."""

from collections.abc import Sequence

import numpy as np

from gibbsdep.inference.stages import KnownArcs
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.treebank.sentence import Sentence


def read_gold(sentences: Sequence[Sentence], label_numbers: dict[str, int]) -> KnownArcs:
    """A label counts only beside a head, since `_` can be a real label."""
    heads = np.array(
        [UNKNOWN if head is None else head for each in sentences for head in each.heads], np.int32
    )
    labels = np.array(
        [label_numbers.get(label, UNKNOWN) for each in sentences for label in each.labels], np.int32
    )
    labels[heads == UNKNOWN] = UNKNOWN
    return KnownArcs(heads, labels)
