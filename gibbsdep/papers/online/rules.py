"""A linear model's best labelled tree under linguistic constraints (Riedel et al. 2006, section 2.1)."""

from functools import partial

import numpy as np

from gibbsdep.decoding import Solution
from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.constraints.table import rule_table
from gibbsdep.decoding.ilp.constrained import SEARCH_NODES, ConstrainedDecoder
from gibbsdep.decoding.solution import pruned
from gibbsdep.inference import shortfalls
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.tree_choice import BEST_HEADS
from gibbsdep.papers.online.scoring import SentenceScorer, with_given_labels
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.treebank.sentence import Sentence

_BEST_LABELS = 2  # the paper's b


def obey_rules(
    scorer: SentenceScorer,
    sentence: Sentence,
    scores: np.ndarray,
    unconstrained: Solution,
    given_labels: np.ndarray | None,
    options: ParseOptions,
) -> tuple[Solution, list[str]]:
    """The tree, and the names of its label numbers: the model's, then any others that are given.

    Naming the decoder `ilp-incremental` sends every sentence straight to the ILP, as the paper does.
    """
    assert options.constraints is not None and unconstrained.labels is not None
    numbers = dict(scorer.model.label_numbers)
    given = np.full(len(sentence), UNKNOWN) if given_labels is None else given_labels.copy()
    for row, label in enumerate(sentence.labels if options.keep_given else ()):
        if label != "_":
            given[row] = numbers.setdefault(label, len(numbers))
    table, deadline = rule_table(options.constraints, list(numbers)), Deadline(options.time_limit)
    tag_bits = table.word_bits(sentence.upos, sentence.feats, sentence.lemmas if table.uses_lemmas else None)
    labels = np.where(given == UNKNOWN, unconstrained.labels, given)
    search_nodes = 0 if options.decoder == "ilp-incremental" else SEARCH_NODES
    if search_nodes and not len(table.violated(unconstrained.heads, labels, tag_bits, scorer.words.starts)):
        return unconstrained, list(numbers)
    beams = [
        (pruned(scores, BEST_HEADS, unconstrained.heads) > -np.inf, _BEST_LABELS),
        (scores > -np.inf, len(numbers)),
    ]
    score_labels = partial(_reduced_label_scores, scorer, given, len(numbers))
    for projective in (True, False) if options.decoder == "eisner" else (False,):
        decoder = ConstrainedDecoder(
            table, tag_bits, scorer.model.single_root, projective, deadline, search_nodes
        )
        if solution := decoder.decode(scores, score_labels, beams):
            return solution, list(numbers)
    raise shortfalls.no_tree(sentence, f"obeys the rules ({table.source})", options.keep_given)


def _reduced_label_scores(
    scorer: SentenceScorer, given: np.ndarray, count: int, rows: np.ndarray, heads: np.ndarray
) -> np.ndarray:
    """(arcs, count): how far each label falls short of the arc's best."""
    scores, reduced = scorer.label_scores(rows, heads), np.full((len(rows), count), -np.inf)
    reduced[:, : scores.shape[1]] = scores - scores.max(axis=1, keepdims=True)
    return with_given_labels(reduced, given[rows])
