"""Estimating Q from its exact likelihood (Nakagawa 2007, equations 3 to 5 and 8)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gibbsdep.features.arcs import Arcs, make_arc_features, write_keys_of_arcs
from gibbsdep.features.table import TemplateTable
from gibbsdep.features.token_attributes import EncodedWords
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.papers.nakagawa.kept_features import Fitted, KeptFeatures, feature_rows, keep_frequent
from gibbsdep.papers.nakagawa.lbfgs import most_probable_weights, softmax_by_group
from gibbsdep.papers.nakagawa.ones import Ones, stacked, times, transposed_times
from gibbsdep.sampling.candidates import UNKNOWN, select
from gibbsdep.segments import segment_ids

_ARCS_AT_ONCE = 256


class TokenLikelihood(NamedTuple):
    kept: KeptFeatures  #: with their counts on the gold arcs
    features: Ones  #: (arcs, features)
    starts: np.ndarray  #: the first arc of each word

    def loss(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus log Q of the gold heads, and its gradient."""
        log_mass, probabilities = softmax_by_group(times(self.features, weights), self.starts)
        expected = transposed_times(self.features, probabilities, len(weights))
        return log_mass - self.kept.counts @ weights, expected - self.kept.counts


def fit_token_likelihood(
    model: ParserModel, words: EncodedWords, arcs: Arcs, gold_heads: np.ndarray, sentences: np.ndarray
) -> Fitted:
    """From the sentences numbered in `sentences`."""
    settings = model.settings
    is_chosen = np.isin(segment_ids(words.starts), sentences)
    heads = np.where(is_chosen, gold_heads, UNKNOWN)
    likelihood = token_likelihood(model.tables.token, words, arcs, heads, settings.token_cutoff)
    kept = likelihood.kept
    return Fitted(
        kept.keys,
        most_probable_weights(likelihood.loss, kept.counts, settings.token_sigma, settings.iterations),
    )


def token_likelihood(
    table: TemplateTable, words: EncodedWords, arcs: Arcs, gold_heads: np.ndarray, cutoff: int
) -> TokenLikelihood:
    """Of the words whose head is known. `arcs` must hold those heads."""
    wanted = gold_heads[segment_ids(arcs.starts)]
    kept = keep_frequent(_keys_of(table, words, select(arcs, arcs.heads == wanted)), cutoff)
    choices = select(arcs, wanted != UNKNOWN)
    features = stacked(feature_rows(kept, keys) for keys in _keys_of(table, words, choices))
    return TokenLikelihood(kept, features, np.unique(choices.starts))


def _keys_of(table: TemplateTable, words: EncodedWords, arcs: Arcs) -> Iterator[np.ndarray]:
    """A row of keys for each arc, a few at a time, each time in the same memory."""
    reader, arc_words = make_arc_features(table, words, _ARCS_AT_ONCE), segment_ids(arcs.starts)
    rows, heads = reader.keys.reshape(_ARCS_AT_ONCE, -1), arcs.heads.astype(np.int64)
    edges = arcs.starts[words.starts].tolist()
    for sentence in range(len(words.roots)):
        for first in range(edges[sentence], edges[sentence + 1], _ARCS_AT_ONCE):
            end = min(first + _ARCS_AT_ONCE, edges[sentence + 1])
            deps = arc_words[first:end] - words.starts[sentence] + 1
            write_keys_of_arcs(reader, sentence, heads[first:end], deps)
            yield rows[: end - first]
