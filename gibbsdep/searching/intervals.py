"""A count corrected by checked sentences: prediction-powered inference (Angelopoulos et al. 2023).

The estimate is the expected count, plus the parser's errors in the checked sentences, each divided by its
chance of being drawn. That is unbiased whatever the parser does. The doubtful sentences are drawn most often
(Zrnic and Candès 2024), without replacement, by priority sampling (Duffield et al. 2007).
"""

from typing import NamedTuple

import numpy as np

_Z = 1.96
#: The shares of the draw that go by the spread of a sentence's samples, by its matches, and by its length.
_BY_SPREAD, _BY_MATCHES, _BY_LENGTH = 0.6, 0.1, 0.3
#: Before any checking, so many matches are expected to be missed, or false, with no sign in the samples,
#: as shares of the expected count. They were chosen on the dev set of English EWT and the first half of PUD.
_UNSEEN_MISSES, _UNSEEN_FALSE_MATCHES = 0.08, 0.05


class Interval(NamedTuple):
    estimate: float
    low: float
    high: float


class SentenceMeasures(NamedTuple):
    """For each sentence: its length, and the mean and the standard deviation of its samples' counts."""

    words: np.ndarray
    expected: np.ndarray
    spreads: np.ndarray

    def sizes(self) -> np.ndarray:
        """How much each sentence is worth reading."""
        parts = (_BY_SPREAD, self.spreads), (_BY_MATCHES, self.expected), (_BY_LENGTH, self.words)
        return np.sum([share * measure / (measure.mean() or 1) for share, measure in parts], axis=0)


def draw(sizes: np.ndarray, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The sentences to check, in order, and a threshold for each.

    If a reader stops after one of them, a sentence's chance of having been read is its size times that
    threshold, or else 1. So any first part of the draw is a fair sample too.
    """
    keys = random.random(len(sizes)) / sizes
    order = np.argsort(keys)[: count + 1]
    return order[:count], np.append(keys[order], np.inf)[1 : count + 1]


def corrected_count(measures: SentenceMeasures, chances: np.ndarray, truths: np.ndarray) -> Interval:
    """`chances` are those of being read. `truths` are the counts of the sentences that were, or else NaN."""
    words, expected, spreads = measures
    is_read, total = ~np.isnan(truths), expected.sum()
    errors, unread = (truths - expected)[is_read], 1 / chances - 1  # how many others a sentence stands for
    estimate = round(total + errors @ (1 + unread[is_read]), 6)
    # A sheet with few errors proves little, so the variance is at least what the samples predict.
    variance = max(errors**2 @ (unread * (1 + unread))[is_read], spreads**2 @ unread)
    # An error that no sample hints at is seldom drawn and weighs much, so a sheet may well have none. There
    # may be more of them if the sheet has some, or if the parser finds next to nothing.
    surprises = errors * unread[is_read] * (spreads[is_read] == 0)
    of_miss, of_false_match = words @ unread / words.sum(), expected @ unread / (total or 1)
    misses = _UNSEEN_MISSES * total + surprises.clip(min=0).sum() + of_miss / (1 + total)
    false_matches = _UNSEEN_FALSE_MATCHES * total - surprises.clip(max=0).sum()
    # A count is whole, so its bounds go outwards to whole numbers, once the noise of the sums is gone.
    low = np.floor(round(estimate - _margin(variance, false_matches, of_false_match), 6))
    high = np.ceil(round(estimate + _margin(variance, misses, of_miss), 6))
    seen = truths[is_read].sum()
    return Interval(*(float(max(each, seen)) for each in (estimate, low, high)))


def _margin(variance: float, unseen: float, weight: float) -> float:
    """The distance d at which d² = z² (variance + d · left), as in the score interval of Wilson (1927).

    Under an exponential prior with the mean `unseen`, `left` is the mean number of errors that remain if
    none is drawn, where each would have the given `weight`.
    """
    left = unseen * weight / (unseen + weight or 1)
    return _Z**2 * left / 2 + _Z * np.sqrt((_Z * left / 2) ** 2 + variance)
