"""Scores and options pass these checks on their way in to a decoder."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.errors import GibbsdepError
from gibbsdep.numerics.jit import clock, kernel

DEFAULT_TIME_LIMIT = 10.0
# Above this, sums of scores could overflow. Callers often write the lowest float for -inf.
LARGEST_SAFE = 1e300


class Deadline:
    """A deadline passes so many seconds from now. None sets no limit."""

    def __init__(self, time_limit: float | None) -> None:
        if time_limit is not None and not (isinstance(time_limit, float | Real) and time_limit >= 0):
            raise GibbsdepError(f"time_limit must be 0 or more seconds, or None, not {time_limit!r}.")
        self._end = math.inf if time_limit is None else clock() + time_limit

    def seconds_left(self) -> float:
        return max(0.0, self._end - clock())

    def passed(self) -> bool:
        return clock() >= self._end


def check_count(name: str, value: object, least: int = 1, optional: bool = True) -> None:
    if value is None and optional:
        return
    if isinstance(value, bool) or not isinstance(value, int | Integral) or int(value) < least:
        raise GibbsdepError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise GibbsdepError(f"{name} must be true or false, not {value!r}.")


def as_floats(values: ArrayLike, name: str) -> np.ndarray:
    """Make a float64 copy in C order."""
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
    """Return a float64 copy with the self-arcs forbidden, and whether its sums might overflow."""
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
    """Make a float64 copy of scores other than those of arcs."""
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
