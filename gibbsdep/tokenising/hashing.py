"""Hashes of strings and features, and the two tables that are looked up by them.

Models hold these hashes, so they never change.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel, kernel, signed, unsigned

BASE = 0x9E3779B97F4A7C15
#: A string's hash covers no more than its last so many symbols.
LONGEST_HASHED = 63
POWERS = np.array([pow(BASE, length, 1 << 64) for length in range(LONGEST_HASHED + 1)], np.uint64)
_BASE = np.uint64(BASE)
_SCRAMBLE = np.uint64(0xD6E8FEB86659FD93)


@inlined
def extended(hashed: int, value: int) -> int:
    """The polynomial hash of a sequence, with one more value at its end."""
    return unsigned(hashed) * unsigned(_BASE) + unsigned(value)


@inlined
def key_of(hashed: int) -> int:
    """31 well-mixed bits of a hash."""
    bits = unsigned(hashed)
    return signed(((bits ^ (bits >> unsigned(29))) * _SCRAMBLE) >> unsigned(33))


@inlined
def mixed(first: int, second: int, third: int) -> int:
    return key_of(extended(extended(first, second), third))


@inlined
def span_hash(prefixes: np.ndarray, start: int, end: int) -> int:
    """The hash of symbols `start` to `end`, from the hashes of the text's prefixes."""
    length = min(end - start, LONGEST_HASHED)
    return prefixes[unsigned(end)] - prefixes[unsigned(end - length)] * POWERS[unsigned(length)]


def string_hash(symbols: str) -> int:
    hashed = 0
    for symbol in symbols:
        hashed = (hashed * BASE + ord(symbol)) % (1 << 64)
    return hashed


@inlined
def has_bit(bit_set: np.ndarray, key: int) -> bool:
    """Whether a Bloom filter with one hash function has this key. Its size is a power of two."""
    return bit_set[unsigned((key >> 3) & (len(bit_set) - 1))] >> (key & 7) & 1 != 0


class HashTable(NamedTuple):
    """A map from keys to positive numbers, by linear probing; the value 0 marks an empty slot."""

    keys: np.ndarray
    values: np.ndarray


@inner_kernel
def slot_of(keys: np.ndarray, values: np.ndarray, key: int) -> int:
    """Where a table has the key, or else would put it."""
    mask = len(keys) - 1
    slot = key & mask
    while values[unsigned(slot)] != 0 and keys[unsigned(slot)] != key:
        slot = (slot + 1) & mask
    return slot


@inlined
def look_up(table: HashTable, key: int) -> int:
    return signed(table.values[unsigned(slot_of(table.keys, table.values, key))])


@kernel
def look_up_all(table: HashTable, keys: np.ndarray) -> np.ndarray:
    values = np.empty(len(keys), np.int64)
    for index in range(len(keys)):
        values[index] = look_up(table, keys[index])
    return values
