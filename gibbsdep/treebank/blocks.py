"""The first stage of reading: text cut between sentences, into blocks that can be parsed anywhere."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gibbsdep.treebank.layout import BLANK_CHARACTERS, Layout, detect_layout
from gibbsdep.treebank.problems import (
    LINE_TOO_LONG,
    MAX_LINE_CHARACTERS,
    MISSING_BLANK,
    SENTENCE_TOO_LONG,
    FormatError,
    Repair,
)
from gibbsdep.treebank.sniffing import why_not_conll
from gibbsdep.treebank.text import Source, TextStream

BLOCK_CHARACTERS = 1 << 18
MAX_SENTENCE_CHARACTERS = 4_000_000

_BLANK = f"[{BLANK_CHARACTERS}]*+"
#: The last row of a sentence: before a blank line, or else before the first row of the next.
#: Comments are never cut off from the sentence that follows them.
_SENTENCE_END = re.compile(
    rf"\n(?:{_BLANK}[^#\n][^\n]*+\n(?P<blank>{_BLANK}\n)"
    r'|[ "]*+[1-9][0-9.]*+[\t ,;"][^\n#]*+\n(?=(?:[\ufeff"]?#[^\n]*+\n)*+[ "]*+(?:1|0\.1)[-\t ,;"]))'
)
#: In a file's bytes: a word's row, and the blank line after it.
BYTES_BEFORE_SENTENCE = re.compile(rb"\n[0-9]+\t[^\n]*+\n\r?\n")
_ROW = re.compile(r"^[0-9]+\t", re.MULTILINE)


class Block(NamedTuple):
    """Whole sentences, not yet read.

    Attributes:
        text: decoded, with LF line ends.
        source: the file's name.
        line: where the text starts there.
        layout: the file's columns and delimiter.
        repairs: faults mended in decoding and cutting, which `parse_block` reports with its own.
    """

    text: str
    source: str
    line: int
    layout: Layout = Layout()
    repairs: tuple[Repair, ...] = ()

    def rough_lengths(self) -> list[int]:
        """Estimate the sentences' words.

        Returns:
            The number of lines of each.
        """
        return [sentence.count("\n") + 1 for sentence in self.text.split("\n\n")]


def iter_blocks(
    source: Source, *, encoding: str | None = None, size: int = BLOCK_CHARACTERS
) -> Iterator[Block]:
    """Cut a file between sentences, to read it in parallel. The cuts depend on the text alone.

    Args:
        source: as for `read`.
        encoding: as for `read`.
        size: a block ends at the first end of a sentence after so many characters.

    Returns:
        A stream of blocks for `parse_block`.

    Raises:
        FormatError: for faults of the whole file: bad bytes, a damaged archive, or too large a sentence.
    """
    return filter(None, cut_blocks(TextStream(source, encoding), size))


def cut_blocks(stream: TextStream, size: int, layout: Layout | None = None) -> Iterator[Block | None]:
    """As `iter_blocks`, with a cut and then None wherever a pipe's sender has paused after a sentence."""
    return iter(_Cutter(stream, size, layout or layout_of(stream)))


def layout_of(stream: TextStream) -> Layout:
    return detect_layout(stream.start(_ends_sentence), stream.name)


class _Cutter:
    def __init__(self, stream: TextStream, size: int, layout: Layout) -> None:
        self._stream, self._size, self._layout = stream, size, layout
        self._pending = ""
        self._line = 1

    def __iter__(self) -> Iterator[Block | None]:
        limit, next_search = self._size + MAX_SENTENCE_CHARACTERS, 0
        for text in self._stream:
            self._pending += text
            if self._stream.is_paused and _ends_sentence(self._pending):
                yield from self._full_blocks()
                yield from self._rest()
                yield None
            elif len(self._pending) > next_search:
                yield from self._full_blocks()
                next_search = min(2 * len(self._pending), limit)  # keeps a fruitless search linear
            if len(self._pending) > limit:
                yield from self._refuse_oversized()
        yield from self._full_blocks()
        yield from self._rest()

    def _rest(self) -> Iterator[Block]:
        if self._pending:
            yield self._block(self._pending)
            self._pending = ""

    def _full_blocks(self) -> Iterator[Block]:
        start = 0
        while match := _SENTENCE_END.search(self._pending, start + self._size):
            text = self._pending[start : match.end()]
            if not match["blank"]:
                line = self._line + text.count("\n")
                self._stream.repairs.append(Repair(self._stream.name, line, MISSING_BLANK))
            yield self._block(text)
            start = match.end()
        self._pending = self._pending[start:]

    def _block(self, text: str) -> Block:
        block = Block(text, self._stream.name, self._line, self._layout, self._stream.take_repairs())
        self._line += text.count("\n")
        return block

    def _refuse_oversized(self) -> Iterator[Block]:
        start = max((match.end() for match in _SENTENCE_END.finditer(self._pending)), default=0)
        if start:
            yield self._block(self._pending[:start])
        lines = self._pending[start:].split("\n", 10_000)[:10_000]
        for number, line in enumerate(lines, self._line):
            if len(line) > MAX_LINE_CHARACTERS:
                raise FormatError(LINE_TOO_LONG, self._stream.name, number)
        if any(map(_ROW.match, lines)):
            raise FormatError(SENTENCE_TOO_LONG, self._stream.name, self._line)
        raise FormatError(why_not_conll("\n".join(lines)), self._stream.name, self._line)


def _ends_sentence(text: str) -> bool:
    return text.endswith("\n\n") and _ROW.match(text.rstrip("\n").rpartition("\n")[2]) is not None
