"""The chain's sums, draws and gradient, against a list of all tag sequences."""

import itertools
from collections import Counter

import numpy as np
import pytest

from gibbsdep.tagging.chain import (
    Chain,
    add_own_scores,
    choose_tags,
    draw_places,
    new_lattice,
)
from gibbsdep.tagging.clues import LEADING_FEATURES, VIEWS, Clues
from gibbsdep.tagging.guesser import Candidates
from gibbsdep.tagging.table import mixed
from gibbsdep.tagging.training.chain import Examples, Learner, run_epoch
from gibbsdep.tagging.training.factoring import factor, link_codes, template_array

TAGS = [
    ("NOUN", "N+a", "Case=Nom"),
    ("NOUN", "N+b", "Case=Acc"),
    ("VERB", "V+a", "_"),
    ("ADJ", "A", "Case=Acc"),
]
COUNTS, WIDTH, WEIGHTS, GUESS_WEIGHT = np.array([3, 1, 1, 4, 2], np.int32), 4, 128, 0.5
LENGTH = len(COUNTS)
PATHS = list(itertools.product(*map(range, COUNTS)))
WORD, NEXT_WORD = VIEWS.index("word"), "+1.word"


class Case:
    def __init__(self, seed, is_advised=False):
        random = np.random.default_rng(seed)
        self.factors = factor(TAGS, np.ones(4))
        self.weights = random.integers(-20, 20, WEIGHTS).astype(np.int8)
        links = link_codes(TAGS, np.ones(4), [["upos", "upos"], ["tag", "first"]])
        templates = template_array([[NEXT_WORD]]), template_array([[], ["0.word"]])
        self.chain = Chain(self.weights, 1 / 32, GUESS_WEIGHT, 1e-30, *templates, *links)
        views = random.integers(0, 1000, (LENGTH, len(VIEWS)))
        tags = np.array([random.permutation(4) for _ in COUNTS], np.int32)
        self.words = Candidates(views, COUNTS, tags, random.normal(size=tags.shape).astype(np.float32))
        counts, no_echoes = np.zeros((LENGTH, 3), np.int32), np.zeros((LENGTH, 1), np.int32)
        counts[:, LEADING_FEATURES] = 2
        self.clues = Clues(
            random.integers(0, 1000, (LENGTH, 2), np.int32), no_echoes, no_echoes, counts, views
        )
        self.rows, self.starts = np.arange(LENGTH, dtype=np.int32), np.array([0, LENGTH])
        self.advice = random.normal(size=(LENGTH if is_advised else 0, WIDTH)).astype(np.float32)

    def uses(self, path):
        """How often a sequence uses each weight."""
        uses, forms = np.zeros(WEIGHTS), self.words.views[:, WORD]
        tags = self.words.tags[self.rows, path]
        for position, tag in enumerate(tags):
            parts = self.factors.parts[self.factors.starts[tag] : self.factors.starts[tag + 1]]
            following = forms[position + 1] if position + 1 < LENGTH else -1
            for feature in (*self.clues.features[position], *mixed(0, [following])):
                np.add.at(uses, (feature + parts) % WEIGHTS, 1)
            if position:
                links = ~np.array([0, *mixed(1, [forms[position]])])
                codes = self.chain.left_codes[tags[position - 1]] + self.chain.right_codes[tag]
                np.add.at(uses, (links + codes) % WEIGHTS, 1)
        return uses

    def log_probabilities(self, weights):
        """Of each path, under each column of weights."""
        guesses = np.array([self.words.scores[self.rows, path].sum(dtype=float) for path in PATHS])
        scores = np.array([*map(self.uses, PATHS)]) @ weights + GUESS_WEIGHT * guesses[:, None]
        if len(self.advice):
            scores += np.array([self.advice[self.rows, path].sum(dtype=float) for path in PATHS])[:, None]
        return scores - np.logaddexp.reduce(scores)

    def probabilities(self):
        return np.exp(self.log_probabilities(self.weights[:, None] / 32))[:, 0]

    def decode(self):
        words = self.words._replace(scores=self.words.scores.copy())
        add_own_scores(self.chain, self.factors, self.clues, words)
        lattice = new_lattice(self.chain, self.factors, LENGTH, WIDTH)
        places, shares = np.zeros(LENGTH, np.int32), np.zeros((2, LENGTH))
        choose_tags(
            self.chain, self.factors, words, self.rows, self.starts, self.advice, lattice, places, shares
        )
        return lattice, places, shares


@pytest.mark.parametrize("seed", range(4))
def test_marginals_and_choices_match_enumeration(seed):
    case = Case(seed, is_advised=seed % 2)
    lattice, places, shares = case.decode()
    probabilities = case.probabilities()
    for position, count in enumerate(COUNTS):
        marginals = np.bincount([path[position] for path in PATHS], probabilities)
        found = lattice.forward[position, :count] * lattice.backward[position, :count]
        assert found == pytest.approx(marginals, abs=1e-6)
        upos = case.factors.upos[case.words.tags[position, :count]]
        upos_marginals = np.bincount(upos, marginals)
        assert places[position] == np.argmax(marginals * (upos == upos_marginals.argmax()))
        assert shares[:, position] == pytest.approx(
            [upos_marginals.max(), marginals[places[position]]], abs=1e-6
        )


def test_draws_follow_the_distribution_of_whole_sequences():
    case = Case(0)
    lattice = case.decode()[0]
    uniforms = np.random.default_rng(0).random((50_000, LENGTH))
    places = np.zeros(uniforms.shape, np.int32)
    draw_places(COUNTS, lattice.forward, lattice.edges, uniforms, places)
    drawn = Counter(map(tuple, places.tolist()))
    assert [drawn[path] / len(places) for path in PATHS] == pytest.approx(case.probabilities(), abs=0.008)


@pytest.mark.parametrize("seed", range(3))
def test_a_step_follows_the_finite_differences_of_the_likelihood(seed):
    case, gold, nudge, rate = Case(seed), (2, 0, 0, 1, 0), 1e-5, 0.01
    before = case.weights / 32
    above, below = (
        case.log_probabilities(before[:, None] + sign * nudge * np.eye(WEIGHTS)) for sign in (1, -1)
    )
    expected = (above - below)[PATHS.index(gold)] / (2 * nudge)
    chain = case.chain._replace(weights=before.astype(np.float32), unit=1.0)
    # Sums of squares so large that the step is the plain gradient, times the rate.
    learner = Learner(np.full(WEIGHTS, 1e8, np.float32), 1e4 * rate, 0.0)
    examples = Examples(case.rows, np.array(gold, np.int32), case.starts)
    lattice = new_lattice(chain, case.factors, LENGTH, WIDTH, 2)
    run_epoch(chain, case.factors, case.clues, case.words, examples, np.array([0]), learner, 0, lattice)
    assert np.abs(expected).max() > 0.5
    assert (chain.weights - before) / rate == pytest.approx(expected, abs=0.02)  # tiny gradients are skipped
