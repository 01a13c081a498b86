"""The inputs, cut into chunks of about equal work. The text is not parsed here; workers do that."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from gibbsdep.corpus.reading import InputOptions, Passage
from gibbsdep.corpus.sections import Section, open_section
from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.blocks import Block

if TYPE_CHECKING:
    from gibbsdep.corpus.errands import Errand

#: Work is counted in the words of a short sentence.
WORK_OF_A_FILE = 50
CHARACTERS_IN_A_WORD = 6
#: In a sentence of this length, the work that grows with the square of the length equals the rest.
_QUADRATIC_LENGTH = 200


class Cursor(NamedTuple):
    """A place in the inputs: in a file, after so many bytes (with so many lines), and then so many blocks."""

    file: int = 0
    offset: int = 0
    lines: int = 0
    blocks: int = 0
    is_ascii: bool = True  #: whether those bytes are

    def rest_of(self, name: str, path: str) -> Section:
        return Section(name, path, self.offset, is_utf8=not self.is_ascii)


@dataclass
class Portion:
    """Consecutive blocks of one file."""

    blocks: list[Block | Passage] = field(default_factory=list)
    bytes_read: int = 0
    lines_read: int = 0
    is_ascii: bool = True
    ends_file: bool = False
    #: A fault of the file, met after these blocks. It travels with them, so that it is raised in its turn.
    error: GibbsdepError | None = None


class Chunk:
    """A plain class, since Dask would search a tuple or a dataclass for tasks, and rebuild it."""

    def __init__(self, portions: "list[Portion] | list[Errand]", is_awaited: bool = False) -> None:
        self.portions = portions
        #: The input has paused, and its sender may be waiting for the answer.
        self.is_awaited = is_awaited


def iter_chunks(inputs: list[str], start: Cursor, reading: InputOptions, chunk_words: int) -> Iterator[Chunk]:
    names = inputs[start.file :]
    sections = ((Cursor() if later else start).rest_of(name, name) for later, name in enumerate(names))
    return chunks_of(sections, reading, chunk_words, start.blocks)


def chunks_of(
    sections: Iterable[Section], reading: InputOptions, chunk_words: int, blocks_done: int = 0
) -> Iterator[Chunk]:
    portions: list[Portion] = []
    work = 0
    for section in sections:
        portions.append(Portion())
        try:
            with open_section(section, reading) as (stream, blocks):
                for block in islice(blocks, blocks_done, None):
                    if block is None or work >= chunk_words:
                        yield Chunk(portions, is_awaited=block is None)
                        portions, work = [Portion()], 0
                    if block is not None:
                        portions[-1].blocks.append(block)
                        work += _work_of(block)
                    portions[-1].bytes_read = section.start + stream.bytes_read
        except GibbsdepError as error:
            portions[-1].error = error
            break
        last = portions[-1]
        last.ends_file, last.lines_read, last.is_ascii = (
            section.end is None,
            stream.lines_read,
            stream.is_ascii,
        )
        work, blocks_done = work + WORK_OF_A_FILE, 0
    if portions:
        yield Chunk(portions)


def _work_of(block: Block | Passage) -> int:
    if isinstance(block, Passage):
        return len(block.piece.text) // CHARACTERS_IN_A_WORD
    lengths = block.rough_lengths()
    return sum(lengths) + sum([length * length for length in lengths]) // _QUADRATIC_LENGTH
