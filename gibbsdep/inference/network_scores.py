"""The neural recipe's Q and G: a linear model's distribution times the network's, each to a power."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.inference.stages import BANNED
from gibbsdep.model.model import ParserModel
from gibbsdep.sampling.candidates import normalise
from gibbsdep.segments import segment_ids
from gibbsdep.treebank.sentence import Sentence


class NetworkScores:
    """For one batch. The network sees given tags, and never predicted ones, whose errors it would copy."""

    def __init__(
        self, model: ParserModel, sentences: Sequence[Sentence], tag_probabilities: np.ndarray | None
    ) -> None:
        self._model, self._settings = model, model.settings
        lengths = np.array([*map(len, sentences)])
        widths = np.repeat(lengths + 1, lengths)
        self._row_starts = np.cumsum(widths) - widths
        is_tagged = np.array(
            [any(tag != "_" for tag in chain(each.upos, each.xpos, each.feats)) for each in sentences]
        )
        if tag_probabilities is not None:
            is_tagged &= tag_probabilities[np.cumsum(lengths) - 1] == 1
        self._reading = model.network.read(sentences, is_tagged)

    def head_scores(self, arcs: Arcs) -> np.ndarray:
        """The network's share of log Q, up to a constant for each word."""
        cells = self._row_starts[segment_ids(arcs.starts)] + arcs.heads
        return np.float32(self._settings.network_heads) * self._reading.head_scores[cells]

    def label_scores(self, words: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """(arcs, labels): the network's share of log G, up to a constant for each arc."""
        return np.float32(self._settings.network_labels) * self._reading.label_scores(words, heads)

    def join_heads(self, arcs: Arcs) -> Arcs:
        """From arcs with a linear model's log probabilities."""
        scores = np.float32(self._settings.linear_heads) * arcs.scores + self.head_scores(arcs)
        normalise(arcs.starts, scores)
        return arcs._replace(scores=scores)

    def join_labels(self, linear: np.ndarray, words: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """From a linear model's (arcs, labels) log probabilities for the arcs from `heads` to `words`."""
        scores = np.float32(self._settings.linear_labels) * linear + self.label_scores(words, heads)
        scores += self._model.label_bans[(heads == 0).view(np.int8)]
        normalise(np.arange(len(scores) + 1) * scores.shape[1], scores.reshape(-1))
        return np.maximum(scores, BANNED, out=scores)
