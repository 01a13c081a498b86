"""CoNLL as people and spreadsheets save it, made well formed line by line. Each guess is noted."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gibbsdep.treebank.layout import (
    BLANK_CHARACTERS,
    COLUMNS,
    COLUMNS_COMMENT,
    WIDTHS,
    Layout,
    columns_comment,
)
from gibbsdep.treebank.problems import Guesses

_MISSING_BLANK = "no blank line between sentences, so a new one starts at each ID 1"
_FIRST_ROW = re.compile(r"(?:1|1-[0-9]+|0\.1)\t")
_SENTENCE_COMMENT = re.compile(r"# *(sent_id|text) *=")
#: `cat` leaves this of a file that lacks its last line break.
_GLUED_COMMENT = re.compile(
    r"(?<=[^\t ])\ufeff?(?=# (?:sent_id|text|newdoc|newpar|global\.columns)\b[^\t]*$)"
)
#: How Python, pandas, R, spreadsheets and people write a missing value.
_NULLS = ("none", "na", "n/a", "<na>", "#n/a", "nan", "null", "nil", "undefined", "-", "--", "?")


class Line(NamedTuple):
    number: int
    typed: str
    tidy: str


def tidy_sentences(text: str, first_line: int, layout: Layout, guesses: Guesses) -> Iterator[list[Line]]:
    """The lines of each sentence. Comments belong to the next sentence, even across a blank line."""
    comments: list[Line] = []
    lines: list[Line] = []
    for number, whole in enumerate([*text.split("\n"), ""], first_line):
        # `cat` also leaves the byte-order marks of later files.
        whole = whole.lstrip("\ufeff")
        for typed in _GLUED_COMMENT.split(whole) if whole[:1].isdigit() and "# " in whole else [whole]:
            if not typed.strip(BLANK_CHARACTERS) or typed == layout.header:
                if lines:
                    yield lines + comments
                    lines, comments = [], []
                continue
            line = Line(number, typed, _tidy_line(typed, number, layout, guesses))
            if line.tidy.startswith("#"):
                if comments and not lines and _starts_anew(line, comments):
                    yield comments
                    comments = []
                comments.append(line)
                continue
            if _FIRST_ROW.match(line.tidy) and any(each.tidy.startswith("1\t") for each in lines):
                guesses.setdefault(_MISSING_BLANK, (comments or [line])[0].number)
                yield lines
                lines = []
            lines += [*comments, line]
            comments = []
    if any(_SENTENCE_COMMENT.match(line.tidy) for line in comments):
        yield comments
    elif comments:
        guesses.setdefault("comments after the last sentence are left out", comments[0].number)


def _starts_anew(comment: Line, before: list[Line]) -> bool:
    """Whether it is a second `# sent_id` or `# text`, after a blank line. The first then has no words."""
    key = _SENTENCE_COMMENT.match(comment.tidy)
    follows_blank = comment.number > before[-1].number + 1
    return bool(key and follows_blank and any(line.tidy.startswith(key[0]) for line in before))


def _tidy_line(typed: str, number: int, layout: Layout, guesses: Guesses) -> str:
    def note(guess: str) -> None:
        guesses.setdefault(guess, number)

    if layout.spreadsheet:
        note("read as a table saved by a spreadsheet, with quoted cells")
        cells = layout.split(typed)
        filled = [cell for cell in cells if cell]
        if cells[0].startswith("#") or (len(filled) == 1 and filled[0].startswith("#")):
            return _comment(layout.separator.join(cells).strip(layout.separator), layout)
        if len(cells) >= min(WIDTHS):  # some programs leave out the empty cells that end a row
            cells += ["_"] * (len(layout.columns or COLUMNS) - len(cells))
    elif typed.lstrip(" \t").startswith("#"):
        return _comment(typed.lstrip(" \t"), layout)
    elif "\t" in typed.strip(" \t"):
        cells = typed.lstrip(" \t").split("\t")
    else:
        note("no tabs, so columns are split at spaces")
        cells = _split_at_spaces(typed)
    width = len(layout.columns) or (len(COLUMNS) if layout.spreadsheet else layout.width)
    while len(cells) > width and not cells[-1].strip(" "):
        cells.pop()
    if layout.columns:
        if len(cells) != width:
            return f"{cells[0]}\t" * (len(COLUMNS) + width)  # too wide, whatever the file declares
        if layout.columns[: len(COLUMNS)] != COLUMNS:
            note("the named columns are put in the order of CoNLL-U")
        named = dict(zip(layout.columns, cells, strict=True))
        cells = [named.get(name, "_") for name in (*COLUMNS, *layout.extra_columns)]
    elif 1 < len(cells) < len(COLUMNS) and (len(cells) == width or not cells[0].strip(" ").isdecimal()):
        cells = [*cells[:-1], cells[-1].rstrip(" "), *["_"] * (len(COLUMNS) - len(cells))]
    spaceless = cells[:1] + cells[3:8] if layout.spreadsheet else cells[:7:6]  # else only ID and HEAD
    if any(cell != cell.strip(" ") for cell in spaceless):
        note("spaces around cells are removed")
        cells = [cell.strip(" ") for cell in cells]
    if "" in cells[2:]:
        note("empty cells are read as _")
        cells[2:] = [cell or "_" for cell in cells[2:]]
    if len(cells) >= len(COLUMNS):
        cells[6] = cells[6].removesuffix(".0")  # pandas writes 2.0 in a column with gaps
        if cells[6].lower() in _NULLS:
            note("a HEAD of None, NA or the like is read as unknown")
            cells[6:8] = "_", "_" if cells[7].lower() in _NULLS else cells[7]
    return "\t".join(cells)


def _comment(text: str, layout: Layout) -> str:
    return columns_comment(layout.extra_columns) if layout.columns and COLUMNS_COMMENT.match(text) else text


def _split_at_spaces(line: str) -> list[str]:
    text = line.strip(" \t")
    wide = re.split(" {2,}", text)  # a single space may be part of a word
    return wide if len(wide) in WIDTHS and len(text.split(" ")) != len(COLUMNS) else re.split(" +", text)
