"""The revision step: SVMs accept or reject the labels in the order that a cheaper model ranks them."""

import numpy as np

from labeler import svm
from labeler.rows import SparseRows


def training_examples(ranking_scores: np.ndarray, targets: np.ndarray, label: int) -> np.ndarray:
    """A label's SVM is trained only on the rows where it ranks at or above the true label."""
    return np.flatnonzero(ranking_scores[:, label] >= ranking_scores[np.arange(len(targets)), targets])


def revise(
    machines: svm.Machines, rows: SparseRows, log_probabilities: np.ndarray, sure: float, unlikely: float
) -> np.ndarray:
    """Return for each row the first label that its SVM accepts, or the top-ranked one if none does.

    A first choice more probable than `sure` is not asked about, nor is a label less probable than `unlikely`.
    """
    chosen = log_probabilities.argmax(axis=1)
    waiting = np.flatnonzero(np.exp(log_probabilities[np.arange(len(chosen)), chosen]) <= sure)
    remaining = log_probabilities[waiting]
    while len(waiting):
        labels, positions = remaining.argmax(axis=1), np.arange(len(waiting))
        likely = np.exp(remaining[positions, labels]) > unlikely
        accepted = np.zeros(len(waiting), bool)
        accepted[likely] = svm.margins(machines, rows, waiting[likely], labels[likely]) > 0
        chosen[waiting[accepted]] = labels[accepted]
        remaining[positions, labels] = -np.inf
        waiting, remaining = waiting[likely & ~accepted], remaining[likely & ~accepted]
    return chosen
