"""Training the label guess and the labeler on gold trees."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from gibbsdep.features.relations import ATOM_COLUMNS
from gibbsdep.features.table import TemplateTable
from gibbsdep.features.weights import quantise
from gibbsdep.jit.lanes import WIDTH
from gibbsdep.model.model import ParserModel
from gibbsdep.progress import Advance
from labeler import maxent
from labeler.rows import SparseRows
from labeler.training import RevisionSettings, learn


def stacked(parts: Iterable[SparseRows], count: int, table: TemplateTable) -> SparseRows:
    """`count` rows of a table's features. The room that is left over is never touched, so costs no memory."""
    room = count * len(table.block_bags) * WIDTH
    starts, columns, values = (
        np.zeros(count + 1, np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.uint8),
    )
    row = entry = 0
    for part in parts:
        end_row, end_entry = row + len(part.starts) - 1, entry + len(part.columns)
        starts[row : end_row + 1] = entry + part.starts
        columns[entry:end_entry], values[entry:end_entry] = part.columns, part.values
        row, entry = end_row, end_entry
    return SparseRows(starts, columns[:entry], values[:entry])


def with_repeats_counted(rows: SparseRows) -> SparseRows:
    """Each column once in a row, as the SVMs' kernel needs."""
    shape = (len(rows.starts) - 1, 2 * ATOM_COLUMNS)
    matrix = sparse.csr_array((rows.values, rows.columns, rows.starts), shape=shape)
    matrix.sum_duplicates()
    return SparseRows(matrix.indptr.astype(np.int64), matrix.indices, matrix.data)


def fit_ranker(
    model: ParserModel,
    rows: SparseRows,
    labels: np.ndarray,
    cases: np.ndarray,
    size: int,
    seed: int,
    advance: Advance,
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
        advance=advance,
    )


def fit_labeler(
    model: ParserModel, rows: SparseRows, labels: np.ndarray, size: int, seed: int, advance: Advance
) -> dict[str, np.ndarray]:
    """The weights of the revision learner.

    Its classes are numbered as the model's labels are, since each label occurs in `labels`. The exception is
    a treebank in which no word has a choice of label, and there the numbering has no effect.
    """
    settings = model.settings
    if settings.svm_sure == 0:
        ranker = fit_ranker(model, rows, labels, np.arange(len(labels)), size, seed, advance)
        no_machines = {
            "svm": np.zeros(2, np.float32),
            "svm_intercepts": np.zeros(len(model.labels.names), np.float32),
        }
        return {"relation": quantise(ranker, settings.label_unit), **no_machines}
    plan = RevisionSettings(
        size=size,
        epochs=settings.label_epochs,
        rate=float(settings.label_rate),
        dropout=float(settings.label_dropout),
        folds=2,
        cost=float(settings.svm_cost),
        gamma=float(settings.svm_gamma),
        column_limit=ATOM_COLUMNS,
        tolerance=0.1,
        most_passes=5,
    )
    classes, targets = np.unique(labels, return_inverse=True)
    random = np.random.RandomState(seed % (1 << 32))
    ranker, machines, _ = learn(rows, targets, len(classes), plan, random, advance)
    return {
        "relation": quantise(ranker, settings.label_unit),
        "svm": machines.pair_weights,
        "svm_intercepts": np.resize(machines.intercepts, len(model.labels.names)),
    }
