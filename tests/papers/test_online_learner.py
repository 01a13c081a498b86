"""The update rules against a QP solver, and the rivals against enumeration."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import gibbsdep
from gibbsdep.decoding import solve
from gibbsdep.decoding.ilp.concise import relaxed_optimum
from gibbsdep.decoding.ilp.parts import PARTS, parts_score
from gibbsdep.papers.online import training as online
from gibbsdep.papers.online.higher_order import part_scores
from gibbsdep.papers.online.learner import (
    OnlineLearner,
    passive_aggressive_step,
    perceptron_step,
)
from gibbsdep.papers.online.scoring import FeatureVector
from gibbsdep.parser import model_of
from tests.decoding.enumeration import all_trees, totals

SIZE = 6
seeded = settings(derandomize=True, deadline=None, max_examples=20)
seeds = st.integers(0, 2**32)


def random_difference(random):
    """Two sparse vectors whose indices repeat, and their sum."""
    vectors = [FeatureVector(random.integers(SIZE, size=5), random.normal(size=5)) for _ in range(2)]
    return vectors, dense(vectors, SIZE)


def dense(vectors, size):
    total = np.zeros(size)
    for vector in vectors:
        np.add.at(total, vector.indices, vector.values)
    return total


@seeded
@given(seeds, st.sampled_from([None, 0.01, 0.3, 50.0]))
def test_a_step_solves_its_quadratic_program(seed, cost):
    random = np.random.default_rng(seed)
    learner = OnlineLearner(
        SIZE, partial(passive_aggressive_step, cost=cost) if cost else passive_aggressive_step
    )
    learner.weights[:] = random.normal(size=SIZE)
    before, loss, (vectors, delta) = (
        learner.weights.astype(float),
        random.uniform(0, 4),
        random_difference(random),
    )
    best = minimize(  # over the weights and a slack, which MIRA may not use
        lambda x: np.square(x[:-1] - before).sum() / 2 + (cost or 0) * x[-1],
        np.append(before, 0),
        jac=lambda x: np.append(x[:-1] - before, cost or 0),
        method="SLSQP",
        bounds=[(None, None)] * SIZE + [(0, None if cost else 0)],
        constraints={"type": "ineq", "fun": lambda x: x[:-1] @ delta + x[-1] - loss},
        tol=1e-12,
    )
    learner.learn(vectors, loss)
    assert learner.weights == pytest.approx(best.x[:-1], abs=1e-4)


@seeded
@given(seeds)
def test_the_perceptron_sums_its_mistakes_and_averages_over_all_examples(seed):
    random, learner = np.random.default_rng(seed), OnlineLearner(SIZE, perceptron_step)
    weights, history = np.zeros(SIZE), []
    for loss in random.integers(3, size=15):
        vectors, delta = random_difference(random)
        learner.learn(vectors, float(loss))
        weights = weights + delta * (loss > 0)
        history.append(weights)
    assert learner.weights == pytest.approx(weights, abs=1e-4)
    assert learner.averaged() == pytest.approx(np.mean(history, axis=0), abs=1e-4)


def test_a_rival_with_the_gold_features_changes_nothing():
    learner = OnlineLearner(SIZE, passive_aggressive_step)
    learner.learn([FeatureVector(np.array([2, 2]), np.array([1.0, -1.0]))], 3.0)
    assert not learner.averaged().any()


@seeded
@given(seeds, st.sets(st.sampled_from(PARTS)))
def test_the_relaxed_point_has_the_value_of_the_program(seed, names):
    random, n = np.random.default_rng(seed), 4
    shapes = {"first_child": (n, n + 1), "non_projective": (n, n + 1), "valency": (n + 1, n + 1)}
    parts = {name: random.normal(size=shapes.get(name, (n, n + 1, n + 1))) for name in sorted(names)}
    scores = np.where(np.eye(n, n + 1, 1), -np.inf, random.normal(size=(n, n + 1)))
    point = relaxed_optimum(scores, parts, True)
    value = worth(scores, point.arcs) + sum(worth(parts[name], point.parts[name]) for name in parts)
    bound = solve(scores, "lp-relaxed", multi_commodity="non_projective" in parts, **parts).upper_bound
    assert value == pytest.approx(bound, abs=1e-6)
    assert value > max(totals(scores, tree) + parts_score(parts, tree) for tree in all_trees(n, True)) - 1e-6


def worth(scores, values):
    return scores[values > 1e-9] @ values[values > 1e-9]


@pytest.fixture
def example(sample_train):
    """A gold tree of four words with a crossing, under a model with random weights."""

    def make(recipe, seed, settings=(), **options):
        settings = {"online_epochs": 1, **dict(settings)}
        model = model_of(gibbsdep.train(sample_train[:1], recipe=recipe, settings=settings, **options)).parser
        random = np.random.default_rng(seed)
        for stage, weights in model.weights.items():
            model.weights[stage] = random.normal(0, 0.1, len(weights)).astype(np.float32)
        other = model.labels.of_others
        sentence = gibbsdep.Sentence.from_words(["a", "b", "c", "d"], upos=["DET", "NOUN", "VERB", "ADV"])
        return online.make_example(
            model, sentence.with_parse([3, 4, 0, 3], [other[0], other[1], "root", other[0]])
        )

    return make


def margin(example, difference, stage="tree"):
    weights = example.scorer.model.weights[stage]
    return weights @ dense(difference, len(weights))


@pytest.mark.parametrize("seed", range(3))
def test_mira_learns_from_the_best_labelled_tree(example, seed):
    own = scorer, gold = example("riedel2006", seed)
    weights = scorer.model.weights["tree"]

    def score(row, head, label):
        cell = np.zeros((4, 5))
        cell[row, head] = 1
        of_label = scorer.label_features(*(np.array([each]) for each in (row, head, label)), 1.0)
        return sum(
            weights[each.indices] @ each.values for each in (scorer.arc_features("arc", cell), of_label)
        )

    count = len(scorer.model.labels.names)
    table = np.array([[[score(d, h, k) for k in range(count)] for h in range(5)] for d in range(4)])
    allowed = table + scorer.model.label_bans[[1, 0, 0, 0, 0]]
    best = max(all_trees(4, True), key=partial(totals, allowed.max(axis=2)))
    labels = allowed[range(4), best].argmax(axis=1)
    difference, loss = online.tree_difference(own)
    assert loss == (best != gold.heads).sum() + (labels != gold.labels).sum()
    expected = table[range(4), gold.heads, gold.labels].sum() - table[range(4), best, labels].sum()
    assert margin(own, difference) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "disable", ["", "crossing", "sibling,sibling_pair,first_child,grandparent,children,crossing"]
)
@pytest.mark.parametrize("steps", [0, 20_000])
def test_the_passive_aggressive_rival_maximises_score_plus_loss(example, seed, disable, steps):
    own = scorer, gold = example("martins2009", seed, {"online_steps": steps}, disable=disable)
    kept = scorer.possible_arcs()
    scores, parts = (
        scorer.arc_scores("arc", kept) + 1 - scorer.indicators(gold.heads),
        part_scores(scorer, kept),
    )
    of_gold = totals(scores, gold.heads) + parts_score(parts, gold.heads)
    of_trees = max(totals(scores, tree) + parts_score(parts, tree) for tree in all_trees(4, True))
    flow = {"multi_commodity": bool(steps) or not disable}
    bound = solve(scores, "lp-relaxed", **flow, **parts).upper_bound if parts else of_trees
    difference, loss = online.relaxed_difference(online.prune(own))
    assert loss - margin(own, difference) == pytest.approx(bound - of_gold, abs=1e-4)
    assert bound > of_trees - 1e-6


def test_every_part_of_a_tree_has_a_score(example):
    scorer = example("martins2009", 0).scorer
    parts = part_scores(scorer, scorer.possible_arcs())
    assert parts.keys() == set(PARTS)
    for tree in all_trees(4, False):
        assert all(
            0 < abs(parts[name][place]) < np.inf
            for name in parts
            for place in online.cells_in_tree(name, tree)
        )


def test_the_ranker_learns_from_each_word_alone(example):
    own = scorer, gold = example("martins2009", 0)
    scores = scorer.arc_scores("filter", scorer.possible_arcs()) + 1 - scorer.indicators(gold.heads)
    difference, loss = online.ranker_difference(own)
    hinge = scores.max(axis=1).sum() - totals(scores, gold.heads)
    assert loss - margin(own, difference, "ranker") == pytest.approx(hinge, abs=1e-4)
