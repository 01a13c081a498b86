"""Probabilities as items of the column MISC."""

import functools
from collections.abc import Sequence

import numpy as np


def misc_items(name: str, probabilities: np.ndarray) -> np.ndarray:
    """Strings like `name=0.975`. Looking them up is several times faster than formatting each."""
    return _all_items(name)[np.rint(probabilities.astype(float) * 1000).astype(int).clip(0, 1000)]


@functools.cache
def _all_items(name: str) -> np.ndarray:
    return np.array([f"{name}={thousandths / 1000:.3f}" for thousandths in range(1001)], object)


def with_items(misc: Sequence[str], items: Sequence[str]) -> list[str]:
    return [item if cell == "_" else f"{cell}|{item}" for cell, item in zip(misc, items, strict=True)]
