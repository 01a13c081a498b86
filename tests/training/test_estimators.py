import numba
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from gibbsdep import Sentence
from gibbsdep.features.arcs import score_arcs
from gibbsdep.features.table import compile_table
from gibbsdep.features.templates import table
from gibbsdep.features.weights import as_weights, quantise
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.numerics.regression import fit_softmax
from gibbsdep.sampling.candidates import all_arcs, normalise
from gibbsdep.training.blocks import EncodedTreebank
from gibbsdep.training.gradient import add_rows, make_gradient, mean_weights, take_step
from gibbsdep.training.lexicon import learn_lexicon
from gibbsdep.training.token_model import fit_heads


def test_the_token_model_learns_the_frequencies_of_an_ambiguous_head():
    trees = [[2, 0, 2]] * 300 + [[3, 0, 2]] * 100
    sentences = [Sentence.from_words(["a", "b", "c"], heads=heads) for heads in trees]
    treebank = EncodedTreebank(learn_lexicon(sentences), sentences)
    words, features = treebank.whole(), table("token", "head.form dep.form")
    compiled, arcs, gold = (
        compile_table(features, ["token"]),
        all_arcs(words.starts),
        np.ravel(trees).astype(np.int32),
    )
    settings = {
        "first": np.zeros(1 << 12, np.float32),
        "scale": 1 / 32,
        "epochs": 30,
        "rate": 0.2,
        "dropout": 0,
        "initial_accumulator": 0.1,
        "seed": 0,
    }
    exact = fit_heads(compiled, treebank, arcs, gold, np.arange(len(trees)), **settings)
    scores = score_arcs(compiled, as_weights(quantise(exact, 1 / 32), 1 / 32), words, arcs)
    normalise(arcs.starts, scores)
    assert np.exp(scores[:4]) == pytest.approx([0, 0, 0.75, 0.25], abs=0.03)


@numba.njit
def step(gradient, weights, added, taken):
    add_rows(by_reference(gradient), by_reference(weights), added, len(added), 2)
    add_rows(by_reference(gradient), by_reference(weights), taken, len(taken), -1)
    take_step(by_reference(gradient), by_reference(weights), 0.5)


@pytest.mark.parametrize("rows", [30, 9000])  # the second overflows the table in which rows cancel
def test_steps_are_those_of_dense_averaged_adagrad(rows):
    random, size = np.random.default_rng(0), 1 << 10
    gradient, weights = make_gradient(size, 0.1, 0.05), as_weights(np.zeros(size, np.int8), 1 / 64)
    pool, squares, path = (
        random.integers(1 << 32, size=(2 * rows, 16), dtype=np.uint32),
        0.05,
        [np.zeros(size)],
    )
    for _ in range(5):
        added, taken = (pool[random.integers(len(pool), size=count)] for count in (rows, 2 * rows))
        step(gradient, weights, added, taken)
        counts = [np.bincount(keys.ravel() >> weights.shift, minlength=size) for keys in (added, taken)]
        slope = (counts[0] - counts[1] / 2) * (np.arange(size) > 0)
        squares += slope**2
        path.append(path[-1] + 0.1 * slope / np.sqrt(squares))
    np.testing.assert_allclose(mean_weights(gradient), np.mean(path[1:], axis=0), atol=1e-5)
    np.testing.assert_allclose(weights.values / 64, path[-1], atol=0.5 / 64 + 1e-5)


def test_calibration_of_two_choices_is_logistic_regression():
    random = np.random.default_rng(0)
    features = random.normal(size=(2000, 2, 3))
    differences = features[:, 0] - features[:, 1]
    first = random.random(2000) < 1 / (1 + np.exp(-differences @ [1, -0.5, 0]))
    is_right, groups = np.column_stack([first, ~first]).ravel(), np.arange(4000) // 2
    ours = fit_softmax(features.reshape(-1, 3), groups, is_right, [0.0] * 3, [(-9, 9)] * 3)
    reference = LogisticRegression(C=1 / 5, fit_intercept=False, tol=1e-8).fit(differences, first)
    assert ours == pytest.approx(reference.coef_[0], abs=0.003)


def test_the_morph_view_takes_the_attribute_that_tells_the_label():
    sentences = [
        Sentence.from_words(
            ["x", "v"],
            upos=["NOUN", "VERB"],
            feats=[f"Case={case}|Gender={gender}", "_"],
            heads=[2, 0],
            labels=[label, "root"],
        )
        for case, label in [("Nom", "nsubj"), ("Acc", "obj")] * 10
        for gender in ("Fem", "Masc")
    ]
    assert learn_lexicon(sentences).telling_attributes == {"NOUN": ["Case"]}


@pytest.mark.filterwarnings("error")
def test_a_group_that_stands_for_no_case_changes_nothing():
    features, groups, counts = (
        np.array([[1.0], [0], [5], [0]]),
        np.array([0, 0, 1, 1]),
        np.array([3.0, 1, 0, 0]),
    )
    [weight] = fit_softmax(features, groups, counts, [0.0], [(None, None)], prior=0.0)
    assert weight == pytest.approx(np.log(3), abs=0.01)
