"""The best labelled tree that obeys linguistic constraints, from the cheapest method that can find it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT, Deadline
from gibbsdep.decoding.constraints.choices import Choices, best_choices
from gibbsdep.decoding.constraints.search import FOUND, IMPOSSIBLE, search
from gibbsdep.decoding.constraints.table import RuleTable
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.decoding.solution import Solution

#: From the rows and heads of some arcs to their label scores, of shape (arcs, labels).
LabelScorer = Callable[[np.ndarray, np.ndarray], np.ndarray]

SEARCH_NODES = 2000
# Heads within these distances of a word's best, in log probability, are tried in turn.
_MARGINS = (5.0, 10.0, np.inf)
_PLAUSIBLE_LABELS = 3


def repair(
    scores: np.ndarray,
    score_labels: LabelScorer,
    table: RuleTable,
    bits: np.ndarray,
    single_root: bool,
    projective: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Solution:
    """For the parser: decode log marginals (n, n + 1) over plausible arcs, and widen only if nothing obeys.

    The input is trusted. `score_labels` is called once for each width.
    """
    deadline = Deadline(time_limit)
    scores = scores.astype(np.float64, order="C")
    scores.ravel()[1 :: len(scores) + 2] = -np.inf
    row_best = scores.max(axis=1, keepdims=True)
    rules = table.projective_rules if projective else table.rules
    for margin in _MARGINS:
        rows, heads = np.nonzero(scores > row_best - margin if margin < np.inf else scores > -np.inf)
        best_labels = _PLAUSIBLE_LABELS if margin < np.inf else len(table.label_names)
        arcs = rows.copy(), heads.copy(), score_labels(rows, heads)
        choices = make_choices(scores, *arcs, best_labels, bits, rules, table.selectors, single_root)
        if solution := best_obeying(choices, deadline, SEARCH_NODES):
            return solution
    raise unmet(table)


def make_choices(
    scores: np.ndarray,
    rows: np.ndarray,
    heads: np.ndarray,
    label_scores: np.ndarray,
    best_labels: int,
    bits: np.ndarray,
    rules: np.ndarray,
    selectors: np.ndarray,
    single_root: bool,
) -> Choices:
    if label_scores.shape != (len(rows), selectors.shape[1] - 1) or len(bits) != len(scores):
        raise ValueError("label scores must have shape (arcs, labels), and bits one entry a word")
    scratch = label_scores.astype(np.float64, order="C")
    best_labels = min(int(best_labels), scratch.shape[1])
    table, totals, count = best_choices(scores, rows, heads, scratch, best_labels, bits, rules, selectors)
    return Choices(table[:, :count].copy(), totals[:count], bits, rules, selectors, single_root)


def unmet(table: RuleTable) -> NoTreeError:
    return NoTreeError(
        f"No tree over the allowed arcs and labels obeys the rules ({table.source}). "
        "Check the tags and any given arcs, or loosen the rules."
    )


def best_obeying(choices: Choices, deadline: Deadline, search_nodes: int) -> Solution | None:
    """None if no tree obeys. The search takes the easy cases, and the ILP the rest."""
    verdict, unconstrained = search(choices, search_nodes)
    if verdict == IMPOSSIBLE:
        return None
    if verdict == FOUND and search_nodes:
        return choices.solution(unconstrained)
    from gibbsdep.decoding.ilp.cutting_planes import solve_incrementally  # Most runs never need HiGHS.

    progress = solve_incrementally(choices, deadline)
    if progress.bound == -np.inf:
        return None
    if progress.picks is not None and not progress.timed_out:
        return choices.solution(progress.picks, progress.rounds)
    verdict, picks = search(choices, SEARCH_NODES, depth_first=True)
    if verdict == IMPOSSIBLE:
        return None
    valid = [picks] * (verdict == FOUND) + ([] if progress.picks is None else [progress.picks])
    best = choices.solution(max(valid, key=lambda own: choices.scores[own].sum(), default=unconstrained))
    bound = min(progress.bound, choices.solution(unconstrained).score)
    return replace(
        best,
        upper_bound=max(bound, best.score) if valid else bound,
        proven_optimal=False,
        timed_out=True,
        rounds=progress.rounds,
        obeys_constraints=bool(valid),
    )
