"""From a treebank to a network. The result depends on the arguments alone, on a given kind of processor."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.neural.arithmetic import WIDTH_MULTIPLE
from gibbsdep.neural.network import ContextEncoder, Network
from gibbsdep.neural.shapes import NetworkSettings, NetworkSizes
from gibbsdep.neural.torch_settings import reproducible_torch
from gibbsdep.neural.training.base import BaseNetwork
from gibbsdep.neural.training.examples import NetworkExamples
from gibbsdep.neural.training.optimiser import NetworkOptimiser
from gibbsdep.neural.vectors import Vectors
from gibbsdep.neural.word_features import FeatureVocabulary, tags_of
from gibbsdep.treebank.sentence import Sentence

#: By the words of the treebank; between these, by interpolation.
_EPOCHS = {3_000: 75, 20_000: 30, 200_000: 21, 2_000_000: 8}
_EPOCHS_WITH_ENCODER = {3_000: 75, 20_000: 26, 200_000: 12, 2_000_000: 4}
#: The shares of the training over which the rate rises from zero, and falls to it.
_WARM_UP, _COOL_DOWN = 0.03, 0.7
_WITHHELD_UNTIL = 0.85  # of the epochs
#: From a base: the share of the usual epochs, and of the usual rate.
_IN_SAME_LANGUAGE, _IN_ANOTHER = (0.2, 0.1), (0.4, 0.3)


class TrainedNetwork(NamedTuple):
    network: Network
    checkpoint: Network  #: as it was before it saw the withheld sentences


def train_network(
    sentences: Sequence[Sentence],
    *,
    columns: Collection[str],
    labels: list[str],
    vectors: Vectors,
    encoder: ContextEncoder | None,
    withheld: Sequence[int],
    settings: NetworkSettings,
    seed: int,
    progress: Callable[[float], None],
    base: BaseNetwork | None = None,
) -> TrainedNetwork:
    """The sentences numbered in `withheld` join only the last epochs, so that they can serve to calibrate."""
    vocabulary = FeatureVocabulary.learn(sentences, columns)
    widths = tuple(_whole_panels(share * settings.width) for share in (0.75, 1, 0.5, 1, 0.75))
    tags = {tag for each in sentences for tag in tags_of(each)}
    if base:
        vocabulary = FeatureVocabulary(
            [*dict.fromkeys([*base.network.vocabulary.features, *vocabulary.features])]
        )
        widths, tags = base.network.sizes[: len(widths)], tags.union(base.kept_tags)
    examples = NetworkExamples(sentences, vocabulary, sorted(tags), labels, vectors.words, encoder)
    sizes = NetworkSizes(
        *widths,
        len(vocabulary.features),
        len(examples.tags),
        len(labels),
        *vectors.values.shape,
        encoder.width if encoder else 0,
    )  # type: ignore[call-arg]
    epochs = settings.epochs or epochs_for(
        sum(map(len, sentences)), _EPOCHS_WITH_ENCODER if encoder else _EPOCHS
    )
    if base:
        share, pace = _IN_SAME_LANGUAGE if base.is_same_language else _IN_ANOTHER
        epochs, settings = (
            settings.epochs or math.ceil(share * epochs),
            settings._replace(rate=pace * settings.rate),
        )
    random, chosen = np.random.default_rng(seed), np.delete(np.arange(len(sentences)), list(withheld))

    def snapshot() -> Network:
        arrays = optimiser.arrays()
        if not all(np.abs(each).max() < 1000 for each in arrays.values()):
            raise GibbsdepError("the network's training diverged; lower the setting network_rate")
        return Network(sizes, vocabulary.features, examples.tags, vectors.words, arrays)

    with reproducible_torch():
        optimiser, checkpoint = NetworkOptimiser(sizes, examples.tags, vectors.values, settings, seed), None
        if base:
            optimiser.start_from(base.weights_for(examples.tags, labels, vectors.words))
        for epoch in range(epochs):
            if withheld and epoch == int(_WITHHELD_UNTIL * epochs):
                checkpoint, chosen = snapshot(), np.arange(len(sentences))
            for share, batch in examples.epoch(chosen, random):
                done = (epoch + share) / epochs
                optimiser.step(batch, min(0.02 + done / _WARM_UP, 1, (1 - done) / _COOL_DOWN))
                progress(done)
        network = snapshot()
    return TrainedNetwork(network, checkpoint or network)


def epochs_for(words: int, table: dict[int, int]) -> int:
    return round(np.interp(math.log(words), np.log([*table]), [*table.values()]))


def _whole_panels(width: float) -> int:
    return WIDTH_MULTIPLE * math.ceil(width / WIDTH_MULTIPLE)
