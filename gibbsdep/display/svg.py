"""A tree or a posterior as a static SVG, for notebooks, which strip scripts and styles."""

import html
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

_LEVEL_HEIGHT, _WORD_HEIGHT, _MARGIN = 24, 42, 24
#: An arc below the first shows its probability; a rival below the second is not drawn.
_SURE, _LEAST_RIVAL = 0.9, 0.1
#: Legible on white and on black. Text takes the notebook's text colour.
_BLUE, _AMBER = "#2b8cca", "#cc8400"
#: What XML forbids, and what would break a line.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
#: These are invisible, and would reorder the text around them.
_DIRECTION_MARKS = re.compile("[\u202a-\u202e\u2066-\u2069]")


class Tree(Protocol):
    """This is what is drawn of a `Sentence`, which cannot be imported here since it draws itself."""

    forms: Sequence[str]
    upos: Sequence[str]
    heads: Sequence[int | None]
    labels: Sequence[str]

    @property
    def text(self) -> str: ...


class _Arc(NamedTuple):
    word: int
    head: int
    probability: float
    caption: str


def is_right_to_left(forms: Sequence[str]) -> bool:
    """Whether most of the letters are of a script like Arabic or Hebrew."""
    kinds = [unicodedata.bidirectional(character) for form in forms for character in form]
    return kinds.count("R") + kinds.count("AL") > kinds.count("L")


def draw_tree(tree: Tree) -> str | None:
    """Draw the arcs that the sentence has, or return None if it has none."""
    has_arc = np.array([[head == other for other in range(len(tree.forms) + 1)] for head in tree.heads])
    return draw_posterior(tree, has_arc) if has_arc.any() else None


def draw_posterior(tree: Tree, marginals: np.ndarray) -> str:
    """The tree above the words, and the likely rival arcs below."""
    above, below = _arcs(tree, marginals)
    centres, width = _place_words(tree, above + below)
    upper, lower = _levels(above, len(tree.forms)), _levels(below, len(tree.forms))
    base = _MARGIN + _LEVEL_HEIGHT * max(upper.values())
    bottom = base + _WORD_HEIGHT
    height = bottom + _LEVEL_HEIGHT * max(lower.values(), default=0) + 16
    shapes = [
        _draw_arc(arc, centres, base, base - _LEVEL_HEIGHT * level, _BLUE) for arc, level in upper.items()
    ]
    shapes += [
        _draw_arc(arc, centres, bottom, bottom + _LEVEL_HEIGHT * level, _AMBER)
        for arc, level in lower.items()
    ]
    for centre, form, tag in zip(centres[1:], tree.forms, tree.upos, strict=True):
        shapes += [_text(form, centre, base + 19, 15), _text(tag, centre, base + 34, 10)]
    return (
        f'<div style="overflow-x:auto"><svg xmlns="http://www.w3.org/2000/svg" width="{width}" '
        f'height="{height}" role="img" font-family="sans-serif" text-anchor="middle" fill="currentColor">'
        f"<title>{_escaped(tree.text)}</title>{''.join(shapes)}</svg></div>"
    )


def _arcs(tree: Tree, marginals: np.ndarray) -> tuple[list[_Arc], list[_Arc]]:
    chosen, rivals = [], []
    for word, (best_head, label, row) in enumerate(zip(tree.heads, tree.labels, marginals, strict=True), 1):
        for head in np.flatnonzero((row >= _LEAST_RIVAL) | (np.arange(len(row)) == best_head)).tolist():
            probability = float(row[head])
            if head == best_head:
                chosen.append(
                    _Arc(
                        word,
                        head,
                        probability,
                        label if probability >= _SURE else f"{label} {probability:.0%}",
                    )
                )
            else:
                rivals.append(_Arc(word, head, probability, f"{'root ' * (head == 0)}{probability:.0%}"))
    return chosen, rivals


def _place_words(tree: Tree, arcs: list[_Arc]) -> tuple[list[int], int]:
    """The centre of each word by ID, with room for the captions; and the whole width."""
    pairs = zip(tree.forms, tree.upos, strict=True)
    widths = np.array([0, *(max(_width(form, 15), _width(tag, 11)) + 14 for form, tag in pairs)])
    centres = _MARGIN + widths.cumsum() - widths // 2
    for arc in sorted(arcs, key=lambda arc: abs(arc.head - arc.word)):
        left, right = sorted((arc.word, arc.head))
        if left:
            centres[right:] += max(0, _width(arc.caption, 11) + 20 - (centres[right] - centres[left]))
    width = int(centres[-1] + widths[-1] // 2 + _MARGIN)
    return (width - centres if is_right_to_left(tree.forms) else centres).tolist(), width


def _width(text: str, size: int) -> int:
    """An estimate, since the font is unknown."""
    letters = [each for each in _escape_controls(text) if not unicodedata.combining(each)]
    return round(size * sum(1 if unicodedata.east_asian_width(each) in "WF" else 0.6 for each in letters))


def _levels(arcs: list[_Arc], length: int) -> dict[_Arc, int]:
    """Each arc stands above the shorter ones that it overlaps, and a root's above all."""
    heights, levels = np.zeros(length + 1, int), {}
    for arc in sorted(arcs, key=lambda arc: (arc.head == 0, abs(arc.head - arc.word))):
        if arc.head == 0:
            levels[arc] = int(heights.max()) + 1
        else:
            gaps = slice(*sorted((arc.word, arc.head)))
            heights[gaps] = levels[arc] = int(heights[gaps].max()) + 1
    return levels


def _draw_arc(arc: _Arc, centres: list[int], base: int, top: int, colour: str) -> str:
    end, up = centres[arc.word], 1 if top > base else -1
    start, path = end, f"M{end} {top}"
    if arc.head:
        direction = 1 if end > centres[arc.head] else -1
        start, bend_start = centres[arc.head] + 6 * direction, top - 10 * up
        path = f"M{start} {base}V{bend_start}Q{start} {top} {start + 10 * direction} {top}"
        path += f"H{end - 10 * direction}Q{end} {top} {end} {bend_start}"
    return (
        f'<g><path d="{path}V{base + 6 * up}" fill="none" stroke="{colour}" '
        f'stroke-width="{0.7 + 1.9 * arc.probability:.2f}"/>'
        f'<path d="M{end} {base}l-4 {8 * up}h8z" fill="{colour}"/>'
        f"{_text(arc.caption, (start + end) // 2, top + 4 + 9 * up, 11)}</g>"
    )


def _text(text: str, x: int, y: int, size: int) -> str:
    return f'<text x="{x}" y="{y}" font-size="{size}">{_escaped(text)}</text>'


def _escape_controls(text: str) -> str:
    return _CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", _DIRECTION_MARKS.sub("", text))


def _escaped(text: str) -> str:
    return html.escape(_escape_controls(text))
