"""The scikit-learn estimator."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from labeler import maxent, revision
from labeler.rows import SparseRows
from labeler.training import RevisionSettings, learn


@dataclass(kw_only=True, repr=False, eq=False)
class RevisionClassifier(ClassifierMixin, BaseEstimator):
    """This is revision learning (Nakagawa, Kudo and Matsumoto 2002), as a scikit-learn classifier.

    A maximum-entropy model ranks the classes, and quadratic-kernel SVMs accept or reject them in that order.
    Each SVM is kept as weights on hashed pairs of features, so its cost grows with the square of a row's
    entries, and not with its support vectors. Run to convergence, its margins are within 0.01 of those of
    `SVC(kernel="poly", degree=2, coef0=1)` in the tests.

    Args:
        C: the SVMs' cost.
        gamma: the scale of their kernel `(gamma * x·y + 1)²`.
        tol: an SVM's training stops at this violation of optimality.
        max_iter: or after this many passes.
        svm_features: the SVMs see only this many leading columns. None is all.
        sure: a first choice more probable than this is taken unasked. 1 is as published.
        unlikely: classes less probable than this are never asked about. 0 is as published.
        epochs: of the maximum-entropy model, which is trained by AdaGrad.
        learning_rate: AdaGrad's.
        dropout: the share of a row's entries that each of its steps leaves out.
        cv: the ranks that select the SVMs' examples come from this many folds. 1 ranks with the final model.
        n_weights: the size of each of the two hashed weight vectors.
        random_state: seeds the order of the examples.

    Examples:
        >>> from sklearn.datasets import load_iris
        >>> from labeler import RevisionClassifier
        >>> X, y = load_iris(return_X_y=True)
        >>> RevisionClassifier(gamma=0.1, random_state=0).fit(X, y).score(X, y) > 0.9
        True
    """

    C: float = 1.0
    gamma: float = 1.0
    tol: float = 0.1
    max_iter: int = 20
    svm_features: int | None = None
    sure: float = 1.0
    unlikely: float = 0.0
    epochs: int = 5
    learning_rate: float = 0.1
    dropout: float = 0.0
    cv: int = 3
    n_weights: int = 1 << 20
    random_state: Any = None

    def fit(self, X: Any, y: Any) -> Self:
        """Train the ranker and the SVMs.

        Args:
            X: (rows, columns), sparse or dense.
            y: each row's class.

        Returns:
            The classifier itself.

        Raises:
            ValueError: for bad data or a parameter out of range.
        """
        self._check_settings()
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float32)
        if y.dtype.kind not in "iu":  # integers are classes, however few rows each has
            check_classification_targets(y)
        self.classes_, targets = np.unique(y, return_inverse=True)
        settings = RevisionSettings(
            size=int(self.n_weights),
            epochs=int(self.epochs),
            rate=float(self.learning_rate),
            dropout=float(self.dropout),
            folds=int(self.cv),
            cost=float(self.C),
            gamma=float(self.gamma),
            column_limit=int(X.shape[1] if self.svm_features is None else self.svm_features),
            tolerance=float(self.tol),
            most_passes=int(self.max_iter),
        )
        self.ranker_weights_, self.machines_, self.n_iter_ = learn(
            _as_rows(X), targets, len(self.classes_), settings, check_random_state(self.random_state)
        )
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Classify rows.

        Args:
            X: with the columns that `fit` saw.

        Returns:
            Each row's class.

        Raises:
            ValueError: for other columns, or before `fit`.
        """
        rows = self._checked_rows(X)
        ranking = maxent.log_probabilities(self.ranker_weights_, rows, len(self.classes_))
        return self.classes_[revision.revise(self.machines_, rows, ranking, self.sure, self.unlikely)]

    def ranking_proba(self, X: Any) -> np.ndarray:
        """Ask the maximum-entropy model alone. The SVMs may choose another class than its best.

        Args:
            X: as for `predict`.

        Returns:
            (rows, classes) probabilities.

        Raises:
            ValueError: as `predict` does.
        """
        rows = self._checked_rows(X)
        return np.exp(maxent.log_probabilities(self.ranker_weights_, rows, len(self.classes_)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _check_settings(self) -> None:
        for name in ("max_iter", "epochs", "cv", "n_weights"):
            check_scalar(getattr(self, name), name, Integral, min_val=1, max_val=1 << 31)
        for name in ("C", "gamma", "learning_rate"):
            check_scalar(getattr(self, name), name, Real, min_val=0, include_boundaries="neither")
        for name in ("sure", "unlikely", "dropout"):
            check_scalar(getattr(self, name), name, Real, min_val=0, max_val=1)
        check_scalar(self.tol, "tol", Real, min_val=0)
        if self.svm_features is not None:
            check_scalar(self.svm_features, "svm_features", Integral, min_val=0)

    def _checked_rows(self, X: Any) -> SparseRows:
        check_is_fitted(self)
        return _as_rows(validate_data(self, X, accept_sparse="csr", dtype=np.float32, reset=False))


def _as_rows(X: Any) -> SparseRows:
    X = sparse.csr_array(X, copy=True)
    X.sum_duplicates()
    return SparseRows(X.indptr.astype(np.int64), X.indices.astype(np.int32, copy=False), X.data)
