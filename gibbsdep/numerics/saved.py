"""Each part of a model is saved as a description and arrays, which are checked when they are read.

Kernels check no index, so all that they index with is checked here first. A failed check raises ValueError,
which the model file's reader turns into a message about the file.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gibbsdep.numerics.segments import offsets

INT32_END = 2**31
Key = TypeVar("Key", bound=str | tuple[Any, ...])


def require(holds: object, what: str) -> None:
    """The saved part is damaged unless this holds."""
    if not holds:
        raise ValueError(what)


def is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1


def by_frequency(counts: Mapping[Key, int]) -> list[Key]:
    """List the commonest first. `Counter.most_common` would show anyone the text's order of the ties."""
    return sorted(counts, key=lambda key: (-counts[key], key))


class Saved(NamedTuple):
    """Its methods give one value by name, checked."""

    description: dict[str, Any]  #: what JSON can hold
    arrays: dict[str, np.ndarray]  #: each flat

    def number(self, name: str, least: float, most: float) -> float:
        number = self.description[name]
        require(least <= number <= most and math.isfinite(number), f"{name} is out of range")
        return float(number)

    def array(self, name: str, dtype: Any) -> np.ndarray:
        """`dtype` may be a family, such as `np.integer`."""
        array = self.arrays[name]
        require(array.ndim == 1 and np.issubdtype(array.dtype, dtype), f"{name} has the wrong type")
        return np.require(array, requirements=["C", "A", "W"])  # Numba would compile anew for a read-only one

    def hash_table(self, name: str, dtype: Any) -> np.ndarray:
        """Read an array that is indexed by the low bits of a hash."""
        array = self.array(name, dtype)
        require(is_power_of_two(len(array)), f"the size of {name} is not a power of two")
        return array

    def integers(self, name: str, least: int = 0, end: int = INT32_END) -> np.ndarray:
        """Read int32 numbers, each from `least` up to but not including `end`."""
        array = self.array(name, np.integer)
        require(
            not len(array) or least <= int(array.min()) <= int(array.max()) < end, f"{name} is out of range"
        )
        return array.astype(np.int32)

    def floats(self, name: str) -> np.ndarray:
        """Read numbers that were saved in 16 bits, and give them in 32."""
        array = self.array(name, np.float16).astype(np.float32)
        require(np.isfinite(array).all(), f"{name} is not finite")
        return array

    def starts(self, name: str, end: int) -> np.ndarray:
        """Read the sizes of segments that must add up to `end`, and give their starts."""
        starts = offsets(self.integers(name))
        require(starts[-1] == end, f"{name} has the wrong sum")
        return starts.astype(np.int32)


def round_to_float16(values: np.ndarray) -> np.ndarray:
    """Round float32 to the precision that is saved, so that a model is the same before and after saving."""
    return np.clip(values, -6e4, 6e4).astype(np.float16).astype(np.float32)
