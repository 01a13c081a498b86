"""A product of experts (Hinton 2002): a linear model's distribution times the network's, each to a power."""

from collections.abc import Sequence

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.inference.stages import BANNED
from gibbsdep.model.model import Model
from gibbsdep.numerics.segments import offsets, segment_ids
from gibbsdep.sampling.candidates import normalise
from gibbsdep.treebank.sentence import Sentence


class NetworkScores:
    """For one batch, whose words are numbered through it. Scores are logits."""

    def __init__(self, model: Model, sentences: Sequence[Sentence], shows_tags: np.ndarray) -> None:
        """The network reads the tags and lemmas of the sentences that `shows_tags` marks."""
        self._model, self.powers = model, model.neural_settings
        lengths = np.array([*map(len, sentences)])
        self._word_starts, self._cell_starts = offsets(lengths), offsets(np.repeat(lengths + 1, lengths))
        self._output = model.network.forward(
            sentences, shows_tags, model.encoder if model.has("encoder") else None
        )

    def tag_scores(self, sentence: int | None, tags: np.ndarray) -> np.ndarray:
        """Emission scores for the tagger's (words, candidates) `tags`: of one sentence, or of the batch."""
        words = slice(None) if sentence is None else slice(*self._word_starts[sentence : sentence + 2])
        scores = self._output.tag_scores(self._model.network_tag_numbers[tags], words)
        return np.float32(self.powers.network_tags) * scores

    def head_logits(self, arcs: Arcs) -> np.ndarray:
        return self._output.head_scores[self._cell_starts[segment_ids(arcs.starts)] + arcs.heads]

    def label_logits(self, words: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """(arcs, labels), for the arcs from `heads` to `words`."""
        return self._output.label_scores(words, heads)

    def head_scores(self, arcs: Arcs) -> np.ndarray:
        """The network's term in each arc's log probability."""
        return np.float32(self.powers.network_heads) * self.head_logits(arcs)

    def join_heads(self, arcs: Arcs) -> Arcs:
        """The product's log probabilities, from arcs with a linear model's."""
        scores = np.float32(self.powers.linear_heads) * arcs.scores + self.head_scores(arcs)
        normalise(arcs.starts, scores)
        return arcs._replace(scores=scores)

    def join_labels(self, linear: np.ndarray, words: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """The same, from a linear model's (arcs, labels) for the arcs from `heads` to `words`."""
        scores = np.float32(self.powers.linear_labels) * linear
        scores += np.float32(self.powers.network_labels) * self.label_logits(words, heads)
        scores += self._model.parser.label_bans[(heads == 0).view(np.int8)]
        normalise(np.arange(len(scores) + 1) * scores.shape[1], scores.reshape(-1))
        return np.maximum(scores, BANNED, out=scores)
