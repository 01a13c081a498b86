"""Hash functions, and a multimap from a hash to weighted values. Both are part of the model format."""

from typing import Any, NamedTuple, cast

import numpy as np

from gibbsdep.numerics.jit import inlined, signed, unsigned
from gibbsdep.numerics.saved import round_to_float16
from gibbsdep.numerics.segments import offsets, ranges, segment_ids

_CHECK_BITS = 0x7FFFFFFF


class HashMultimap(NamedTuple):
    """A key's high bits choose a bucket, and its low bits tell it from the others there."""

    buckets: np.ndarray  # int32 (a power of two, + 1): where each bucket's keys start
    checks: np.ndarray  # int32 (keys)
    starts: np.ndarray  # int32 (keys + 1): where each key's rows start
    values: np.ndarray  # int32 (rows)
    amounts: np.ndarray  # float32 (rows): the count or weight of each value


@inlined
def mix(code: int, value: int) -> int:
    """The hash of a sequence with the hash `code`, followed by `value`."""
    mixed = (unsigned(code) * unsigned(0x2545F4914F6CDD1D) + unsigned(value) + unsigned(1)) * unsigned(
        0x5851F42D4C957F2D
    )
    return signed(mixed ^ (mixed >> unsigned(32)))


@inlined
def mix_text(code: int, letters: np.ndarray, first: int, end: int) -> int:
    """The hash of a text with the hash `code`, followed by `letters[first:end]`. Start from 0."""
    for position in range(first, end):
        code = mix(code, letters[unsigned(position)])
    return code


@inlined
def find_rows(table: HashMultimap, key: int) -> tuple[int, int]:
    """The range of the key's rows, which is empty if the key is absent."""
    bucket = (key >> 32) & (len(table.buckets) - 2)
    for slot in range(table.buckets[bucket], table.buckets[bucket + 1]):
        if table.checks[slot] == key & _CHECK_BITS:
            return signed(table.starts[slot]), signed(table.starts[slot + 1])
    return 0, 0


def mix_arrays(codes: np.ndarray | int, values: np.ndarray | int) -> np.ndarray:
    """`mix`, over arrays."""
    return cast(Any, mix).py_func(*np.broadcast_arrays(codes, values))


def stored_bits(table: HashMultimap) -> int:
    """Return the mask of those bits of a key that a table holds."""
    return (len(table.buckets) - 2) << 32 | _CHECK_BITS


def rows_of(table: HashMultimap) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's key, as far as `stored_bits` go, its value and its amount."""
    keys = segment_ids(table.buckets).astype(np.int64) << 32 | table.checks
    return keys.repeat(np.diff(table.starts)), table.values, table.amounts


def build_table(
    keys: np.ndarray, values: np.ndarray, amounts: np.ndarray, known_bits: int = -1
) -> HashMultimap:
    """A table of these rows. Those of one key must be adjacent, and keep their order."""
    firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1])[: len(keys)])
    bucket_count = 1 + ((1 << max(len(firsts) // 2, 1).bit_length()) - 1 & known_bits >> 32)
    bucket_of_key = (keys[firsts] >> 32) & (bucket_count - 1)
    order = np.argsort(bucket_of_key, kind="stable")
    sizes = np.diff(firsts, append=len(keys))[order]
    rows = ranges(firsts[order], sizes)
    return HashMultimap(
        offsets(np.bincount(bucket_of_key, minlength=bucket_count)).astype(np.int32),
        (keys[firsts[order]] & _CHECK_BITS).astype(np.int32),
        offsets(sizes).astype(np.int32),
        values[rows].astype(np.int32),
        round_to_float16(amounts[rows]),
    )
