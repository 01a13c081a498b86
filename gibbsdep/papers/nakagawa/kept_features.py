"""The features that pass a cut-off are numbered by their exact keys for training, then hashed for parsing.

A key is a feature's 32-bit hash; 0 fills the unused lanes of a row of keys.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.features.weights import quantise
from gibbsdep.numerics.jit import kernel, unsigned
from gibbsdep.papers.nakagawa.binary_matrix import BinaryMatrix

#: A feature that was cut off collides with a kept one at most once in so many times.
_SLOTS_PER_FEATURE = 128
_MOST_SLOTS = 1 << 26


class KeptFeatures(NamedTuple):
    keys: np.ndarray  #: uint32, sorted; a feature's number is its position
    counts: np.ndarray
    buckets: np.ndarray  #: by a key's top bits, the position of the first key that has them
    shift: int


class FeatureWeights(NamedTuple):
    keys: np.ndarray  #: a key that stands twice has the sum of its weights
    weights: np.ndarray


def keep_frequent(occurrences: Iterable[np.ndarray], least: int) -> KeptFeatures:
    """Keep the keys, but for 0, that occur at least `least` times."""
    used = [np.zeros(0, np.uint32), *(keys[keys != 0] for keys in occurrences)]
    keys, counts = np.unique(np.concatenate(used), return_counts=True)
    keys, counts = keys[counts >= least], counts[counts >= least]
    bits = len(keys).bit_length() + 2
    buckets = np.searchsorted(keys >> (32 - bits), np.arange((1 << bits) + 1)).astype(np.int32)
    return KeptFeatures(keys, counts, buckets, 32 - bits)


def feature_rows(kept: KeptFeatures, keys: np.ndarray) -> BinaryMatrix:
    """Number the kept features in each row of `keys`. With `np.searchsorted`, training takes 40% longer."""
    starts, columns = np.zeros(len(keys) + 1, np.int64), np.empty(keys.size, np.int32)
    _number_keys(kept, keys, starts, columns)
    return BinaryMatrix(starts, columns[: starts[-1]].copy())


@kernel
def _number_keys(kept: KeptFeatures, keys: np.ndarray, starts: np.ndarray, columns: np.ndarray) -> None:
    """Fill `starts` (rows + 1,) and `columns` with the positions in `kept.keys` of `keys` (rows, lanes)."""
    size, known, buckets = 0, kept.keys, kept.buckets
    for row in range(len(keys)):
        for lane in range(keys.shape[1]):
            key = keys[row, lane]
            if key:
                bucket = unsigned(key >> kept.shift)
                for number in range(buckets[bucket], buckets[bucket + unsigned(1)]):
                    if known[number] == key:
                        columns[size] = number
                        size += 1
        starts[row + 1] = size


def mean_of(models: Sequence[FeatureWeights]) -> FeatureWeights:
    keys, members = np.unique(np.concatenate([each.keys for each in models]), return_inverse=True)
    return FeatureWeights(
        keys, np.bincount(members, np.concatenate([each.weights for each in models])) / len(models)
    )


def hashed_tables(models: Sequence[FeatureWeights]) -> tuple[list[np.ndarray], float]:
    """Return an int8 table for each model, and their one quantisation scale, set by the largest weight."""
    largest = max(float(np.abs(each.weights).max(initial=0)) for each in models)
    scale, tables = min(max(largest / 127, 1e-6), 1.0), []
    for keys, weights in models:
        bits = min(max(_SLOTS_PER_FEATURE * len(keys), 2), _MOST_SLOTS - 1).bit_length()
        slots, members = np.unique(keys >> (32 - bits), return_inverse=True)
        table = np.zeros(1 << bits, np.int8)
        table[slots] = quantise(np.bincount(members, weights), scale)
        table[0] = 0  # that of an unused lane
        tables.append(table)
    return tables, scale
