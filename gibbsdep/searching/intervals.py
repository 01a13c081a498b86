"""A count corrected by checked sentences: prediction-powered inference (Angelopoulos et al. 2023).

The estimate is the expected count, plus the parser's errors in the checked sentences, each divided by its
chance of being drawn. That is unbiased whatever the parser does. The doubtful sentences are drawn most often
(Zrnic and Candès 2024), without replacement, by priority sampling (Duffield et al. 2007).
"""

from typing import NamedTuple

import numpy as np

_Z = 1.96
#: The shares of the draw that go by the spread of a sentence's samples, and by its length.
_BY_SPREAD, _BY_LENGTH = 0.7, 0.3


class Interval(NamedTuple):
    estimate: float
    low: float
    high: float


def sizes_of(spreads: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """How much each sentence is worth reading. A spread is the standard deviation of its count."""
    return _BY_SPREAD * spreads / (spreads.mean() or 1) + _BY_LENGTH * lengths / lengths.mean()


def draw(sizes: np.ndarray, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The sentences to check, in order, and a threshold for each.

    If a reader stops after one of them, a sentence's chance of having been read is its size times that
    threshold, or else 1. So any first part of the draw is a fair sample too.
    """
    keys = random.random(len(sizes)) / sizes
    order = np.argsort(keys)[: count + 1]
    return order[:count], np.append(keys[order], np.inf)[1 : count + 1]


def corrected_count(
    expected: np.ndarray, spreads: np.ndarray, chances: np.ndarray, checked: np.ndarray, truths: np.ndarray
) -> Interval:
    """The first three are for all sentences. `checked` says which of them were read, and had the `truths`."""
    errors, weights = truths - expected[checked], 1 / chances[checked]
    estimate = expected.sum() + errors @ weights
    variance = (weights * (weights - 1)) @ errors**2
    half = _Z * np.sqrt(variance)
    return Interval(
        max(estimate, truths.sum()), max(estimate - half, truths.sum()), max(estimate + half, truths.sum())
    )
