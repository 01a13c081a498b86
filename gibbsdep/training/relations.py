"""Training the labeler on gold trees."""

import numpy as np
from scipy import sparse

from gibbsdep.features.relations import ATOM_COLUMNS
from gibbsdep.features.weights import to_bytes
from gibbsdep.model.model import Model
from labeler import RevisionClassifier, maxent
from labeler.rows import Rows


def fit_ranker(
    model: Model, rows: Rows, labels: np.ndarray, cases: np.ndarray, size: int, seed: int
) -> np.ndarray:
    """A maximum-entropy model of the labels, from the rows numbered in `cases`."""
    settings = model.settings
    return maxent.fit(
        rows,
        labels.astype(np.int64),
        cases,
        len(model.labels.names),
        size=size,
        epochs=settings.label_epochs,
        rate=settings.label_rate,
        dropout=settings.label_dropout,
        seed=seed,
    )


def fit_labeler(model: Model, rows: Rows, labels: np.ndarray, size: int, seed: int) -> dict[str, np.ndarray]:
    """The weights of the revision learner.

    Its classes are numbered as the model's labels are, since each label occurs in `labels`. The exception is
    a treebank in which no word has a choice of label, and there the numbering has no effect.
    """
    settings = model.settings
    classifier = RevisionClassifier(
        C=settings.svm_cost,
        gamma=settings.svm_gamma,
        max_iter=5,
        svm_features=ATOM_COLUMNS,
        epochs=settings.label_epochs,
        learning_rate=settings.label_rate,
        dropout=settings.label_dropout,
        cv=2,
        n_weights=size,
        random_state=seed % (1 << 32),
    )
    shape = (len(labels), 2 * ATOM_COLUMNS)
    classifier.fit(sparse.csr_array((rows.values, rows.columns, rows.starts), shape=shape), labels)
    machines = classifier.machines_
    return {
        "relation": to_bytes(classifier.ranker_weights_, settings.label_unit),
        "svm": machines.pair_weights,
        "svm_intercepts": np.resize(machines.intercepts, len(model.labels.names)),
    }
