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
    """Return `text` with the characters that a terminal would act on spelled out."""
    return UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def notify(notice: str) -> None:
    """Say what is about to happen. It is logged as a warning, since Python shows nothing less by default."""
    logging.getLogger("gibbsdep").warning(printable(notice), extra={"is_notice": True})


@contextmanager
def progress_bar(
    unit: str = "", *, prefix: str = "", hidden: bool = False, may_fork: bool = False
) -> Iterator[Callable[..., None]]:
    """Give a `Progress` that draws a bar. Its share may be None, and a count of `unit`s may follow that.

    Set `hidden` when results stream to the same terminal, where the bar would draw over them.
    With `may_fork` it is drawn only at a report, since a process with a second thread cannot safely fork.
    """
    if hidden or not sys.stderr.isatty():
        yield lambda *report: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

    text = TextColumn("{task.description}", markup=False)
    columns = BarColumn(20), TimeElapsedColumn(), text, TimeRemainingColumn()
    console, drawn_title, drawn_at = Console(stderr=True), "", 0.0

    def report(title: str, share: float | None, count: int = 0) -> None:
        nonlocal drawn_title, drawn_at
        if title != drawn_title or time.monotonic() - drawn_at >= _REDRAW_SECONDS:
            drawn_title, drawn_at = title, time.monotonic()
            bar.update(counter, completed=count)
            facts = [printable(prefix + title), *[f"{count:,} {unit}"] * bool(unit)]
            if speed := bar.tasks[counter].speed:
                facts.append(f"{speed:,.0f} {unit}/s")
            total = None if share is None else 1
            bar.update(task, description=", ".join(facts), total=total, completed=share, refresh=True)

    bar = Progress(
        *columns, console=console, auto_refresh=not may_fork, transient=True, redirect_stdout=False
    )
    with bar:
        console.show_cursor()  # a killed process could not bring it back
        task = bar.add_task("Starting", total=None)
        counter = bar.add_task(unit, total=None, visible=False)  # so that Rich measures its speed
        yield report
