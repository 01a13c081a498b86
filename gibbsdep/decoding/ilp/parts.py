"""The ILP scores parts larger than an arc (Martins, Smith and Xing 2009, sections 3.3 to 3.5).

Arrays start [row, head] like `scores`; a third index is a word's ID. Valency is [head, number of children].
A variable's gain is its coefficient in the objective.
"""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.checks import checked_array
from gibbsdep.decoding.ilp.program import ArcVariables, HighsProgram, ProgramBuilder
from gibbsdep.treebank.trees import crossing_arcs

PARTS = ("sibling", "grandparent", "next_sibling", "first_child", "valency", "non_projective")
Parts = dict[str, np.ndarray]


def checked_parts(given: Mapping[str, ArrayLike | None], n: int) -> Parts:
    shapes = {"first_child": (n, n + 1), "non_projective": (n, n + 1), "valency": (n + 1, n + 1)}
    return {
        name: checked_array(values, name, shapes.get(name, (n, n + 1, n + 1)))
        for name, values in given.items()
        if values is not None
    }


def parts_score(parts: Parts, tree: np.ndarray) -> float:
    """Sum what the parts of a tree add to the score of its arcs."""
    return sum(
        (float(values[cell]) for name, values in parts.items() for cell in cells_in_tree(name, tree)), 0.0
    )


def cells_in_tree(name: str, tree: np.ndarray) -> list[tuple[int, ...]]:
    """List the cells of a part's array that a tree has."""
    heads = tree.tolist()
    arcs = list(enumerate(heads))
    if name == "sibling":
        return [(row, head, other + 1) for row, head in arcs for other in range(row) if heads[other] == head]
    if name == "grandparent":
        return [(row, head, heads[head - 1]) for row, head in arcs if head]
    if name == "valency":
        children = Counter(heads)
        return [(head, children[head]) for head in range(len(heads) + 1)]
    if name == "non_projective":
        return [arc for arc, crossing in zip(arcs, crossing_arcs(heads), strict=True) if crossing]
    inner = [(row, head, _inner_sibling(heads, row + 1)) for row, head in arcs]
    if name == "first_child":
        return [(row, head) for row, head, sibling in inner if sibling is None]
    return [(row, head, sibling) for row, head, sibling in inner if sibling is not None]


def _inner_sibling(heads: list[int], word: int) -> int | None:
    head = heads[word - 1]
    step = 1 if head > word else -1
    return next((other for other in range(word + step, head, step) if heads[other - 1] == head), None)


def add_parts(program: HighsProgram, arcs: ArcVariables, parts: Parts) -> None:
    """Add all parts but the non-projective arcs, which need the multi-commodity flow."""
    for pairs in arc_pairs(arcs, parts):
        _add_pairs(program, *pairs)
    add_sibling_chains(program, arcs, parts)
    if "valency" in parts:
        _add_valencies(program, arcs, parts["valency"])


def arc_pairs(arcs: ArcVariables, parts: Parts) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield the gains and the columns of the two arcs, for siblings and then for grandparents."""
    if "sibling" in parts:
        earlier = np.arange(1, arcs.n + 1) < arcs.words[:, None]
        arc, row = np.nonzero(earlier & (arcs.column_of.T[arcs.heads] >= 0))
        gains = parts["sibling"][arcs.rows[arc], arcs.heads[arc], row + 1]
        yield gains, arcs.columns[arc], arcs.column_of[row, arcs.heads[arc]]
    if "grandparent" in parts:
        arc, above = np.nonzero((arcs.heads[:, None] > 0) & (arcs.column_of[arcs.heads - 1] >= 0))
        gains = parts["grandparent"][arcs.rows[arc], arcs.heads[arc], above]
        yield gains, arcs.columns[arc], arcs.column_of[arcs.heads[arc] - 1, above]


def _add_pairs(program: HighsProgram, gains: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Add a variable for each pair of arcs (equations 14 and 15), with only the constraints that can bind."""
    rewarded, penalised = gains > 0, gains < 0
    both = program.add_variables(gains[rewarded])
    each = np.arange(len(both))
    for arc in (first, second):
        program.add_rows(len(both), -np.inf, 0, (each, both, 1), (each, arc[rewarded], -1))
    both = program.add_variables(gains[penalised])
    each = np.arange(len(both))
    terms = (each, first[penalised], 1), (each, second[penalised], 1), (each, both, -1)
    program.add_rows(len(both), -np.inf, 1, *terms)


def add_sibling_chains(program: ProgramBuilder, arcs: ArcVariables, parts: Parts) -> None:
    """On each side of a head, a child follows the head or one nearer child, and nothing is followed twice.

    Only the true order satisfies this. It has O(n³) terms like equations 17 to 20, and needs no β or γ.
    """
    if "next_sibling" not in parts and "first_child" not in parts:
        return
    words = np.arange(1, arcs.n + 1)
    between = (words - arcs.words[:, None]) * (words - arcs.heads[:, None]) < 0
    arc, row = np.nonzero(between & (arcs.column_of.T[arcs.heads] >= 0))
    first_gains, next_gains = np.zeros(len(arcs)), np.zeros(len(arc))
    if "first_child" in parts:
        first_gains = parts["first_child"][arcs.rows, arcs.heads]
    if "next_sibling" in parts:
        next_gains = parts["next_sibling"][arcs.rows[arc], arcs.heads[arc], row + 1]
    first, following = program.add_variables(first_gains), program.add_variables(next_gains)
    arcs.part_columns["first_child"] = (arcs.rows, arcs.heads), first
    arcs.part_columns["next_sibling"] = (arcs.rows[arc], arcs.heads[arc], row + 1), following
    each = np.arange(len(arcs))
    program.add_rows(len(arcs), 0, 0, (each, first, 1), (arc, following, 1), (each, arcs.columns, -1))
    followed = np.searchsorted(arcs.columns, arcs.column_of[row, arcs.heads[arc]])
    program.add_rows(len(arcs), -np.inf, 0, (followed, following, 1), (each, arcs.columns, -1))
    program.add_rows(2 * arcs.n + 2, 0, 1, (2 * arcs.heads + (arcs.words > arcs.heads), first, 1))


def _add_valencies(program: HighsProgram, arcs: ArcVariables, gains: np.ndarray) -> None:
    """Add equation 21, with valencies up to n. The indicators are binary, or 0 and 2 would pass for 1."""
    indicators = program.add_variables(gains, integer=True)
    valencies = np.arange(arcs.n + 1)
    heads = valencies[:, None]
    arcs.part_columns["valency"] = (heads, valencies), indicators
    program.add_rows(arcs.n + 1, 1, 1, (heads, indicators, 1))
    program.add_rows(
        arcs.n + 1, 0, 0, (heads, indicators[:, 1:], valencies[1:]), (arcs.heads, arcs.columns, -1)
    )


def add_non_projective_arcs(
    program: ProgramBuilder, arcs: ArcVariables, dominates: np.ndarray, gains: np.ndarray
) -> None:
    """Add an indicator that an arc is chosen and its head misses a word that it passes over (section 3.5).

    `dominates` holds the columns of ψ, by the rows of two words. Only the rows that can bind are added.
    """
    can_cross = (arcs.heads > 0) & (abs(arcs.heads - arcs.words) > 1)
    words, heads, chosen = arcs.words[can_cross], arcs.heads[can_cross], arcs.columns[can_cross]
    indicator, is_reward = program.add_variables(gains[words - 1, heads]), gains[words - 1, heads] > 0
    arcs.part_columns["non_projective"] = (words - 1, heads), indicator
    every_word = np.arange(1, arcs.n + 1)
    passes = (every_word - words[:, None]) * (every_word - heads[:, None]) < 0

    arc, passed = np.nonzero(passes & ~is_reward[:, None])
    each = np.arange(len(arc))
    terms = (each, chosen[arc], 1), (each, indicator[arc], -1), (each, dominates[heads[arc] - 1, passed], -1)
    program.add_rows(len(each), -np.inf, 0, *terms)

    heads, chosen, indicator = heads[is_reward], chosen[is_reward], indicator[is_reward]
    passes = passes[is_reward]
    each, (arc, passed) = np.arange(len(heads)), np.nonzero(passes)
    program.add_rows(len(each), -np.inf, 0, (each, indicator, 1), (each, chosen, -1))
    reached = (each, indicator, 1), (arc, dominates[heads[arc] - 1, passed], 1)
    program.add_rows(len(each), -np.inf, passes.sum(axis=1), *reached)
