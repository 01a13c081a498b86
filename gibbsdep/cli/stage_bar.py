"""The terminal while a model trains: a bar with the stage and the time left; a Ctrl-C that acts at once."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LEAST_TO_JUDGE_BY = 0.03  # of the work


@contextmanager
def watched_training() -> Iterator[Callable[[str, float], None]]:
    """Give a `progress` for `gibbsdep.train`. A signal kills the process, so write no file in the block."""
    with _killed_by_signals(), _stage_bar() as report:
        yield report


@contextmanager
def _killed_by_signals() -> Iterator[None]:
    """Python runs a handler only after the kernel returns, which on a large treebank is many seconds."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handled = [number for number in numbers if in_main_thread and callable(signal.getsignal(number))]
    handlers = {number: signal.signal(number, signal.SIG_DFL) for number in handled}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def _stage_bar() -> Iterator[Callable[[str, float], None]]:
    if not sys.stderr.isatty():
        yield lambda stage, done: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("Training: {task.description:<36}"), BarColumn(), TaskProgressColumn()
    console, start = Console(stderr=True), time.monotonic()
    times = TimeElapsedColumn(), TextColumn("{task.fields[left]}")
    with Progress(*columns, *times, console=console, transient=True, refresh_per_second=4) as bar:
        console.show_cursor()  # a killed process could not bring it back
        task = bar.add_task("preparing", total=1, left="")

        def report(stage: str, done: float) -> None:
            bar.update(
                task, description=stage, completed=done, left=time_left(time.monotonic() - start, done)
            )

        yield report


def time_left(seconds: float, done: float) -> str:
    """At the mean pace so far, since that of the last moments differs from stage to stage."""
    if done < _LEAST_TO_JUDGE_BY:
        return ""
    left = seconds * (1 - done) / done
    return f"about {math.ceil(left)} s left" if left < 90 else f"about {round(left / 60)} min left"
