"""Checks of the options that several decoders take."""

import math
from numbers import Integral, Real

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.jit import clock

DEFAULT_TIME_LIMIT = 10.0


class Deadline:
    """The moment when a time limit, in seconds from now, runs out. None sets no limit."""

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
