"""What a user sees of long work: notices, and a progress bar on stderr, which is drawn only on a terminal."""

import logging
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REDRAW_SECONDS = 0.25
#: Control characters, line separators, overrides of text direction, and the undecodable bytes of file names.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with the characters that a terminal would act on spelled out."""
    return UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def notify(notice: str) -> None:
    """Say what is about to happen. It is logged as a warning, since Python shows nothing less by default."""
    logging.getLogger("gibbsdep").warning(printable(notice), extra={"is_notice": True})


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
