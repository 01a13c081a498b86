"""A linear model's best labelled tree under linguistic constraints (Riedel et al. 2006, section 2.1)."""

import numpy as np

from gibbsdep.decoding import Solution
from gibbsdep.decoding.arc_factored import pruned
from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.constraints.table import rule_table
from gibbsdep.decoding.ilp.constrained import SEARCH_NODES, best_obeying, make_choices
from gibbsdep.inference import shortfalls
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.tree_choice import BEST_HEADS
from gibbsdep.papers.online.scoring import Scorer
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.treebank.sentence import Sentence

_BEST_LABELS = 2  # the paper's b


def obey_rules(
    scorer: Scorer,
    sentence: Sentence,
    scores: np.ndarray,
    draft: Solution,
    given_labels: np.ndarray | None,
    options: ParseOptions,
) -> tuple[Solution, list[str]]:
    """The tree, and the names of its label numbers: the model's, then any others that are given.

    Naming the decoder `ilp-incremental` sends every sentence straight to the ILP, as the paper does.
    """
    assert options.constraints is not None and draft.labels is not None
    numbers = dict(scorer.model.label_numbers)
    given = np.full(len(sentence), UNKNOWN) if given_labels is None else given_labels.copy()
    for row, label in enumerate(sentence.labels if options.keep_given else ()):
        if label != "_":
            given[row] = numbers.setdefault(label, len(numbers))
    table, deadline = rule_table(options.constraints, list(numbers)), Deadline(options.time_limit)
    bits = table.word_bits(sentence.upos, sentence.feats, sentence.lemmas if table.uses_lemmas else None)
    labels = np.where(given == UNKNOWN, draft.labels, given)
    search_nodes = 0 if options.decoder == "ilp-incremental" else SEARCH_NODES
    if search_nodes and not len(table.violated(draft.heads, labels, bits, scorer.words.starts)):
        return draft, list(numbers)
    for rules in [table.projective_rules] * (options.decoder == "eisner") + [table.rules]:
        for best_heads, best_labels in ((BEST_HEADS, _BEST_LABELS), (None, len(numbers))):
            rows, heads = np.argwhere(pruned(scores, best_heads, draft.heads) > -np.inf).T.copy()
            arcs = rows, heads, _label_losses(scorer, rows, heads, given, len(numbers))
            choices = make_choices(
                scores, *arcs, best_labels, bits, rules, table.selectors, scorer.model.single_root
            )
            if solution := best_obeying(choices, deadline, search_nodes):
                return solution, list(numbers)
    raise shortfalls.no_tree(sentence, f"obeys the rules ({table.source})", options.keep_given)


def _label_losses(
    scorer: Scorer, rows: np.ndarray, heads: np.ndarray, given: np.ndarray, count: int
) -> np.ndarray:
    """(arcs, count): how far each label falls short of the arc's best."""
    scores, losses = scorer.label_scores(rows, heads), np.full((len(rows), count), -np.inf)
    losses[:, : scores.shape[1]] = scores - scores.max(axis=1, keepdims=True)
    fixed = np.flatnonzero(given[rows] != UNKNOWN)
    losses[fixed] = -np.inf
    losses[fixed, given[rows[fixed]]] = 0
    return losses
