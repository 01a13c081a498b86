"""Reads a pipe in bursts, so that a program which sends a sentence and waits gets its answer."""

import codecs
import os
import re
import select
from collections.abc import Iterator
from typing import IO

from gibbsdep.treebank.reader import Block, FormatError, iter_blocks

_PAUSE_SECONDS = 0.01
_TAIL_BYTES = 1 << 12
_AFTER_SENTENCE = re.compile(rb"(?:\A|\n)[0-9]+\t[^\n]*\n(?:\r?\n)+\Z")


def blocks_and_pauses(file: IO[bytes], name: str, encoding: str | None, size: int) -> Iterator[Block | None]:
    """The blocks of `iter_blocks`, and None wherever the sender has paused after a sentence."""
    pipe = _Pipe(file.fileno(), name, encoding)
    lines_before, layout = 0, None
    while not pipe.has_ended:
        lines = 0
        try:
            for block in iter_blocks(pipe, encoding=pipe.known_encoding, size=size):  # type: ignore[arg-type]
                layout = layout or block.layout
                lines += block.text.count("\n")
                repairs = tuple(each._replace(line=each.line + lines_before) for each in block.repairs)
                yield block._replace(line=block.line + lines_before, layout=layout, repairs=repairs)
        except FormatError as error:
            raise FormatError(error.cause, error.source, error.line + lines_before, error.text) from None
        lines_before += lines
        yield None
        pipe.is_paused = False


class _Pipe:
    """A file that seems to end at each pause. Archives and text in a guessed encoding never pause."""

    def __init__(self, descriptor: int, name: str, encoding: str | None) -> None:
        self.name, self.known_encoding = name, encoding
        self.has_ended = self.is_paused = False
        self._descriptor = descriptor
        self._tail = b""
        self._is_guessing = encoding is None
        self._may_pause = True
        self._is_new = True
        self._decoder = codecs.getincrementaldecoder("utf-8")()

    def read(self, size: int) -> bytes:
        if self.has_ended or self.is_paused:
            return b""
        if self._may_pause and self._is_idle() and _AFTER_SENTENCE.search(self._tail):
            self.is_paused, self._tail = True, b""
            return b""
        data = os.read(self._descriptor, size)
        self.has_ended = not data
        self._tail = (self._tail + data[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        if self._may_pause:
            self._examine(data)
        return data

    def _is_idle(self) -> bool:
        if not self._tail.endswith(b"\n"):
            return False
        return not select.select([self._descriptor], [], [], _PAUSE_SECONDS)[0]

    def _examine(self, data: bytes) -> None:
        if self._is_new and data.startswith((b"\x1f", b"B", b"\xfd", b"\xef", b"\xff", b"\xfe")):
            self._may_pause = False  # an archive, or a byte-order mark that later bursts would lack
        self._is_new = False
        if self._is_guessing:
            try:
                if not self._decoder.decode(data).replace("\ufffd", "").isascii():
                    self.known_encoding = "utf-8"
            except UnicodeDecodeError:
                self._may_pause = False
