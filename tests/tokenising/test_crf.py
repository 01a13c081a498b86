"""The best path and the learner's gradient, against enumeration."""

from itertools import pairwise, product

import numpy as np
import pytest

from gibbsdep.tokenising.crf import (
    QUANTISATION_SCALE,
    AttributeNames,
    SemiMarkovCRF,
    best_path,
    empty_lattice,
    marginals,
    score_lattice,
)
from gibbsdep.tokenising.training.crf import CrfSettings, fit

ATTRIBUTES = AttributeNames(("nothing", "name"), ("nothing", "name"))
NO_TEMPLATES = np.zeros((0, 4), np.uint8)
NO_WEIGHTS = SemiMarkovCRF(NO_TEMPLATES, NO_TEMPLATES, np.zeros(1, np.int16))


def random_lattice(seed, size=9):
    """A lattice whose items all have names of their own, and the score of each of its paths."""
    random = np.random.default_rng(seed)
    furthest = np.minimum(np.arange(size) + random.integers(1, 4, size), size - 1)
    lattice = empty_lattice(furthest, ATTRIBUTES, None)
    for rows, priors in (lattice.node_rows, lattice.node_priors), (lattice.edge_rows, lattice.edge_priors):
        rows[:, 0], rows[:, 1] = 0, np.arange(len(rows))
        priors[:] = random.normal(size=len(priors))
    first_edges, fixed = lattice.first_edges, lattice.fixed
    scores = {}
    for inner in product([False, True], repeat=size - 2):
        path = np.flatnonzero([True, *inner, True])
        if all(after <= furthest[before] for before, after in pairwise(path)):
            edges = [
                first_edges[a] + b - a - 1 for a, b in pairwise(path) if first_edges[a + 1] > first_edges[a]
            ]
            nodes = path[~fixed[path]]
            scores[True, *inner, True] = lattice.node_priors[nodes].sum() + lattice.edge_priors[edges].sum()
    return lattice, scores


@pytest.mark.parametrize("seed", range(20))
def test_the_best_path(seed):
    lattice, scores = random_lattice(seed)
    assert tuple(best_path(score_lattice(lattice, NO_WEIGHTS))) == max(scores, key=scores.get)


@pytest.mark.parametrize("seed", range(5))
def test_a_step_follows_the_exact_gradient(seed):
    lattice, scores = random_lattice(seed)
    paths, chances = np.array(list(scores)), np.exp(list(scores.values()))
    gradient = chances @ paths / chances.sum() - paths[0]
    settings = CrfSettings(["name"], [], bits=16, epochs=1, rate=1.0, dropout=0.0)
    crf = fit([lambda: lattice._replace(gold=paths[0])], ATTRIBUTES, settings, seed=0)
    step = score_lattice(lattice, crf).nodes - lattice.node_priors
    assert step == pytest.approx(-gradient / np.sqrt(0.1 + gradient**2), abs=QUANTISATION_SCALE)


@pytest.mark.parametrize("seed", range(20))
def test_the_marginals_are_those_of_all_paths(seed):
    lattice, scores = random_lattice(seed)
    paths, weights = np.array(list(scores)), np.exp(list(scores.values()))
    expected = np.zeros(len(lattice.edge_priors))
    for path, probability in zip(paths, weights / weights.sum(), strict=True):
        for a, b in pairwise(np.flatnonzero(path)):
            if lattice.first_edges[a + 1] > lattice.first_edges[a]:
                expected[lattice.first_edges[a] + b - a - 1] += probability
    nodes, edges = marginals(score_lattice(lattice, NO_WEIGHTS))
    assert nodes == pytest.approx(weights @ paths / weights.sum(), abs=1e-5)
    assert edges == pytest.approx(expected, abs=1e-5)
