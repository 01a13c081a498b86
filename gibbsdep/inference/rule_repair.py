"""Repairing the trees of a batch that break linguistic constraints. The others stay as they are."""

import sys
from collections import Counter
from collections.abc import Container, Sequence
from functools import partial
from itertools import chain
from operator import attrgetter

import numpy as np

from gibbsdep.decoding import Solution
from gibbsdep.decoding.batch import are_projective
from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.constraints.table import rule_table
from gibbsdep.decoding.ilp.constrained import Beam, ConstrainedDecoder, LabelScorer
from gibbsdep.inference import shortfalls
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.default_rules import default_table
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.stages import BANNED, with_given_labels
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.segments import offsets
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.trees import block_degree, is_well_nested

#: The labeler ranks labels, and its SVMs may revise the choice. Their label is put this far ahead.
_REVISION_LEAD = 0.1
#: For each beam: how far a head's log probability may be below the word's best, and how many labels it gets.
#: The first beams hold only arcs that survived pruning, whose labels have been guessed already. The very
#: first is for the default rules alone: it is quicker, and loses no accuracy.
_FIRST_BEAMS, _WIDER_BEAMS = ((3.0, 2), (5.0, 3)), ((5.0, 3), (10.0, 3), (np.inf, sys.maxsize))
#: Under the default rules a hard sentence must cost little, so it gets no beam with more labelled arcs.
_MOST_ARCS = 20_000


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

    def best_trees(
        self,
        numbers: Sequence[int],
        scores: np.ndarray,
        score_labels: LabelScorer,
        beams: Sequence[Beam],
        projective: Container[int],
        ilp_only: bool = False,
    ) -> dict[int, Solution]:
        """Find the best trees that obey. The sentences in `projective` keep that shape if they can."""
        options, label_costs, found = self._options, partial(self._label_costs, score_labels), {}
        decoder = ConstrainedDecoder(
            self.table, self.tag_bits, self._starts, self._single_root, scores, label_costs, beams
        )
        if not options.names_rules:
            found = decoder.decode([each for each in numbers if each in projective], True, None)
            settled = projective if options.decoder == "eisner" else found
            return found | decoder.decode([each for each in numbers if each not in settled], False, None)
        for number in numbers:  # one at a time, since each has its own time limit
            decode = partial(
                decoder.decode, [number], deadline=Deadline(options.time_limit), ilp_only=ilp_only
            )
            found |= (number in projective and decode(True)) or decode(False)
            if number not in found:
                demand = f"obeys the rules ({self.table.source})"
                raise shortfalls.no_tree(self._sentences[number], demand, options.keep_given)
        return found

    def _label_costs(self, score_labels: LabelScorer, rows: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """Each arc's best label costs nothing, so that a word moves only if a rule demands it."""
        scores = score_labels(rows, heads)
        costs = np.full((len(rows), len(self.table.label_names)), -np.inf, scores.dtype)
        best = scores.max(axis=1, keepdims=True, initial=BANNED)  # a given label may be banned on this arc
        np.subtract(scores, best, out=costs[:, : scores.shape[1]])
        return with_given_labels(costs, self.given[rows])


def obey_rules(
    analysis: Analysis,
    drafted: np.ndarray,
    options: ParseOptions,
    counts: Counter[str] | None,
    needs_scores: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each word's head, label and label log probabilities, starting from the heads that a decoder `drafted`.

    The default rules give way to given arcs and to bounds on the shape: then there is no repair.
    """
    model, starts = analysis.model, analysis.words.starts
    rules = BatchRules(model, analysis.retagged, analysis.given.labels, options)
    chosen, label_scores = analysis.labels_for(drafted, options.revise)
    if not (broken := rules.broken(drafted, chosen)):
        return drafted, chosen, label_scores

    def score_labels(words: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """The labeler's scores are for the drafted arcs, and the others get guesses."""
        scores = analysis.label_guesses(analysis.filtered.starts[words] + heads)
        scores += model.label_bans[(heads == 0).view(np.int8)]
        own = words[is_drafted := drafted[words] == heads]
        scores[is_drafted] = _with_lead(label_scores[own], chosen[own])
        return scores

    is_eisner = (options.decoder or model.decoder) == "eisner"
    projective = {*np.flatnonzero(are_projective(drafted, starts) & is_eisner).tolist()}
    beams, heads, labels = _beams(analysis, options.names_rules), drafted.copy(), chosen.copy()
    for number, tree in rules.best_trees(
        broken, analysis.log_marginals, score_labels, beams, projective
    ).items():
        if options.names_rules:
            shortfalls.record(tree, analysis.as_read[number], counts)
        if not options.bounds_shape or _has_shape(tree.heads.tolist(), options):
            words = slice(starts[number], starts[number + 1])
            heads[words], labels[words] = tree.heads, tree.labels
    if needs_scores and (heads != drafted).any():
        # The labels stay those of the search. Taking the labeler's new ones gains nothing.
        label_scores = analysis.label(heads, revise=False)[1]
    # A given label that the model lacks has no number of the model's.
    return heads, np.where(labels < label_scores.shape[1], labels, chosen), label_scores


def _beams(analysis: Analysis, is_demanded: bool) -> list[Beam]:
    logs, rows = analysis.log_marginals, analysis.filtered.starts
    best, is_kept = (
        np.repeat(np.maximum.reduceat(logs, rows[:-1]), np.diff(rows)),
        analysis.kept_arcs != UNKNOWN,
    )
    beams = [(is_kept & (logs > best - margin), labels) for margin, labels in _FIRST_BEAMS[is_demanded:]]
    edges, label_count = rows[analysis.words.starts], analysis.guesses.shape[1]
    for margin, labels in _WIDER_BEAMS:
        allowed = logs > best - margin
        sizes = np.add.reduceat(allowed, edges[:-1], dtype=np.int32) * min(labels, label_count)
        beams.append((allowed & np.repeat(is_demanded | (sizes <= _MOST_ARCS), np.diff(edges)), labels))
    return beams


def _with_lead(scores: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Put each word's chosen label on top of its `scores`."""
    each = np.arange(len(chosen))
    own, scores[each, chosen] = scores[each, chosen], -np.inf
    scores[each, chosen] = np.maximum(own, scores.max(axis=1) + _REVISION_LEAD)
    return scores


def _has_shape(heads: list[int], options: ParseOptions) -> bool:
    is_in_few_blocks = block_degree(heads) <= (options.block_degree or len(heads))
    return is_in_few_blocks and (not options.well_nested or is_well_nested(heads))
