"""Reporting how far a long piece of work has come."""

import threading
from collections.abc import Callable

#: Called with a stage's name, as it begins and as it goes on, and the share of all the work that is done.
Progress = Callable[[str, float], None]
#: Called with each further share of one piece of work that is done. The shares add up to one at most.
ProgressStep = Callable[[float], None]

_LEAST_STEP = 0.005  # of a stage


def no_progress(share: float) -> None:
    """This is the `ProgressStep` of work that nobody follows."""


def part_of(advance: ProgressStep, share: float) -> ProgressStep:
    """Return the step of a piece that makes up this share of the work."""
    return lambda done: advance(share * done)


def within(progress: Progress, start: float, end: float) -> Progress:
    """Return the progress of work that runs from one share of the whole to another."""
    return lambda stage, done: progress(stage, start + done * (end - start))


def begin_stage(progress: Progress, name: str, start: float, end: float) -> ProgressStep:
    """Begin a stage that runs from one share of all the work to another. Threads may share its step."""
    lock, done, reported = threading.Lock(), 0.0, 0.0

    def advance(share: float) -> None:
        nonlocal done, reported
        with lock:
            done = min(done + share, 1.0)
            if done >= reported + _LEAST_STEP:
                reported = done
                progress(name, min(start + done * (end - start), end))

    progress(name, start)
    return advance
