"""The estimate and its interval, over many draws from a corpus whose true count is known."""

import numpy as np
import pytest

from gibbsdep.searching.intervals import SentenceMeasures, corrected_count, draw


def corpus(hidden, random):
    """A calibrated parser, except that it is sure there is no match in a share of the sentences."""
    words = random.integers(3, 40, 2000).astype(float)
    chances = random.choice([0, 0.1, 0.5, 0.9, 1], 2000, p=[0.85, 0.05, 0.02, 0.03, 0.05])
    truths = (random.random(2000) < chances).astype(float)
    expected = chances * (random.random(2000) >= hidden)
    return SentenceMeasures(words, expected, np.sqrt(expected * (1 - expected))), truths


def intervals(measures, truths, read, random):
    for _ in range(600):
        drawn, thresholds = draw(measures.sizes(), 100, random)
        known = np.full(len(truths), np.nan)
        known[drawn[:read]] = truths[drawn[:read]]
        yield corrected_count(measures, np.minimum(1, measures.sizes() * thresholds[read - 1]), known)


@pytest.mark.parametrize("read", [40, 100])
@pytest.mark.parametrize("hidden", [0, 0.1, 1])
def test_the_estimate_is_unbiased_and_the_interval_covers(hidden, read):
    random = np.random.default_rng(0)
    measures, truths = corpus(hidden, random)
    estimates, low, high = np.array([*intervals(measures, truths, read, random)]).T
    assert abs(estimates.mean() - truths.sum()) < 3.5 * estimates.std() / np.sqrt(len(estimates))
    assert np.mean((low <= truths.sum()) & (truths.sum() <= high)) >= 0.92
    of_random_sample = 2 * 1.96 * len(truths) * truths.std() / np.sqrt(read)
    assert np.median(high - low) < (1.3 if hidden == 1 else 0.6) * of_random_sample


def test_a_count_that_the_sheet_settles_lies_within_its_interval():
    """Every doubtful sentence is read, so the errors cancel the expected count, but for rounding."""
    expected, truths = np.zeros(500), np.zeros(500)
    expected[:20], truths[0] = np.arange(1, 21) / 30, 1
    measures = SentenceMeasures(np.full(500, 10.0), expected, np.sqrt(expected * (1 - expected)))
    for estimate, low, high in intervals(measures, truths, 100, np.random.default_rng(0)):
        assert estimate == low == 1 and high == int(high)
