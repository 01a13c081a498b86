"""Training the two models of labels: the guess from one arc, and the labeler, which sees the tree."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from gibbsdep.features.arcs import arc_columns
from gibbsdep.features.relations import ATOM_COLUMNS, relation_columns
from gibbsdep.features.table import TemplateTable
from gibbsdep.features.weights import quantise
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.jit.lanes import WIDTH
from gibbsdep.reporting.progress import ProgressStep
from gibbsdep.sampling.candidates import select
from gibbsdep.training.blocks import TreebankBlock
from gibbsdep.training.training_set import TrainingSet
from labeler import maxent
from labeler.rows import SparseRows, rows_of_ones
from labeler.training import RevisionSettings, learn


def gold_arc_rows(parser: ParserModel, data: TrainingSet) -> SparseRows:
    """The label guess's features, for each labelled word."""
    table = parser.tables.label_guess

    def of_block(block: TreebankBlock) -> SparseRows:
        arcs = block.arcs(data.arcs)
        return rows_of_ones(*arc_columns(table, block.words, select(arcs, data.is_gold(block, arcs))))

    return _concatenated(map(of_block, data.treebank.blocks()), data, table)


def fit_label_guess(
    parser: ParserModel, data: TrainingSet, rows: SparseRows, fold: int, seed: int, advance: ProgressStep
) -> np.ndarray:
    """Float weights, from the `gold_arc_rows` outside the fold."""
    return _fit_maxent(
        parser, data, rows, fold, data.first_weights("label_guess", data.table_size // 4), seed, advance
    )


def fit_relation_ranker(
    parser: ParserModel, data: TrainingSet, fold: int | None, seed: int, advance: ProgressStep
) -> np.ndarray:
    """The labeler's maximum-entropy model alone, from the words outside the fold."""
    rows = _concatenated(_relation_rows(parser, data), data, parser.tables.relation)
    exact = _fit_maxent(
        parser, data, rows, fold, data.first_weights("relation", data.table_size // 2), seed, advance
    )
    return quantise(exact, parser.settings.label_unit)


def fit_labeler(
    parser: ParserModel, data: TrainingSet, seed: int, advance: ProgressStep
) -> dict[str, np.ndarray]:
    """The weights of the revision learner: its maximum-entropy model and its SVMs.

    Its classes are numbered as the parser's labels are, since each label occurs in the data. The exception is
    a treebank in which no word has a choice of label, and there the numbering has no effect.
    """
    settings, label_count = parser.settings, len(parser.labels.names)
    if settings.svm_sure == 0:
        return {"relation": fit_relation_ranker(parser, data, None, seed, advance), **no_machines(parser)}
    revision = RevisionSettings(
        size=data.table_size // 2,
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
    rows = _concatenated(
        map(_with_repeats_counted, _relation_rows(parser, data)), data, parser.tables.relation
    )
    classes, targets = np.unique(data.gold.labels[data.is_labelled], return_inverse=True)
    random = np.random.RandomState(seed % (1 << 32))
    ranker, machines, _ = learn(rows, targets, len(classes), revision, random, advance)
    unit, weights = np.float32(settings.svm_unit), machines.pair_weights
    return {
        "relation": quantise(ranker, settings.label_unit),
        "svm": np.rint(weights / unit) * unit + 0 if unit else weights,  # adding 0 turns -0 into 0
        "svm_intercepts": np.resize(machines.intercepts, label_count),
    }


def no_machines(parser: ParserModel) -> dict[str, np.ndarray]:
    return {"svm": np.zeros(2, np.float32), "svm_intercepts": np.zeros(len(parser.labels.names), np.float32)}


def _fit_maxent(
    parser: ParserModel,
    data: TrainingSet,
    rows: SparseRows,
    fold: int | None,
    first: np.ndarray,
    seed: int,
    advance: ProgressStep,
) -> np.ndarray:
    return maxent.fit(
        rows,
        data.gold.labels[data.is_labelled].astype(np.int64),
        data.labelled_words_outside(fold),
        len(parser.labels.names),
        first=first,
        epochs=parser.settings.label_epochs,
        rate=parser.settings.label_rate * data.pace,
        dropout=parser.settings.label_dropout,
        seed=seed,
        advance=advance,
    )


def _relation_rows(parser: ParserModel, data: TrainingSet) -> Iterator[SparseRows]:
    """The labeler's features of the labelled words, block by block."""
    for block in data.treebank.blocks():
        own = (each[block.numbers] for each in (data.gold.heads, data.guessed_labels, data.is_labelled))
        yield rows_of_ones(*relation_columns(parser.tables.relation, block.words, *own))


def _concatenated(parts: Iterable[SparseRows], data: TrainingSet, table: TemplateTable) -> SparseRows:
    """A row for each labelled word. The room that is left over is never touched, so it costs no memory."""
    count = int(data.is_labelled.sum())
    room = count * len(table.block_lists) * WIDTH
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


def _with_repeats_counted(rows: SparseRows) -> SparseRows:
    """Each column once in a row, as the SVMs' kernel needs."""
    shape = (len(rows.starts) - 1, 2 * ATOM_COLUMNS)
    matrix = sparse.csr_array((rows.values, rows.columns, rows.starts), shape=shape)
    matrix.sum_duplicates()
    return SparseRows(matrix.indptr.astype(np.int64), matrix.indices, matrix.data)
