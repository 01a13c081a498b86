"""The sums over trees, and the draws from them, against enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from gibbsdep.inference.distribution.inside_outside import draw_projective_trees, sum_over_projective_trees
from gibbsdep.inference.distribution.matrix_tree import sum_over_trees
from gibbsdep.inference.distribution.wilson import draw_trees
from gibbsdep.treebank.trees import is_projective, is_tree


def enumerated(weights, single_root, projective):
    length = len(weights)
    trees = [
        each for each in itertools.product(range(length + 1), repeat=length) if is_tree(each, single_root)
    ]
    trees = np.array([each for each in trees if not projective or is_projective(each)])
    return trees, weights[np.arange(length), trees].prod(axis=1)


def random_weights(length, seed, spread, zeros=0.0):
    random = np.random.default_rng(seed)
    weights = np.exp(spread * random.normal(size=(length, length + 1)))
    weights *= (random.random(weights.shape) >= zeros) * (1 - np.eye(length, length + 1, 1))
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(1, 4), st.integers(0, 10_000), st.sampled_from([1, 15]), st.booleans(), st.booleans())
def test_sums_and_marginals(length, seed, spread, single_root, projective):
    weights = random_weights(length, seed, spread, zeros=0.2)
    trees, products = enumerated(weights, single_root, projective)
    marginals = np.full(weights.shape, np.nan)
    log_sum = (sum_over_projective_trees if projective else sum_over_trees)(weights, single_root, marginals)
    if not products.any():
        assert log_sum < -300
        return
    assert log_sum == pytest.approx(np.log(products.sum()), abs=1e-9)
    expected = [np.bincount(heads, products, length + 1) / products.sum() for heads in trees.T]
    np.testing.assert_allclose(marginals, expected, atol=1e-9)


def test_a_large_sum_is_the_determinant_of_the_laplacian():
    weights = random_weights(60, 0, 2)
    laplacian = np.diag(weights.sum(axis=1)) - weights[:, 1:]
    assert sum_over_trees(weights, False, np.empty_like(weights)) == pytest.approx(
        np.linalg.slogdet(laplacian)[1]
    )


@pytest.mark.parametrize("single_root", [True, False])
@pytest.mark.parametrize("method", ["projective", "walks", "trapped walks"])
def test_draws_follow_the_products(method, single_root):
    weights, generator, count = random_weights(4, 1, 0.7), np.zeros(1, np.uint64), 30_000
    if method == "trapped walks":  # two cycles, which a walk leaves once in a billion steps
        weights[[0, 1, 2, 3], [2, 1, 4, 3]] = 1e9
    trees, products = enumerated(weights, single_root, method == "projective")
    if method == "projective":
        drawn = draw_projective_trees(weights, single_root, count, generator)
    else:
        drawn = draw_trees(weights, single_root, count, generator)
    counts = np.array([(drawn == tree).all(axis=1).sum() for tree in trees])
    expected = count * products / products.sum()
    is_common = expected > 5
    assert counts.sum() == count
    assert (
        chisquare(
            counts[is_common], expected[is_common] * counts[is_common].sum() / expected[is_common].sum()
        ).pvalue
        > 0.001
    )
