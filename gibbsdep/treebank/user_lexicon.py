"""A user's own table of word forms and their analyses."""

import re
import unicodedata
import warnings
from collections.abc import Collection, Iterator
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.files import StrPath
from gibbsdep.treebank.problems import FormatError, warn_of_guesses
from gibbsdep.treebank.spelling import normalise
from gibbsdep.treebank.table_header import ColumnChoice, find_header
from gibbsdep.treebank.table_reader import read_documents
from gibbsdep.treebank.text import TextStream

_FORM_COLUMN = ColumnChoice("form")
_NO_HEADER = "a lexicon needs a row that names its columns: form, and any of lemma, upos and feats"
_MISNAMED = re.compile(r"pos\b|tag|feat|morph|lemm|class|speech", re.IGNORECASE)
_FEATURE = re.compile(r"[^=\s]+=[^=\s]+")


class Entry(NamedTuple):
    """An empty value is left to the model. FEATS is `_` for a word that has no features."""

    lemma: str = ""
    upos: str = ""
    xpos: str = ""
    feats: str = ""


#: Each form, as `listed_spelling` gives it, has its entries in the table's order.
UserLexicon = dict[str, tuple[Entry, ...]]


def listed_spelling(form: str) -> str:
    return " ".join(normalise(form).split())


def without_columns(lexicon: UserLexicon, names: Collection[str]) -> UserLexicon:
    blanks = {name: "" for name in Entry._fields if name in names}
    return {form: tuple(entry._replace(**blanks) for entry in own) for form, own in lexicon.items()}


def read_user_lexicon(
    path: StrPath, upos: Collection[str] = (), feat_items: Collection[str] = ()
) -> UserLexicon:
    """Given a model's `upos` tags, the entries must be of those, and have features like its own."""
    lexicon: UserLexicon = {}
    has_names = upos and all("=" in item for item in feat_items)
    for form, entry, source, line in _rows(path):
        if entry.upos not in upos and entry.upos.upper() in upos:
            entry = entry._replace(upos=entry.upos.upper())
        if upos and entry.upos and entry.upos not in upos:
            cause = f"{entry.upos!r:.40} is not a UPOS of this model; use {', '.join(sorted(upos))}"
            raise FormatError(f"{cause}, or leave the cell empty", source, line)
        items = [item.strip() for item in entry.feats.split("|")]
        if has_names and entry.feats not in ("", "_"):
            if not all(map(_FEATURE.fullmatch, items)):
                cause = f"{entry.feats!r:.40} is not FEATS; write them like Gender=Fem|Number=Sing"
                raise FormatError(cause, source, line)
            entry = entry._replace(feats="|".join(sorted(items, key=str.lower)))
        if entry not in (earlier := lexicon.get(form, ())):
            lexicon[form] = *earlier, entry
    if not lexicon:
        raise GibbsdepError(f"{path}: the lexicon lists no form; add a row for each below the header")
    return lexicon


def _rows(path: StrPath) -> Iterator[tuple[str, Entry, str, int]]:
    """Give the form, the entry, the file and the line of each row that has a form."""
    stream = TextStream(path)
    try:
        header = find_header(stream.start(bool), stream.name, _FORM_COLUMN, False)
        rows = [*filter(None, read_documents(stream, header, _FORM_COLUMN, ""))] if header else None
    except FormatError as error:  # whose remedies are flags about the input
        error.cause = re.sub("; give --text-column.*", f"; {_NO_HEADER}", error.cause)
        error.cause = re.sub("; name the file's encoding.*", "; save it in UTF-8, or as .xlsx", error.cause)
        raise
    if header is None or rows is None:
        raise FormatError(_NO_HEADER, stream.name, 1)
    warn_of_guesses(stream.name, stream.guesses)
    for name in header.names:
        if _MISNAMED.search(name) and name.strip().lower() not in Entry._fields:
            message = (
                f"{stream.name}: the column {name!r} is not used; to use it, call it lemma, upos or feats"
            )
            warnings.warn(message, GibbsdepWarning, stacklevel=2)
    for row in rows:
        if isinstance(row, FormatError):
            raise row
        cells = {name.strip().lower(): _value(name, cell) for name, cell in row.metadata}
        if form := listed_spelling(row.text):
            yield form, Entry(*(cells.get(name, "") for name in Entry._fields)), row.source, row.line


def _value(column: str, cell: str) -> str:
    """CoNLL-U has `_` for a missing value, except in FEATS, and R has NA."""
    value = unicodedata.normalize("NFC", " ".join(cell.split()))
    return "" if value == "NA" or (value == "_" and column.strip().lower() != "feats") else value
