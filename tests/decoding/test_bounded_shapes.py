import functools
import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep.decoding import NoTreeError, decode, solve
from gibbsdep.decoding.lagrangian.cuts import find_cut
from gibbsdep.errors import GibbsdepWarning
from gibbsdep.treebank import trees
from tests.decoding.enumeration import all_trees, ancestors, is_among, random_scores, totals

SHAPES = [(1, False), (2, False), (None, True), (2, True)]


@functools.cache
def shapes_of_all_trees(n, single_root):
    degrees, nested = [], []
    for heads in all_trees(n, single_root).tolist():
        above = {word: [word, *ancestors(heads, word)] for word in range(1, n + 1)}
        yields = [[word for word in above if top in above[word]] for top in above]
        blocks = [sum(word - 1 not in words for word in words) for words in yields]
        gapped = [words for words, count in zip(yields, blocks, strict=True) if count > 1]
        degrees.append(max(blocks))
        nested.append(not any(interleave(*pair) for pair in itertools.permutations(gapped, 2)))
    return np.array(degrees), np.array(nested)


def interleave(one, other):
    pairs = itertools.product(itertools.combinations(one, 2), itertools.combinations(other, 2))
    return not {*one} & {*other} and any(a < c < b < d for (a, b), (c, d) in pairs)


def validity(n, single_root, block_degree, well_nested):
    degrees, nested = shapes_of_all_trees(n, single_root)
    return (degrees <= (block_degree or n)) & (nested | (not well_nested))


def tangled_scores(rng, n, scale):
    """Arcs between words two apart make for gaps."""
    scores = random_scores(rng, n, scale)
    return scores + 2 * scale * (abs(np.arange(1, n + 1)[:, None] - np.arange(n + 1)) == 2)


@pytest.mark.parametrize(("block_degree", "well_nested"), SHAPES)
def test_matches_enumeration_and_heuristics_stay_within_their_bounds(block_degree, well_nested):
    rng, seen = np.random.default_rng(2), Counter()
    for trial in range(300):
        n, single_root, scale = rng.choice([2, 4, 5, 6, 6, 6]), trial % 2 == 0, 10.0 ** rng.integers(-2, 3)
        scores = tangled_scores(rng, n, scale)
        valid = all_trees(n, single_root)[validity(n, single_root, block_degree, well_nested)]
        best, slack = totals(scores, valid).max(), 1e-7 * scale
        seen["binds"] += best < totals(scores, all_trees(n, single_root)).max() - slack
        # A single step of descent leaves the work to branching and to the reductions.
        runs = [("branch-and-bound", {}), ("branch-and-bound", {"iterations": 1})]
        for decoder, options in [*runs, ("lagrangian", {}), ("cle-else-eisner", {})]:
            options |= {"block_degree": block_degree, "well_nested": well_nested, "time_limit": None}
            if best == -np.inf:
                with pytest.raises(NoTreeError):
                    solve(scores, decoder, single_root, **options)
                continue
            found = solve(scores, decoder, single_root, **options)
            assert is_among(found.heads, valid)
            assert found.score == pytest.approx(totals(scores, found.heads), abs=slack)
            assert found.upper_bound >= best - slack
            assert found.proven_optimal or decoder != "branch-and-bound"
            assert not found.proven_optimal or found.score >= best - slack
            seen[decoder] += found.score < best - slack
    assert seen["binds"] >= 10
    assert block_degree == 1 or seen["lagrangian"] < seen["cle-else-eisner"]


@pytest.mark.parametrize(("block_degree", "well_nested"), SHAPES)
def test_a_cut_is_found_just_where_the_definitions_are_broken(block_degree, well_nested):
    forest = all_trees(6, False)
    cut, degree = np.empty(7, np.int8), block_degree or 6
    fits = [not find_cut(heads, degree, well_nested, cut) for heads in forest.astype(np.int32)]
    assert fits == validity(6, False, block_degree, well_nested).tolist()


def given_arcs(heads, n):
    scores = np.random.default_rng(0).normal(size=(n, n + 1))
    scores[: len(heads)] = np.where(np.arange(n + 1) == np.array(heads)[:, None], 0, -np.inf)
    return scores


@pytest.mark.parametrize("decoder", ["branch-and-bound", "lagrangian", "cle-else-eisner"])
def test_given_arcs_are_kept_or_shown_to_be_impossible(decoder):
    ill_nested = [0, 1, 1, 2, 3]
    assert decode(given_arcs(ill_nested, 14), decoder, block_degree=2)[:5].tolist() == ill_nested
    with pytest.raises(NoTreeError, match="shape"):
        decode(given_arcs(ill_nested, 14), decoder, well_nested=True)


def test_out_of_time_gives_eisners_tree_and_says_so():
    scores = np.random.default_rng(3).normal(size=(30, 31))
    found = solve(scores, "branch-and-bound", block_degree=2, time_limit=0)
    assert found.timed_out and not found.proven_optimal
    assert found.heads.tolist() == decode(scores, "eisner").tolist()
    assert found.upper_bound == pytest.approx(solve(scores).score)
    with pytest.warns(GibbsdepWarning, match="out of time"):
        decode(scores, "branch-and-bound", block_degree=2, time_limit=0)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(7, 20), st.integers(0, 10**6))
def test_the_heuristic_is_valid_and_between_eisner_and_cle_on_longer_sentences(n, seed):
    scores = np.random.default_rng(seed).normal(size=(n, n + 1))
    found = solve(scores, "lagrangian", block_degree=2, well_nested=True)
    heads = found.heads.tolist()
    assert trees.block_degree(heads) <= 2 and trees.is_well_nested(heads)
    assert solve(scores, "eisner").score <= found.score <= found.upper_bound <= solve(scores).score + 1e-9
