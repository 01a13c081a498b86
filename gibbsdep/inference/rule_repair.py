"""Repairing the trees of a batch that break linguistic constraints. The others stay as they are."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np

from gibbsdep.decoding import NoTreeError, Solution
from gibbsdep.decoding.constraints.table import rule_table
from gibbsdep.decoding.ilp.constrained import repair
from gibbsdep.features.arcs import Arcs
from gibbsdep.inference import shortfalls, stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.options import ParseOptions
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.trees import is_projective

#: How far the label that the SVMs chose is put ahead of a likelier one that they turned down.
_REVISION_LEAD = 0.1


def obey_rules(
    analysis: Analysis,
    sentences: Sequence[Sentence],
    heads: np.ndarray,
    options: ParseOptions,
    counts: Counter[str] | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What `choose_trees` returns, starting from the `heads` of CLE or Eisner."""
    repairer, starts = _Repairer(analysis, sentences, options), analysis.words.starts
    draft = _Draft(analysis, heads, options.revise)
    heads, labels, moved = heads.copy(), draft.labels.copy(), []
    for number in repairer.broken(draft.heads, draft.labels):
        words = slice(starts[number], starts[number + 1])
        solution = repairer.best_tree(number, draft)
        shortfalls.record(solution, sentences[number], counts)
        heads[words], labels[words] = solution.heads, solution.labels
        if (solution.heads != draft.heads[words]).any():
            moved.append(number)
    if moved:
        draft = _Draft(analysis, heads, options.revise)
        _relabel(repairer, draft, moved, starts, labels)
    # A given label that the model lacks has no number of the model's.
    return heads, np.where(labels < draft.label_scores.shape[1], labels, draft.labels), draft.label_scores


def _relabel(
    repairer: "_Repairer", draft: "_Draft", moved: list[int], starts: np.ndarray, labels: np.ndarray
) -> None:
    """The labeler looks at the whole tree, so where heads have moved it is run again."""
    broken = set(repairer.broken(draft.heads, draft.labels))
    for number in moved:
        words = slice(starts[number], starts[number + 1])
        found = repairer.best_labels(number, draft) if number in broken else draft.labels[words]
        if found is not None:
            labels[words] = found


class _Draft:
    """Trees with the labeler's labels, which may break rules."""

    def __init__(self, analysis: Analysis, heads: np.ndarray, revise: bool) -> None:
        self.heads = heads
        self.labels, self.label_scores = analysis.label(heads, revise)

    def preferences(self, words: np.ndarray) -> np.ndarray:
        """The label scores of these words, with the chosen label on top."""
        scores = self.label_scores[words]
        each, chosen = np.arange(len(words)), self.labels[words]
        own, scores[each, chosen] = scores[each, chosen], -np.inf
        scores[each, chosen] = np.maximum(own, scores.max(axis=1) + _REVISION_LEAD)
        return scores


class _Repairer:
    """The rules, bound to one batch. Given labels that the model lacks are numbered after its own."""

    def __init__(self, analysis: Analysis, sentences: Sequence[Sentence], options: ParseOptions) -> None:
        assert options.constraints is not None
        self._analysis, self._sentences, self._options = analysis, sentences, options
        numbers, self._given = dict(analysis.model.label_numbers), analysis.given.labels.copy()
        for word, label in enumerate(self._column("labels") if options.keep_given else ()):
            if label != "_":
                self._given[word] = numbers.setdefault(label, len(numbers))
        self._table = rule_table(options.constraints, list(numbers))
        lemmas = self._column("lemmas") if self._table.uses_lemmas else None
        self._bits = self._table.word_bits(self._column("upos"), self._column("feats"), lemmas)

    def broken(self, heads: np.ndarray, labels: np.ndarray) -> list[int]:
        labels = np.where(self._given == UNKNOWN, labels, self._given)
        return self._table.violated(heads, labels, self._bits, self._analysis.words.starts).tolist()

    def best_tree(self, number: int, draft: _Draft) -> Solution:
        """Under Eisner, a projective tree if one obeys the rules."""
        options, scores = self._options, self._analysis.matrix(number)
        first, end = self._analysis.words.starts[number : number + 2]
        is_eisner = (options.decoder or self._analysis.model.decoder) == "eisner"
        stays_projective = is_eisner and is_projective(draft.heads[first:end].tolist())
        for projective in (True, False) if stays_projective else (False,):
            if solution := self._repair(number, draft, scores, projective):
                return solution
        sentence = self._sentences[number]
        raise shortfalls.no_tree(sentence, f"obeys the rules ({self._table.source})", options.keep_given)

    def best_labels(self, number: int, draft: _Draft) -> np.ndarray | None:
        """For the draft's heads. None if the search found none that obey."""
        first, end = self._analysis.words.starts[number : number + 2]
        scores = np.where(draft.heads[first:end, None] == np.arange(end - first + 1), 0.0, -np.inf)
        solution = self._repair(number, draft, scores, False)
        return solution.labels if solution and solution.proven_optimal else None

    def _repair(self, number: int, draft: _Draft, scores: np.ndarray, projective: bool) -> Solution | None:
        first = self._analysis.words.starts[number]
        bits, single_root = self._bits[first : first + len(scores)], self._analysis.model.single_root
        scorer = partial(self._score_labels, draft, number)
        try:
            return repair(
                scores, scorer, self._table, bits, single_root, projective, self._options.time_limit
            )
        except NoTreeError:
            return None

    def _score_labels(self, draft: _Draft, number: int, rows: np.ndarray, heads: np.ndarray) -> np.ndarray:
        words, model = self._analysis.words.starts[number] + rows, self._analysis.model
        scores = np.full((len(words), len(self._table.label_names)), -np.inf, np.float32)
        own = scores[:, : len(model.labels.names)]
        drafted = draft.heads[words] == heads
        own[drafted] = draft.preferences(words[drafted])
        if not drafted.all():
            own[~drafted] = self._guess(number, rows[~drafted], heads[~drafted])
        if self._options.keep_given:
            fixed = np.flatnonzero(self._given[words] != UNKNOWN)
            scores[fixed] = -np.inf
            scores[fixed, self._given[words[fixed]]] = 0
        # Each arc's best label costs nothing, so that a word moves only if a rule demands it.
        return scores - scores.max(axis=1, keepdims=True)

    def _guess(self, number: int, rows: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """The first stage's label scores, which need no tree."""
        model, length = self._analysis.model, len(self._sentences[number])
        batch = self._analysis.words
        alone = batch._replace(starts=np.array([0, length]), roots=batch.roots[number : number + 1])
        starts = np.searchsorted(rows, np.arange(length + 1))
        arcs = Arcs(starts, heads.astype(np.int32), np.zeros(len(rows), np.float32))
        return stages.guess_labels(model, alone, arcs) + model.label_bans[(heads == 0).view(np.int8)]

    def _column(self, name: str) -> list[str]:
        return list(chain.from_iterable(getattr(sentence, name) for sentence in self._sentences))
