"""Text for the terminal. What comes from users' files is shown, never obeyed."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from gibbsdep.reporting.terminal import UNPRINTABLE, printable

#: Off a terminal, no line of a table is wrapped.
_UNLIMITED_WIDTH = 10_000

Cell = str | int | float | None


def say(message: str) -> None:
    """Print one line on stderr."""
    sys.stderr.write(printable(re.sub(r"\s*\n\s*", " ", message.strip())) + "\n")


def print_json(result: Any) -> None:
    """Print a dataclass or a dictionary as one line of JSON."""
    import dataclasses
    import json

    text = json.dumps(result, ensure_ascii=False, allow_nan=False, default=dataclasses.asdict)
    print(UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", text))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Print a table after a blank line. Floats get two decimals, and None is a dash."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell_text(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _UNLIMITED_WIDTH)
    # Rich would exit by itself on a closed pipe, so the writing is done here.
    with console.capture() as captured:
        console.print(table)
    sys.stdout.write("\n" + captured.get())


def _cell_text(cell: Cell) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, str):
        return printable(cell)
    return f"{cell:.2f}" if isinstance(cell, float) else f"{cell:,}"
