"""The optimum of the LP relaxation itself, with every part's fractional value. Training needs these."""

from typing import NamedTuple

import numpy as np

from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.ilp.arcs import Arcs
from gibbsdep.decoding.ilp.flows import add_multi_flow, add_single_flow
from gibbsdep.decoding.ilp.parts import Parts, add_parts
from gibbsdep.decoding.ilp.program import OutOfReach, Program

#: Replaces a gain of 0: only an arc with some gain gets a variable that says whether it is non-projective.
_NEARLY_ZERO = -1e-6


class Point(NamedTuple):
    """Values from 0 to 1, in the shapes of the scores."""

    arcs: np.ndarray
    parts: Parts


def relaxed_optimum(
    scores: np.ndarray, parts: Parts, single_root: bool, time_limit: float | None = None
) -> Point | None:
    """By the single-commodity flow, unless non-projective arcs are scored. None if time or room ran out."""
    add_flow = add_single_flow
    if (gains := parts.get("non_projective")) is not None:
        add_flow, parts = add_multi_flow, parts | {"non_projective": np.where(gains, gains, _NEARLY_ZERO)}
    program = Program(Deadline(time_limit))
    try:
        arcs = Arcs(program, scores - scores.max(axis=1, keepdims=True), single_root)
        add_flow(program, arcs, parts)
        add_parts(program, arcs, parts)
    except OutOfReach:
        return None
    values = program.maximise(relaxed=True).values
    if values is None:
        return None
    chosen = np.maximum(arcs.as_matrix(values), 0)
    return Point(chosen, {name: part_values(name, parts[name], arcs, values, chosen) for name in parts})


def part_values(
    name: str, gains: np.ndarray, arcs: Arcs, values: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """In the shape of `gains`, from the `values` of all variables, of which `chosen` are the arcs'."""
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
