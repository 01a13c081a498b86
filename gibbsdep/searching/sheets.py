"""The sheet of sentences that a user checks, and what is read back from it."""

import hashlib
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.searching.request import Request
from gibbsdep.treebank.problems import FormatError
from gibbsdep.treebank.table_header import ColumnChoice, find_header
from gibbsdep.treebank.table_reader import RowError, read_documents
from gibbsdep.treebank.text import TextStream

SHEET_COLUMNS = ("doc_id", "sent_id", "text", "candidates", "matches", "code")
DIGEST_LENGTH = 8
_FEWEST_ROWS = 20
_WHOLE_NUMBER = re.compile(r"([0-9]{1,4})(?:[.,]0*)?")


class RowCode(NamedTuple):
    """All that the estimate needs of a row, in one word that a spreadsheet leaves alone."""

    rank: int  #: in the draw, from 1
    rows: int
    sentence: int  #: its number in the corpus, from 0
    size: float
    threshold: float
    #: Digests of what the sheet was drawn for.
    request: str
    corpus: str

    def __str__(self) -> str:
        numbers = f"{self.rank:04}_{self.rows}_{self.sentence}_{self.size:.5g}_{self.threshold:.5g}"
        return f"row{numbers}_{self.request}_{self.corpus}"

    @classmethod
    def parse(cls, cell: str) -> "RowCode":
        rank, rows, sentence, size, threshold, request, corpus = cell.strip().removeprefix("row").split("_")
        return cls(int(rank), int(rows), int(sentence), float(size), float(threshold), request, corpus)


class CheckedRow(NamedTuple):
    code: RowCode
    matches: int
    line: int
    #: What it shows of its sentence, to be held against the one that its code names.
    shown: tuple[str, ...]


class CheckedSheet(NamedTuple):
    name: str
    rows: tuple[CheckedRow, ...]  #: in the order of the draw


def request_digest(request: Request) -> str:
    """White space and comments do not change it."""
    words = [word for item in request.items() for word in item.scan_values(bool)]
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:DIGEST_LENGTH]


def read_sheet(name: str, request: Request) -> CheckedSheet:
    """The rows may be in any order. If some are empty, the others must be the first of the draw."""
    answers, digest = dict[int, CheckedRow](), request_digest(request)
    for row in _rows(name):
        if row.code.request != digest:
            raise FormatError(
                "this sheet was drawn for another request; give that one, or draw again", name, row.line
            )
        if answers.setdefault(row.code.rank, row)[:2] != row[:2]:
            raise FormatError(
                "this row comes twice, with different answers or from two draws; keep one", name, row.line
            )
    if not answers:
        raise GibbsdepError(
            f"{name}: the column matches is empty; type each sentence's number of true matches, also 0"
        )
    if skipped := [rank for rank in range(1, max(answers)) if rank not in answers]:
        codes = ", ".join(f"row{rank:04}" for rank in skipped[:5]) + " …" * (len(skipped) > 5)
        raise GibbsdepError(
            f"{name}: the rows with codes from {codes} are empty or gone, though later ones are filled in. "
            "To skip rows would bias the count; fill them in, with 0 for no match. You may stop early "
            "if you work down the sheet in the order of the codes"
        )
    drawn = answers[1].code.rows
    if len(answers) < min(drawn, _FEWEST_ROWS):
        raise GibbsdepError(
            f"{name}: only {len(answers)} rows are filled in; an interval needs {min(drawn, _FEWEST_ROWS)}"
        )
    if len(answers) < drawn:
        warnings.warn(
            f"{name}: only the first {len(answers)} of {drawn} rows are filled in, so the interval is wider",
            GibbsdepWarning,
            stacklevel=2,
        )
    return CheckedSheet(name, tuple(answers[rank] for rank in sorted(answers)))


def _rows(name: str) -> Iterator[CheckedRow]:
    """Those that have an answer."""
    # Only digits and codes are read, so the encoding in which a spreadsheet saved the texts does not matter.
    stream, columns = TextStream(name, errors="replace"), ColumnChoice("matches", "code")
    try:
        header = find_header(stream.start(bool), name, columns, looks_like_prose=False)
    except FormatError:
        header = None
    if header is None:
        raise GibbsdepError(
            f"{name}: this is no sheet from `gibbsdep count --draw`; it needs the columns matches and code, "
            "in a workbook's first tab"
        )
    for row in filter(None, read_documents(stream, header, columns, "")):
        if isinstance(row, RowError):
            raise row
        if not (answer := row.text.strip()) or row.id.startswith(":"):  # a row with no code is the user's own
            continue
        if not (number := _WHOLE_NUMBER.fullmatch(answer)):
            cause = f"matches is {answer!r:.40}; type the number of true matches, such as 0, 1 or 2"
            raise FormatError(cause, name, row.line)
        try:
            code = RowCode.parse(row.id)
        except ValueError:
            raise FormatError(
                "the code was changed; copy it back from the sheet as it was drawn", name, row.line
            ) from None
        shown = tuple(cell.strip() for column, cell in row.metadata if column in ("sent_id", "text"))
        yield CheckedRow(code, int(number[1]), row.line, shown)
