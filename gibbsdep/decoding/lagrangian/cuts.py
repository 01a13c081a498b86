"""Inequalities on cuts express block degree and well-nestedness (Corro et al. 2016, equations 4 and 5).

A cut is a row of n + 1 small integers. It marks with 1 a yield that has too many blocks, or with 1 and 2
a pair of yields that interleave. In a valid tree, `least_arcs` (2, or 3) pass the borders of those sets.
"""

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel, kernel


@kernel
def find_cut(heads: np.ndarray, block_degree: int, well_nested: bool, cut: np.ndarray) -> int:
    """Write to `cut` (n + 1) one that `heads` (n) violate. Return the arcs that it needs, or 0 for none."""
    n = len(heads)
    yields = np.empty((n + 1, n + 1), np.int8)
    blocks = np.empty(n + 1, np.int64)
    _fill_yields(heads, yields, blocks)
    for word in range(1, n + 1):
        if blocks[word] > block_degree:
            for member in range(n + 1):
                cut[member] = yields[word, member]
            return 2
    # If any two yields interleave, so do those of two siblings, and both have gaps.
    for word in range(1, n + 1):
        if well_nested and blocks[word] > 1:
            for other in range(1, word):
                if blocks[other] > 1 and heads[other - 1] == heads[word - 1]:  # noqa: SIM102
                    if _mark_and_count_turns(yields, word, other, cut) >= 4:
                        return 3
    return 0


@inlined
def _fill_yields(heads: np.ndarray, yields: np.ndarray, blocks: np.ndarray) -> None:
    """yields[a, w] is 1 if w is a or descends from it; blocks[a] counts that row's unbroken stretches."""
    for word in range(len(blocks)):
        blocks[word] = 0
        for member in range(len(blocks)):
            yields[word, member] = 0
    for member in range(1, len(blocks)):
        ancestor = member
        while ancestor != 0:
            yields[ancestor, member] = 1
            blocks[ancestor] += 1 - yields[ancestor, member - 1]
            ancestor = heads[ancestor - 1]


@inlined
def _mark_and_count_turns(yields: np.ndarray, word: int, other: int, cut: np.ndarray) -> int:
    """Mark two yields in `cut`, and count their alternating runs. Four or more mean that they interleave."""
    turns, owner = 0, 0
    for member in range(len(cut)):
        cut[member] = yields[word, member] + 2 * yields[other, member]
        if cut[member] != 0 and cut[member] != owner:
            turns, owner = turns + 1, cut[member]
    return turns


@inner_kernel
def _borders_passed(one_end: int, other_end: int) -> int:
    """Count the sets of a cut that an arc enters or leaves, given the marks of its two ends."""
    return 0 if one_end == other_end else (one_end != 0) + (other_end != 0)


@kernel
def reweight(
    scores: np.ndarray, cuts: np.ndarray, least_arcs: np.ndarray, multipliers: np.ndarray, weights: np.ndarray
) -> float:
    """Write θ to `weights` (n, n + 1) and return c, for `cuts` (pool, n + 1) with multipliers u (equation 8).

    θ(arc) = score(arc) + Σ u × borders that the arc passes, and c = -Σ u × arcs needed.
    """
    n, constant = len(scores), 0.0
    for row in range(n):
        for head in range(n + 1):
            weights[row, head] = scores[row, head]
    for cut in range(len(cuts)):
        multiplier = multipliers[cut]
        if multiplier > 0:
            constant -= multiplier * least_arcs[cut]
            for row in range(n):
                own = cuts[cut, row + 1]
                for head in range(n + 1):
                    weights[row, head] += multiplier * _borders_passed(own, cuts[cut, head])
    return constant


@kernel
def step_multipliers(
    heads: np.ndarray,
    cuts: np.ndarray,
    least_arcs: np.ndarray,
    multipliers: np.ndarray,
    direction: np.ndarray,
    step_size: float,
) -> None:
    """Set u to max(0, u - step_size × d / ‖d‖²), where `step_size` is α (L* - LB) (equations 9 and 10).

    The subgradient is each cut's slack under `heads`. The `direction` d, updated in place, adds to it some of
    the last direction where the two disagree (Camerini et al. 1975).
    """
    subgradient = np.empty(len(cuts), np.float64)
    agreement = previous_norm = own_norm = norm = 0.0
    for cut in range(len(cuts)):
        slack = 0
        if least_arcs[cut]:
            slack = -least_arcs[cut]
            for row in range(len(heads)):
                slack += _borders_passed(cuts[cut, row + 1], cuts[cut, heads[row]])
        # A multiplier at 0 cannot fall, so its part of the direction would only shorten the step.
        if multipliers[cut] == 0 and slack >= 0:
            slack = direction[cut] = 0
        subgradient[cut] = slack
        own_norm += slack * slack
        agreement += slack * direction[cut]
        previous_norm += direction[cut] * direction[cut]
    deflection = -1.5 * agreement / previous_norm if agreement < 0 else 0.0
    # After an overshoot the two are nearly opposite, and the deflected direction would lead uphill.
    if own_norm + deflection * agreement < 0.25 * own_norm:
        deflection = 0.0
    for cut in range(len(cuts)):
        direction[cut] = subgradient[cut] + deflection * direction[cut]
        norm += direction[cut] * direction[cut]
    for cut in range(len(cuts) if norm > 0 else 0):
        moved = multipliers[cut] - step_size * direction[cut] / norm
        multipliers[cut] = moved if moved > 0 else 0.0


@kernel
def add_cut(
    new: np.ndarray, least: int, cuts: np.ndarray, least_arcs: np.ndarray, multipliers: np.ndarray
) -> None:
    """Put a cut in the pool unless it is there: in a free row, or else over the least multiplier."""
    place = 0
    for cut in range(len(cuts)):
        if least_arcs[cut] == 0:
            place = cut
            break
        same = 0
        while same < len(new) and cuts[cut, same] == new[same]:
            same += 1
        if same == len(new):
            return
        if multipliers[cut] < multipliers[place]:
            place = cut
    for member in range(len(new)):
        cuts[place, member] = new[member]
    least_arcs[place], multipliers[place] = least, 0.0
