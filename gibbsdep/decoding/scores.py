"""The check that every score matrix passes on its way in."""

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.errors import GibbsdepError
from gibbsdep.jit import kernel

# Above this, sums of scores could overflow. The lowest float is a common stand-in for -inf.
LARGEST_SAFE = 1e300


def as_floats(values: ArrayLike, name: str) -> np.ndarray:
    """A float64 copy in C order."""
    try:
        given = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise GibbsdepError(f"{name} must be a rectangular array of real numbers.") from error
    if given.dtype.kind not in "fiub":
        raise GibbsdepError(f"{name} must hold real numbers, not {given.dtype}.")
    floats = given.astype(np.float64, order="C")
    if type(values) is not np.ndarray and np.ma.isMaskedArray(values):
        floats[np.ma.getmaskarray(values)] = -np.inf
    return floats


def checked_scores(given: ArrayLike) -> tuple[np.ndarray, bool]:
    """A float64 copy with the self-arcs forbidden, and whether its sums might overflow."""
    scores = as_floats(given, "scores")
    if scores.ndim != 2 or scores.shape[1] != scores.shape[0] + 1:
        raise GibbsdepError(
            f"scores has shape {scores.shape}, but n words need (n, n + 1): "
            "a row for each word, and a column for the root and then each word."
        )
    largest = _forbid_self_arcs_and_measure(scores)
    if largest == np.inf:
        row, head = np.argwhere(~(scores < np.inf))[0]
        value = "NaN" if np.isnan(scores[row, head]) else "+inf"
        raise GibbsdepError(
            f"scores[{row}, {head}] is {value}. Use finite scores, and -inf to forbid an arc."
        )
    return scores, largest > LARGEST_SAFE


def checked_array(given: ArrayLike, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """A float64 copy of scores other than those of arcs."""
    values = as_floats(given, name)
    if values.shape != shape:
        raise GibbsdepError(f"{name} has shape {values.shape}, but this sentence needs {shape}.")
    usable = (np.abs(values) <= LARGEST_SAFE) | (values == -np.inf)
    if not usable.all():
        place = np.argwhere(~usable)[0].tolist()
        raise GibbsdepError(
            f"{name}{place} is {values[tuple(place)]}. Use scores up to ±{LARGEST_SAFE:g}, or -inf."
        )
    return values


@kernel
def _forbid_self_arcs_and_measure(scores: np.ndarray) -> float:
    """Forbid the self-arcs of `scores` (n, n + 1). Return the largest finite size, or inf for NaN or +inf."""
    largest, bad = 0.0, False
    for row in range(len(scores)):
        scores[row, row + 1] = -np.inf
        for head in range(scores.shape[1]):
            score = scores[row, head]
            bad |= not score < np.inf
            if largest < abs(score) < np.inf:
                largest = abs(score)
    return np.inf if bad else largest
