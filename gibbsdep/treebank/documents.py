"""Documents: texts with ids, from the rows of a table or from Python's collections."""

import os
import reprlib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.treebank.sentence import is_missing

_WHAT_IS_TAKEN = "give strings, (id, text) pairs, or a dictionary or Series of texts"


class Document(NamedTuple):
    id: str
    text: str
    #: The file and the line of its row, if it has one.
    source: str = ""
    line: int = 0
    #: The names and values of the other cells of its row.
    metadata: Sequence[tuple[str, str]] = ()


def as_documents(collection: Any) -> Iterator[Document]:
    """Of strings, (id, text) pairs, or anything with `items`. A string's id is its index, from 0."""
    if isinstance(collection, str | bytes | os.PathLike):
        raise GibbsdepError(f"{_WHAT_IS_TAKEN}; parse_text takes one text, and parse_files a path")
    if hasattr(collection, "columns"):
        raise GibbsdepError('give one column of the table, such as frame.set_index("id")["text"]')
    if not isinstance(collection, Iterable) and not hasattr(collection, "items"):
        raise GibbsdepError(f"a {type(collection).__name__} holds no documents; {_WHAT_IS_TAKEN}")
    return _checked(collection.items() if hasattr(collection, "items") else collection)


def _checked(items: Iterable[Any]) -> Iterator[Document]:
    ids = DuplicateIds()
    for index, item in enumerate(items):
        is_pair = not isinstance(item, str | bytes | dict) and hasattr(item, "__len__") and len(item) == 2
        key, text = item if is_pair else (None, item)
        if not isinstance(text, str) and not is_missing(text):
            raise GibbsdepError(f"the document at index {index} is {reprlib.repr(text)}; {_WHAT_IS_TAKEN}")
        doc_id = str(index if is_missing(key) else key)
        if is_pair:
            ids.add(doc_id)
        yield Document(doc_id, text if isinstance(text, str) else "")


class DuplicateIds:
    """Warns of the first id that comes a second time."""

    def __init__(self) -> None:
        self._seen: set[str] | None = set()

    def add(self, doc_id: str, source: str = "", line: int = 0) -> None:
        if self._seen is None:
            return
        if doc_id not in self._seen:
            self._seen.add(doc_id)
            return
        self._seen, place = None, f"{source}:{line}: " if source else ""
        cause = f"the id {doc_id!r:.60} is repeated, so a join on doc_id would mix documents"
        warnings.warn(f"{place}{cause}; sent_id still tells them apart", GibbsdepWarning, stacklevel=2)
