from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import bootstrap

from gibbsdep.evaluation import compare
from gibbsdep.treebank.sentence import Sentence


def parses(sizes, right):
    """Sentences with so many words attached to the root, which is the gold head of all."""
    return [
        Sentence.from_words(["w"] * size, heads=[0] * count + [1] * (size - count))
        for size, count in zip(sizes, right, strict=True)
    ]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1, max_size=9))
def test_p_value_matches_enumeration(counts):
    sizes, (a, b) = [5] * len(counts), np.array(counts).T
    totals = np.array(list(product([-1, 1], repeat=len(counts)))) @ (b - a)
    result = compare(parses(sizes, sizes), parses(sizes, a), parses(sizes, b))
    assert result.uas.p_value == pytest.approx(np.mean(abs(totals) >= abs(sum(b - a))), abs=0.02)


def test_interval_matches_scipy():
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 30, 150)
    a, b = rng.binomial(sizes, 0.7), rng.binomial(sizes, 0.8)
    expected = bootstrap(
        (b - a, sizes),
        lambda gain, size, axis: 100 * gain.sum(axis) / size.sum(axis),
        paired=True,
        method="percentile",
        random_state=rng,
    ).confidence_interval
    treebanks = parses(sizes, sizes), parses(sizes, a), parses(sizes, b)
    result = compare(*treebanks)
    assert result.uas.difference == pytest.approx(100 * (b - a).sum() / sizes.sum())
    assert (result.uas.low, result.uas.high) == pytest.approx(tuple(expected), abs=0.15)
    assert result == compare(*treebanks) != compare(*treebanks, seed=1)


def test_labels_move_las_alone():
    gold = parses([2] * 20, [2] * 20)
    result = compare(gold, gold, [each.with_parse(each.heads, ["_", "x"]) for each in gold])
    assert (result.uas.difference, result.uas.low, result.uas.high, result.uas.p_value) == (0, 0, 0, 1)
    assert (result.las.difference, result.las.low, result.las.high) == (-50, -50, -50)
    assert 0 < result.las.p_value < 0.001
