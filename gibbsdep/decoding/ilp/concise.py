"""The concise ILP of Martins, Smith and Xing (2009): `ilp-flow`, `ilp-multiflow` and `lp-relaxed`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.arc_factored import best_heads_of, pruned, tree_score, typical_size
from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT, Deadline, check_flag
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.decoding.ilp.arcs import Arcs
from gibbsdep.decoding.ilp.flows import add_multi_flow, add_single_flow
from gibbsdep.decoding.ilp.parts import PARTS, Parts, add_parts, checked_parts, parts_score
from gibbsdep.decoding.ilp.program import Outcome, OutOfReach, Program
from gibbsdep.decoding.solution import Solution

#: What all three decoders take, some of it through `**`.
SHARED_OPTIONS = ("projective", "best_heads", "time_limit", *PARTS)


def _solve(
    add_flow: Callable[[Program, Arcs, Parts], None],
    relaxed: bool,
    scores: np.ndarray,
    single_root: bool,
    *,
    projective: bool = False,
    best_heads: int | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    **given_parts: ArrayLike | None,
) -> Solution:
    """The best tree under arc and part scores. If time runs out, the best first-order tree may stand in."""
    deadline = Deadline(time_limit)
    check_flag("projective", projective)
    parts = checked_parts(given_parts, len(scores))
    trees = [best_heads_of(scores, single_root, projective)]
    scores = pruned(scores, best_heads, trees[0])
    row_best = scores.max(axis=1, keepdims=True)
    losses = scores - row_best
    program = Program(deadline)
    try:
        arcs = Arcs(program, losses, single_root)
        (_add_projectivity if projective else add_flow)(program, arcs, parts)
        add_parts(program, arcs, parts)
        outcome = program.maximise(relaxed)
    except OutOfReach:
        outcome = Outcome(None, np.inf, timed_out=True)
    if outcome.bound == -np.inf:
        remedy = "Allow more parts" + (", or raise best_heads." if best_heads else ".")
        raise NoTreeError(f"Every tree has an arc or a part whose score is -inf. {remedy}")
    if outcome.values is not None:
        found = nearest_tree(arcs.as_matrix(outcome.values), losses, single_root, projective)
        trees = [found, *trees] if outcome.timed_out else [found]
    totals = [tree_score(scores, tree) + parts_score(parts, tree) for tree in trees]
    score, heads = max(totals), trees[int(np.argmax(totals))]
    bound = outcome.bound + float(row_best.sum())
    optimal = not outcome.timed_out and (not relaxed or bound - score <= 1e-7 * typical_size(losses))
    bound = score if optimal else max(bound, score)
    return Solution(
        heads, score, bound, optimal, outcome.timed_out, rounds=1, obeys_constraints=score > -np.inf
    )


solve_flow = partial(_solve, add_single_flow, False)
solve_multiflow = partial(_solve, add_multi_flow, False)


def solve_relaxed(
    scores: np.ndarray, single_root: bool, *, multi_commodity: bool = True, **options: Any
) -> Solution:
    """Section 4: the LP relaxation's optimum, projected onto a tree. It has the options of the ILPs too."""
    check_flag("multi_commodity", multi_commodity)
    return _solve(
        add_multi_flow if multi_commodity else add_single_flow, True, scores, single_root, **options
    )


def nearest_tree(
    values: np.ndarray, losses: np.ndarray, single_root: bool, projective: bool = False
) -> np.ndarray:
    """The Euclidean projection of section 4, which leaves an integral point alone. Scores break ties."""
    finite = np.maximum(losses, -1e300)
    tie_breaks = 1e-6 * finite / (typical_size(losses) - finite)
    return best_heads_of(values + tie_breaks, single_root, projective)


def _add_projectivity(program: Program, arcs: Arcs, parts: Parts) -> None:
    """Proposition 1, one row an arc: it excludes the arcs that cross it, and its head's arcs from its span.

    That rules out cycles too, so no flow is needed. A word outside the span may attach to either end of it.
    """
    program.reserve(len(arcs) ** 2 // 8)
    left, right = np.minimum(arcs.words, arcs.heads), np.maximum(arcs.words, arcs.heads)
    interleaved = (left[:, None] < left) & (left < right[:, None]) & (right[:, None] < right)
    head_in_span = (left[:, None] <= arcs.heads) & (arcs.heads <= right[:, None])
    excluded = interleaved | interleaved.T | (head_in_span & (arcs.words == arcs.heads[:, None]))
    excluded &= arcs.words != arcs.words[:, None]
    first_arcs = np.searchsorted(arcs.rows, np.arange(arcs.n))
    words_affected = np.logical_or.reduceat(excluded, first_arcs, axis=1).sum(axis=1)
    arc, other = np.nonzero(excluded)
    terms = (arc, arcs.columns[other], 1), (np.arange(len(arcs)), arcs.columns, words_affected)
    program.add_rows(len(arcs), -np.inf, words_affected, *terms)
