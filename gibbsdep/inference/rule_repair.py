"""Repairing the trees of a batch that break linguistic constraints. The others stay as they are."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain
from operator import attrgetter

import numpy as np

from gibbsdep.decoding import NoTreeError, Solution
from gibbsdep.decoding.batch import are_projective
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
from gibbsdep.inference.default_rules import default_table
from gibbsdep.inference.given import with_given_labels
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.shapes import misshapen
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.segments import offsets
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.treebank.sentence import Sentence

#: The labeler ranks labels, and its SVMs may revise the choice. Their label is put this far ahead.
_REVISION_LEAD = 0.1
#: How far a head's log probability may be below the word's best, and how many labels it gets. The default
#: rules try the narrower beam first, which is quicker and loses no accuracy.
_FIRST_BEAMS = ((3.0, 2), (5.0, 3))
#: Under the default rules, a hard sentence must cost little. These bound the labelled arcs of a beam, the
#: nodes of its search, and the cells of all their score matrices.
_MOST_ARCS, _DEFAULT_NODES, _DEFAULT_CELLS = 20_000, 500, 2_000_000


class BatchRules:
    """The constraints of `options`, bound to a batch of sentences and to its `given` label numbers.

    Given labels that the model lacks are numbered after its own, in `table.label_names`. Rules that the user
    names are a demand. The default ones are met only as far as a bounded search can, with no clock.
    """

    def __init__(
        self, model: ParserModel, sentences: Sequence[Sentence], given: np.ndarray, options: ParseOptions
    ) -> None:
        def column(name: str) -> list[str]:
            return [*chain.from_iterable(map(attrgetter(name), sentences))]

        self._sentences, self._options, self._single_root = sentences, options, model.single_root
        self._starts = offsets([*map(len, sentences)])
        numbers, self.given = dict(model.label_numbers), given.copy()
        for word, label in enumerate(column("labels") if options.keep_given else ()):
            if label != "_":
                self.given[word] = numbers.setdefault(label, len(numbers))
        if options.constraints is None:
            self.table = default_table(model, tuple(numbers))
        else:
            self.table = rule_table(options.constraints, list(numbers))
        self.tag_bits = self.table.word_bits(column("upos"), column("feats"), column("lemmas"))

    def broken(self, heads: np.ndarray, labels: np.ndarray) -> list[int]:
        """The numbers of the sentences whose trees break a rule."""
        labels = np.where(self.given == UNKNOWN, labels, self.given)
        return self.table.violated(heads, labels, self.tag_bits, self._starts).tolist()

    def best_tree(
        self,
        number: int,
        scores: np.ndarray,
        score_labels: LabelScorer,
        beams: Callable[[], Iterable[Beam]],
        prefers_projective: bool = False,
        ilp_only: bool = False,
    ) -> Solution:
        """One sentence's best tree that obeys, in the first of the `beams` that has one; or NoTreeError."""
        words, is_demanded = slice(*self._starts[number : number + 2]), self._options.names_rules
        deadline = Deadline(self._options.time_limit) if is_demanded else None
        shapes = (True, False) if is_demanded or self._options.decoder != "eisner" else (True,)
        label_costs = partial(self._label_costs, score_labels, self.given[words])
        default_nodes = min(_DEFAULT_NODES, 1 + _DEFAULT_CELLS // scores.size)
        search_nodes = 0 if ilp_only else SEARCH_NODES if is_demanded else default_nodes
        for projective in shapes if prefers_projective else (False,):
            decoder = ConstrainedDecoder(
                self.table, self.tag_bits[words], self._single_root, projective, deadline, search_nodes
            )
            if solution := decoder.decode(scores, label_costs, beams()):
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
    heads: np.ndarray,
    options: ParseOptions,
    counts: Counter[str] | None,
    needs_scores: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each word's head, label and label log probabilities, starting from a decoder's `heads`."""
    rules = BatchRules(analysis.model, analysis.retagged, analysis.given.labels, options)
    starts, draft = analysis.words.starts, _Draft(analysis, heads, options)
    heads, labels, label_scores = heads.copy(), draft.labels.copy(), draft.label_scores
    for number in rules.broken(draft.heads, draft.labels):
        if (solution := draft.repaired(rules, number)) is None:
            continue
        if options.names_rules:
            shortfalls.record(solution, analysis.as_read[number], counts)
        words = slice(starts[number], starts[number + 1])
        heads[words], labels[words] = solution.heads, solution.labels
    if needs_scores and (heads != draft.heads).any():
        # The labels stay those of the search. Taking the labeler's new ones gains nothing.
        label_scores = analysis.label(heads, revise=False)[1]
    # A given label that the model lacks has no number of the model's.
    return heads, np.where(labels < label_scores.shape[1], labels, draft.labels), label_scores


class _Draft:
    """Trees with the labeler's labels, which may break rules."""

    def __init__(self, analysis: Analysis, heads: np.ndarray, options: ParseOptions) -> None:
        self._analysis, self.heads, self._options = analysis, heads, options
        self.labels, self.label_scores = analysis.labels_for(heads, options.revise)

    def repaired(self, rules: BatchRules, number: int) -> Solution | None:
        """The default rules give way to given arcs and to bounds on the shape: then there is no repair."""
        analysis, options = self._analysis, self._options
        first, scores = analysis.words.starts[number], analysis.matrix(number).astype(float)
        np.fill_diagonal(scores[:, 1:], -np.inf)
        beams = partial(self._beams, first, scores)
        is_eisner = (options.decoder or analysis.model.decoder) == "eisner"
        projective = is_eisner and bool(self._are_projective[number])
        try:
            solution = rules.best_tree(number, scores, partial(self._score_labels, first), beams, projective)
        except NoTreeError:
            if options.names_rules:
                raise
            return None
        if options.bounds_shape and misshapen(solution.heads, np.array([0, len(scores)]), options):
            return None
        return solution

    def _beams(self, first: int, scores: np.ndarray) -> Iterator[Beam]:
        """Start with the arcs that survived pruning, whose labels have been guessed already."""
        start = self._analysis.filtered.starts[first]
        is_kept = self._arc_in_cell[start : start + scores.size].reshape(scores.shape) != UNKNOWN
        is_demanded, best = self._options.names_rules, scores.max(axis=1, keepdims=True)
        for margin, labels in _FIRST_BEAMS[is_demanded:]:
            yield is_kept & (scores > best - margin), labels
        for allowed, labels in widening_beams(scores):
            size = np.count_nonzero(allowed) * min(labels, self.label_scores.shape[1])
            if is_demanded or size <= _MOST_ARCS:
                yield allowed, labels

    def _guess(self, words: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """(arcs, labels) scores from each arc alone. The analysis has those of the arcs that it kept."""
        analysis = self._analysis
        arcs = self._arc_in_cell[analysis.filtered.starts[words] + heads]
        scores, pruned = analysis.guesses[arcs], arcs == UNKNOWN
        if pruned.any():
            starts = np.searchsorted(words[pruned], np.arange(len(self.heads) + 1))
            others = Arcs(starts, heads[pruned].astype(np.int32), np.zeros(starts[-1], np.float32))
            scores[pruned] = analysis.guess_labels(others)
        return scores + analysis.model.label_bans[(heads == 0).view(np.int8)]

    @cached_property
    def _are_projective(self) -> np.ndarray:
        return are_projective(self.heads, self._analysis.words.starts)

    @cached_property
    def _arc_in_cell(self) -> np.ndarray:
        filtered, kept = self._analysis.filtered, self._analysis.arcs
        numbers = np.full(len(filtered.heads), UNKNOWN, np.int32)
        numbers[stages.cells_of(filtered, kept)] = np.arange(len(kept.heads))
        return numbers

    def _score_labels(self, first: int, rows: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """(arcs, labels) in one sentence: the labeler's scores for the draft's own arcs, or else guesses."""
        words = first + rows
        scores, drafted = self._guess(words, heads), self.heads[words] == heads
        scores[drafted] = self._preferences(words[drafted])
        return scores

    def _preferences(self, words: np.ndarray) -> np.ndarray:
        """The label scores of these words, with the chosen label on top."""
        scores = self.label_scores[words]
        each, chosen = np.arange(len(words)), self.labels[words]
        own, scores[each, chosen] = scores[each, chosen], -np.inf
        scores[each, chosen] = np.maximum(own, scores.max(axis=1) + _REVISION_LEAD)
        return scores
