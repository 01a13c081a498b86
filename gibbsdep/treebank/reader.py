"""CoNLL-U and CoNLL-X files to sentences."""

import os
import sys
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

from gibbsdep.treebank.problems import FormatError, Repair, RepairLog
from gibbsdep.treebank.sentence import Sentence

__all__ = [
    "Block",
    "FormatError",
    "Repair",
    "RepairLog",
    "iter_blocks",
    "iter_sentences",
    "parse_block",
    "read",
]

Source = str | os.PathLike[str] | IO[Any]


class Block(NamedTuple):
    text: str
    source: str
    line: int


def iter_blocks(source: Source, *, encoding: str | None = None) -> Iterator[Block]:
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        with open(sys.stdin.fileno() if name == "-" else name, "rb") as file:
            data = file.read()
    else:
        name, data = "<stream>", source.read()
    if isinstance(data, bytes):
        try:
            data = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            data = data.decode("latin-1")
    start, line = 0, 1
    while start < len(data):
        end = data.find("\n\n", start + 200_000) + 2
        text = data[start : end if end > 1 else None]
        yield Block(text, name, line)
        start, line = start + len(text), line + text.count("\n")


def parse_block(
    block: Block,
    on_invalid: Callable[[FormatError], object] | None = None,
    on_repair: Callable[[Repair], object] | None = None,
) -> list[Sentence]:
    sentences, line = [], block.line
    for piece in block.text.split("\n\n"):
        rows, others = [], []
        for text in piece.strip("\n").split("\n"):
            row = text.split("\t")
            if row[0].isdigit():
                rows.append(row + ["_"] * (10 - len(row)))
            else:
                others.append((len(rows), text))
        if rows:
            c = list(map(list, zip(*rows, strict=True)))
            heads = [None if head == "_" else int(head) for head in c[6]]
            sentences.append(Sentence(*c[1:6], heads, *c[7:], others, block.source, line))
        line += piece.count("\n") + 2
    return sentences


def iter_sentences(
    source: Source, *, encoding: str | None = None, on_invalid: Callable[[FormatError], object] | None = None
) -> Iterator[Sentence]:
    for block in iter_blocks(source, encoding=encoding):
        yield from parse_block(block, on_invalid)


def read(source: Source, *, encoding: str | None = None) -> list[Sentence]:
    return list(iter_sentences(source, encoding=encoding))
