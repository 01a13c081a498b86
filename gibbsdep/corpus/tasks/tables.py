"""Tasks that write rows: as CSV, as TSV, or in a workbook. Users' text stays text in each."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, BinaryIO

from gibbsdep.corpus.task import Place, Task
from gibbsdep.treebank.workbooks import workbook_writer

TABLE_FORMATS = ("csv", "tsv", "xlsx")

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


def write_table(file: BinaryIO, format: str, names: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """For a table that is whole before it is written."""
    if format == "xlsx":
        with workbook_writer(file, names) as add:
            for row in rows:
                add([*row])
    else:
        delimiter = "\t" if format == "tsv" else ","
        file.writelines(f"{delimiter.join(map(csv_cell, row))}\n".encode() for row in (names, *rows))


class TableTask(Task):
    """A sentence's result is its `rows`. A workbook's rows are lines of JSON until they are written."""

    def names(self) -> Sequence[str]:
        raise NotImplementedError

    def cells_around(self, place: Place) -> tuple[Sequence[Any], Sequence[Any]]:
        """The cells that begin and that end each row of the sentence."""
        raise NotImplementedError

    def rows(self, rows: Iterable[Iterable[Any]]) -> list[str]:
        join, cell = self._delimiter.join, self._cell
        return [join(map(cell, row)) for row in rows]

    def text_of(self, result: list[str], place: Place) -> str:
        first_cells, last_cells = self.cells_around(place)
        start = "".join([self._cell(value) + self._delimiter for value in first_cells])
        end = "".join([self._delimiter + self._cell(value) for value in last_cells]) + "\n"
        return start + (end + start).join(result) + end if result else ""

    @contextmanager
    def writer(self, file: BinaryIO) -> Iterator[Callable[[bytes], object]]:
        if self.format == "xlsx":
            with workbook_writer(file, self.names()) as add:
                yield lambda lines: [add(json.loads(b"[%b]" % line)) for line in lines.splitlines()]
        else:
            file.write(f"{self._delimiter.join(self.names())}\n".encode())
            yield file.write

    @property
    def _delimiter(self) -> str:
        return "\t" if self.format == "tsv" else ","

    @property
    def _cell(self) -> Callable[[Any], str]:
        return as_json if self.format == "xlsx" else csv_cell
