"""Finding the contexts in which a joint is worth considering, which keeps the word lattice small."""

from collections.abc import Sequence

import numpy as np

from gibbsdep.jit import kernel
from gibbsdep.tokenising.joints import HARD, SPACED, Joints, Rules, find_joints, gate_keys
from gibbsdep.tokenising.symbols import Symbols
from gibbsdep.tokenising.training.passages import Passage

_COUNTERS = 1 << 22
#: The least share of boundaries in each of the three contexts, and of spaces that are inside a word.
_RATES = (0.02, 0.01, 0.01)
_INNER_SPACE_RATE = 0.005
_BITS_PER_KEY = 512


class _Counts:
    """How often each context was seen, and how often with what the gate is for."""

    def __init__(self) -> None:
        self._needed = np.zeros(_COUNTERS, np.float32)
        self._hits = np.zeros(_COUNTERS, np.float32)

    def add(self, keys: np.ndarray, is_hit: np.ndarray, rate: float) -> None:
        slots = keys & (_COUNTERS - 1)
        np.add.at(self._needed, slots, np.float32(rate))
        np.add.at(self._hits, slots[is_hit], np.float32(1))

    def gate(self) -> np.ndarray:
        keys = np.flatnonzero(self._hits > self._needed)
        bits = np.zeros(min(1 << (_BITS_PER_KEY * (len(keys) + 8)).bit_length(), _COUNTERS), np.bool_)
        bits[keys & (len(bits) - 1)] = True
        return np.packbits(bits, bitorder="little")


def learn_gate(passages: Sequence[Passage], rules: Rules) -> np.ndarray:
    counts = _Counts()
    for passage in passages:
        joints = find_joints(passage.symbols, rules, np.full(1, 255, np.uint8))
        joints = joints.chosen(joints.types != HARD)
        keys = np.empty((len(joints.types), 3), np.int64)
        _fill_keys(passage.symbols, joints, keys)
        is_gold, is_space = passage.is_gold(joints), joints.types == SPACED
        counts.add(keys[is_space, 0], ~is_gold[is_space], _INNER_SPACE_RATE)
        for context, rate in enumerate(_RATES):
            counts.add(keys[~is_space, context], is_gold[~is_space], rate)
    return counts.gate()


@kernel
def _fill_keys(symbols: Symbols, joints: Joints, keys: np.ndarray) -> None:
    for joint in range(len(keys)):
        found = gate_keys(symbols, joints.starts[joint], joints.types[joint])
        keys[joint, 0], keys[joint, 1], keys[joint, 2] = found
