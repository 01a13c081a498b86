import itertools
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import entropy

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.sampling.diagnostics import Diagnostics, r_hat
from gibbsdep.treebank.trees import is_tree


def all_trees(length, single_root=True):
    vectors = itertools.product(range(length + 1), repeat=length)
    return np.array([heads for heads in vectors if is_tree(heads, single_root)], np.int32)


def frequencies(trees):
    trees = np.array(trees)
    return np.array([np.bincount(heads, minlength=trees.shape[1] + 1) for heads in trees.T]) / len(trees)


def assert_well_formed(tree):
    assert is_tree(tree.heads, single_root=True)
    assert [label == "root" for label in tree.labels] == [head == 0 for head in tree.heads]
    assert "_" not in tree.labels


@pytest.mark.parametrize("options", [{}, {"local": True}, {"decoder": "eisner", "effort": "fast", "seed": 3}])
def test_the_posterior_agrees_with_parse(parser, sample_test, options):
    for sentence, parsed in zip(
        sample_test, parser.parse_many(sample_test, confidence=True, **options), strict=True
    ):
        posterior = parser.posterior(sentence, confidence=True, **options)
        assert isinstance(posterior, gibbsdep.Posterior)
        assert posterior.best() == parsed
        np.testing.assert_allclose(posterior.marginals.sum(axis=1), 1, atol=1e-5)
        np.testing.assert_allclose(posterior.entropy, entropy(posterior.marginals, axis=1), atol=1e-4)
        for row, (head, label, misc) in enumerate(zip(parsed.heads, parsed.labels, parsed.misc, strict=True)):
            of_label = posterior.label_probabilities[row, posterior.labels.index(label)]
            assert misc.endswith(f"HeadProb={posterior.marginals[row, head]:.3f}|LabelProb={of_label:.3f}")


@pytest.mark.parametrize("local", [False, True])
def test_samples_are_trees_with_the_frequencies_of_the_marginals(parser, sample_test, local):
    head_gaps, label_gaps = [], []
    for sentence in sample_test[:10]:
        posterior = parser.posterior(sentence, local=local)
        trees, best = posterior.sample(400), posterior.best()
        assert len(trees) == 400
        for tree in trees:
            assert_well_formed(tree)
        head_gaps += [*np.abs(frequencies([tree.heads for tree in trees]) - posterior.marginals).max(axis=1)]
        for row, (head, label) in enumerate(zip(best.heads, best.labels, strict=True)):
            if len(drawn := [tree.labels[row] == label for tree in trees if tree.heads[row] == head]) > 200:
                label_gaps.append(
                    np.mean(drawn) - posterior.label_probabilities[row, posterior.labels.index(label)]
                )
    assert np.mean(head_gaps) < 0.015
    assert np.mean(np.abs(label_gaps)) < 0.04


def test_single_draws_follow_the_marginals_too(parser, sample_test):
    posterior = parser.posterior(min(sample_test, key=lambda sentence: abs(len(sentence) - 8)))
    singles = [posterior.sample(1, seed=seed)[0].heads for seed in range(300)]
    many = [tree.heads for tree in posterior.sample(1500)]
    assert len(many) == 1500
    assert np.abs(frequencies(singles) - frequencies(many)).max() < 0.1


def test_a_long_sentence_keeps_its_given_arcs_and_follows_the_seed(parser, sample_test):
    forms, tags = (
        [*itertools.chain(*(getattr(each, name) for each in sample_test))] for name in ("forms", "upos")
    )
    sentence = Sentence.from_words(forms[:200], upos=tags[:200], lemmas=forms[:200])
    heads, labels = {3: 150, 100: 190, 60: 0}, {3: "obj", 7: "made-up"}
    first, second = (parser.posterior(sentence, seed=5).given(heads, labels) for _ in range(2))
    trees = first.sample(20)
    assert trees == second.sample(20) != first.sample(20, seed=6)
    assert len({tuple(tree.heads) for tree in trees}) == 20
    for tree in [*trees, first.best(), *(ranked.tree for ranked in first.top(2))]:
        assert_well_formed(tree)
        assert {word: tree.heads[word - 1] for word in heads} == heads
        assert {word: tree.labels[word - 1] for word in labels} == labels


def test_an_event_has_the_probability_of_its_arcs(parser, sample_test):
    posterior = parser.posterior(sample_test[0])
    row = int(np.argsort(posterior.entropy)[len(posterior.entropy) // 2])
    head = posterior.best().heads[row]
    found = posterior.probability(lambda tree: tree.heads[row] == head)
    assert found == np.mean([tree.heads[row] == head for tree in posterior.sample(1000)])
    assert found == pytest.approx(posterior.marginals[row, head], abs=0.05)
    assert posterior.probability(lambda tree: tree.heads.count(0) == 1, draws=7) == 1


def test_top_gives_distinct_trees_in_order(parser, sample_test):
    posterior = parser.posterior(min(sample_test, key=lambda sentence: abs(len(sentence) - 7)))
    trees, probabilities = zip(*posterior.top(10), strict=True)
    assert len({tuple(tree.heads) for tree in trees}) == 10
    assert list(probabilities) == sorted(probabilities, reverse=True)
    assert sum(probabilities) <= 1
    counts = Counter(tuple(tree.heads) for tree in posterior.sample(1000))
    for tree, probability in zip(trees, probabilities, strict=True):
        assert_well_formed(tree)
        assert probability == pytest.approx(counts[tuple(tree.heads)] / 1000, abs=0.03)


@pytest.mark.parametrize("length", [1, 2, 3])
def test_a_tiny_sentence_has_only_so_many_trees(parser, length):
    posterior = parser.posterior(
        Sentence.from_words(["dogs", "bark", "."][:length], upos=["NOUN", "VERB", "PUNCT"][:length])
    )
    assert sorted(ranked.tree.heads for ranked in posterior.top(100)) == all_trees(length).tolist()
    assert posterior.top(0) == posterior.sample(0) == []
    assert_well_formed(posterior.sample()[0])
    assert posterior.diagnostics.r_hat.shape == (length,)
    assert np.isfinite(posterior.explain(1).difference)


def test_given_adds_to_what_was_given_and_ignores_the_gold_tree(parser, sample_test):
    sentence = sample_test[0]
    posterior = parser.posterior(sentence)
    np.testing.assert_array_equal(posterior.given().marginals, posterior.marginals)
    fixed = posterior.given({1: 3}).given(labels={2: "made-up"}).given({1: 4})
    blank = [None] * (len(sentence) - 1)
    partial = sentence.with_parse([4, *blank], ["_", "made-up", *"_" * (len(sentence) - 2)])
    assert fixed.best() == parser.parse(partial, keep_given=True)
    assert fixed.marginals[0, 4] == fixed.label_probabilities[1, fixed.labels.index("made-up")] == 1
    assert posterior.marginals[0, 4] < 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.sample(-1), "k must be"),
        (lambda p: p.sample(2, seed=-1), "seed"),
        (lambda p: p.top(1.5), "k must be"),
        (lambda p: p.probability(True), "function of a tree"),
        (lambda p: p.probability(len, draws=0), "draws must be"),
        (lambda p: p.given({0: 1}), "a word must be an ID from 1"),
        (lambda p: p.given({1: 999}), "a head must be an ID from 0"),
        (lambda p: p.given([(1, 2)]), "dictionary"),
        (lambda p: p.given(labels={1: "a\tb"}), "a label must be"),
        (lambda p: p.given({1: 2, 2: 1}), "cycle"),
        (lambda p: p.explain(2, 2, 1), "its own head"),
    ],
)
def test_bad_arguments_are_named(parser, sample_test, call, message):
    with pytest.raises(GibbsdepError, match=message):
        call(parser.posterior(sample_test[0]))


@pytest.mark.slow
def test_the_standard_error_is_the_spread_over_seeds(parser, sample_test):
    variances = np.zeros(3)
    for sentence in sample_test:
        reruns = [parser.posterior(sentence, seed=seed).marginals for seed in range(40)]
        errors = (
            parser.posterior(sentence, effort=each).diagnostics.standard_error
            for each in ("default", "thorough")
        )
        variances += [np.var(reruns, axis=0, ddof=1).sum(), *(np.square(error).sum() for error in errors)]
    spread, usual, thorough = np.sqrt(variances)
    assert usual == pytest.approx(spread, rel=0.2)
    assert thorough < usual
    assert parser.posterior(sentence, local=True).diagnostics.unreliable == []


def test_r_hat_tells_stuck_chains_from_honest_doubt():
    by_chain = np.array([[0.5, 0.5, 1, 0, 1], [0.5, 0.5, 0, 1, 1]])
    values = r_hat(by_chain, np.array([0, 2, 4]))
    assert values[0] == values[2] == 1
    assert Diagnostics(np.zeros((3, 4)), values).unreliable == [2]
    assert Diagnostics(np.eye(3, 4) * [[0.2], [0], [0.05]], np.ones(3)).unreliable == [1]


def test_the_example_in_the_manual_runs(text_model_path, capsys):
    manual = (Path(__file__).parents[2] / "docs/reference/probabilities.md").read_text(encoding="utf-8")
    exec(
        re.search(r"(?s)```python\n(.*?)```", manual)[1].replace('"en.model"', repr(str(text_model_path))), {}
    )
    assert "7 'telescope': 2 'saw' against 4 'man'" in capsys.readouterr().out
