"""The terminal while a model trains: a bar that names the stage, and a Ctrl-C that acts at once."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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

    columns = TextColumn("Training: {task.description:<26}"), BarColumn(), TaskProgressColumn()
    console = Console(stderr=True)
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, refresh_per_second=4
    ) as bar:
        console.show_cursor()  # a killed process could not bring it back
        task = bar.add_task("preparing", total=1)
        yield lambda stage, done: bar.update(task, description=stage, completed=done)
