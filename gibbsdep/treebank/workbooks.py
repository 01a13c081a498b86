"""Excel's workbooks (.xlsx). The libraries are imported late, since few runs need them."""

import csv
import io
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from gibbsdep.treebank.problems import FormatError, Guesses

ROWS_IN_SHEET = 1 << 20
_COLUMNS_OF_SENTENCES = ("text", "candidates", "left", "right")
_NO_WORKBOOK = (
    "this is a zip archive, a Word or OpenDocument file, or a damaged workbook; "
    "unpack it, or save it as plain text or as .xlsx"
)


def sheet_as_csv(file: IO[bytes], name: str, guesses: Guesses) -> Iterator[str]:
    """The rows of the first sheet that holds anything, as the lines of a CSV file."""
    from openpyxl import load_workbook
    from openpyxl.utils.escape import unescape

    try:
        with warnings.catch_warnings(action="ignore"):  # they are about styles, which are not read
            book = load_workbook(file if file.seekable() else io.BytesIO(file.read()), True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record a wrong size
            filled = [sheet for sheet in book.worksheets if any(map(any, sheet.values))]
            rows = list(filled[0].values) if filled else []
    except Exception:  # each layer of the format has errors of its own
        raise FormatError(_NO_WORKBOOK, name, 1) from None
    if filled[1:]:
        guesses[f"only the first of the {len(filled)} sheets, {filled[0].title!r}, is read"] = 1
    width = max(map(len, rows), default=0)
    for row in rows:
        cells = ["" if value is None else unescape(str(value).removesuffix(" 00:00:00")) for value in row]
        csv.writer(line := io.StringIO()).writerow(cells + [""] * (width - len(cells)))
        yield line.getvalue()


def write_workbook(file: IO[bytes], names: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Every string becomes a text cell, and a full sheet is continued in another."""
    from xlsxwriter import Workbook

    def new_sheet() -> Any:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(names):
            if name in _COLUMNS_OF_SENTENCES:
                sheet.set_column(column, column, 60, wrapped)
            sheet.write_string(0, column, name)
        return sheet

    with tempfile.TemporaryDirectory() as folder:
        book = Workbook(path := Path(folder, "book.xlsx"), {"constant_memory": True, "tmpdir": folder})
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that a second run gives the same bytes
        wrapped = book.add_format({"text_wrap": True})
        sheet, row = new_sheet(), 0
        for cells in rows:
            sheet, row = (sheet, row + 1) if row + 1 < ROWS_IN_SHEET else (new_sheet(), 1)
            for column, cell in enumerate(cells):
                if cell is not None:
                    (sheet.write_string if isinstance(cell, str) else sheet.write_number)(row, column, cell)
        book.close()
        with path.open("rb") as whole:
            file.writelines(whole)
