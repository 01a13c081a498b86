"""Markdown tables, and their places in the pages: between `<!-- table:name -->` and `<!-- /table -->`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from experiments.common import store

PLACE = re.compile(r"(<!-- table:(\S+) -->\n).*?(<!-- /table -->)", re.DOTALL)
NOT_MEASURED = "Not measured yet."


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """The first column is set left and the rest right. Floats get one decimal."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    cells = [[f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def pages() -> list[Path]:
    patterns = ("README.md", "docs/**/*.md", "experiments/**/*.md")
    return [page for pattern in patterns for page in sorted(store.ROOT.glob(pattern))]


def filled(text: str, tables: dict[str, str]) -> str:
    def fill(place: re.Match[str]) -> str:
        start, name, end = place.groups()
        return f"{start}{tables.get(name, NOT_MEASURED)}\n{end}"

    return PLACE.sub(fill, text)
