"""The inputs, cut into chunks of about equal work. The text is not parsed here; workers do that."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, NamedTuple

from gibbsdep.corpus.bursts import blocks_and_pauses
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import is_stream
from gibbsdep.treebank.reader import Block, FormatError, iter_blocks, parse_block
from gibbsdep.treebank.text import name_of

#: A run resumes at a block, so this is part of the journal's format.
BLOCK_CHARACTERS = 1 << 15
#: In a sentence of this length, the work that grows with the square of the length equals the rest.
_QUADRATIC_LENGTH = 200
_WORK_OF_A_FILE = 50


class Cursor(NamedTuple):
    """A place in the inputs: a file's number, and the blocks and sentences of it that come before."""

    file: int = 0
    blocks: int = 0
    sentences: int = 0


@dataclass
class Part:
    """Consecutive blocks of one file."""

    start: Cursor
    blocks: list[Block] = field(default_factory=list)
    bytes_read: int = 0
    ends_file: bool = False
    #: A fault of the file, met after these blocks. It travels with them, so that it is raised in its turn.
    error: GibbsdepError | None = None


class Chunk(NamedTuple):
    parts: list[Part]
    #: The input has paused, and its sender may be waiting for the answer.
    is_awaited: bool = False


def iter_chunks(
    inputs: list[str], start: Cursor, encoding: str | None, chunk_words: int, numbered: bool
) -> Iterator[Chunk]:
    parts: list[Part] = []
    work = 0
    for number in range(start.file, len(inputs)):
        cursor = start if number == start.file else Cursor(number)
        parts.append(Part(cursor))
        try:
            for block, bytes_read in islice(_read(inputs[number], encoding), cursor.blocks, None):
                if block is None or work >= chunk_words:
                    yield Chunk(parts, is_awaited=block is None)
                    parts, work = [Part(cursor)], 0
                if block is not None:
                    parts[-1].blocks.append(block)
                    parts[-1].bytes_read = bytes_read
                    work += estimate_work(block.text)
                    sentences = cursor.sentences + (_count_sentences(block) if numbered else 0)
                    cursor = Cursor(number, cursor.blocks + 1, sentences)
        except GibbsdepError as error:
            parts[-1].error = error
            break
        parts[-1].ends_file = True
        work += _WORK_OF_A_FILE
    if parts:
        yield Chunk(parts)


def estimate_work(text: str) -> int:
    """In words of a short sentence."""
    lengths = [sentence.count("\n") + 1 for sentence in text.split("\n\n")]
    return sum(lengths) + sum([length * length for length in lengths]) // _QUADRATIC_LENGTH


def _count_sentences(block: Block) -> int:
    broken: list[FormatError] = []
    return len(parse_block(block, broken.append, lambda repair: None)) + len(broken)


def _read(name: str, encoding: str | None) -> Iterator[tuple[Block | None, int]]:
    """Each block, or None for a pause, with how far a regular file has been read."""
    if name == "-":
        yield from (
            (block, 0) for block in _stream_blocks(name, getattr(sys.stdin, "buffer", None), encoding)
        )
        return
    try:
        file = open(name, "rb")  # noqa: SIM115
    except OSError as error:
        raise GibbsdepError(f"cannot read {name}: {error.strerror}") from None
    with file:
        if is_stream(name):
            yield from ((block, 0) for block in _stream_blocks(name, file, encoding))
        else:
            for block in iter_blocks(file, encoding=encoding, size=BLOCK_CHARACTERS):
                yield block, file.tell()


def _stream_blocks(name: str, file: IO[bytes] | None, encoding: str | None) -> Iterator[Block | None]:
    with suppress(OSError, ValueError):  # a stand-in for stdin may have no descriptor
        if os.name == "posix" and file is not None and not file.seekable() and file.fileno() >= 0:
            return blocks_and_pauses(file, name_of(name), encoding, BLOCK_CHARACTERS)
    return iter_blocks(name if name == "-" else file or name, encoding=encoding, size=BLOCK_CHARACTERS)
