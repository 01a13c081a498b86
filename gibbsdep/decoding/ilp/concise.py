"""`ilp-flow`, `ilp-multiflow` and `lp-relaxed` solve the concise ILP of Martins, Smith and Xing (2009).

A flow makes the chosen arcs a tree. The single-commodity flow (section 3.1) has O(n²) variables. The
multi-commodity flow (section 3.5) has O(n³), a tighter relaxation, and tells which words dominate which.
A variable's gain is its coefficient in the objective; `reduced` scores are less the best of their word.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT, Deadline, check_flag
from gibbsdep.decoding.ilp.parts import (
    PARTS,
    Parts,
    add_non_projective_arcs,
    add_parts,
    checked_parts,
    parts_score,
)
from gibbsdep.decoding.ilp.program import ArcVariables, HighsProgram, ProgramLimitError, ProgramResult
from gibbsdep.decoding.solution import Solution, arc_factored_tree, pruned, tolerance_scale, tree_score
from gibbsdep.errors import GibbsdepError, NoTreeError

#: What all three decoders take, some of it through `**`.
SHARED_OPTIONS = ("projective", "best_heads", "time_limit", *PARTS)
#: This replaces a gain of 0, under which nothing would press a non-projective arc's indicator down.
_NEARLY_ZERO = -1e-6


def add_single_flow(program: HighsProgram, arcs: ArcVariables, parts: Parts) -> None:
    """The root sends n units along chosen arcs, and each word consumes one (equations 4 to 6)."""
    if "non_projective" in parts:
        raise GibbsdepError("non_projective scores need the multi-commodity flow. Use ilp-multiflow.")
    flow = program.add_variables(np.zeros(len(arcs)), upper=arcs.n)
    consumed = np.array([-arcs.n] + [1] * arcs.n)
    program.add_rows(arcs.n + 1, consumed, consumed, (arcs.words, flow, 1), (arcs.heads, flow, -1))
    each = np.arange(len(arcs))
    program.add_rows(len(arcs), -np.inf, 0, (each, flow, 1), (each, arcs.columns, -arcs.n))


def add_multi_flow(program: HighsProgram, arcs: ArcVariables, parts: Parts) -> None:
    """The root sends each word a unit of its own commodity along chosen arcs (equations 22 to 26)."""
    n = arcs.n
    program.reserve(4 * n * len(arcs))
    flow = program.add_variables(np.zeros((n, len(arcs))))
    consumed = np.hstack([np.full((n, 1), -1), np.eye(n)]).ravel()
    first_row = (n + 1) * np.arange(n)[:, None]
    program.add_rows(
        len(consumed),
        consumed,
        consumed,
        (first_row + arcs.words, flow, 1),
        (first_row + arcs.heads, flow, -1),
    )
    each = np.arange(flow.size).reshape(flow.shape)
    program.add_rows(flow.size, -np.inf, 0, (each, flow, 1), (each, arcs.columns, -1))
    if "non_projective" in parts:
        # Equation 27: ψ[j, k] is 1 if the commodity of row k passes row j, that is, if j dominates k.
        dominates, pair = program.add_variables(np.zeros((n, n))), np.arange(n * n).reshape(n, n)
        program.add_rows(n * n, 0, 0, (pair[arcs.rows].T, flow, 1), (pair, dominates, -1))
        add_non_projective_arcs(program, arcs, dominates, parts["non_projective"])


def _solve(
    add_flow: Callable[[HighsProgram, ArcVariables, Parts], None],
    relaxed: bool,
    scores: np.ndarray,
    single_root: bool,
    *,
    projective: bool = False,
    best_heads: int | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    **given_parts: ArrayLike | None,
) -> Solution:
    """Find the best tree under arc and part scores. If time runs out, it may be the best arc-factored one."""
    deadline = Deadline(time_limit)
    check_flag("projective", projective)
    parts = checked_parts(given_parts, len(scores))
    trees = [arc_factored_tree(scores, single_root, projective)]
    scores = pruned(scores, best_heads, trees[0])
    row_best = scores.max(axis=1, keepdims=True)
    reduced = scores - row_best
    program = HighsProgram(deadline)
    try:
        arcs = ArcVariables(program, reduced, single_root)
        (_add_projectivity if projective else add_flow)(program, arcs, parts)
        add_parts(program, arcs, parts)
        result = program.maximise(relaxed)
    except ProgramLimitError:
        result = ProgramResult(None, np.inf, timed_out=True)
    if result.bound == -np.inf:
        remedy = "Allow more parts" + (", or raise best_heads." if best_heads else ".")
        raise NoTreeError(f"Every tree has an arc or a part whose score is -inf. {remedy}")
    if result.values is not None:
        found = nearest_tree(arcs.as_matrix(result.values), reduced, single_root, projective)
        trees = [found, *trees] if result.timed_out else [found]
    totals = [tree_score(scores, tree) + parts_score(parts, tree) for tree in trees]
    score, heads = max(totals), trees[int(np.argmax(totals))]
    bound = result.bound + float(row_best.sum())
    optimal = not result.timed_out and (not relaxed or bound - score <= 1e-7 * tolerance_scale(reduced))
    bound = score if optimal else max(bound, score)
    return Solution(
        heads, score, bound, optimal, result.timed_out, rounds=1, obeys_constraints=score > -np.inf
    )


solve_flow = partial(_solve, add_single_flow, False)
solve_multiflow = partial(_solve, add_multi_flow, False)


def solve_relaxed(
    scores: np.ndarray, single_root: bool, *, multi_commodity: bool = True, **options: Any
) -> Solution:
    """Project the LP relaxation's optimum onto a tree (section 4). It has the options of the ILPs too."""
    check_flag("multi_commodity", multi_commodity)
    return _solve(
        add_multi_flow if multi_commodity else add_single_flow, True, scores, single_root, **options
    )


def nearest_tree(
    values: np.ndarray, reduced: np.ndarray, single_root: bool, projective: bool = False
) -> np.ndarray:
    """The Euclidean projection of section 4 leaves an integral point alone. Scores break ties."""
    finite = np.maximum(reduced, -1e300)
    tie_breaks = 1e-6 * finite / (tolerance_scale(reduced) - finite)
    return arc_factored_tree(values + tie_breaks, single_root, projective)


def _add_projectivity(program: HighsProgram, arcs: ArcVariables, parts: Parts) -> None:
    """Each arc excludes the arcs that cross it, and its head's arcs from its span (proposition 1).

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


class FractionalTree(NamedTuple):
    """Training needs a point of the LP relaxation as values from 0 to 1, in the shapes of the scores."""

    arcs: np.ndarray
    parts: Parts


def relaxed_optimum(
    scores: np.ndarray, parts: Parts, single_root: bool, time_limit: float | None = None
) -> FractionalTree | None:
    """Solve the LP with the smaller flow that its parts allow. Return None if time or room ran out."""
    add_flow = add_single_flow
    if (gains := parts.get("non_projective")) is not None:
        add_flow, parts = add_multi_flow, parts | {"non_projective": np.where(gains, gains, _NEARLY_ZERO)}
    program = HighsProgram(Deadline(time_limit))
    try:
        arcs = ArcVariables(program, scores - scores.max(axis=1, keepdims=True), single_root)
        add_flow(program, arcs, parts)
        add_parts(program, arcs, parts)
    except ProgramLimitError:
        return None
    values = program.maximise(relaxed=True).values
    if values is None:
        return None
    chosen = np.maximum(arcs.as_matrix(values), 0)
    return FractionalTree(
        chosen, {name: part_values(name, parts[name], arcs, values, chosen) for name in parts}
    )


def part_values(
    name: str, gains: np.ndarray, arcs: ArcVariables, values: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """Read a part's values, in the shape of `gains`, from those of all variables. `chosen` are the arcs'."""
    if name in arcs.part_columns:
        found, (cells, columns) = np.zeros(gains.shape), arcs.part_columns[name]
        found[cells] = values[columns]
        return found
    # A pair of arcs lies at the bound of equation 14 or 15 that its gain pushes it against.
    found, by_word = np.zeros(gains.shape), np.vstack([np.zeros(arcs.n + 1), chosen])
    rows, heads = np.nonzero(chosen)
    first, is_earlier = chosen[rows, heads, None], np.arange(arcs.n + 1) <= rows[:, None]
    second = by_word[heads] if name == "grandparent" else by_word.T[heads] * is_earlier
    is_reward = gains[rows, heads] > 0
    found[rows, heads] = np.where(is_reward, np.minimum(first, second), np.maximum(first + second - 1, 0))
    return found
