"""CoNLL-U and CoNLL-X files to sentences.

Reading has two stages, which may run in different processes: `iter_blocks` cuts the text between
sentences, and `parse_block` turns a block into sentences. `RepairLog` gathers the warnings of the blocks.
"""

import re
from collections.abc import Callable, Iterable, Iterator

from gibbsdep.treebank.blocks import Block, iter_blocks
from gibbsdep.treebank.fast_parser import parse_well_formed
from gibbsdep.treebank.line_parser import LineParser
from gibbsdep.treebank.problems import FormatError, Repair, RepairLog
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.text import Source

__all__ = [
    "Block",
    "FormatError",
    "Repair",
    "RepairLog",
    "Source",
    "iter_blocks",
    "iter_sentences",
    "parse_block",
    "read",
]

OnInvalid = Callable[[FormatError], object] | None

_split_at_blank_lines = re.compile("\n\n").split  # twice as fast as str.split


def read(source: Source, *, encoding: str | None = None) -> list[Sentence]:
    """Read a CoNLL-U or CoNLL-X file, compressed or not.

    Args:
        source: a path, `"-"` for stdin, or an open file.
        encoding: that of the file, if it is not UTF-8.

    Returns:
        All its sentences.

    Raises:
        GibbsdepError: if it cannot be read; at a broken sentence, a `FormatError`.

    Examples:
        >>> len(gibbsdep.read("test.conllu"))
        44
    """
    return list(iter_sentences(source, encoding=encoding))


def iter_sentences(
    source: Source, *, encoding: str | None = None, on_invalid: OnInvalid = None
) -> Iterator[Sentence]:
    """As `read`, in bounded memory. The one warning about repairs comes at the end of the file.

    Args:
        source: as for `read`.
        encoding: as for `read`.
        on_invalid: is given each broken sentence's `FormatError`, in its turn; the sentence is skipped.

    Returns:
        A stream of sentences.

    Raises:
        GibbsdepError: as `read` does.

    Examples:
        >>> from gibbsdep.treebank.reader import iter_sentences
        >>> broken = []
        >>> sentences = iter_sentences("test.conllu", on_invalid=broken.append)
        >>> gibbsdep.write((each for each in sentences if len(each) <= 10), "short.conllu")
    """
    log = RepairLog()
    for block in iter_blocks(source, encoding=encoding):
        yield from only_valid(in_file_order(block, log.add), on_invalid)
    log.warn()


def parse_block(
    block: Block, on_invalid: OnInvalid = None, on_repair: Callable[[Repair], object] | None = None
) -> list[Sentence]:
    """Read one of `iter_blocks`'s blocks, perhaps in another process.

    Args:
        block: whole sentences, as text.
        on_invalid: as for `iter_sentences`.
        on_repair: is given each kind of guess that reading took. Without it, they become a warning at once.

    Returns:
        The block's sentences.

    Raises:
        FormatError: at a broken sentence, without `on_invalid`.
    """
    log = RepairLog()
    sentences = list(only_valid(in_file_order(block, on_repair or log.add), on_invalid))
    log.warn()
    return sentences


def in_file_order(block: Block, on_repair: Callable[[Repair], object]) -> Iterator[Sentence | FormatError]:
    """The sentences of a block, with its error in the place of a broken one."""
    for repair in block.repairs:
        on_repair(repair)
    line_parser = LineParser(block, on_repair)
    source, line = block.source, block.line
    *pieces, rest = _split_at_blank_lines(block.text)
    is_plain = not (block.layout.spreadsheet or block.layout.columns)
    for piece in pieces:
        sentence = parse_well_formed(piece, source, line) if is_plain and not line_parser.pending else None
        if sentence is None:
            yield from line_parser.parse(piece, line)
            line += piece.count("\n") + 2
        else:
            line += len(sentence.forms) + len(sentence.other_lines) + 1
            yield sentence
    yield from line_parser.parse(rest, line)
    yield from line_parser.finish()


def only_valid(results: Iterator[Sentence | FormatError], on_invalid: OnInvalid = None) -> Iterator[Sentence]:
    for result in results:
        if isinstance(result, Sentence):
            yield result
        elif on_invalid is None:
            raise result
        else:
            on_invalid(result)


def with_shared_strings(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """Intern the cells in place, for a third of the memory. `sys.intern` might never free its strings."""
    first_copies: dict[str, str] = {}
    for sentence in sentences:
        for name in ("forms", "lemmas", "upos", "xpos", "feats", "labels", "deps", "misc"):
            column = getattr(sentence, name)
            shared = [*map(first_copies.setdefault, column, column)]
            setattr(sentence, name, shared.copy())  # a copy has no spare room
        yield sentence
