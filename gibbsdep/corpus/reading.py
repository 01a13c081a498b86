"""An input of any kind, cut into blocks of CoNLL or of plain text; and those, turned into sentences."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple, cast, get_args

from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.options import UsageError
from gibbsdep.model.model import Model
from gibbsdep.tokenising.pieces import PARAGRAPH_BREAK, Piece, TextLayout, cut_pieces, hard_break
from gibbsdep.treebank.blocks import Block, cut_blocks
from gibbsdep.treebank.layout import Layout
from gibbsdep.treebank.metadata import with_sent_id
from gibbsdep.treebank.problems import FormatError, Repair, RepairLog
from gibbsdep.treebank.reader import in_file_order, only_valid
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.sniffing import BINARY, is_binary, is_text
from gibbsdep.treebank.text import Source, TextStream

InputKind = Literal["auto", "conllu", "text", "lines", "words"]

#: A run resumes at a block, so this is part of the journal's format.
BLOCK_CHARACTERS = 1 << 15
#: A gap is a run of white space. Its last so many characters tell a line break from a paragraph break.
GAP_CHARACTERS = 256


@dataclass(frozen=True)
class InputOptions:
    """How the inputs are to be read."""

    kind: InputKind = "auto"
    encoding: str | None = None
    ranges: bool = False

    def __post_init__(self) -> None:
        if self.kind not in get_args(InputKind):
            raise UsageError(f"there is no input {self.kind!r}; choose from {', '.join(get_args(InputKind))}")
        if self.ranges and self.kind == "conllu":
            raise UsageError("ranges are places in a text, and CoNLL-U input has none; leave one option out")


class TextBlock(NamedTuple):
    """A piece of plain text, with all that a worker needs to read it."""

    piece: Piece
    source: str
    layout: TextLayout
    ranges: bool
    repairs: tuple[Repair, ...]


def kind_of(stream: TextStream, reading: InputOptions) -> InputKind:
    """Never `auto`. What is neither text nor CoNLL goes to the CoNLL reader, which says what it is."""
    if reading.kind == "auto":
        start = stream.start(lambda text: text.strip() and _ends_with_break(text, "text"))
        return "text" if is_text(start) else "conllu"
    if reading.kind != "conllu" and is_binary(stream.start(str.strip)):
        raise FormatError(BINARY, stream.name, 1)
    return reading.kind


def holds_text(name: str, reading: InputOptions) -> bool:
    try:
        return kind_of(TextStream(name, reading.encoding), reading) != "conllu"
    except GibbsdepError:  # raised again in the file's turn
        return False


def cut(
    stream: TextStream, kind: InputKind, ranges: bool, layout: Layout | None = None, gap: str = "\n\n"
) -> Iterator[Block | TextBlock | None]:
    """None wherever a live stream has paused, with all before it handed out.

    For a stream that starts inside a file, give the file's `layout` and the white space (`gap`) before it.
    """
    if kind == "conllu":
        return cut_blocks(stream, BLOCK_CHARACTERS, layout)
    return iter(_TextCutter(stream, cast(TextLayout, kind), ranges, gap))


class _TextCutter:
    """The text between two pauses of a pipe is cut as if it were a file; its offsets are then shifted."""

    def __init__(self, stream: TextStream, layout: TextLayout, ranges: bool, gap: str) -> None:
        self._stream, self._layout, self._ranges, self._gap = stream, layout, ranges, gap
        self._texts = iter(stream)
        self._offset = self._lines = 0
        self._has_ended = False

    def __iter__(self) -> Iterator[TextBlock | None]:
        stream = self._stream
        while not self._has_ended:
            offset, lines, gap = self._offset, self._lines, self._gap
            for piece in cut_pieces(self._until_pause(), self._layout):
                if piece.offset == 0:
                    gap += piece.text[: len(piece.text) - len(piece.text.lstrip())]
                    piece = piece._replace(opens_paragraph=PARAGRAPH_BREAK.search(gap) is not None)
                piece = piece._replace(offset=offset + piece.offset, line=lines + piece.line)
                yield TextBlock(piece, stream.name, self._layout, self._ranges, stream.take_repairs())
            if not self._has_ended:
                yield None

    def _until_pause(self) -> Iterator[str]:
        has_words = False
        for text in self._texts:
            yield text
            self._offset, self._lines = self._offset + len(text), self._lines + text.count("\n")
            self._gap = gap_at_end(self._gap + text[-GAP_CHARACTERS:])
            has_words = has_words or bool(text.strip())
            if self._stream.is_paused and has_words and _ends_with_break(self._gap, self._layout):
                return
        self._has_ended = True


def gap_at_end(text: str) -> str:
    return text[len(text.rstrip()) :][-GAP_CHARACTERS:]


def _ends_with_break(text: str, layout: TextLayout) -> bool:
    return hard_break(layout).search(gap_at_end(text)) is not None


def sentences_in(
    block: Block | TextBlock, model: Model, on_repair: Callable[[Repair], object], ids: Iterator[str]
) -> Iterator[Sentence | FormatError]:
    """With its error in the place of a broken sentence. Those of a text are untagged, and named by `ids`."""
    if isinstance(block, Block):
        return in_file_order(block, on_repair)
    try:
        model.require_text()
    except GibbsdepError as error:
        raise FormatError(f"this is plain text. {error}", block.source, block.piece.line) from None
    for repair in block.repairs:
        on_repair(repair)
    sentences = model.tokeniser.tokenise_piece(block.piece, block.layout, block.ranges, source=block.source)
    return map(with_sent_id, sentences, ids)


def read_whole(source: Source, model: Model, reading: InputOptions) -> list[Sentence]:
    """All the sentences of one input."""
    stream, log = TextStream(source, reading.encoding), RepairLog()
    ids, blocks = map(str, count(1)), filter(None, cut(stream, kind_of(stream, reading), reading.ranges))
    sentences = [each for block in blocks for each in only_valid(sentences_in(block, model, log.add, ids))]
    log.warn()
    return sentences
