"""A progress bar on stderr. Off a terminal nothing is drawn, and Rich is not imported."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gibbsdep.cli.output import printable


@contextmanager
def progress(
    description: str, total: int | None = None, *, hidden: bool = False
) -> Iterator[Callable[[int], None]]:
    """Give a function that advances the bar by a number of steps. With no `total` the bar only counts.

    Set `hidden` when results stream to the same terminal, where the bar would draw over them.
    """
    if hidden or not sys.stderr.isatty():
        yield lambda steps: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.completed:,.0f}") if total is None else MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,  # or results would be sent to stderr
        refresh_per_second=4,
    )
    with bar:
        task = bar.add_task(printable(description), total=total)
        yield lambda steps: bar.advance(task, steps)
