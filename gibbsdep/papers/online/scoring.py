"""A linear model scores a sentence's arcs and labels, and lists the features behind the scores.

Its weights are `tree`; `labels`, if labels are chosen after the tree; and `ranker`, if heads are pruned.
A feature is a hashed column number, and owns a window of consecutive weights: one a label, or just one.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gibbsdep.features.arcs import Arcs, arc_columns
from gibbsdep.features.stacking import set_stacked_attributes
from gibbsdep.inference.ruled_out import ruled_out
from gibbsdep.inference.stages import KnownArcs, with_given_labels
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.saved import require
from gibbsdep.papers.online.windows import sum_windows, window_starts
from gibbsdep.sampling.candidates import all_arcs
from gibbsdep.treebank.sentence import Sentence
from labeler.maxent import window_width

_ARCS_AT_ONCE = 20_000  # bounds the memory that a very long sentence takes
_STAGES = {"arc": "tree", "filter": "ranker"}


class FeatureVector(NamedTuple):
    """An index of this sparse vector may repeat."""

    indices: np.ndarray
    values: np.ndarray


def check_weights(model: ParserModel) -> None:
    """Raise unless a model from a file has the templates and weights that `SentenceScorer` reads."""
    parts, width = model.part_tables.keys(), window_width(len(model.labels.names))
    require({"arc", "label_guess"} <= parts, "the templates")
    require("filter" in parts or parts == {"arc", "label_guess"}, "the templates")
    require("filter" not in parts or "online_heads" in model.settings.adjustable, "the templates")
    for stage in {"tree", *model.weights, *(["ranker"] if "filter" in parts else [])}:
        require(len(model.weights.get(stage, ())) > width, f"the {stage} weights")
    require(model.decoder in ("cle", "lp-relaxed"), "the decoder")


def feature_vector(
    matrix: tuple[np.ndarray, np.ndarray],
    amounts: np.ndarray,
    size: int,
    width: int = 1,
    places: np.ndarray | None = None,
) -> FeatureVector:
    """Sum the rows of a binary sparse matrix, each times its amount, at its place in the windows."""
    starts, columns = matrix
    indices, counts = window_starts(columns, size, width), np.diff(starts)
    return FeatureVector(
        indices if places is None else indices + places.repeat(counts), amounts.repeat(counts)
    )


class SentenceScorer:
    """Arcs are listed as `rows`, which must ascend, and `heads`. Weights are read anew at each call."""

    def __init__(self, model: ParserModel[Any], sentence: Sentence) -> None:
        self.model, self.words, self.length = model, model.encoder.encode([sentence]), len(sentence)
        self.sentence, self.rows = sentence, np.arange(self.length)

    @property
    def labels_jointly(self) -> bool:
        return "labels" not in self.model.weights

    def possible_arcs(self, given: KnownArcs | None = None) -> np.ndarray:
        """Mark in (n, n + 1) the arcs that a tree with all that is `given` may have."""
        possible = self.rows[:, None] + 1 != np.arange(self.length + 1)
        if given is not None and given.fixes_any:
            starts = self.words.starts
            possible &= ~ruled_out(self.model, starts, all_arcs(starts), *given).reshape(possible.shape)
        return possible

    def arc_scores(
        self, part: str, possible: np.ndarray, given_labels: np.ndarray | None = None
    ) -> np.ndarray:
        """Score (n, n + 1) arcs by `arc` or `filter`. If labels are chosen jointly, add the best label's."""
        scores, weights = np.full(possible.shape, -np.inf), self.model.weights[_STAGES[part]]
        for rows, heads in _in_chunks(*np.nonzero(possible)):
            scores[rows, heads] = sum_windows(weights, *self._columns(part, rows, heads), 1)[:, 0]
            if self.labels_jointly:
                scores[rows, heads] += self.label_scores(rows, heads, given_labels).max(axis=1)
        return scores

    def set_tree(self, heads: np.ndarray) -> None:
        """Let label features see a tree, as stacked features."""
        set_stacked_attributes(self.words, heads.astype(np.int32))

    def label_scores(
        self, rows: np.ndarray, heads: np.ndarray, given: np.ndarray | None = None
    ) -> np.ndarray:
        """Score (arcs, labels). A label gets -inf if it is banned, or if a `given` one rules it out."""
        weights, count = self._label_weights, len(self.model.labels.names)
        chunks = (self._columns("label_guess", *chunk) for chunk in _in_chunks(rows, heads))
        scores = np.concatenate([sum_windows(weights, *chunk, count) for chunk in chunks])
        bans = self.model.label_bans[(heads == 0).view(np.int8)]
        return scores + (bans if given is None else with_given_labels(bans, given[rows]))

    def best_labels(self, heads: np.ndarray, given: np.ndarray | None = None) -> np.ndarray:
        return self.label_scores(self.rows, heads, given).argmax(axis=1)

    def arc_features(self, part: str, amounts: np.ndarray) -> FeatureVector:
        """Sum the arcs' features, each times its cell of `amounts` (n, n + 1)."""
        rows, heads = np.nonzero(amounts)
        size = len(self.model.weights[_STAGES[part]])
        return feature_vector(self._columns(part, rows, heads), amounts[rows, heads], size)

    def label_features(
        self, rows: np.ndarray, heads: np.ndarray, labels: np.ndarray, amount: float
    ) -> FeatureVector:
        matrix, count = self._columns("label_guess", rows, heads), len(self.model.labels.names)
        return feature_vector(matrix, np.full(len(rows), amount), len(self._label_weights), count, labels)

    def indicators(self, heads: np.ndarray) -> np.ndarray:
        """Put 1 in (n, n + 1) for each arc of `heads`."""
        return (heads[:, None] == np.arange(self.length + 1)).astype(float)

    @property
    def _label_weights(self) -> np.ndarray:
        return self.model.weights["tree" if self.labels_jointly else "labels"]

    def _columns(self, part: str, rows: np.ndarray, heads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        starts = np.searchsorted(rows, np.arange(self.length + 1))
        arcs = Arcs(starts, heads.astype(np.int32), np.zeros(len(rows), np.float32))
        return arc_columns(self.model.part_tables[part], self.words, arcs)


def _in_chunks(rows: np.ndarray, heads: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for first in range(0, len(rows), _ARCS_AT_ONCE):
        yield rows[first : first + _ARCS_AT_ONCE], heads[first : first + _ARCS_AT_ONCE]
