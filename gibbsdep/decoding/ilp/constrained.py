"""This decoder finds the best labelled tree that obeys linguistic constraints (Riedel and Clarke 2006)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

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
from gibbsdep.decoding.constraints.conflicts import LabelledArcs
from gibbsdep.decoding.constraints.reading import ConstraintsLike
from gibbsdep.decoding.constraints.search import FOUND, IMPOSSIBLE, search
from gibbsdep.decoding.constraints.table import RuleTable, rule_table
from gibbsdep.decoding.solution import Solution, arc_factored_tree, pruned
from gibbsdep.errors import GibbsdepError, NoTreeError
from gibbsdep.numerics.segments import offsets, ranges

#: From the rows and heads of some arcs to their label scores, of shape (arcs, labels).
LabelScorer = Callable[[np.ndarray, np.ndarray], np.ndarray]
#: Which cells to consider, and how many of the best labels of each.
Beam = tuple[np.ndarray, int]
Column = Sequence[str] | None

#: The search before the ILP takes about 0.1 s at most. Where there is no ILP, a hard case must cost less.
_NODES, _NODES_WITHOUT_ILP = 2000, 500


@dataclass
class ConstrainedDecoder:
    """It decodes the sentences of a batch. A cell is a place in their (n, n + 1) matrices, laid flat."""

    table: RuleTable
    tag_bits: np.ndarray  #: for each word, which of the table's tests of tags it passes
    starts: np.ndarray  #: each sentence's first word
    single_root: bool
    scores: np.ndarray  #: by cell
    score_labels: LabelScorer
    beams: Sequence[Beam]

    def decode(
        self, numbers: Sequence[int], projective: bool, deadline: Deadline | None, ilp_only: bool = False
    ) -> dict[int, Solution]:
        """Give these sentences their best valid trees, each within the first beam that holds one, if any.

        Branch and bound decodes an easy sentence, and the ILP a hard one. With no `deadline` there is no
        ILP: a hard case gets any valid tree that a bounded search finds.
        """
        found: dict[int, Solution] = {}
        for beam in self.beams:
            if not (waiting := [number for number in numbers if number not in found]):
                break
            for number, arcs in zip(waiting, self._labelled_arcs(np.array(waiting), *beam), strict=True):
                if solution := _best_valid_tree(arcs, projective, deadline, ilp_only):
                    found[number] = solution
        return found

    def _labelled_arcs(self, numbers: np.ndarray, allowed: np.ndarray, most: int) -> Iterator[LabelledArcs]:
        """Give each allowed arc of these sentences its `most` best labels that no rule forbids outright."""
        table, lengths = self.table, np.diff(self.starts)
        sizes = lengths * (lengths + 1)
        cells = ranges(offsets(sizes)[numbers], sizes[numbers])
        cells = cells[allowed.ravel()[cells]]
        owners = np.searchsorted(offsets(sizes), cells, "right") - 1
        places, heads = np.divmod(cells - offsets(sizes)[owners], lengths[owners] + 1)
        rows = self.starts[owners] + places
        is_forbidden = table.forbidden(rows, places + 1, heads, self.tag_bits)
        by_label = np.where(is_forbidden, -np.inf, self.score_labels(rows, heads))
        best = np.argsort(-by_label, axis=1, kind="stable")[:, :most]
        arcs, ranks = np.nonzero(np.take_along_axis(by_label, best, axis=1) > -np.inf)
        columns = np.array([places[arcs] + 1, heads[arcs], best[arcs, ranks]], np.int32)
        totals = self.scores.ravel()[cells[arcs]].astype(float) + by_label[arcs, columns[2]]
        edges = [*np.searchsorted(owners[arcs], numbers).tolist(), len(arcs)]
        for number, (first, end) in zip(numbers.tolist(), pairwise(edges), strict=True):
            (words, own_heads, labels), scores = columns[:, first:end], totals[first:end]
            bits = self.tag_bits[self.starts[number] : self.starts[number + 1]]
            yield LabelledArcs(
                words, own_heads, labels, scores, bits, table.rules, table.selectors, self.single_root
            )


def _best_valid_tree(
    arcs: LabelledArcs, projective: bool, deadline: Deadline | None, ilp_only: bool
) -> Solution | None:
    nodes = _NODES if deadline else _NODES_WITHOUT_ILP
    status, first = search(arcs, projective, 0 if ilp_only else nodes)
    if status == IMPOSSIBLE:
        return None
    if status == FOUND and not ilp_only:
        return _solution(arcs, first)
    valid, bound, rounds = [], _solution(arcs, first).score, 0
    if deadline:
        from gibbsdep.decoding.ilp.cutting_planes import solve_incrementally  # Most runs never need HiGHS.

        result, rounds = solve_incrementally(arcs, projective, deadline)
        if not result.timed_out:
            return None if result.values is None else _solution(arcs, result.values, rounds)
        valid, bound = [] if result.values is None else [result.values], min(bound, result.bound)
    status, any_valid = search(arcs, projective, nodes, depth_first=True)
    valid += [any_valid] * (status == FOUND)
    if status == IMPOSSIBLE or not (valid or deadline):
        return None
    best = _solution(arcs, max(valid, key=lambda own: arcs.scores[own].sum(), default=first), rounds)
    bound = max(bound, best.score) if valid else bound
    return replace(
        best, upper_bound=bound, proven_optimal=False, timed_out=True, obeys_constraints=bool(valid)
    )


def _solution(arcs: LabelledArcs, chosen: np.ndarray, rounds: int = 0) -> Solution:
    score = sum(arcs.scores[chosen].tolist(), 0.0)
    return Solution(arcs.heads[chosen], score, score, True, rounds=rounds, labels=arcs.labels[chosen])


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
    beams = [(candidates > -np.inf, int(best_labels or len(names)))]
    if best_heads is not None or beams[0][1] < len(names):
        beams.append((with_best_label > -np.inf, len(names)))
    decoder = ConstrainedDecoder(
        table, tag_bits, offsets([len(scores)]), single_root, scores, lambda *arcs: by_label[arcs], beams
    )
    # Without rules the search is plain CLE; the caller named the ILP, so run that.
    ilp_only = not (search_first and len(table.rules))
    if solution := decoder.decode([0], bool(projective), deadline, ilp_only).get(0):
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
