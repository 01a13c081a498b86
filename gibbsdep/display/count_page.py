"""The page of `gibbsdep count`: its table, with a bar for each row's rate. It has no script."""

from collections.abc import Sequence
from html import escape
from typing import Any

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; margin: 2rem }
html { color-scheme: light dark }
pre { padding: .6rem 1rem; background: #8882; border-radius: 6px; white-space: pre-wrap }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #8884; text-align: right }
rect { fill: #4e8fd0 } path { stroke: currentColor; stroke-width: 1.5; fill: none }
"""
_BAR_WIDTH = 260


def count_page(
    request: str, keys: Sequence[str], rows: Sequence[dict[str, Any]], cells: Sequence[Sequence[str]]
) -> str:
    """`cells` are the rows as text, under a first row of names."""
    measure = next((name for name in ("estimate", "expected") if rows and name in rows[0]), "count")
    rates = [
        [1000 * row[name] / max(row["words"], 1) for name in (measure, "low", "high") if name in row]
        for row in rows
    ]
    scale = _BAR_WIDTH / (max(map(max, rates), default=0) or 1)

    def line(texts: Sequence[str], tag: str, plot: str) -> str:
        own = [f"<{tag}>{escape(text)}</{tag}>" for text in texts]
        return f"<tr>{''.join(own[: len(keys)])}<{tag}>{plot}</{tag}>{''.join(own[len(keys) :])}</tr>\n"

    caution = (
        "The whiskers are 95% intervals for the count in this corpus, from the sentences that were checked. "
        "They do not cover how other texts of the same kind would differ."
        if measure == "estimate"
        else "A count from parses has the parser's errors in it. For an interval, check a sheet from --draw."
    )
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Counts</title>'
        '<meta http-equiv="Content-Security-Policy" '
        """content="default-src 'none'; style-src 'unsafe-inline'">"""
        f"<style>{_STYLE}</style><h1>Counts</h1><pre>{escape(request)}</pre><table>\n"
        + line(cells[0], "th", f"{measure} per 1,000 words, from 0 to {_BAR_WIDTH / scale:.3g}")
        + "".join(line(texts, "td", _bar(scale, *rate)) for texts, rate in zip(cells[1:], rates, strict=True))
        + f"</table><p>{caution}</p></html>\n"
    )


def _bar(scale: float, rate: float, *bounds: float) -> str:
    whiskers = (
        '<path d="M{:.1f} 4v10m0-5H{:.1f}m0-5v10"/>'.format(*(scale * each for each in bounds))
        if bounds
        else ""
    )
    bar = f'<rect y="2" height="14" width="{scale * rate:.1f}"/>'
    return (
        f'<svg width="{_BAR_WIDTH + 2}" height="18" role="img"><title>{rate:.2f}</title>{bar}{whiskers}</svg>'
    )
