"""An input of any kind, cut into blocks of CoNLL, of plain text or of documents; and those, as sentences."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count, groupby
from typing import Literal, NamedTuple, cast, get_args

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import spelled_out
from gibbsdep.inference.options import UsageError
from gibbsdep.inference.text_input import Abbreviations, TextSplitter, in_document, load_abbreviations
from gibbsdep.model.model import Model
from gibbsdep.tokenising.pieces import Piece, TextLayout, cut_pieces, hard_break, paragraph_break
from gibbsdep.treebank.blocks import Block, cut_blocks
from gibbsdep.treebank.documents import Document
from gibbsdep.treebank.layout import Layout
from gibbsdep.treebank.metadata import with_sent_id
from gibbsdep.treebank.problems import FormatError, Repair, RepairLog
from gibbsdep.treebank.reader import in_file_order, only_valid
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.sniffing import BINARY, is_binary, is_text
from gibbsdep.treebank.table_header import JSON_RECORD, TABLE_NAME, ColumnChoice, TableHeader, find_header
from gibbsdep.treebank.table_reader import RowError, read_documents
from gibbsdep.treebank.text import TextStream

InputKind = Literal["auto", "conllu", "text", "paragraphs", "lines", "words"]
#: What a file turns out to hold: CoNLL, plain text, or a table of documents.
Content = Literal["conllu", "text"] | TableHeader

#: A run resumes at a block, so this is part of the journal's format.
BLOCK_CHARACTERS = 1 << 15
#: A gap is a run of white space. Its last so many characters tell a line break from a paragraph break.
GAP_CHARACTERS = 256
#: What a row adds to its block beside its text, so that a block of empty texts is bounded too.
_ROW_CHARACTERS = 8


@dataclass(frozen=True)
class InputOptions:
    """How the inputs are to be read."""

    kind: InputKind = "auto"
    encoding: str | None = None
    ranges: bool = False
    #: Read at once into a sorted tuple, so that `repr` shows them and workers need no file.
    abbreviations: Abbreviations = None
    text_column: str | int | None = None
    id_column: str | int | None = None
    #: Where the abbreviations came from, so that no output replaces that file.
    abbreviations_file: str | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.kind not in get_args(InputKind):
            raise UsageError(f"there is no input {self.kind!r}; choose from {', '.join(get_args(InputKind))}")
        if self.ranges and self.kind == "conllu":
            raise UsageError("ranges are places in a text, and CoNLL-U input has none; leave one option out")
        if self.columns.is_given and self.kind == "conllu":
            raise UsageError("a text or id column belongs to a table, not to CoNLL-U; leave one option out")
        if isinstance(self.abbreviations, str | os.PathLike):
            object.__setattr__(self, "abbreviations_file", os.fspath(self.abbreviations))
        object.__setattr__(self, "abbreviations", tuple(sorted(load_abbreviations(self.abbreviations))))

    @property
    def layout(self) -> TextLayout:
        """Of a plain text, or of each text in a table."""
        return "text" if self.kind in ("auto", "conllu") else cast(TextLayout, self.kind)

    @property
    def columns(self) -> ColumnChoice:
        return ColumnChoice(
            *(None if each is None else str(each) for each in (self.text_column, self.id_column))
        )

    def splitter(self, model: Model, probabilities: bool) -> TextSplitter:
        return TextSplitter(
            model, self.layout, self.ranges, load_abbreviations(self.abbreviations), probabilities
        )


class TextBlock(NamedTuple):
    """A piece of a text file, or of a long document in a table."""

    piece: Piece
    source: str
    repairs: tuple[Repair, ...]
    #: The table's document, without its text; and whether this is its first piece.
    document: Document | None = None
    opens_document: bool = False


class RowBlock(NamedTuple):
    """Consecutive rows of a table: short documents, and the errors of broken rows."""

    rows: list[Document | RowError]
    source: str
    repairs: tuple[Repair, ...]


AnyBlock = Block | TextBlock | RowBlock


def content_of(stream: TextStream, reading: InputOptions) -> Content:
    """What is none of the three goes to the CoNLL reader, which says what it is."""
    if reading.kind == "conllu":
        return "conllu"
    if reading.kind == "auto" or reading.columns.is_given:
        start = stream.start(
            lambda text: JSON_RECORD.match(text) or (text.strip() and _ends_with_break(text, "text"))
        )
        is_prose = is_text(start)
        return find_header(start, stream.name, reading.columns, is_prose) or (
            "text" if is_prose else "conllu"
        )
    if is_binary(stream.start(str.strip)):
        raise FormatError(BINARY, stream.name, 1)
    if reading.kind != "text" and TABLE_NAME.search(stream.name):
        with suppress(FormatError):  # it has no column of texts, so its lines are the texts
            return find_header(stream.start(bool), stream.name, reading.columns, True) or "text"
    return "text"


def holds_text(name: str, reading: InputOptions) -> bool:
    try:
        return content_of(TextStream(name, reading.encoding), reading) != "conllu"
    except GibbsdepError:  # raised again in the file's turn
        return False


def cut(
    stream: TextStream,
    content: Content,
    reading: InputOptions,
    file_id: str,
    layout: Layout | None = None,
    gap: str = "\n\n",
) -> Iterator[AnyBlock | None]:
    """None wherever a pipe's sender has paused, with all before it handed out.

    A table's documents without ids are named after `file_id`. For a stream that starts inside a file, give
    the file's `layout` and the white space (`gap`) before it.
    """
    if isinstance(content, TableHeader):
        return _cut_table(stream, read_documents(stream, content, reading.columns, file_id), reading.layout)
    if content == "conllu":
        return cut_blocks(stream, BLOCK_CHARACTERS, layout)
    return iter(_TextCutter(stream, reading.layout, gap))


def _cut_table(
    stream: TextStream, rows: Iterator[Document | RowError | None], layout: TextLayout
) -> Iterator[AnyBlock | None]:
    held: list[Document | RowError] = []
    size = 0
    for row in rows:
        length = len(row.text) if isinstance(row, Document) else 0
        if held and (row is None or size + length > BLOCK_CHARACTERS):
            yield RowBlock(held, stream.name, stream.take_repairs())
            held, size = [], 0
        if isinstance(row, Document) and length > BLOCK_CHARACTERS and not row.text.isspace():
            for number, piece in enumerate(cut_pieces([row.text], layout)):
                yield TextBlock(piece, stream.name, stream.take_repairs(), row._replace(text=""), number == 0)
        elif row is None:
            yield None
        else:
            held.append(row)
            size += length + _ROW_CHARACTERS
    if held or stream.repairs:
        yield RowBlock(held, stream.name, stream.take_repairs())


class _TextCutter:
    """The text between two pauses of a pipe is cut as if it were a file; its offsets are then shifted."""

    def __init__(self, stream: TextStream, layout: TextLayout, gap: str) -> None:
        self._stream, self._layout, self._gap = stream, layout, gap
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
                    piece = piece._replace(opens_paragraph=bool(paragraph_break(self._layout).search(gap)))
                piece = piece._replace(offset=offset + piece.offset, line=lines + piece.line)
                yield TextBlock(piece, stream.name, stream.take_repairs())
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
    block: AnyBlock, splitter: TextSplitter, on_repair: Callable[[Repair], object], ids: Iterator[str]
) -> Iterator[Sentence | FormatError]:
    """With its error in the place of a broken sentence or row. Those from text are named by `ids`."""
    if isinstance(block, Block):
        yield from in_file_order(block, on_repair)
        return
    try:
        splitter.model.require_text()
    except GibbsdepError as error:
        line = block.piece.line if isinstance(block, TextBlock) else 1
        raise FormatError(f"this is plain text. {error}", block.source, line) from None
    for repair in block.repairs:
        on_repair(repair)
    if isinstance(block, TextBlock):
        sentences = splitter.split_piece(block.piece, block.source)
        if block.document:
            sentences = in_document(sentences, block.document, block.opens_document)
        yield from map(with_sent_id, sentences, ids)
        return
    for kind, rows in groupby(block.rows, type):
        if kind is Document:
            yield from map(with_sent_id, splitter.split_documents(cast(Iterator[Document], rows)), ids)
        else:
            yield from cast(Iterator[RowError], rows)


def read_whole(source: str, model: Model, reading: InputOptions) -> list[Sentence]:
    """All the sentences of one input, with the tokeniser's probabilities."""
    stream, log, ids = TextStream(source, reading.encoding), RepairLog(), map(str, count(1))
    splitter, file_id = (
        reading.splitter(model, probabilities=True),
        spelled_out(os.path.basename(stream.name)),
    )
    blocks = filter(None, cut(stream, content_of(stream, reading), reading, file_id))
    sentences = [each for block in blocks for each in only_valid(sentences_in(block, splitter, log.add, ids))]
    log.warn()
    return sentences
