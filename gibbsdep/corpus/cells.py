"""Users' text in CSV, TSV and JSON, written so that it stays text."""

import json
import re

_STARTS_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r]")
#: JSON allows these in a string, but some readers end a line at them.
_LINE_BREAK = re.compile("[\x85\u2028\u2029]")
_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def as_json(value: object) -> str:
    return _LINE_BREAK.sub(lambda found: f"\\u{ord(found[0]):04x}", _to_json(value))


def quoted(text: str) -> str:
    """Every text is quoted, since DuckDB judges by a file's first rows whether quotes are in use."""
    return '"' + text.replace('"', '""') + '"'


def csv_cell(text: str) -> str:
    """What a spreadsheet would run as a formula gets an apostrophe first."""
    return quoted(f"'{text}" if _STARTS_FORMULA.match(text) else text)
