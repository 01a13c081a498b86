"""The fast path: a well-formed sentence to columns, with no Python step for each word.

Whatever is accepted here, `line_parser.py` reads in the same way and without a repair.
"""

import re

from gibbsdep.treebank.problems import MAX_LINE_CHARACTERS
from gibbsdep.treebank.sentence import MAX_WORDS, WORD_IDS, Sentence

#: A multiword token (`2-3`) or an empty node (`6.1`).
OTHER_ID = r"(0|[1-9][0-9]{0,8})([-.])([1-9][0-9]{0,8})"

#: Each ID keeps the line break before it, so that equal IDs prove that each row is one line.
_IDS = ["\n" + word_id for word_id in WORD_IDS]
_HEADS: dict[str, int | None] = {
    "_": None,
    "0": 0,
    **dict(zip(WORD_IDS, range(1, MAX_WORDS + 1), strict=True)),
}
_head_of = _HEADS.__getitem__
_find_other_ids = re.compile(rf"\n{OTHER_ID}(?![^\n])").finditer


def parse_well_formed(text: str, source: str, line: int) -> Sentence | None:
    """The sentence whose lines are `text` (no last line break), or None if it needs a repair or is broken."""
    if len(text) > MAX_LINE_CHARACTERS:
        return None
    other_lines = []
    while text[:1] == "#":
        comment, _, text = text.partition("\n")
        other_lines.append((0, comment))
    marked = "\n" + text.replace("\n", "\t\n")
    length = len(marked) - len(text)
    cells = marked.split("\t")
    if len(cells) != 10 * length:
        cells = _padded(cells, length)
    if not all(cells):
        return None
    ids = cells[::10]
    if ids != _IDS[:length]:
        length -= _move_other_rows(cells, ids, other_lines)
        if not 0 < length <= MAX_WORDS or cells[::10] != _IDS[:length]:
            return None
    try:
        heads = [*map(_head_of, cells[6::10])]
    except KeyError:
        return None
    return Sentence(
        cells[1::10], cells[2::10], cells[3::10], cells[4::10], cells[5::10], heads, cells[7::10],
        cells[8::10], cells[9::10], other_lines, source, line,
    )  # fmt: skip


def _padded(cells: list[str], length: int) -> list[str]:
    """Rows of 6 or 8 cells as rows of 10. Anything else gives a cell that is refused as empty."""
    width, remainder = divmod(len(cells), length)
    if remainder or width not in (6, 8) or " " in "".join(cells[width - 1 :: width]):
        return [""]
    padded = ["_"] * (10 * length)
    for column in range(width):
        padded[column::10] = cells[column::width]
    return padded


def _move_other_rows(cells: list[str], ids: list[str], other_lines: list[tuple[int, str]]) -> int:
    """Move multiword tokens and empty nodes from `cells` to `other_lines`; their number, or 0 on a fault."""
    id_column = "".join(ids)
    if id_column.count("\n") != len(ids):
        return 0
    moved = last_word_spanned = 0
    for match in _find_other_ids(id_column):
        first, kind, last = match.groups()
        words_before = id_column.count("\n", 0, match.start()) - moved
        start = 10 * words_before
        if cells[start] != match[0] or int(first) != words_before + (kind == "-"):
            return 0
        if kind == "-":
            if int(last) <= words_before:
                return 0
            last_word_spanned = max(last_word_spanned, int(last))
        other_lines.append((words_before, "\t".join(cells[start : start + 10])[1:]))
        del cells[start : start + 10]
        moved += 1
    return moved if last_word_spanned <= len(ids) - moved else 0
