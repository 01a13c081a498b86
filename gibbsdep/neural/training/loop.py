"""From a treebank to a network. The result depends on the arguments alone, on a given kind of processor."""

import math
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from gibbsdep.errors import GibbsdepError
from gibbsdep.neural.arithmetic import WIDTH_MULTIPLE
from gibbsdep.neural.network import ContextEncoder, Network
from gibbsdep.neural.shapes import NetworkSettings, NetworkSizes
from gibbsdep.neural.torch_settings import reproducible_torch
from gibbsdep.neural.training.base import BaseNetwork
from gibbsdep.neural.training.examples import NetworkExamples, Noise
from gibbsdep.neural.training.optimiser import NetworkOptimiser
from gibbsdep.neural.vectors import Vectors
from gibbsdep.neural.word_features import FeatureVocabulary, tags_of
from gibbsdep.treebank.sentence import Sentence

#: The widths of `NetworkSizes`, as multiples of the state's. An encoder has read the context already, so
#: the recurrent layers can be narrow beside the others.
_WIDTHS, _WIDTHS_WITH_ENCODER = (0.75, 1, 0.5, 1, 0.75), (2, 1, 1, 2, 2)
_SEED_STRIDE = 1_000_003  # between members, so that nearby seeds share none
#: By the words of the treebank; between these, by interpolation.
_EPOCHS = {3_000: 75, 20_000: 30, 200_000: 21, 2_000_000: 8}
_EPOCHS_WITH_ENCODER = {3_000: 75, 20_000: 26, 200_000: 12, 2_000_000: 4}
_NOISE_WITH_ENCODER = {20_000: 1.0, 200_000: 0.5, 2_000_000: 0.3}  # this scales all kinds of dropout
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
    jobs: int,
    progress: Callable[[float], None],
    base: BaseNetwork | None = None,
) -> TrainedNetwork:
    """The sentences numbered in `withheld` join only the last epochs, so that they can serve to calibrate."""
    vocabulary = FeatureVocabulary.learn(sentences, columns)
    widths = tuple(
        _whole_panels(share * settings.width) for share in (_WIDTHS_WITH_ENCODER if encoder else _WIDTHS)
    )
    tags = {tag for each in sentences for tag in tags_of(each)}
    if base:
        vocabulary = FeatureVocabulary(
            [*dict.fromkeys([*base.network.vocabulary.features, *vocabulary.features])]
        )
        widths, tags = base.network.sizes[: len(widths)], tags.union(base.kept_tags)
    words, noise = sum(map(len, sentences)), Noise()
    if encoder:
        strength = _for_size(words, _NOISE_WITH_ENCODER)
        noise, settings = Noise.with_encoder(strength), settings._replace(dropout=strength * settings.dropout)
    examples = NetworkExamples(sentences, vocabulary, sorted(tags), labels, vectors.words, encoder, noise)
    sizes = NetworkSizes(
        *widths,
        len(vocabulary.features),
        len(examples.tags),
        len(labels),
        *vectors.values.shape,
        encoder.width if encoder else 0,
        settings.members,
    )  # type: ignore[call-arg]
    epochs = settings.epochs or round(_for_size(words, _EPOCHS_WITH_ENCODER if encoder else _EPOCHS))
    if base:
        share, pace = _IN_SAME_LANGUAGE if base.is_same_language else _IN_ANOTHER
        epochs, settings = (
            settings.epochs or math.ceil(share * epochs),
            settings._replace(rate=pace * settings.rate),
        )
    shares_done, lock = np.zeros(settings.members), threading.Lock()

    def train_member(number: int) -> list[dict[str, np.ndarray]]:
        """Return its weights at the checkpoint, if there is one, and at the end."""
        own_seed, snapshots = seed ^ _SEED_STRIDE * number, []
        random, chosen = np.random.default_rng(own_seed), np.delete(np.arange(len(sentences)), list(withheld))
        optimiser = NetworkOptimiser(sizes, examples.tags, vectors.values, settings, own_seed)
        if base:
            optimiser.start_from(base.weights_for(number, examples.tags, labels, vectors.words))
        for epoch in range(epochs):
            if withheld and epoch == int(_WITHHELD_UNTIL * epochs):
                snapshots, chosen = [optimiser.arrays()], np.arange(len(sentences))
            for share, batch in examples.epoch(chosen, random):
                done = (epoch + share) / epochs
                optimiser.step(batch, min(0.02 + done / _WARM_UP, 1, (1 - done) / _COOL_DOWN))
                with lock:
                    shares_done[number] = done
                    progress(shares_done.mean())
        return [*snapshots, optimiser.arrays()]

    def network_of(*members: dict[str, np.ndarray]) -> Network:
        arrays = {name: np.concatenate([each[name] for each in members]) for name in members[0]}
        if not all(np.abs(each).max() < 1000 for each in arrays.values()):
            raise GibbsdepError("the network's training diverged; lower the setting network_rate")
        arrays["vectors"] = vectors.values.reshape(-1)
        return Network(sizes, vocabulary.features, examples.tags, vectors.words, arrays)

    with reproducible_torch():
        trained = Parallel(jobs, backend="threading")(map(delayed(train_member), range(settings.members)))
    networks = [*map(network_of, *trained)]
    return TrainedNetwork(networks[-1], networks[0])


def _for_size(words: int, table: Mapping[int, float]) -> float:
    return float(np.interp(math.log(words), np.log([*table]), [*table.values()]))


def _whole_panels(width: float) -> int:
    return WIDTH_MULTIPLE * math.ceil(width / WIDTH_MULTIPLE)
