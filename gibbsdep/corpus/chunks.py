"""The inputs' blocks are gathered into chunks of about equal work, and those are mapped in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, TypeVar

from gibbsdep.corpus.inputs import Inputs
from gibbsdep.corpus.reading import AnyBlock, InputOptions, RowBlock, TextBlock, cut
from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.problems import Guesses
from gibbsdep.treebank.text import TextStream

#: Work is measured in words. Opening a file takes as long as parsing this many.
_WORK_OF_A_FILE = 50
_CHARACTERS_IN_A_WORD = 6
#: A sentence of n words is n + n² / this much work.
_QUADRATIC_LENGTH = 200

Future = TypeVar("Future")


class FileEnd(NamedTuple):
    guesses: Guesses
    #: A fault of the whole file. It waits here to be raised in its turn, after the output before it.
    error: GibbsdepError | None = None


@dataclass
class Chunk:
    """The blocks that a worker is sent at once, with the ends of their files between them."""

    parts: list[AnyBlock | FileEnd] = field(default_factory=list)
    #: The bytes that have been read of the file that is still open.
    position: int = 0
    #: The input is a pipe that has paused, and its sender may be waiting for the answer.
    needs_flush: bool = False

    @property
    def blocks(self) -> list[AnyBlock]:
        return [part for part in self.parts if not isinstance(part, FileEnd)]


def iter_chunks(
    inputs: Inputs, reading: InputOptions, chunk_words: int, first_file: int = 0, blocks_done: int = 0
) -> Iterator[Chunk]:
    chunk, work = Chunk(), 0
    for file in inputs.files[first_file:]:
        stream = TextStream(file, reading.encoding)
        try:
            for block in islice(cut(stream, reading, inputs.file_id(file)), blocks_done, None):
                if block is None or work >= chunk_words:
                    chunk.position, chunk.needs_flush = stream.position, block is None
                    yield chunk
                    chunk, work = Chunk(), 0
                if block is not None:
                    chunk.parts.append(block)
                    work += _work_of(block)
        except GibbsdepError as error:
            chunk.parts.append(FileEnd({}, error))
            break
        chunk.parts.append(FileEnd(stream.guesses))
        work, blocks_done = work + _WORK_OF_A_FILE, 0
    yield chunk


def _work_of(block: AnyBlock) -> int:
    if isinstance(block, RowBlock):
        return len(block.rows) + sum(len(row.text) for row in block.rows) // _CHARACTERS_IN_A_WORD
    if isinstance(block, TextBlock):
        return len(block.piece.text) // _CHARACTERS_IN_A_WORD
    lines = block.text.count("\n")
    return lines + lines * lines // max(1, block.text.count("\n1\t")) // _QUADRATIC_LENGTH


def submitted_ahead(
    chunks: Iterable[Chunk], submit: Callable[[Chunk], Future], most_pending: Callable[[], int]
) -> Iterator[tuple[Chunk, Future]]:
    """Each chunk with its future. Unlike the maps of joblib and Dask, it reads only a few chunks ahead."""
    pending: deque[tuple[Chunk, Future]] = deque()
    for chunk in chunks:
        pending.append((chunk, submit(chunk)))
        while pending and (chunk.needs_flush or len(pending) > most_pending()):
            yield pending.popleft()
    yield from pending
