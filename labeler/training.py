"""Training the revision learner: its ranker, then each label's SVM on the rows that would reach it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from labeler import maxent, revision, svm
from labeler.rows import SparseRows, row_blocks

_RANKERS_SHARE = 0.6  # of the time


class RevisionSettings(NamedTuple):
    """These are the parameters of `RevisionClassifier` that training reads."""

    size: int
    epochs: int
    rate: float
    dropout: float
    folds: int
    cost: float
    gamma: float
    column_limit: int
    tolerance: float
    most_passes: int


class RevisionModel(NamedTuple):
    ranker: np.ndarray
    machines: svm.Machines
    passes: int  #: the most that any SVM needed


def learn(
    rows: SparseRows,
    targets: np.ndarray,
    label_count: int,
    settings: RevisionSettings,
    random: np.random.RandomState,
    advance: Callable[[float], None] = lambda share: None,
) -> RevisionModel:
    """No row may have a column twice. `advance` is told each further share of the work that is done."""
    seed, everything = int(random.randint(1 << 31)), np.arange(len(targets))

    def fit_ranker(examples: np.ndarray) -> np.ndarray:
        share = _RANKERS_SHARE * len(examples) / len(targets) / settings.folds
        return maxent.fit(
            rows,
            targets,
            examples,
            label_count,
            first=np.zeros(settings.size, np.float32),
            epochs=settings.epochs,
            rate=settings.rate,
            dropout=settings.dropout,
            seed=seed,
            advance=lambda done: advance(share * done),
        )

    ranker = fit_ranker(everything)
    # A ranker is nearly always right on its training data, which would leave the SVMs nothing to reject.
    of_folds = (
        fit_ranker(np.flatnonzero(everything % settings.folds != fold)) for fold in range(settings.folds)
    )
    by_label = _examples_by_label(rows, targets, label_count, [*of_folds] if settings.folds > 1 else [ranker])
    machines = svm.Machines(
        np.zeros(settings.size, np.float32),
        np.zeros(label_count, np.float32),
        settings.gamma,
        settings.column_limit,
    )
    passes, total = [1], sum(map(len, by_label))
    for label, examples in enumerate(by_label):
        signs = np.where(targets[examples] == label, 1.0, -1.0)
        passes.append(
            svm.fit_one(
                machines,
                rows,
                label,
                examples,
                signs,
                cost=settings.cost,
                tolerance=settings.tolerance,
                epochs=settings.most_passes,
                seed=seed,
            )
        )
        advance((1 - _RANKERS_SHARE) * len(examples) / total)
    return RevisionModel(ranker, machines, max(passes))


def _examples_by_label(
    rows: SparseRows, targets: np.ndarray, label_count: int, rankers: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """Return the rows that each SVM is trained on. The rankers take the rows in turn."""
    found: list[list[np.ndarray]] = [[] for _ in range(label_count)]
    for numbers, block in row_blocks(rows):
        ranking = np.empty((len(numbers), label_count), np.float32)
        for fold, weights in enumerate(rankers):
            own = numbers % len(rankers) == fold
            ranking[own] = maxent.log_probabilities(weights, block, label_count)[own]
        own_targets = targets[numbers]
        for label, examples in enumerate(found):
            examples.append(numbers[revision.training_examples(ranking, own_targets, label)])
    return [np.concatenate(examples) for examples in found]
