"""Repairing the trees of a batch that break linguistic constraints. The others stay as they are."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from gibbsdep.decoding import NoTreeError, Solution
from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.constraints.table import rule_table
from gibbsdep.decoding.ilp.constrained import (
    SEARCH_NODES,
    Beam,
    ConstrainedDecoder,
    LabelScorer,
    widening_beams,
)
from gibbsdep.features.arcs import Arcs
from gibbsdep.inference import shortfalls, stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.given import with_given_labels
from gibbsdep.inference.options import ParseOptions
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.segments import offsets
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.trees import is_projective

#: The labeler ranks labels, and its SVMs may revise the choice. Their label is put this far ahead.
_REVISION_LEAD = 0.1


class BatchRules:
    """The constraints of `options`, bound to a batch of sentences and to its `given` label numbers.

    Given labels that the model lacks are numbered after its own, in `table.label_names`.
    """

    def __init__(
        self, model: ParserModel, sentences: Sequence[Sentence], given: np.ndarray, options: ParseOptions
    ) -> None:
        def column(name: str) -> list[str]:
            return [value for sentence in sentences for value in getattr(sentence, name)]

        assert options.constraints is not None
        self._sentences, self._options, self._single_root = sentences, options, model.single_root
        self._starts = offsets([*map(len, sentences)])
        numbers, self._given = dict(model.label_numbers), given.copy()
        for word, label in enumerate(column("labels") if options.keep_given else ()):
            if label != "_":
                self._given[word] = numbers.setdefault(label, len(numbers))
        self.table = rule_table(options.constraints, list(numbers))
        self._tag_bits = self.table.word_bits(column("upos"), column("feats"), column("lemmas"))

    def broken(self, heads: np.ndarray, labels: np.ndarray) -> list[int]:
        """The numbers of the sentences whose trees break a rule."""
        labels = np.where(self._given == UNKNOWN, labels, self._given)
        return self.table.violated(heads, labels, self._tag_bits, self._starts).tolist()

    def best_tree(
        self,
        number: int,
        scores: np.ndarray,
        score_labels: LabelScorer,
        beams: Sequence[Beam],
        prefers_projective: bool = False,
        ilp_only: bool = False,
    ) -> Solution:
        """One sentence's best tree that obeys, in the first of the `beams` that has one; or NoTreeError."""
        words, deadline = slice(*self._starts[number : number + 2]), Deadline(self._options.time_limit)
        label_costs = partial(self._label_costs, score_labels, self._given[words])
        search_nodes = 0 if ilp_only else SEARCH_NODES
        for projective in (True, False) if prefers_projective else (False,):
            decoder = ConstrainedDecoder(
                self.table, self._tag_bits[words], self._single_root, projective, deadline, search_nodes
            )
            if solution := decoder.decode(scores, label_costs, beams):
                return solution
        demand = f"obeys the rules ({self.table.source})"
        raise shortfalls.no_tree(self._sentences[number], demand, self._options.keep_given)

    def _label_costs(
        self, score_labels: LabelScorer, given: np.ndarray, rows: np.ndarray, heads: np.ndarray
    ) -> np.ndarray:
        """Each arc's best label costs nothing, so that a word moves only if a rule demands it."""
        scores, costs = score_labels(rows, heads), np.full((len(rows), len(self.table.label_names)), -np.inf)
        costs[:, : scores.shape[1]] = scores - scores.max(axis=1, keepdims=True)
        return with_given_labels(costs, given[rows])


def obey_rules(
    analysis: Analysis,
    sentences: Sequence[Sentence],
    heads: np.ndarray,
    options: ParseOptions,
    counts: Counter[str] | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each word's head, label and label log probabilities, starting from the `heads` of CLE or Eisner."""
    rules, starts = (
        BatchRules(analysis.model, sentences, analysis.given.labels, options),
        analysis.words.starts,
    )
    is_eisner = (options.decoder or analysis.model.decoder) == "eisner"
    draft = _Draft(analysis, heads, options.revise)
    heads, labels, moved = heads.copy(), draft.labels.copy(), []
    for number in rules.broken(draft.heads, draft.labels):
        words, scores = slice(starts[number], starts[number + 1]), analysis.matrix(number).astype(float)
        np.fill_diagonal(scores[:, 1:], -np.inf)
        solution = draft.repaired(rules, number, scores, is_eisner and is_projective(heads[words].tolist()))
        shortfalls.record(solution, sentences[number], counts)
        heads[words], labels[words] = solution.heads, solution.labels
        if (solution.heads != draft.heads[words]).any():
            moved.append(number)
    if moved:
        draft = _Draft(analysis, heads, options.revise)
        _relabel(rules, draft, moved, starts, labels)
    # A given label that the model lacks has no number of the model's.
    return heads, np.where(labels < draft.label_scores.shape[1], labels, draft.labels), draft.label_scores


def _relabel(
    rules: BatchRules, draft: "_Draft", moved: list[int], starts: np.ndarray, labels: np.ndarray
) -> None:
    """The labeler looks at the whole tree, so where heads moved its new labels are taken, or repaired."""
    broken = set(rules.broken(draft.heads, draft.labels))
    for number in moved:
        words = slice(starts[number], starts[number + 1])
        if number not in broken:
            labels[words] = draft.labels[words]
            continue
        only_its_heads = np.where(draft.heads[words, None] == np.arange(len(labels[words]) + 1), 0.0, -np.inf)
        with suppress(NoTreeError):
            if (solution := draft.repaired(rules, number, only_its_heads)).proven_optimal:
                labels[words] = solution.labels


class _Draft:
    """Trees with the labeler's labels, which may break rules."""

    def __init__(self, analysis: Analysis, heads: np.ndarray, revise: bool) -> None:
        self._analysis, self.heads = analysis, heads
        self.labels, self.label_scores = analysis.label(heads, revise)

    def repaired(
        self, rules: BatchRules, number: int, scores: np.ndarray, projective: bool = False
    ) -> Solution:
        score_labels = partial(self._score_labels, number)
        return rules.best_tree(number, scores, score_labels, widening_beams(scores), projective)

    def _score_labels(self, number: int, rows: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """(arcs, labels) in one sentence: the labeler's scores for the draft's own arcs, or else guesses."""
        words = self._analysis.words.starts[number] + rows
        scores, drafted = (
            np.empty((len(words), self.label_scores.shape[1]), np.float32),
            self.heads[words] == heads,
        )
        scores[drafted] = self._preferences(words[drafted])
        if not drafted.all():
            scores[~drafted] = self._guess(number, rows[~drafted], heads[~drafted])
        return scores

    def _preferences(self, words: np.ndarray) -> np.ndarray:
        """The label scores of these words, with the chosen label on top."""
        scores = self.label_scores[words]
        each, chosen = np.arange(len(words)), self.labels[words]
        own, scores[each, chosen] = scores[each, chosen], -np.inf
        scores[each, chosen] = np.maximum(own, scores.max(axis=1) + _REVISION_LEAD)
        return scores

    def _guess(self, number: int, rows: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """Label scores from each arc alone, which need no tree."""
        model, batch = self._analysis.model, self._analysis.words
        length = batch.starts[number + 1] - batch.starts[number]
        alone = batch._replace(starts=np.array([0, length]), roots=batch.roots[number : number + 1])
        starts = np.searchsorted(rows, np.arange(length + 1))
        arcs = Arcs(starts, heads.astype(np.int32), np.zeros(len(rows), np.float32))
        return stages.guess_labels(model, alone, arcs) + model.label_bans[(heads == 0).view(np.int8)]
