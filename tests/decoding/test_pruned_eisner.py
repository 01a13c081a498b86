"""Eisner's algorithm passes over forbidden arcs, and a very long sentence keeps only a few heads a word."""

import numpy as np
import pytest

from gibbsdep.decoding import decode
from gibbsdep.decoding.batch import decode_batch
from gibbsdep.treebank.trees import is_projective, is_tree


@pytest.mark.parametrize("single_root", [False, True])
def test_a_long_sentence_gets_the_best_tree_of_the_arcs_kept(single_root):
    scores = np.random.default_rng(1).normal(size=(320, 321)).astype(np.float32)
    words, heads = np.indices(scores.shape)
    is_kept = (scores >= np.sort(scores, axis=1)[:, [-16]]) | (heads == 0) | (abs(heads - words - 1) == 1)
    found = decode_batch(scores.ravel(), np.array([0, 320]), True, single_root).tolist()
    assert found == decode(np.where(is_kept, scores, -np.inf), "eisner", single_root).tolist()
    assert found != decode(scores, "eisner", single_root).tolist()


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
