"""Whether a file is a table of documents, and which of its columns hold the text and the id."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from gibbsdep.treebank.problems import FormatError
from gibbsdep.treebank.sniffing import declares_conll, is_binary, markup_format

#: The names of the files that are taken for tables.
TABLE_NAME = re.compile(r"\.(csv|tsv|jsonl|ndjson|xlsx)(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
#: The delimiter of a table with one column, whose unquoted commas are text: a character that no text holds.
ONE_COLUMN = "\udc00"
#: In place of a delimiter.
JSON_LINES = "json"

_DELIMITERS = "\t;,|"
_DEFAULT_IDS = ("id", "doc_id")
#: Beside one of these, a column `text` holds single words.
_CONLL_TAG_COLUMNS = {"UPOS", "XPOS", "UPOSTAG", "XPOSTAG", "CPOSTAG", "POSTAG"}
_ROWS_SAMPLED, _MOST_TITLE_ROWS = 50, 20
_QUOTED_FOR_A_REASON = re.compile(r'"[^",;]*+(?:""|[,;])(?:[^"]|"")*+"|""')
#: R's write.table parts its cells with spaces, unless told otherwise.
_HEADER_FROM_R = re.compile(r'("[\w.]+" )+"[\w.]+"\n"')
JSON_RECORD = re.compile(r'\s*\{[ \t]*"')
#: Up to four words that start with a letter, with no punctuation of a sentence.
_COLUMN_NAME = re.compile(r"[^\W\d][\w/()-]*(?:[ .][\w/()-]+){0,3}")


class ColumnChoice(NamedTuple):
    """What the user has named: each a column's name, its number from 1, or None."""

    text: str | None = None
    id: str | None = None

    @property
    def is_given(self) -> bool:
        return self != ColumnChoice()

    def text_index(self, names: Sequence[str]) -> int | None:
        return _index(self.text or "text", names)

    def id_index(self, names: Sequence[str]) -> int | None:
        found = (_index(wanted, names) for wanted in ([self.id] if self.id else _DEFAULT_IDS))
        return next((index for index in found if index is not None), None)

    def why_not_in(self, names: Sequence[str]) -> str | None:
        """The message for a table with these columns, unless it has the chosen ones."""
        if sum(name.strip().casefold() == (self.text or "text").casefold() for name in names) > 1:
            problem, flag, role = f"several columns {self.text or 'text'!r}", "--text-column", "text"
        elif self.text_index(names) is None:
            problem, flag, role = f"no column {self.text or 'text'!r}", "--text-column", "text"
        elif self.id and self.id_index(names) is None:
            problem, flag, role = f"no column {self.id!r}", "--id-column", "ids"
        else:
            return None
        shown = ", ".join(f"{number} {name[:40]!r}" for number, name in enumerate(names[:30], 1))
        return (
            f"this table has {problem}. Its columns are {shown}{' …' * (len(names) > 30)}; "
            f"give {flag} the name or number of the one with the {role}"
        )


class TableHeader(NamedTuple):
    delimiter: str  #: or ONE_COLUMN, or JSON_LINES
    #: The first row of the table. If it has no header, that is a document.
    names: Sequence[str] = ()
    #: The lines before the first document: any title, and the header.
    lines: int = 0
    #: Whether a space follows each delimiter, as in `id, text`.
    is_spaced: bool = False
    #: A guess that was made, for a warning.
    guess: str = ""
    #: Whether a quotation mark is only text, as in most TSV files.
    is_unquoted: bool = False


class _SampleRow(NamedTuple):
    cells: list[str]
    first_line: int  #: from 0
    end_line: int
    is_spaced: bool


def find_header(start: str, source: str, choice: ColumnChoice, looks_like_prose: bool) -> TableHeader | None:
    """Judged by the file's name and first characters. None if it is no table of documents.

    Raises FormatError for a table that lacks a chosen column.
    """
    suffix = found[1].lower() if (found := TABLE_NAME.search(source)) else ""
    delimiters = " " if _HEADER_FROM_R.match(start) else _DELIMITERS
    is_table = bool(suffix) or choice.is_given or delimiters == " "
    if JSON_RECORD.match(start):
        return TableHeader(JSON_LINES)
    if looks_like_prose and not is_table and "text" not in start.lower():
        return None
    if not start.strip() or is_binary(start) or markup_format(start):
        return None
    if declares_conll(start) and not choice.is_given:
        return None
    if suffix in ("jsonl", "ndjson"):
        return TableHeader(JSON_LINES)
    samples = {delimiter: _sample_rows(start, delimiter) for delimiter in (*delimiters, ONE_COLUMN)}
    header = _with_named_column(samples, choice, is_table, source)
    if header is None:
        header = _by_shape(samples)
        # What is neither prose nor a table of texts is CoNLL, or a table of words, which its reader explains.
        is_of_texts = header.delimiter != ONE_COLUMN and _has_texts(samples[header.delimiter])
        if not (choice.is_given or (suffix if looks_like_prose else is_of_texts)):
            return None
    elif not choice.is_given and _CONLL_TAG_COLUMNS & {name.upper() for name in header.names}:
        return None
    if cause := choice.why_not_in(header.names):
        raise FormatError(cause, source, max(1, header.lines))
    return header._replace(is_unquoted=_is_unquoted(start.split("\n")[:_ROWS_SAMPLED], header))


def are_whole_rows(lines: Iterable[str], header: TableHeader) -> bool:
    """Whether each line is a row of a TSV file, if quotation marks are taken for text."""
    return header.delimiter == "\t" and all(line.count("\t") == len(header.names) - 1 for line in lines)


def _is_unquoted(lines: list[str], header: TableHeader) -> bool:
    """Whether some cell has quotation marks that no program would have put there."""
    rows = [line for line in lines[max(0, header.lines - 1) : -1] if line.strip()]
    if not rows or '"' in rows[0] or not are_whole_rows(rows, header):
        return False
    return any(
        '"' in cell and not _QUOTED_FOR_A_REASON.fullmatch(cell) for row in rows for cell in row.split("\t")
    )


def _index(wanted: str, names: Sequence[str]) -> int | None:
    """A name is matched exactly if it can be, and else without regard to case and surrounding spaces."""
    if wanted.isdecimal():
        return int(wanted) - 1 if 1 <= int(wanted) <= len(names) else None
    if wanted in names:
        return names.index(wanted)
    folded = [name.strip().casefold() for name in names]
    return folded.index(wanted.strip().casefold()) if wanted.strip().casefold() in folded else None


def _sample_rows(start: str, delimiter: str) -> list[_SampleRow]:
    """The first rows that are not empty. The last may be cut short."""
    lines = io.StringIO(start).readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, first_line = [], 0
    with suppress(csv.Error):
        for cells in islice(reader, _ROWS_SAMPLED):
            if "".join(cells).strip(" \t,;"):
                is_spaced = lines[first_line].count(f"{delimiter} ") == len(cells) - 1 > 0
                rows.append(_SampleRow(cells, first_line, reader.line_num, is_spaced))
            first_line = reader.line_num
    return rows


def _filled(cells: Iterable[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _has_texts(rows: list[_SampleRow]) -> bool:
    """Whether many rows have a cell of several words."""
    wordy = [row for row in rows if len(row.cells) > 1 and any(len(cell.split()) > 2 for cell in row.cells)]
    return (
        len(rows) > 1
        and len(wordy) > len(rows) / 3
        and not any(row.cells[0].startswith("# ") for row in wordy)
    )


def _with_named_column(
    samples: dict[str, list[_SampleRow]], choice: ColumnChoice, is_table: bool, source: str
) -> TableHeader | None:
    """By the first row that names a chosen column. Unless the file `is_table`, prose must be ruled out."""
    wanted = [name for name in (choice.text or "text", choice.id) if name and not name.isdecimal()]
    for first in samples[ONE_COLUMN][:1]:
        if first.cells == wanted[:1] and (is_table or not source.endswith(".txt")):
            return TableHeader(ONE_COLUMN, first.cells, first.end_line)
    for delimiter, rows in samples.items():
        for number, row in enumerate(rows[:_MOST_TITLE_ROWS]):
            names = row.cells
            if all(_index(name, names) is None for name in wanted) or names[0].isdecimal():
                continue
            if delimiter == ONE_COLUMN:
                is_header = is_table and number <= 2
            else:
                has_both = None not in (choice.text_index(names), choice.id_index(names))
                is_below_title = all(_filled(above.cells) < _filled(names) for above in rows[:number])
                is_header = len(names) > 1 and (is_below_title or has_both)
                is_header = is_header and (is_table or _is_no_prose(rows, number))
            if is_header:
                return TableHeader(delimiter, names, row.end_line, row.is_spaced)
    return None


def _is_no_prose(rows: list[_SampleRow], number: int) -> bool:
    """Prose may have a line such as `sound, text, video`, or quote a header. Then the next rows must fit."""
    row, below = rows[number], rows[number + 1 :]
    has_names = sum(bool(_COLUMN_NAME.fullmatch(cell.strip())) for cell in row.cells) > _filled(row.cells) / 2
    fitting = sum(len(other.cells) == len(row.cells) for other in below)
    needed = max(1 + row.is_spaced, 0.8 * len(below)) if row.is_spaced or number else 0
    return has_names and fitting >= needed


def _by_shape(samples: dict[str, list[_SampleRow]]) -> TableHeader:
    """With no name to look for: the delimiter that gives the evenest rows, and a guess at the header."""
    delimiter, width, best_share = ONE_COLUMN, 1, 0.6
    for candidate, rows in samples.items():
        for cells, count in Counter(len(row.cells) for row in rows if len(row.cells) > 1).most_common(1):
            if count / len(rows) > best_share:
                delimiter, width, best_share = candidate, cells, count / len(rows)
    rows = samples[delimiter]
    # A title fills only the first cell.
    full = [row for row in rows if len(row.cells) == width and any(row.cells[1:])] or rows
    if not full:
        return TableHeader(delimiter)
    first, below = full[0], full[1:]
    if not _looks_like_header(first.cells, [row.cells for row in below]):
        return TableHeader(delimiter, first.cells)
    guess = "this row is taken for the names of the columns; if it is a document, put a header above it"
    return TableHeader(delimiter, first.cells, first.end_line, first.is_spaced, guess)


def _looks_like_header(cells: list[str], below: list[list[str]]) -> bool:
    """Names, none of which recurs in its column, if only with other digits, as `doc0` does in `doc1`."""
    names = [cell for cell in cells if cell]
    if names == [*map(str, range(len(names)))]:  # as pandas names columns
        return len(names) > 1 or not cells[0] or len(cells) == 1
    shapes = [[re.sub(r"\d", "", cell) for cell in row] for row in (cells, *below)]
    recurs = any(first and first in rest for first, *rest in zip(*shapes, strict=False))
    return all(map(_COLUMN_NAME.fullmatch, names)) and not recurs
