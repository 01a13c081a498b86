"""Random numbers in kernels. Each sentence has a generator of its own, so that a batch changes no draw."""

import zlib
from collections.abc import Iterable, Sequence

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel, signed, unsigned


def new_generators(seed: int, forms: Iterable[Sequence[str]]) -> np.ndarray:
    """Give each sentence a row. Its words join the seed, or the draws for a corpus would go together."""
    contents = [[zlib.crc32("\t".join(each).encode("utf-8", "replace"))] for each in forms]
    return np.array(contents, np.uint64) ^ np.random.SeedSequence(int(seed)).generate_state(1, np.uint64)


@inlined
def scramble(number: int) -> int:
    """This is the output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    number = (number ^ number >> unsigned(30)) * unsigned(0xBF58476D1CE4E5B9)
    number = (number ^ number >> unsigned(27)) * unsigned(0x94D049BB133111EB)
    return number ^ number >> unsigned(31)


@inlined
def draw_uniform(generator: np.ndarray) -> float:
    generator[0] += unsigned(0x9E3779B97F4A7C15)
    return signed(scramble(generator[0]) >> unsigned(11)) * 2.0**-53


@inner_kernel
def draw_index(odds: np.ndarray, mass: float, generator: np.ndarray) -> int:
    """Draw a position in proportion to its odds, which sum to `mass`."""
    chosen, remaining = 0, draw_uniform(generator) * mass
    for index in range(len(odds)):
        if odds[index] > 0:
            chosen, remaining = index, remaining - odds[index]
            if remaining < 0:
                break
    return chosen
