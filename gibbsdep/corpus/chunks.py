"""The inputs, cut into chunks of about equal work. The text is not parsed here; workers do that."""

import codecs
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, NamedTuple, cast

from gibbsdep.corpus.plan import FilePlan
from gibbsdep.corpus.reading import (
    GAP_CHARACTERS,
    AnyBlock,
    InputOptions,
    RowBlock,
    TextBlock,
    content_of,
    cut,
    gap_at_end,
)
from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.blocks import Block, layout_of
from gibbsdep.treebank.metadata import NEWDOC
from gibbsdep.treebank.text import TextStream

#: Work is measured in words. Opening a file takes as long as parsing this many.
WORK_OF_A_FILE = 50
CHARACTERS_IN_A_WORD = 6
#: A sentence of n words is n + n² / this much work.
_QUADRATIC_LENGTH = 200


class ByteRange(NamedTuple):
    """A part of a file that starts and ends between sentences."""

    name: str  #: as messages and outputs have it
    path: str
    file_id: str  #: the file's id as a document
    start: int = 0
    end: int | None = None  #: None is the end of the file
    #: Otherwise only ASCII comes before it, and its encoding is found as the whole file's would be.
    is_utf8: bool = False


class Cursor(NamedTuple):
    """A place in the inputs: in a file, after so many bytes (with so many lines), and then so many blocks."""

    file: int = 0
    offset: int = 0
    lines: int = 0
    blocks: int = 0
    is_ascii: bool = True  #: whether those bytes are all ASCII

    def rest_of_file(self, plan: FilePlan) -> ByteRange:
        name, file_id = plan.inputs[self.file], plan.file_id(self.file)
        return ByteRange(name, name, file_id, self.offset, is_utf8=not self.is_ascii)


@dataclass
class FileBlocks:
    """Consecutive blocks of one file."""

    file_id: str
    #: The id in the last `# newdoc` of a CoNLL file before these blocks, if any.
    open_doc_id: str = ""
    starts_file: bool = False
    blocks: list[AnyBlock] = field(default_factory=list)
    bytes_read: int = 0
    lines_read: int = 0
    is_ascii: bool = True
    ends_file: bool = False
    #: A fault of the file, met after these blocks. It travels with them, so that it is raised in its turn.
    error: GibbsdepError | None = None


class Chunk:
    """What a worker is sent at once. Not a tuple or a dataclass, which Dask would search and rebuild."""

    def __init__(self, items: list, needs_flush: bool = False) -> None:
        #: `FileBlocks`, or else input splits, which a worker reads for itself.
        self.items = items
        #: The input is a pipe that has paused, and its sender may be waiting for the answer.
        self.needs_flush = needs_flush


def iter_chunks(plan: FilePlan, start: Cursor, reading: InputOptions, chunk_words: int) -> Iterator[Chunk]:
    files = range(start.file, len(plan.inputs))
    ranges = ((start if file == start.file else Cursor(file)).rest_of_file(plan) for file in files)
    return chunks_of(ranges, reading, chunk_words, start.blocks)


def chunks_of(
    ranges: Iterable[ByteRange], reading: InputOptions, chunk_words: int, blocks_done: int = 0
) -> Iterator[Chunk]:
    items: list[FileBlocks] = []
    work = 0
    for byte_range in ranges:
        file_id, doc_id, starts_file = byte_range.file_id, "", not byte_range.start
        items.append(FileBlocks(file_id))
        try:
            with open_range(byte_range, reading) as (stream, blocks):
                for block in islice(blocks, blocks_done):
                    doc_id, starts_file = _doc_id_after(block, doc_id), False
                for block in blocks:
                    if block is None or work >= chunk_words:
                        yield Chunk(items, needs_flush=block is None)
                        items, work = [FileBlocks(file_id)], 0
                    if block is not None:
                        if not items[-1].blocks:
                            items[-1].open_doc_id, items[-1].starts_file = doc_id, starts_file
                        items[-1].blocks.append(block)
                        work += _work_of(block)
                        doc_id, starts_file = _doc_id_after(block, doc_id), False
                    items[-1].bytes_read = byte_range.start + stream.bytes_read
        except GibbsdepError as error:
            items[-1].error = error
            break
        items[-1].ends_file = byte_range.end is None
        items[-1].lines_read, items[-1].is_ascii = stream.lines_read, stream.is_ascii
        work, blocks_done = work + WORK_OF_A_FILE, 0
    if items:
        yield Chunk(items)


def _doc_id_after(block: AnyBlock | None, before: str) -> str:
    if isinstance(block, Block) and "newdoc" in block.text and (ids := NEWDOC.findall(block.text)):
        return ids[-1].rstrip()
    return before


def _work_of(block: AnyBlock) -> int:
    if isinstance(block, RowBlock):
        return len(block.rows) + sum(len(row.text) for row in block.rows) // CHARACTERS_IN_A_WORD
    if isinstance(block, TextBlock):
        return len(block.piece.text) // CHARACTERS_IN_A_WORD
    lengths = block.rough_lengths()
    return sum(lengths) + sum([length * length for length in lengths]) // _QUADRATIC_LENGTH


@contextmanager
def open_range(
    byte_range: ByteRange, reading: InputOptions
) -> Iterator[tuple[TextStream, Iterator[AnyBlock | None]]]:
    """Its text, and that text's blocks. Lines count from 1, since the number of earlier lines is unknown."""
    if byte_range.start == 0 and byte_range.end is None:
        stream = TextStream(byte_range.path, reading.encoding, is_live=True, name=byte_range.name)
        yield stream, cut(stream, content_of(stream, reading), reading, byte_range.file_id)
        return
    whole = TextStream(byte_range.path, reading.encoding, name=byte_range.name)
    content = content_of(whole, reading)
    layout = layout_of(whole) if content == "conllu" else None
    with open(byte_range.path, "rb") as file:
        file.seek(max(0, byte_range.start - GAP_CHARACTERS))
        before = file.read(byte_range.start - file.tell()).decode(errors="replace")
        is_utf8 = byte_range.is_utf8 or whole.is_surely_utf8
        limited = _LimitedReader(
            file, byte_range.end, codecs.BOM_UTF8 if is_utf8 and byte_range.start else b""
        )
        stream = TextStream(cast(IO[bytes], limited), "utf-8" if is_utf8 else None, name=byte_range.name)
        yield stream, cut(stream, content, reading, byte_range.file_id, layout, gap_at_end("\n\n" + before))


class _LimitedReader:
    """A file from where it stands to `end`.

    A byte-order `mark` is put first, so that text such as `%PDF-` is not taken for a file's signature.
    """

    def __init__(self, file: IO[bytes], end: int | None, mark: bytes) -> None:
        self._file, self._end, self._mark = file, end, mark

    def read(self, size: int) -> bytes:
        mark, self._mark = self._mark, b""
        return mark or self._file.read(
            size if self._end is None else min(size, self._end - self._file.tell())
        )
