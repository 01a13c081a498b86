"""Rows as CSV, TSV or JSON Lines, or in a workbook. Users' text stays text in each."""

import json
import re
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any, BinaryIO, ClassVar

from gibbsdep.corpus.task import Place, Task
from gibbsdep.treebank.workbooks import write_workbook

TABLE_FORMATS = ("csv", "tsv", "xlsx", "jsonl")

#: What a spreadsheet would run. A sign before a number or a word, as in `-5`, `-ish` or `@bob`, is harmless.
_FORMULA = re.compile(
    r"""\s* (?: [=＝] .
              | [-+@－＋＠] .* \w \W* [(|!]                        # a function, a program or another sheet
              | [-+－＋] .* (?: [\w)"%] \s* [+*/^&=<>] .* [\w"] | \d \s* - \s* \d )      # a sum
              | [-+－＋] [-+(\s]* \$? [A-Za-z]{1,3} \$? \d+ \W* $      # another cell
            )""",
    re.VERBOSE | re.DOTALL,
)
#: JSON allows these in a string, but some readers end a line at them.
_LINE_BREAK = re.compile("[\x85\u2028\u2029]")
_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def as_json(value: object) -> str:
    return _LINE_BREAK.sub(lambda found: f"\\u{ord(found[0]):04x}", _to_json(value))


@lru_cache(1 << 16, typed=True)  # most cells have been seen before
def csv_cell(value: Any) -> str:
    """Every text is quoted, since DuckDB judges by a file's first rows whether quotes are in use."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    return '"' + "'" * bool(_FORMULA.match(value)) + value.replace('"', '""') + '"'


def _joined(format: str, names: Sequence[str], rows: Iterable[Iterable[Any]]) -> list[str]:
    """Each row's cells, with delimiters between them. A workbook's cells are JSON until it is written."""
    if format == "jsonl":
        return [as_json(dict(zip(names, row, strict=True)))[1:-1] for row in rows]
    join, cell = _delimiter(format).join, as_json if format == "xlsx" else csv_cell
    return [join(map(cell, row)) for row in rows]


def _delimiter(format: str) -> str:
    return "\t" if format == "tsv" else ","


def write_table(file: BinaryIO, format: str, names: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """For a table that is whole before it is written."""
    if format == "xlsx":
        write_workbook(file, names, rows)
    elif format == "jsonl":
        file.writelines(f"{{{row}}}\n".encode() for row in _joined(format, names, rows))
    else:
        file.writelines(f"{row}\n".encode() for row in _joined(format, names, [names, *rows]))


class TableTask(Task):
    """A sentence's result is its `rows`, to which the main process adds the cells of its place."""

    #: The columns that begin and that end each row, with the attribute of `Place` that fills each.
    first_columns: ClassVar[dict[str, str]] = {"doc_id": "doc_id", "sent_id": "name"}
    last_columns: ClassVar[dict[str, str]] = {}

    def names(self) -> Sequence[str]:
        """The columns between those."""
        raise NotImplementedError

    def rows(self, rows: Iterable[Iterable[Any]]) -> list[str]:
        return _joined(self.format, self._own_names, rows)

    @cached_property
    def _own_names(self) -> Sequence[str]:
        return self.names()

    def text_of(self, result: list[str], place: Place) -> str:
        first = {name: getattr(place, field) for name, field in self.first_columns.items()}
        last = {name: getattr(place, field) for name, field in self.last_columns.items()}
        if self.format == "jsonl":
            start, end = f"{as_json(first)[:-1]},", f",{as_json(last)[1:]}\n" if last else "}\n"
        else:
            delimiter, cell = _delimiter(self.format), as_json if self.format == "xlsx" else csv_cell
            start = "".join([cell(value) + delimiter for value in first.values()])
            end = "".join([delimiter + cell(value) for value in last.values()]) + "\n"
        return start + (end + start).join(result) + end if result else ""

    def write(self, texts: Iterable[bytes], file: BinaryIO) -> None:
        names = [*self.first_columns, *self.names(), *self.last_columns]
        if self.format == "xlsx":
            write_workbook(
                file, names, (json.loads(b"[%b]" % row) for each in texts for row in each.splitlines())
            )
        else:
            file.write(f"{_delimiter(self.format).join(names)}\n".encode() * (self.format != "jsonl"))
            file.writelines(texts)
