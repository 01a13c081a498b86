"""Learning the contexts in which a word boundary is likely enough to be a candidate."""

from collections.abc import Sequence

import numpy as np

from gibbsdep.numerics.jit import kernel
from gibbsdep.tokenising.boundaries import HARD_BREAK, SPACED, Boundaries, CandidateFilter, context_keys
from gibbsdep.tokenising.model import MAX_WORD_SPAN
from gibbsdep.tokenising.symbols import Symbols
from gibbsdep.tokenising.training.gold_text import GoldText

_COUNTERS = 1 << 22
#: A context is kept if more than this share of its occurrences are boundaries; by the kind of context.
_RATES = (0.02, 0.01, 0.01)
#: Likewise, the share of spaces that are inside a word.
_INNER_SPACE_RATE = 0.005
_BITS_PER_KEY = 512
_LEAST_WORD_SPAN = 10
#: The share of the treebank's words that the longest span must allow.
_COVERAGE = 0.9995


def learn_candidate_filter(texts: Sequence[GoldText], empty: CandidateFilter) -> CandidateFilter:
    allowed = empty._replace(contexts=_contexts(texts, empty._replace(contexts=np.full(1, 255, np.uint8))))
    spans = [np.diff(np.flatnonzero(text.is_gold(text.candidates(allowed)))) for text in texts]
    span = np.clip(np.quantile(np.concatenate(spans), _COVERAGE), _LEAST_WORD_SPAN, MAX_WORD_SPAN)
    return allowed._replace(max_word_span=int(span))


def _contexts(texts: Sequence[GoldText], allow_all: CandidateFilter) -> np.ndarray:
    needed, hits = np.zeros((2, _COUNTERS), np.float32)

    def count(keys: np.ndarray, is_hit: np.ndarray, rate: float) -> None:
        slots = keys & (_COUNTERS - 1)
        np.add.at(needed, slots, np.float32(rate))
        np.add.at(hits, slots[is_hit], np.float32(1))

    for text in texts:
        places = text.candidates(allow_all)
        places = places.chosen(places.types != HARD_BREAK)
        keys = _all_context_keys(text.symbols, places)
        is_gold, is_space = text.is_gold(places), places.types == SPACED
        count(keys[is_space, 0], ~is_gold[is_space], _INNER_SPACE_RATE)
        for context, rate in enumerate(_RATES):
            count(keys[~is_space, context], is_gold[~is_space], rate)
    kept = np.flatnonzero(hits > needed)
    bits = np.zeros(min(1 << (_BITS_PER_KEY * (len(kept) + 8)).bit_length(), _COUNTERS), np.bool_)
    bits[kept & (len(bits) - 1)] = True
    return np.packbits(bits, bitorder="little")


@kernel
def _all_context_keys(symbols: Symbols, places: Boundaries) -> np.ndarray:
    keys = np.empty((len(places.types), 3), np.int64)
    for index in range(len(keys)):
        found = context_keys(symbols, places.starts[index], places.types[index])
        keys[index, 0], keys[index, 1], keys[index, 2] = found
    return keys
