"""Every probability is a view of one distribution: on short sentences, against the list of all trees."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gibbsdep
from gibbsdep import Sentence
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures
from gibbsdep.parser import model_of
from gibbsdep.treebank.trees import crossing_arcs, is_tree

pytestmark = pytest.mark.filterwarnings("ignore:.*empty, but the model")

TREES = np.array([heads for heads in itertools.product(range(6), repeat=5) if is_tree(heads, True)])
DOUBTFUL = [
    "Time/NOUN flies/VERB like/ADP arrows/NOUN do/VERB",
    "her/PRON duck/NOUN food/NOUN today/NOUN gave/VERB",
    "old/ADJ men/NOUN and/CCONJ women/NOUN there/ADV",
]


def tagged(text):
    forms, tags = zip(*(word.split("/") for word in text.split()), strict=True)
    return Sentence.from_words(forms, upos=tags, lemmas=forms)


def listed(posterior):
    """The probability of each of TREES."""
    found = {tuple(tree.heads): probability for tree, probability in posterior.top(len(TREES))}
    return np.array([found.get(tuple(heads), 0) for heads in TREES.tolist()])


def marginals_of(probabilities):
    return np.array([np.bincount(heads, probabilities, 6) for heads in TREES.T]) / probabilities.sum()


@pytest.fixture(scope="module", params=DOUBTFUL)
def posterior(request, parser):
    return parser.posterior(tagged(request.param), confidence=True)


def test_the_trees_sum_to_one_and_to_the_marginals(posterior):
    probabilities = listed(posterior)
    assert probabilities.sum() == pytest.approx(1)
    np.testing.assert_allclose(posterior.marginals, marginals_of(probabilities), atol=1e-6)


def test_the_first_few_trees_are_the_likeliest_of_all(posterior):
    np.testing.assert_allclose([each for _, each in posterior.top(4)], np.sort(listed(posterior))[:-5:-1])


def test_tree_prob_is_the_probability_of_the_heads(posterior):
    for tree, probability in posterior.top(3):
        assert f"# tree_prob = {probability:.3g}\n" in str(tree)


def test_given_is_the_conditional(posterior):
    probabilities = listed(posterior)
    for word, head in [(1, 2), (2, 0), (4, 1), (5, 0)]:
        fitting = probabilities * (TREES[:, word - 1] == head)
        narrowed = posterior.given({word: head})
        np.testing.assert_allclose(narrowed.marginals, marginals_of(fitting), atol=1e-6)
        np.testing.assert_allclose(listed(narrowed), fitting / fitting.sum(), atol=1e-6)


@pytest.mark.parametrize("text", DOUBTFUL)
def test_draws_are_as_frequent_as_their_trees_and_labels_condition_like_a_filter(parser, text):
    posterior = parser.posterior(tagged(text))
    drawn = posterior.sample(40_000)
    heads, labels = np.array([each.heads for each in drawn]), np.array([each.labels for each in drawn])
    shares = np.array([(heads == tree).all(axis=1).mean() for tree in TREES])
    assert shares.sum() == pytest.approx(1)
    assert np.abs(shares - listed(posterior)).max() < 0.01  # four standard errors
    row = int(posterior.entropy.argmax())
    names, counts = np.unique(labels[:, row], return_counts=True)
    for name in names[counts > 4000]:
        filtered = np.array([(heads[labels[:, row] == name] == tree).all(axis=1).sum() for tree in TREES])
        narrowed = posterior.given(labels={row + 1: str(name)})
        np.testing.assert_allclose(narrowed.marginals, marginals_of(filtered), atol=0.05)
        assert {tree.labels[row] for tree in narrowed.sample(50)} == {name}


def test_roots_sum_to_one_and_opposite_arcs_to_at_most_one(parser, sample_test):
    long = Sentence.from_words(*[[form for each in sample_test for form in each.forms][:450]])
    for sentence in [*sample_test, long]:
        marginals = parser.posterior(sentence).marginals
        assert marginals[:, 0].sum() == pytest.approx(1)
        assert (marginals[:, 1:] + marginals[:, 1:].T).max() <= 1 + 1e-6


def test_a_batch_changes_no_probability(parser, sample_test):
    model = model_of(parser).parser
    together = TreeDistribution(Analysis(model, sample_test, model.settings.default))
    for number, sentence in enumerate(sample_test):
        np.testing.assert_array_equal(together.matrix(number), parser.posterior(sentence).marginals)


def test_the_conflict_features_follow_their_definition(parser, sample_test):
    model = model_of(parser).parser
    for sentence in sample_test[:8]:
        features = CalibrationFeatures(Analysis(model, [sentence], None))
        blocked, crosses = (
            features.of_arcs()[name].reshape(len(sentence), -1) for name in ("blocked", "crosses")
        )
        for row, head in np.ndindex(blocked.shape):
            heads = features.decoded.tolist()
            heads[row] = head
            if head != row + 1:
                assert blocked[row, head] == (not is_tree(heads, True))
            if is_tree(heads, True) and features.is_projective[0]:
                assert crosses[row, head] == any(crossing_arcs(heads))


def test_a_model_with_several_roots_has_a_distribution_too(sample_train):
    loose = [
        each.with_parse(
            [0 if tag == "PUNCT" else head for tag, head in zip(each.upos, each.heads, strict=True)],
            each.labels,
        )
        for each in sample_train[:60]
    ]
    posterior = gibbsdep.train(loose).posterior(tagged("dogs/NOUN ,/PUNCT bark/VERB ./PUNCT"))
    ranked = posterior.top(200)
    assert len(ranked) == 5**3
    assert sum(each for _, each in ranked) == pytest.approx(1)
    assert posterior.marginals[:, 0].sum() == pytest.approx(
        sum(tree.heads.count(0) * each for tree, each in ranked)
    )
    assert posterior.probability(lambda tree: tree.heads.count(0) > 1) > 0.5


def test_threads_may_share_a_posterior(parser, sample_test):
    def views(posterior, seed):
        return posterior.sample(50, seed=seed), posterior.diagnostics.r_hat.tolist(), posterior.top(2)

    sentence = max(sample_test, key=len)
    shared = parser.posterior(sentence)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(views, [shared] * 8, range(8)))
    assert found == [views(parser.posterior(sentence), seed) for seed in range(8)]
