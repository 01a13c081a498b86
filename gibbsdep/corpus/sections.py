"""A large file as stretches of bytes that can be read apart, and give the sentences of the whole."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple, cast

from gibbsdep.corpus.reading import GAP_CHARACTERS, InputKind, InputOptions, Passage, cut, gap_at_end, kind_of
from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.blocks import BYTES_BEFORE_SENTENCE, Block, layout_of
from gibbsdep.treebank.text import TextStream

_BYTES_BEFORE_PARAGRAPH, _BYTES_BEFORE_LINE = re.compile(rb"\n\r?\n"), re.compile(rb"\n")
#: How far the search for a place to cut looks, at first and at most.
_SEARCH_BYTES = (1 << 13, 1 << 20)


class Section(NamedTuple):
    name: str  #: as messages and outputs have it
    path: str
    start: int = 0
    end: int | None = None  #: None is the end of the file
    #: Otherwise only ASCII comes before it, and its encoding is found as the whole file's would be.
    is_utf8: bool = False


def cuttable_kind(path: str, reading: InputOptions) -> InputKind | None:
    """What the file holds; None unless it is uncompressed, starts as UTF-8, and no offsets are wanted."""
    try:
        stream = TextStream(path, reading.encoding)
        kind = kind_of(stream, reading)
        stream.start(bool)
    except GibbsdepError:  # raised again in the file's turn
        return None
    is_plain = stream.reads_utf8 and not stream.is_compressed
    return kind if is_plain and (kind == "conllu" or not reading.ranges) else None


def next_cut(path: str, offset: int, kind: InputKind) -> int | None:
    """Where the first sentence, paragraph or line after this offset starts, unless that is far off."""
    before = {"conllu": BYTES_BEFORE_SENTENCE, "text": _BYTES_BEFORE_PARAGRAPH}.get(kind, _BYTES_BEFORE_LINE)
    with open(path, "rb", buffering=0) as file:
        for size in _SEARCH_BYTES:
            file.seek(offset)
            window = file.read(size)
            for found in before.finditer(window, 0, len(window) - 4):
                if window[found.end() : found.end() + 4].decode(errors="ignore")[:1].strip():
                    return offset + found.end()
    return None


@contextmanager
def open_section(
    section: Section, reading: InputOptions
) -> Iterator[tuple[TextStream, Iterator[Block | Passage | None]]]:
    """Its text, and that text cut up. Lines count from 1: only the sections before can tell their own."""
    if section.start == 0 and section.end is None:
        stream = TextStream(section.path, reading.encoding, is_live=True, name=section.name)
        yield stream, cut(stream, kind_of(stream, reading), reading.ranges)
        return
    whole = TextStream(section.path, reading.encoding, name=section.name)
    kind = kind_of(whole, reading)
    layout = layout_of(whole) if kind == "conllu" else None
    with open(section.path, "rb") as file:
        file.seek(max(0, section.start - GAP_CHARACTERS))
        before = file.read(section.start - file.tell()).decode(errors="replace")
        is_utf8 = section.is_utf8 or whole.is_surely_utf8
        stretch = _Stretch(file, section.end, codecs.BOM_UTF8 if is_utf8 and section.start else b"")
        stream = TextStream(cast(IO[bytes], stretch), "utf-8" if is_utf8 else None, name=section.name)
        yield stream, cut(stream, kind, reading.ranges, layout, gap_at_end("\n\n" + before))


class _Stretch:
    """A file from where it stands to `end`. A `mark` before it keeps its start from passing for a PDF's."""

    def __init__(self, file: IO[bytes], end: int | None, mark: bytes) -> None:
        self._file, self._end, self._mark = file, end, mark

    def read(self, size: int) -> bytes:
        mark, self._mark = self._mark, b""
        return mark or self._file.read(
            size if self._end is None else min(size, self._end - self._file.tell())
        )
