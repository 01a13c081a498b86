import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gibbsdep.decoding import decode
from gibbsdep.decoding.batch import decode_batch
from gibbsdep.errors import GibbsdepError, NoTreeError
from tests.decoding.enumeration import all_trees, is_among, projective_trees, random_scores, totals

TREES = {"cle": all_trees, "eisner": projective_trees}


def check_against_enumeration(scores, decoder, single_root):
    trees = TREES[decoder](len(scores), single_root)
    best = totals(scores, trees).max()
    if best == -np.inf:
        with pytest.raises(NoTreeError):
            decode(scores, decoder, single_root)
        return
    heads = decode(scores, decoder, single_root)
    assert is_among(heads, trees)
    assert totals(scores, heads) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("single_root", [True, False])
@pytest.mark.parametrize("decoder", TREES)
def test_matches_enumeration(decoder, single_root):
    rng = np.random.default_rng(0)
    for trial in range(600):
        scores = random_scores(rng, 1 + trial % 6, 10.0 ** rng.integers(-2, 3))
        check_against_enumeration(scores, decoder, single_root)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.integers(1, 5).flatmap(
        lambda n: arrays(float, (n, n + 1), elements=st.floats(-99, 99) | st.just(-np.inf))
    ),
    st.sampled_from(list(TREES)),
    st.booleans(),
)
def test_matches_enumeration_on_awkward_scores(scores, decoder, single_root):
    check_against_enumeration(scores, decoder, single_root)


@pytest.mark.parametrize("single_root", [True, False])
@pytest.mark.parametrize("projective", [True, False])
def test_batch_matches_enumeration_and_falls_back_on_cle(projective, single_root):
    rng = np.random.default_rng(1)
    matrices = [random_scores(rng, 1 + trial % 6).astype(np.float32) for trial in range(400)]
    matrices = [m for m in matrices if totals(m, all_trees(len(m), single_root)).max() > -np.inf]
    starts = np.cumsum([0, 0] + [len(m) for m in matrices])  # the first sentence is empty
    heads = decode_batch(np.concatenate([m.ravel() for m in matrices]), starts, projective, single_root)
    fallbacks = 0
    for scores, own in zip(matrices, np.split(heads, starts[2:-1]), strict=True):
        trees = TREES["eisner" if projective else "cle"](len(scores), single_root)
        if totals(scores, trees).max() == -np.inf:
            trees = all_trees(len(scores), single_root)
            fallbacks += 1
        assert is_among(own, trees)
        assert totals(scores, own) == pytest.approx(totals(scores, trees).max(), abs=1e-5)
    assert bool(fallbacks) == projective


def test_batch_names_the_sentence_without_a_tree():
    flat = np.array([0, 0, -np.inf, 0], np.float32)
    with pytest.raises(NoTreeError) as raised:
        decode_batch(flat, np.array([0, 1, 2]), False, True)
    assert raised.value.sentence == 1


@pytest.mark.parametrize("decoder", TREES)
def test_huge_scores_cost_small_ones_no_precision(decoder):
    lowest = np.finfo(float).min
    scores = np.array([[1e-9, 0, 0, lowest], [3e-9, 0, 0, lowest], [lowest, 1e-9, 1e-9, 0]])
    assert decode(scores, decoder)[:2].tolist() == [2, 0]
    assert (decode(np.full((4, 5), lowest), decoder) == 0).sum() == 1


def test_cle_unwinds_two_thousand_nested_cycles():
    n = 2000
    scores = np.full((n, n + 1), -float(n))
    words = np.arange(1, n)
    scores[words, words] = 1.0
    scores[words - 1, words + 1] = 0.5
    scores[-1, 0] = n
    assert decode(scores).tolist() == [*range(2, n + 1), 0]


def test_the_self_arc_is_ignored_and_the_input_untouched():
    scores = np.array([[1.0, np.nan, 0.0], [0.0, 1.0, np.inf]])
    assert decode(scores).tolist() == [0, 1]
    assert np.isnan(scores[0, 1])
    assert decode(np.zeros((0, 1))).tolist() == []


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        ([[np.nan, 0]], r"scores\[0, 0\] is NaN"),
        ([[0, 0, np.inf], [0, 0, 0]], r"scores\[0, 2\] is \+inf"),
        (np.zeros((3, 3)), "shape"),
        ([1, 2], "shape"),
        ([[1, 2], [3]], "rectangular"),
        ([["a", "b"]], "real numbers"),
        ([[0, 0, -np.inf], [0, -np.inf, 0]], "single root"),
    ],
)
def test_bad_scores_are_refused(scores, message):
    with pytest.raises(GibbsdepError, match=message):
        decode(scores)


def test_the_hot_path_imports_no_solver():
    code = "import sys, gibbsdep.decoding.batch; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "gibbsdep.decoding.cle" in modules
    assert not any(name in modules for name in ("scipy.optimize", "scipy.sparse", "highspy", "lagrangian"))
