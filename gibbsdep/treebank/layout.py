"""How a file lays out its columns: as CoNLL has them, or as a spreadsheet saved them."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

from gibbsdep.treebank.problems import FormatError
from gibbsdep.treebank.sniffing import misplaced_column

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
COLUMNS_COMMENT = re.compile(r"# *global\.columns *=(.*)")
#: Rows of 6 columns are CoNLL-X test data, and rows of 8 lack its last two columns.
WIDTHS = (6, 8, 10)
#: What an empty row may hold: a spreadsheet's empty cells, a form feed, or DOS's end-of-file mark.
BLANK_CHARACTERS = ' \t,;"\xa0\f\x1a\ufeff'

_ALIASES = {
    "WORD": "FORM", "TOKEN": "FORM", "TEXT": "FORM", "UPOSTAG": "UPOS", "CPOSTAG": "UPOS",
    "XPOSTAG": "XPOS", "POSTAG": "XPOS", "FEAT": "FEATS", "FEATURES": "FEATS", "PHEAD": "DEPS",
    "PDEPREL": "MISC",
}  # fmt: skip
_FIRST_ROW = re.compile(r'^ *+"?[0-9]++(?:[-.][0-9]++)?"?([\t,;]).*', re.MULTILINE)
_SPREADSHEET_SIGN = re.compile(r'\n(?:\t{5,}+\n|#[^\n\t]*+\t{5,}+\n|"#|"1"\t)')
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')
_LINES_TO_SEARCH_FOR_HEADER = 20
_LINES_TO_JUDGE_COLUMNS = 60


class Layout(NamedTuple):
    """What holds for a whole file. The default is CoNLL-U."""

    separator: str = "\t"
    #: Saved by a spreadsheet: cells may be quoted, and rows padded with empty cells.
    spreadsheet: bool = False
    #: The name of each column, where the file names them and they are not the usual ones.
    columns: tuple[str, ...] = ()
    #: The row of column names, which is skipped.
    header: str = ""
    #: The number of columns in the first row.
    width: int = len(COLUMNS)

    @property
    def extra_columns(self) -> list[str]:
        """The names of the columns that CoNLL-U Plus adds."""
        return [name for name in self.columns if name and name not in COLUMNS]

    def split(self, line: str) -> list[str]:
        if self.separator != "\t":
            try:
                return next(csv.reader([line], delimiter=self.separator)) or [""]
            except csv.Error:
                return [line]
        cells = line.split("\t")
        if self.spreadsheet and '"' in line:
            return [cell[1:-1].replace('""', '"') if _QUOTED.fullmatch(cell) else cell for cell in cells]
        return cells


def columns_comment(extra_columns: Iterable[str]) -> str:
    return f"# global.columns = {' '.join([*COLUMNS, *extra_columns])}"


def detect_layout(start: str, source: str) -> Layout:
    """The layout of the file whose text starts with `start`."""
    layout = Layout()
    if row := _FIRST_ROW.search(start):
        candidate = Layout(row[1], spreadsheet=row[1] != "\t")
        width = len(candidate.split(row[0].rstrip(" \t")))
        if width >= min(WIDTHS):
            layout = candidate._replace(
                width=width if width in WIDTHS or candidate.spreadsheet else len(COLUMNS)
            )
    if _SPREADSHEET_SIGN.search("\n" + start):
        layout = layout._replace(spreadsheet=True)
    for number, line in enumerate(start.split("\n", _LINES_TO_SEARCH_FOR_HEADER)[:-1], 1):
        if declared := COLUMNS_COMMENT.match(line):
            names = declared[1].strip(BLANK_CHARACTERS).split()
            return layout._replace(columns=_column_order(names, source, number, may_add=True))
        if not line.lstrip(BLANK_CHARACTERS)[:1].isdigit():
            layout = _with_header(layout, line, source, number)
        elif line:
            break
    if row and not layout.header and (cause := misplaced_column(_word_rows(start, layout))):
        raise FormatError(cause, source, start.count("\n", 0, row.start()) + 1)
    return layout


def _word_rows(start: str, layout: Layout) -> list[list[str]]:
    lines = start.split("\n", _LINES_TO_JUDGE_COLUMNS)[:-1]
    return [cells for cells in map(layout.split, lines) if cells[0].isdigit() and len(cells) >= min(WIDTHS)]


def _with_header(layout: Layout, line: str, source: str, number: int) -> Layout:
    if layout.header or line.lstrip('"').startswith("#"):
        return layout
    for separator in "\t,; ":
        cells = line.split() if separator == " " else line.rstrip(BLANK_CHARACTERS).split(separator)
        names = [cell.strip('" ') for cell in cells]
        found = set(map(_usual_name, names))
        if {"ID", "FORM"} <= found and found & {"UPOS", "XPOS"}:
            layout = layout._replace(header=line, columns=_column_order(names, source, number))
            return layout if separator == " " else layout._replace(separator=separator, spreadsheet=True)
    return layout


def _usual_name(name: str) -> str:
    return _ALIASES.get(name.upper(), name.upper() if name.upper() in COLUMNS else name)


def _column_order(names: list[str], source: str, line: int, may_add: bool = False) -> tuple[str, ...]:
    columns = tuple(map(_usual_name, names))
    for position, (name, column) in enumerate(zip(names, columns, strict=True)):
        is_row_number = position == 0 and not name  # as pandas and R write it
        if column in columns[:position] or not (column in COLUMNS or may_add or is_row_number):
            cause = f"column {position + 1}, {name!r:.40}, has no place in CoNLL-U and would be lost"
            raise FormatError(f"{cause}; keep only {' '.join(COLUMNS)}", source, line)
    if not {"ID", "FORM"} <= set(columns):
        raise FormatError("the columns must include ID and FORM", source, line)
    return () if len(columns) in WIDTHS and columns == COLUMNS[: len(columns)] else columns
