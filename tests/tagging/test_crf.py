"""The CRF's sums, draws and gradient, against a list of all tag sequences."""

import itertools
from collections import Counter

import numpy as np
import pytest

from gibbsdep.tagging.crf import LinearChainCRF, add_form_scores, choose_tags, new_lattice, sample_tags
from gibbsdep.tagging.form_features import ATTRIBUTES, FORM_FEATURES
from gibbsdep.tagging.guesser import CandidateTags
from gibbsdep.tagging.hashing import mix_arrays
from gibbsdep.tagging.tagset import build_tagset
from gibbsdep.tagging.training.crf import CRFExamples, run_epoch
from gibbsdep.tagging.training.optimiser import AdaGradState
from gibbsdep.tagging.training.templates import compile_templates

TAGS = [
    ("NOUN", "N+a", "Case=Nom"),
    ("NOUN", "N+b", "Case=Acc"),
    ("VERB", "V+a", "_"),
    ("ADJ", "A", "Case=Acc"),
]
COUNTS, WIDTH, WEIGHTS, GUESS_WEIGHT = np.array([3, 1, 1, 4, 2], np.int32), 4, 128, 0.5
LENGTH = len(COUNTS)
PATHS = list(itertools.product(*map(range, COUNTS)))
WORD, NEXT_WORD = ATTRIBUTES.index("word"), "+1.word"


class Case:
    def __init__(self, seed, has_emissions=False):
        random = np.random.default_rng(seed)
        self.tagset = build_tagset(TAGS, np.ones(4))
        self.weights = random.integers(-20, 20, WEIGHTS).astype(np.int8)
        templates = compile_templates(TAGS, np.ones(4), NEXT_WORD, "upos upos\ntag first 0.word")
        self.crf = LinearChainCRF(self.tagset, self.weights, 1 / 32, GUESS_WEIGHT, 1e-30, *templates)
        attributes = random.integers(0, 1000, (LENGTH, len(ATTRIBUTES)))
        tags = np.array([random.permutation(4) for _ in COUNTS], np.int32)
        self.words = CandidateTags(
            attributes, COUNTS, tags, random.normal(size=tags.shape).astype(np.float32)
        )
        self.forms = np.zeros(LENGTH, FORM_FEATURES)
        self.forms["hashes"][:, :2], self.forms["crf_count"] = (
            random.integers(0, 1000, (LENGTH, 2), np.int32),
            2,
        )
        self.rows, self.starts = np.arange(LENGTH, dtype=np.int32), np.array([0, LENGTH])
        self.emissions = random.normal(size=(LENGTH if has_emissions else 0, WIDTH)).astype(np.float32)

    def uses(self, path):
        """How often a sequence uses each weight."""
        uses, forms = np.zeros(WEIGHTS), self.words.attributes[:, WORD]
        tags = self.words.tags[self.rows, path]
        for position, tag in enumerate(tags):
            parts = self.tagset.parts[self.tagset.starts[tag] : self.tagset.starts[tag + 1]]
            following = forms[position + 1] if position + 1 < LENGTH else -1
            for feature in (*self.forms["hashes"][position, :2], *mix_arrays(0, [following])):
                np.add.at(uses, (feature + parts) % WEIGHTS, 1)
            if position:
                transitions = ~np.array([0, *mix_arrays(1, [forms[position]])])
                codes = self.crf.left_codes[tags[position - 1]] + self.crf.right_codes[tag]
                np.add.at(uses, (transitions + codes) % WEIGHTS, 1)
        return uses

    def log_probabilities(self, weights):
        """Of each path, under each column of weights."""
        guesses = np.array([self.words.scores[self.rows, path].sum(dtype=float) for path in PATHS])
        scores = np.array([*map(self.uses, PATHS)]) @ weights + GUESS_WEIGHT * guesses[:, None]
        if len(self.emissions):
            scores += np.array([self.emissions[self.rows, path].sum(dtype=float) for path in PATHS])[:, None]
        return scores - np.logaddexp.reduce(scores)

    def probabilities(self):
        return np.exp(self.log_probabilities(self.weights[:, None] / 32))[:, 0]

    def decode(self):
        words = self.words._replace(scores=self.words.scores.copy())
        lattice = new_lattice(self.crf, LENGTH, WIDTH)
        add_form_scores(self.crf, self.forms, words, lattice)
        chosen, marginals = np.zeros(LENGTH, np.int32), np.zeros((2, LENGTH))
        found = chosen, marginals, np.zeros((LENGTH, WIDTH), np.float32)
        choose_tags(self.crf, words, self.rows, self.starts, self.emissions, lattice, *found)
        return lattice, chosen, marginals


@pytest.mark.parametrize("seed", range(4))
def test_marginals_and_choices_match_enumeration(seed):
    case = Case(seed, has_emissions=seed % 2)
    lattice, chosen, marginals = case.decode()
    probabilities = case.probabilities()
    for position, count in enumerate(COUNTS):
        exact = np.bincount([path[position] for path in PATHS], probabilities)
        found = lattice.forward[position, :count] * lattice.backward[position, :count]
        assert found == pytest.approx(exact, abs=1e-6)
        upos = case.tagset.upos[case.words.tags[position, :count]]
        upos_marginals = np.bincount(upos, exact)
        assert chosen[position] == np.argmax(exact * (upos == upos_marginals.argmax()))
        assert marginals[:, position] == pytest.approx(
            [upos_marginals.max(), exact[chosen[position]]], abs=1e-6
        )


def test_draws_follow_the_distribution_of_whole_sequences():
    case = Case(0)
    lattice = case.decode()[0]
    uniforms = np.random.default_rng(0).random((50_000, LENGTH))
    chosen = np.zeros(uniforms.shape, np.int32)
    sample_tags(COUNTS, lattice.forward, lattice.edges, uniforms, chosen)
    drawn = Counter(map(tuple, chosen.tolist()))
    assert [drawn[path] / len(chosen) for path in PATHS] == pytest.approx(case.probabilities(), abs=0.008)


@pytest.mark.parametrize("seed", range(3))
def test_a_step_follows_the_finite_differences_of_the_likelihood(seed):
    case, gold, nudge, rate = Case(seed), (2, 0, 0, 1, 0), 1e-5, 0.01
    before = case.weights / 32
    above, below = (
        case.log_probabilities(before[:, None] + sign * nudge * np.eye(WEIGHTS)) for sign in (1, -1)
    )
    expected = (above - below)[PATHS.index(gold)] / (2 * nudge)
    crf = case.crf._replace(weights=before.astype(np.float32), scale=1.0)
    # Sums of squares so large that the step is the plain gradient, times the rate.
    optimiser = AdaGradState(crf.weights, np.full(WEIGHTS, 1e8, np.float32), 1e4 * rate)
    examples = CRFExamples(case.rows, np.array(gold, np.int32), case.starts)
    lattice = new_lattice(crf, LENGTH, WIDTH)
    run_epoch(crf, case.forms, case.words, examples, np.array([0]), optimiser, 0.0, 0, lattice)
    assert np.abs(expected).max() > 0.5
    assert (crf.weights - before) / rate == pytest.approx(expected, abs=0.02)  # tiny gradients are skipped
