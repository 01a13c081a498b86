"""The inputs, cut into chunks of about equal work. The text is not parsed here; workers do that."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.blocks import Block, cut_blocks
from gibbsdep.treebank.text import TextStream

#: A run resumes at a block, so this is part of the journal's format.
BLOCK_CHARACTERS = 1 << 15
#: In a sentence of this length, the work that grows with the square of the length equals the rest.
_QUADRATIC_LENGTH = 200
_WORK_OF_A_FILE = 50


class Cursor(NamedTuple):
    """A place in the inputs: a file's number, and how many of its blocks come before."""

    file: int = 0
    blocks: int = 0


@dataclass
class Portion:
    """Consecutive blocks of one file."""

    blocks: list[Block] = field(default_factory=list)
    bytes_read: int = 0
    ends_file: bool = False
    #: A fault of the file, met after these blocks. It travels with them, so that it is raised in its turn.
    error: GibbsdepError | None = None


class Chunk:
    """A plain class, since Dask would search a tuple or a dataclass for tasks, and rebuild it."""

    def __init__(self, portions: list[Portion], is_awaited: bool = False) -> None:
        self.portions = portions
        #: The input has paused, and its sender may be waiting for the answer.
        self.is_awaited = is_awaited


def iter_chunks(inputs: list[str], start: Cursor, encoding: str | None, chunk_words: int) -> Iterator[Chunk]:
    portions: list[Portion] = []
    work = 0
    for number in range(start.file, len(inputs)):
        portions.append(Portion())
        done = start.blocks if number == start.file else 0
        try:
            stream = TextStream(inputs[number], encoding, is_live=True)
            for block in islice(cut_blocks(stream, BLOCK_CHARACTERS), done, None):
                if block is None or work >= chunk_words:
                    yield Chunk(portions, is_awaited=block is None)
                    portions, work = [Portion()], 0
                if block is not None:
                    portions[-1].blocks.append(block)
                    portions[-1].bytes_read = stream.bytes_read
                    work += _work_of(block)
        except GibbsdepError as error:
            portions[-1].error = error
            break
        portions[-1].ends_file = True
        work += _WORK_OF_A_FILE
    if portions:
        yield Chunk(portions)


def _work_of(block: Block) -> int:
    """In words of a short sentence."""
    lengths = block.rough_lengths()
    return sum(lengths) + sum([length * length for length in lengths]) // _QUADRATIC_LENGTH
