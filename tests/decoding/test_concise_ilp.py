import functools
import itertools
from collections import Counter

import numpy as np
import pytest

from gibbsdep.decoding import NoTreeError, decode, solve
from gibbsdep.treebank.trees import is_tree
from tests.decoding.enumeration import (
    all_trees,
    is_among,
    non_projective_arcs,
    projective_trees,
    random_scores,
    totals,
)

PARTS = ["sibling", "grandparent", "next_sibling", "first_child", "valency", "non_projective"]


def part_shape(name, n):
    flat = {"first_child": (n, n + 1), "non_projective": (n, n + 1), "valency": (n + 1, n + 1)}
    return flat.get(name, (n, n + 1, n + 1))


def parts_of(heads):
    found = {name: [] for name in PARTS}
    found["non_projective"] = [(word - 1, head) for word, head in non_projective_arcs(heads)]
    for head in range(len(heads) + 1):
        children = [word for word, own in enumerate(heads, 1) if own == head]
        found["valency"].append((head, len(children)))
        found["sibling"] += [(b - 1, head, a) for a, b in itertools.combinations(children, 2)]
        found["grandparent"] += [(child - 1, head, heads[head - 1]) for child in children if head]
        for outward in ([c for c in children if c > head], [c for c in children[::-1] if c < head]):
            found["first_child"] += [(child - 1, head) for child in outward[:1]]
            found["next_sibling"] += [(b - 1, head, a) for a, b in itertools.pairwise(outward)]
    return found


@functools.cache
def parts_of_all_trees(n, single_root, projective):
    """The trees, and for each kind of part a table of (tree, index...) rows."""
    trees = (projective_trees if projective else all_trees)(n, single_root)
    found = [parts_of(heads) for heads in trees.tolist()]
    tables = {name: [(i, *place) for i, own in enumerate(found) for place in own[name]] for name in PARTS}
    return trees, {name: np.array(rows).T for name, rows in tables.items() if rows}


def full_totals(scores, parts, single_root, projective):
    trees, tables = parts_of_all_trees(len(scores), single_root, projective)
    result = totals(scores, trees)
    for name in parts.keys() & tables.keys():
        result += np.bincount(tables[name][0], parts[name][tuple(tables[name][1:])], len(trees))
    return trees, result


def random_problems(count, names):
    rng = np.random.default_rng(4)
    for trial in range(count):
        n, scale = (
            rng.choice([1, 2, 3, 3, 3, 4, 4, 4, 4, 5]) if trial % 50 else 6,
            10.0 ** rng.integers(-2, 3),
        )
        parts = {name: rng.normal(0, scale, part_shape(name, n)) for name in names if rng.random() < 0.3}
        for values in parts.values():
            values[rng.random(values.shape) < rng.choice([0, 0, 0.1])] = -np.inf
        yield random_scores(rng, n, scale), parts, rng.random() < 0.5, rng.random() < 0.25, 1e-6 * scale


@pytest.mark.parametrize(("decoder", "names"), [("ilp-flow", PARTS[:-1]), ("ilp-multiflow", PARTS)])
def test_matches_enumeration_and_every_term_binds(decoder, names):
    binds = Counter()
    for scores, parts, single_root, projective, slack in random_problems(200, names):
        trees, truth = full_totals(scores, parts, single_root, projective)
        if truth.max() == -np.inf:
            with pytest.raises(NoTreeError):
                solve(scores, decoder, single_root, projective=projective, **parts)
            continue
        found = solve(scores, decoder, single_root, projective=projective, time_limit=None, **parts)
        assert found.proven_optimal
        assert truth[(trees == found.heads).all(axis=1)] == pytest.approx([truth.max()], abs=slack)
        assert found.score == found.upper_bound == pytest.approx(truth.max(), abs=slack)
        for name in parts:
            others = {other: values for other, values in parts.items() if other != name}
            binds[name] += (
                truth[full_totals(scores, others, single_root, projective)[1].argmax()] < truth.max()
            )
        binds["projective"] += full_totals(scores, parts, single_root, False)[1].max() > truth.max() + slack
    assert min(binds[name] for name in [*names, "projective"]) >= 3, binds


@pytest.mark.parametrize("multi_commodity", [True, False])
def test_the_relaxation_gives_a_tree_and_a_true_bound(multi_commodity):
    proofs = Counter()
    for scores, parts, single_root, projective, slack in random_problems(150, PARTS[: 5 + multi_commodity]):
        trees, truth = full_totals(scores, parts, single_root, projective)
        if truth.max() == -np.inf:
            continue
        options = {"multi_commodity": multi_commodity, "projective": projective}
        found = solve(scores, "lp-relaxed", single_root, **options, **parts)
        assert is_among(found.heads, trees) and totals(scores, found.heads) > -np.inf
        assert truth[(trees == found.heads).all(axis=1)] == pytest.approx([found.score], abs=slack)
        assert found.upper_bound >= truth.max() - slack
        assert not found.proven_optimal or found.score >= truth.max() - slack
        proofs[found.proven_optimal] += 1
    assert proofs[True] and proofs[False]


def test_a_root_may_take_every_word():
    valency = np.zeros((4, 4))
    valency[0, 3] = 1
    assert decode(np.zeros((3, 4)), "ilp-flow", False, valency=valency).tolist() == [0, 0, 0]


def test_pruning_keeps_the_best_heads_and_the_first_order_tree():
    scores = np.array([[0.0, 0, 5, 1], [1, 5, 0, 0], [0, 2, 1, 0]])
    grandparent = np.zeros((3, 4, 4))
    grandparent[0, 3, 0] = 100
    assert decode(scores, "ilp-flow", grandparent=grandparent).tolist() == [3, 1, 0]
    assert decode(scores, "ilp-flow", grandparent=grandparent, best_heads=1).tolist() == [2, 0, 1]


@pytest.mark.parametrize("decoder", ["ilp-flow", "ilp-multiflow", "lp-relaxed", "ilp-incremental"])
def test_out_of_time_still_gives_a_tree(decoder):
    found = solve(np.random.default_rng(0).normal(size=(12, 13)), decoder, time_limit=0)
    assert found.timed_out and is_tree(found.heads.tolist(), single_root=True)
    assert found.upper_bound >= found.score


def test_a_program_too_large_to_build_counts_as_out_of_time():
    scores = np.random.default_rng(0).normal(size=(200, 201))
    found = solve(scores, "ilp-multiflow", time_limit=None)
    assert found.timed_out and found.heads.tolist() == decode(scores).tolist()
