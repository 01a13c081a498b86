"""A progress bar on stderr. Off a terminal nothing is drawn, and Rich is not imported."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gibbsdep.cli.output import printable
from gibbsdep.cli.process import killed_by_signals

_REDRAW_SECONDS = 0.25


@contextmanager
def progress_bar(
    unit: str = "", *, hidden: bool = False, may_fork: bool = False
) -> Iterator[Callable[..., None]]:
    """Give a function `report(title, share, count=0)`: the share done (None if unknown), and the `unit`s.

    Set `hidden` when results stream to the same terminal, where the bar would draw over them.
    With `may_fork` it is drawn only at a report, since a process with a second thread cannot safely fork.
    """
    if hidden or not sys.stderr.isatty():
        yield lambda *report: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console, meter, drawn_title, drawn_at = Console(stderr=True), RateMeter(unit), "", 0.0

    def report(title: str, share: float | None, count: int = 0) -> None:
        nonlocal drawn_title, drawn_at
        now = time.monotonic()
        if title != drawn_title or now - drawn_at >= _REDRAW_SECONDS:
            drawn_title, drawn_at = title, now
            text = ", ".join([printable(title), *meter.describe(now, share, count)])
            bar.update(
                task, description=text, total=None if share is None else 1, completed=share, refresh=True
            )

    bar = Progress(
        *columns, console=console, auto_refresh=not may_fork, transient=True, redirect_stdout=False
    )
    with bar:
        console.show_cursor()  # a killed process could not bring it back
        task = bar.add_task("Starting", total=None)
        yield report


@contextmanager
def training_progress() -> Iterator[Callable[[str, float], None]]:
    """Give a `progress` for `gibbsdep.train`. A signal kills the process, so write no file in the block."""
    with killed_by_signals(), progress_bar() as report:
        yield lambda stage, share: report(f"Training: {stage}", share)


class RateMeter:
    """Rates are means since the first report, which leaves out start-up and the work of an earlier run."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._first: tuple[float, float, int] | None = None

    def describe(self, now: float, share: float | None, count: int) -> list[str]:
        self._first = self._first or (now, share or 0.0, count)
        start, first_share, first_count = self._first
        facts = [f"{count:,} {self._unit}"] if self._unit else []
        if self._unit and now > start:
            facts.append(f"{(count - first_count) / (now - start):,.0f} {self._unit}/s")
        if share is not None and share > first_share:
            minutes, seconds = divmod(round((now - start) * (1 - share) / (share - first_share)), 60)
            facts.append(f"{minutes // 60}:{minutes % 60:02}:{seconds:02} left")
        return facts
