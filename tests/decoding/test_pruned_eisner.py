import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep.decoding import NoTreeError, decode
from gibbsdep.decoding.batch import decode_batch
from gibbsdep.decoding.pruned_eisner import pruned_eisner
from gibbsdep.treebank.trees import is_projective, is_tree


def kept_only(scores, best_heads):
    words, heads = np.indices(scores.shape)
    is_kept = scores >= np.sort(scores, axis=1)[:, -best_heads:][:, :1]
    return np.where(is_kept | (heads == 0) | (np.abs(heads - words - 1) == 1), scores, -np.inf)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.integers(3, 25),
    st.sampled_from([1, 2, 3, 16]),
    st.booleans(),
    st.sampled_from([0, 0.4]),
    st.integers(0, 10_000),
)
def test_it_finds_the_best_tree_of_the_arcs_kept(length, best_heads, single_root, forbidden, seed):
    random = np.random.default_rng(seed)
    scores = random.normal(size=(length, length + 1))
    scores[random.random(scores.shape) < forbidden] = -np.inf
    try:
        expected = decode(kept_only(scores, best_heads), "eisner", single_root).tolist()
    except NoTreeError:
        expected = None
    found = pruned_eisner(scores, single_root, best_heads)
    if expected is None or not is_projective(expected):
        assert found is None
    else:
        assert found.tolist() == expected


@pytest.mark.parametrize("must_cross", [False, True])
def test_a_batch_with_a_long_sentence(must_cross):
    random = np.random.default_rng(0)
    short, long = (random.normal(size=(length, length + 1)).astype(np.float32) for length in (5, 320))
    if must_cross:
        long[[0, 1]] = -np.inf
        long[[0, 1], [3, 4]] = 0
    flat = np.concatenate([short.ravel(), long.ravel(), short.ravel()])
    heads = decode_batch(flat, np.array([0, 5, 325, 330]), True, True).tolist()
    assert heads[:5] == heads[325:] == decode(short, "eisner").tolist()
    assert is_tree(heads[5:325], True)
    assert is_projective(heads[5:325]) != must_cross
