"""This decoder finds the best labelled tree that obeys linguistic constraints (Riedel and Clarke 2006)."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.checks import (
    DEFAULT_TIME_LIMIT,
    Deadline,
    as_floats,
    check_count,
    check_flag,
    checked_array,
)
from gibbsdep.decoding.constraints.conflicts import LabelledArcs, label_arcs
from gibbsdep.decoding.constraints.reading import ConstraintsLike
from gibbsdep.decoding.constraints.search import FOUND, IMPOSSIBLE, search
from gibbsdep.decoding.constraints.table import RuleTable, rule_table
from gibbsdep.decoding.solution import Solution, arc_factored_tree, pruned
from gibbsdep.errors import GibbsdepError, NoTreeError

#: From the rows and heads of some arcs to their label scores, of shape (arcs, labels).
LabelScorer = Callable[[np.ndarray, np.ndarray], np.ndarray]
#: Which arcs (n, n + 1) to consider, and how many of the best labels of each.
Beam = tuple[np.ndarray, int]
Column = Sequence[str] | None

SEARCH_NODES = 2000
# For each beam: how far a head's log probability may be below the word's best, and how many labels.
_WIDTHS = ((5.0, 3), (10.0, 3), (np.inf, sys.maxsize))


@dataclass
class ConstrainedDecoder:
    """Branch and bound over `search_nodes` decodes an easy sentence, and the ILP a hard one.

    With no `deadline` there is no ILP: a hard case gets any valid tree that a bounded search finds, or none.
    """

    table: RuleTable
    tag_bits: np.ndarray  #: for each word, which of the table's tests of tags it passes
    single_root: bool
    projective: bool
    deadline: Deadline | None
    search_nodes: int = SEARCH_NODES

    def decode(self, scores: np.ndarray, score_labels: LabelScorer, beams: Iterable[Beam]) -> Solution | None:
        """Find the best valid tree within the first of the `beams` that holds one, or return None."""
        rules = self.table.projective_rules if self.projective else self.table.rules
        constraints, label_count = (self.tag_bits, rules, self.table.selectors), len(self.table.label_names)
        for allowed, best_labels in beams:
            rows, heads = np.argwhere(allowed).T.copy()
            label_scores = score_labels(rows, heads).astype(np.float64, order="C")
            if label_scores.shape != (len(rows), label_count) or len(self.tag_bits) != len(scores):
                raise ValueError("label scores must have shape (arcs, labels), and bits one entry a word")
            kept = min(int(best_labels), label_count)
            columns, totals, count = label_arcs(scores, rows, heads, label_scores, kept, *constraints)
            words, heads, labels = columns[:, :count].copy()
            arcs = LabelledArcs(words, heads, labels, totals[:count], *constraints, self.single_root)
            if solution := self._best_valid_tree(arcs):
                return solution
        return None

    def _best_valid_tree(self, arcs: LabelledArcs) -> Solution | None:
        status, first = search(arcs, self.search_nodes)
        if status == IMPOSSIBLE:
            return None
        if status == FOUND and self.search_nodes:
            return _solution(arcs, first)
        if self.deadline is None:
            status, any_valid = search(arcs, self.search_nodes, depth_first=True)
            return _solution(arcs, any_valid) if status == FOUND else None
        from gibbsdep.decoding.ilp.cutting_planes import IncrementalILP  # Most runs never need HiGHS.

        ilp = IncrementalILP(arcs, self.deadline)
        chosen = ilp.solve()
        if ilp.bound == -np.inf:
            return None
        if chosen is not None and not ilp.timed_out:
            return _solution(arcs, chosen, ilp.rounds)
        status, any_valid = search(arcs, SEARCH_NODES, depth_first=True)
        if status == IMPOSSIBLE:
            return None
        valid = [any_valid] * (status == FOUND) + ([] if chosen is None else [chosen])
        best = _solution(arcs, max(valid, key=lambda own: arcs.scores[own].sum(), default=first), ilp.rounds)
        bound = min(ilp.bound, _solution(arcs, first).score)
        bound = max(bound, best.score) if valid else bound
        return replace(
            best, upper_bound=bound, proven_optimal=False, timed_out=True, obeys_constraints=bool(valid)
        )


def _solution(arcs: LabelledArcs, chosen: np.ndarray, rounds: int = 0) -> Solution:
    score = sum(arcs.scores[chosen].tolist(), 0.0)
    return Solution(arcs.heads[chosen], score, score, True, rounds=rounds, labels=arcs.labels[chosen])


def widening_beams(log_marginals: np.ndarray) -> list[Beam]:
    """List beams that allow the plausible arcs first, and at last all of them."""
    row_best = log_marginals.max(axis=1, keepdims=True)
    return [(log_marginals > row_best - margin, best_labels) for margin, best_labels in _WIDTHS]


def solve(
    scores: np.ndarray,
    single_root: bool,
    *,
    constraints: ConstraintsLike | None = None,
    label_scores: ArrayLike | None = None,
    label_names: Column = None,
    tags: Column = None,
    feats: Column = None,
    lemmas: Column = None,
    best_labels: int | None = 2,
    best_heads: int | None = None,
    projective: bool = False,
    search_first: bool = True,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Solution:
    """This is the decoder `ilp-incremental`. `gibbsdep.decoding.solve` describes its options."""
    deadline = Deadline(time_limit)
    check_count("best_labels", best_labels)
    check_flag("projective", projective)
    check_flag("search_first", search_first)
    by_label, names = _checked_labels(label_scores, label_names, len(scores))
    table = rule_table(() if constraints is None else constraints, names)
    if table.uses_labels and not any(names):
        raise GibbsdepError(f"The rules ({table.source}) name labels. Give label_scores and label_names.")
    tag_bits = _checked_bits(table, len(scores), tags=tags, feats=feats, lemmas=lemmas)
    with_best_label = scores + by_label.max(axis=2)
    candidates = pruned(
        with_best_label, best_heads, arc_factored_tree(with_best_label, single_root, projective)
    )
    # Without rules the search is plain CLE; the caller named the ILP, so run that.
    search_nodes = SEARCH_NODES if search_first and len(table.rules) else 0
    beams = [(candidates > -np.inf, best_labels or len(names))]
    if best_heads is not None or beams[0][1] < len(names):
        beams.append((with_best_label > -np.inf, len(names)))
    decoder = ConstrainedDecoder(table, tag_bits, single_root, projective, deadline, search_nodes)
    if solution := decoder.decode(scores, lambda rows, heads: by_label[rows, heads], beams):
        return replace(solution, labels=None) if label_scores is None else solution
    raise NoTreeError(
        f"No tree over the allowed arcs and labels obeys the rules ({table.source}). "
        "Check the tags and any given arcs, or loosen the rules."
    )


def _checked_labels(
    label_scores: ArrayLike | None, names: Column, n: int
) -> tuple[np.ndarray, Sequence[str]]:
    """Without label scores there is one nameless label."""
    if label_scores is None:
        if names is not None:
            raise GibbsdepError("label_names were given without label_scores. Give both, or neither.")
        return np.zeros((n, n + 1, 1)), [""]
    values = as_floats(label_scores, "label_scores")
    if values.ndim != 3 or not values.shape[2]:
        raise GibbsdepError(f"label_scores has shape {values.shape}, but needs (n, n + 1, number of labels).")
    count = values.shape[2]
    if values.shape[:2] == (n, n + 1):
        values[np.arange(n), np.arange(1, n + 1)] = -np.inf
    if names is not None:
        _check_column("label_names", names, count)
    return checked_array(values, "label_scores", (n, n + 1, count)), [""] * count if names is None else names


def _checked_bits(table: RuleTable, n: int, **columns: Column) -> np.ndarray:
    for name, column in columns.items():
        if column is not None:
            _check_column(name, column, n)
        elif (name == "tags" and table.uses_tags) or (name == "lemmas" and table.uses_lemmas):
            raise GibbsdepError(f"The rules ({table.source}) look at {name}. Give {name}, one for each word.")
    tags = columns["tags"]
    return table.word_bits(["_"] * n if tags is None else tags, columns["feats"], columns["lemmas"])


def _check_column(name: str, column: Sequence[str], length: int) -> None:
    is_list = isinstance(column, Sequence | np.ndarray) and not isinstance(column, str)
    if not is_list or len(column) != length or not all(isinstance(item, str) for item in column):
        raise GibbsdepError(f"{name} must be a list of {length} strings.")
