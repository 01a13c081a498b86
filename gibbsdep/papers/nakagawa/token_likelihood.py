"""The token-level model Q is fitted to its exact likelihood (Nakagawa 2007, equations 3 to 5 and 8)."""

from collections.abc import Iterator

import numpy as np

from gibbsdep.features.arcs import Arcs, make_arc_features, write_keys_of_arcs
from gibbsdep.features.table import TemplateTable
from gibbsdep.features.token_attributes import EncodedWords
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.papers.nakagawa.binary_matrix import stacked
from gibbsdep.papers.nakagawa.kept_features import feature_rows, keep_frequent
from gibbsdep.papers.nakagawa.lbfgs import Likelihood
from gibbsdep.sampling.candidates import UNKNOWN, select

_ARCS_AT_ONCE = 256


def token_likelihood(
    table: TemplateTable, words: EncodedWords, arcs: Arcs, gold_heads: np.ndarray, cutoff: int
) -> Likelihood:
    """Each word whose head is known is a group, with its `arcs` as outcomes. They must hold that head."""
    wanted = gold_heads[segment_ids(arcs.starts)]
    kept = keep_frequent(_keys_of(table, words, select(arcs, arcs.heads == wanted)), cutoff)
    choices = select(arcs, wanted != UNKNOWN)
    features = stacked(feature_rows(kept, keys) for keys in _keys_of(table, words, choices))
    return Likelihood(kept, kept.counts, (features,), np.unique(choices.starts))


def _keys_of(table: TemplateTable, words: EncodedWords, arcs: Arcs) -> Iterator[np.ndarray]:
    """Yield a row of keys for each arc, a few at a time, each time in the same memory."""
    reader, arc_words = make_arc_features(table, words, _ARCS_AT_ONCE), segment_ids(arcs.starts)
    rows, heads = reader.keys.reshape(_ARCS_AT_ONCE, -1), arcs.heads.astype(np.int64)
    edges = arcs.starts[words.starts].tolist()
    for sentence in range(len(words.roots)):
        for first in range(edges[sentence], edges[sentence + 1], _ARCS_AT_ONCE):
            end = min(first + _ARCS_AT_ONCE, edges[sentence + 1])
            deps = arc_words[first:end] - words.starts[sentence] + 1
            write_keys_of_arcs(reader, sentence, heads[first:end], deps)
            yield rows[: end - first]
