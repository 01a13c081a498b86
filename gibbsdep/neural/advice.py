"""The network's part in tagging: its scores join those that the tagger gives each word's candidates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gibbsdep.neural.clues import tag_clues
from gibbsdep.neural.network import Network
from gibbsdep.tagging.model import TaggerModel
from gibbsdep.tagging.tagger import Tagger
from gibbsdep.treebank.sentence import Sentence


def advised_tagger(model: TaggerModel, network: Network, own_power: float, network_power: float) -> Tagger:
    """It tags by the product of its own distribution and the network's, each raised to its power."""
    by_clues = {frozenset(tag_clues(tag)): number for number, tag in enumerate(network.tags)}
    numbers = np.array([*(by_clues.get(frozenset(tag_clues(tag)), -1) for tag in model.tags), -1], np.int32)

    def advise(sentences: Sequence[Sentence], tags: np.ndarray) -> np.ndarray:
        reading = network.read(sentences, np.zeros(len(sentences), bool))
        return np.float32(network_power) * reading.tag_scores(numbers[tags])

    class Advised(Tagger):
        def _decode(self, sentences: Sequence[Sentence], emissions: Any) -> Any:
            return super()._decode(sentences, lambda tags: advise(sentences, tags))

    return Advised(Tagger(model).tempered(own_power).model)
