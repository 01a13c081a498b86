"""The first-order solver of martins2009 against HiGHS, and its search against enumeration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep.decoding import solve
from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.ilp.parts import PARTS, parts_score
from gibbsdep.decoding.solution import arc_factored_tree, pruned
from gibbsdep.papers.online.primal_dual.relaxation import PrimalDualSolver
from gibbsdep.papers.online.primal_dual.search import PartsSearch
from tests.decoding.enumeration import all_trees, is_among, totals

seeded = settings(derandomize=True, deadline=None, max_examples=25)
seeds, part_names = st.integers(0, 2**32), st.just(PARTS) | st.sets(st.sampled_from(PARTS))


def problem(seed, n, names, single_root, heads=None, spread=1.0):
    random = np.random.default_rng(seed)
    shapes = {"first_child": (n, n + 1), "non_projective": (n, n + 1), "valency": (n + 1, n + 1)}
    parts = {name: random.normal(0, spread, shapes.get(name, (n, n + 1, n + 1))) for name in sorted(names)}
    scores = np.where(np.eye(n, n + 1, 1), -np.inf, random.normal(size=(n, n + 1)))
    return pruned(scores, heads, arc_factored_tree(scores, single_root)), parts, single_root


def scores_of_all_trees(scores, parts, single_root):
    trees = all_trees(len(scores), single_root)
    trees = trees[totals(scores, trees) > -np.inf]
    return trees, np.array([totals(scores, tree) + parts_score(parts, tree) for tree in trees])


def worth(scores, values):
    return scores[values != 0] @ values[values != 0]


@seeded
@given(seeds, st.sampled_from([1, 2, 5, 18]), part_names, st.booleans())
def test_the_point_and_the_bound_meet_at_the_optimum_of_highs(seed, n, names, single_root):
    scores, parts, _ = given_problem = problem(seed, n, names, single_root, heads=3, spread=0.3)
    optimum = solve(scores, "lp-relaxed", single_root, **parts).upper_bound
    relaxation, bounds = PrimalDualSolver(*given_problem), []
    for _ in range(20):  # the bound swings as it falls
        relaxation.advance(1000)
        bounds.append(relaxation.bound().score)
    point = relaxation.point()
    value = worth(scores, point.arcs) + sum(worth(parts[name], point.parts[name]) for name in parts)
    assert [value, min(bounds)] == pytest.approx([optimum] * 2, abs=0.01)


@seeded
@given(seeds, part_names, st.booleans(), st.sampled_from([1, 3, 30, 1000]))
def test_the_bound_holds_for_every_tree_after_any_number_of_steps(seed, names, single_root, steps):
    given_problem = problem(seed, 4, names, single_root)
    relaxation = PrimalDualSolver(*given_problem)
    relaxation.advance(steps)
    bound, (trees, true_scores) = relaxation.bound(), scores_of_all_trees(*given_problem)
    assert (true_scores <= bound.score + totals(bound.reduced_costs, trees) + 1e-4).all()


@seeded
@given(seeds, st.integers(1, 5), part_names, st.booleans(), st.sampled_from([1, 100]))
def test_both_searches_find_the_best_tree(seed, n, names, single_root, steps):
    given_problem = problem(seed, n, names, single_root, heads=4)
    trees, true_scores = scores_of_all_trees(*given_problem)
    for way in (PartsSearch.best, lambda search: search.best_by_highs("ilp-multiflow"), PartsSearch.nearest):
        found = way(PartsSearch(*given_problem, steps, Deadline(None)))
        assert found.score == pytest.approx(true_scores[(trees == found.heads).all(axis=1)].item())
        assert found.proven_optimal or way is PartsSearch.nearest
        assert found.upper_bound > true_scores.max() - 1e-4 and not found.timed_out
        assert found.upper_bound == found.score or not found.proven_optimal


@pytest.mark.parametrize("seed", range(3))
def test_the_search_agrees_with_highs_beyond_enumeration(seed):
    scores, parts, _ = given_problem = problem(seed, 17, PARTS, True, heads=2, spread=0.2)
    found = PartsSearch(*given_problem, 100, Deadline(None)).best()
    assert found.score == pytest.approx(solve(scores, "ilp-multiflow", time_limit=None, **parts).score)


def test_out_of_time_the_search_gives_a_tree_and_an_honest_bound():
    given_problem = problem(0, 5, PARTS, True)
    trees, true_scores = scores_of_all_trees(*given_problem)
    for way in (PartsSearch.best, lambda search: search.best_by_highs("ilp-multiflow"), PartsSearch.nearest):
        found = way(PartsSearch(*given_problem, 5, Deadline(0)))
        assert is_among(found.heads, trees) and found.timed_out and not found.proven_optimal
        assert true_scores.max() < found.upper_bound < np.inf
