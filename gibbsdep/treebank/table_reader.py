"""The rows of a CSV, TSV or JSON Lines file as documents."""

import csv
import json
import re
import reprlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from gibbsdep.treebank.documents import Document
from gibbsdep.treebank.problems import FormatError
from gibbsdep.treebank.table_header import JSON_LINES, ONE_COLUMN, ColumnChoice, TableHeader, are_whole_rows
from gibbsdep.treebank.text import SURROGATE, TextStream

#: A quotation mark that is never closed would otherwise take the rest of the file into memory.
_MOST_CELL_CHARACTERS = 1 << 27
_LINE = re.compile(r"[^\r\n]*+(?:\r\r\n|\r\n?|\n)|[^\r\n]+")
_BLANK = " \t\r\n\x1a\ufeff"
_QUOTE = 'put a cell in quotes if it holds the delimiter, a line break or ", and write each " in it as ""'
#: Numbers stay as they are written, since an id is text. NaN is pandas's null.
_parse_json = json.JSONDecoder(
    parse_int=str, parse_float=str, parse_constant=lambda _: None, strict=False
).decode


class RowError(FormatError):
    """A broken row, after which the table can be read on."""


def read_documents(
    stream: TextStream, header: TableHeader, choice: ColumnChoice, name: str
) -> Iterator[Document | RowError | None]:
    """With its error in the place of a broken row, and None wherever a pipe's sender has paused.

    A document without an id is called `name:N`, where N counts the rows below the header from 1.
    """
    lines = _LineReader(stream)
    if header.guess:
        stream.guesses[header.guess] = header.lines
    rows = _json_rows(lines, choice) if header.delimiter == JSON_LINES else _csv_rows(lines, header, choice)
    for number, row in enumerate(rows, 1):
        if isinstance(row, str):
            yield RowError(row, stream.name, lines.row_start)
        else:
            doc_id, text, metadata = row
            doc_id = doc_id if doc_id.strip() else f"{name}:{number}"
            yield Document(doc_id, text, stream.name, lines.row_start, metadata)
        if stream.is_paused and not lines.waiting:
            yield None


class _LineReader:
    """Lines with their ends as they are, since a cell's offsets count its CRLF as two characters."""

    def __init__(self, stream: TextStream) -> None:
        self.waiting: deque[str] = deque()
        #: The lines of the current row, and the number of its first.
        self.row: list[str] = []
        self.row_start = 1
        self._texts, self._unended = stream.verbatim(), ""

    def __iter__(self) -> "_LineReader":
        return self

    def __next__(self) -> str:
        while not self.waiting:
            text = next(self._texts, None)
            if text is None and not self._unended:
                raise StopIteration
            self.waiting += _LINE.findall(self._unended + (text or ""))
            is_open = text is not None and self.waiting and not self.waiting[-1].endswith("\n")
            self._unended = self.waiting.pop() if is_open else ""
        self.row.append(self.waiting.popleft())
        return self.row[-1]

    def begin_row(self) -> None:
        self.row_start, self.row = self.row_start + len(self.row), []

    def take_back(self, kept: int) -> None:
        """All but so many lines of the row will be read again."""
        self.waiting.extendleft(reversed(self.row[kept:]))
        del self.row[kept:]


#: A row's id, text and other cells; or else what is wrong with it.
_Row = tuple[str, str, list[tuple[str, str]]] | str


def _json_rows(lines: _LineReader, choice: ColumnChoice) -> Iterator[_Row]:
    for line in lines:
        if record := line.strip(_BLANK):
            yield _json_row(record, choice)
        lines.begin_row()


def _json_row(line: str, choice: ColumnChoice) -> _Row:
    try:
        record = _parse_json(line)
    except (ValueError, RecursionError) as error:
        return (
            f"the line is not JSON ({getattr(error, 'msg', error)}); JSON Lines has one whole record a line"
        )
    if not isinstance(record, dict):
        record = {choice.text or "text": record}
    names, values = list(record), list(record.values())
    text_at, id_at = choice.text_index(names), choice.id_index(names)
    if text_at is None or (choice.id and id_at is None):
        return str(choice.why_not_in(names))
    doc_id, text = ("" if at is None or values[at] is None else values[at] for at in (id_at, text_at))
    for value in (doc_id, text):
        if not isinstance(value, str):
            remedy = 'JSON Lines has one record a line, as from to_json(orient="records", lines=True)'
            return f"{reprlib.repr(value)} is neither a text nor an id; {remedy}"
        if not value.isascii() and (half := SURROGATE.search(value)):
            return f"\\u{ord(half[0]):04x} is half of a character, as when a text was cut short; remove it"
    others = (
        at for at, value in enumerate(values) if at not in (id_at, text_at) and isinstance(value, str | bool)
    )
    return doc_id, text, [(names[at], SURROGATE.sub("\ufffd", str(values[at]))) for at in others]


def _csv_rows(lines: _LineReader, header: TableHeader, choice: ColumnChoice) -> Iterator[_Row]:
    csv.field_size_limit(max(csv.field_size_limit(), _MOST_CELL_CHARACTERS))
    names = header.names
    width, text_at, id_at = len(names), choice.text_index(names) or 0, choice.id_index(names)
    # Some programs leave out the empty cells that end a row. The text must still be seen to have ended.
    least_width = min(width, max(text_at + 2, (id_at or 0) + 1))
    *_, header_line = "", *(line.strip(_BLANK) for line in islice(lines, header.lines))
    # R quotes every name and every text. There, a further first cell is the row's name.
    is_from_r = header_line == header.delimiter.join(f'"{name}"' for name in names)
    others = [
        (at, name if header.lines else f"column_{at + 1}")
        for at, name in enumerate(names)
        if at not in (id_at, text_at)
    ]
    lines.begin_row()
    for first_line in lines:
        cells, typed = _cells(lines, header, is_from_r), "".join(lines.row)
        if cells and is_from_r:
            cells = cells[len(cells) == width + 1 and typed.startswith('"') :]
        if cells is None:
            yield f"a quotation mark is not closed, or stands inside a cell; {_QUOTE}"
        elif first_line.strip(_BLANK) in ("", header_line):  # `cat` repeats the header
            pass
        elif least_width <= len(cells) and not "".join(cells[width:]).strip():
            is_missing = cells[text_at] == "NA" and '"NA"' not in typed  # as R writes a missing value
            metadata = [(name, cells[at]) for at, name in others if at < len(cells)]
            yield "" if id_at is None else cells[id_at], "" if is_missing else cells[text_at], metadata
        elif "".join(cells).strip():
            cause = f"the row has {len(cells)} cell{'s' * (len(cells) > 1)} where {width} should be; {_QUOTE}"
            yield cause + "; or if R wrote row names, leave them out" * (len(cells) == width + 1)
        lines.begin_row()


def _cells(lines: _LineReader, header: TableHeader, is_from_r: bool) -> list[str] | None:
    """The row that starts with the line just read. None if its quotation marks make no sense."""

    def read(source: Iterator[str]) -> list[str] | None:
        lines.take_back(0)
        with suppress(csv.Error):
            return next(
                csv.reader(source, delimiter=header.delimiter, skipinitialspace=header.is_spaced, strict=True)
            )
        return None

    cells = None if header.is_unquoted else read(lines)
    if is_from_r and '\\"' in "".join(lines.row) and (cells is None or len(cells) > len(header.names)):
        cells = read(line.replace('\\"', '""') for line in lines) or cells  # as write.table escapes them
    if cells is not None and not (lines.row[1:] and are_whole_rows(lines.row, header)):
        return cells
    lines.take_back(1)
    is_literal = header.is_unquoted or header.delimiter == ONE_COLUMN or are_whole_rows(lines.row, header)
    return lines.row[0].rstrip("\r\n").split(header.delimiter) if is_literal else None
