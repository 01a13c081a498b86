import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from labeler import RevisionClassifier, revision, svm
from labeler.classifier import _as_rows


@parametrize_with_checks([RevisionClassifier(n_weights=1 << 14)])
def test_estimator_checks(estimator, check):
    check(estimator)


def new_machines(labels, gamma=1.0, limit=1000):
    return svm.Machines(np.zeros(1 << 20, np.float32), np.zeros(labels, np.float32), gamma, limit)


@pytest.mark.parametrize(("cost", "gamma"), [(1.0, 0.2), (0.1, 1.0)])
def test_margins_are_within_a_hundredth_of_libsvm(cost, gamma):
    X, y = make_classification(200, 6, n_informative=4, flip_y=0.1, weights=[0.7], random_state=0)
    X, machines = X.astype(np.float32), new_machines(3, gamma)
    rows, signs = _as_rows(X), 2.0 * y[:120] - 1
    svm.fit_one(machines, rows, 2, np.arange(120), signs, cost=cost, tolerance=1e-4, epochs=50_000, seed=0)
    reference = SVC(kernel="poly", degree=2, coef0=1, gamma=gamma, C=cost, tol=1e-6).fit(X[:120], y[:120])
    ours = svm.margins(machines, rows, np.arange(200), np.full(200, 2))
    np.testing.assert_allclose(ours, reference.decision_function(X), atol=0.01)


def test_the_ranker_nears_unpenalised_logistic_regression():
    X, y = make_classification(1500, 5, n_informative=3, n_classes=3, flip_y=0.3, random_state=1)
    X = np.column_stack([X, np.ones(len(X))])
    ours = RevisionClassifier(epochs=60, max_iter=1, cv=1, random_state=0).fit(X, y).ranking_proba(X)
    reference = LogisticRegression(C=1e6, fit_intercept=False).fit(X, y).predict_proba(X)
    assert np.abs(ours - reference).max() < 0.03


def test_an_svm_trains_only_where_its_label_ranks_at_or_above_the_true_one():
    scores, targets = np.array([[3, 2, 1], [3, 2, 1], [1, 2, 3], [1, 2, 3]]), np.array([0, 2, 2, 1])
    cases = [revision.training_examples(scores, targets, label).tolist() for label in range(3)]
    assert cases == [[0, 1], [1, 3], [1, 2, 3]]


@pytest.mark.parametrize(
    ("verdicts", "sure", "unlikely", "expected"),
    [
        ([1, 1, 1], 1, 0, 1),
        ([1, -1, 1], 1, 0, 2),
        ([1, -1, -1], 1, 0, 0),
        ([-1, -1, -1], 1, 0, 1),
        ([1, -1, 1], 0.5, 0, 1),
        ([1, -1, -1], 1, 0.2, 1),
    ],
)
def test_the_first_accepted_label_wins(verdicts, sure, unlikely, expected):
    machines = new_machines(3)
    machines.intercepts[:] = verdicts
    ranking = np.log([[0.1, 0.6, 0.3]])
    assert revision.revise(machines, _as_rows(np.ones((1, 2), np.float32)), ranking, sure, unlikely) == [
        expected
    ]


def test_revision_learns_what_the_linear_ranker_cannot():
    random = np.random.default_rng(0)
    first, second = random.integers(3, size=(2, 600))
    X, y = sparse.csr_array(np.hstack([np.eye(3)[first], np.eye(3)[second]])), (first + second) % 3
    classifier = RevisionClassifier(random_state=0).fit(X, y)
    assert (classifier.ranking_proba(X).argmax(axis=1) == y).mean() < 0.7
    assert classifier.score(X, y) == 1
    assert RevisionClassifier(svm_features=3, random_state=0).fit(X, y).score(X, y) < 0.7


def test_it_imports_nothing_of_gibbsdep():
    code = "import sys, labeler; labeler.RevisionClassifier; sys.exit('gibbsdep.treebank' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_numpy_numbers_are_taken_as_python_ones():
    """A grid made by `np.arange` or `np.logspace` gives these."""
    random = np.random.default_rng(0)
    X, y = random.normal(size=(60, 4)), random.integers(3, size=60)
    plain = {"C": 1, "gamma": 0.5, "tol": 0.25, "max_iter": 9, "svm_features": 3, "sure": 1, "unlikely": 0}
    plain |= {
        "epochs": 3,
        "learning_rate": 0.25,
        "dropout": 0.25,
        "cv": 2,
        "n_weights": 99,
        "random_state": 1,
    }
    expected = RevisionClassifier(**plain).fit(X, y)
    for whole, real in ((np.int64, np.float32), (np.uint8, np.float16)):
        numpy = {name: (whole if isinstance(value, int) else real)(value) for name, value in plain.items()}
        fitted = RevisionClassifier(**numpy).fit(X, y)
        assert (fitted.ranker_weights_ == expected.ranker_weights_).all()
        assert (fitted.predict(X) == expected.predict(X)).all()
