"""An input is cut into blocks of CoNLL, of plain text or of documents, and those into sentences."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Literal, NamedTuple, cast, get_args

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import spelled_out
from gibbsdep.inference.options import UsageError
from gibbsdep.inference.text_input import Abbreviations, TextSplitter, load_abbreviations
from gibbsdep.tokenising.pieces import Piece, TextLayout, cut_pieces, hard_break, paragraph_break
from gibbsdep.treebank.blocks import BLOCK_CHARACTERS, Block, cut_blocks, read_block
from gibbsdep.treebank.documents import Document
from gibbsdep.treebank.metadata import with_sent_id
from gibbsdep.treebank.problems import FormatError, Guesses, warn_of_guesses
from gibbsdep.treebank.reader import only_valid
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.sniffing import BINARY, is_binary, is_text
from gibbsdep.treebank.table_header import JSON_RECORD, TABLE_NAME, ColumnChoice, TableHeader, find_header
from gibbsdep.treebank.table_reader import RowError, read_documents
from gibbsdep.treebank.text import TextStream, name_of

if TYPE_CHECKING:
    from gibbsdep.model.model import Model

InputKind = Literal["auto", "conllu", "text", "paragraphs", "lines", "words"]
#: What a file turns out to hold: CoNLL, plain text, or a table of documents.
Content = Literal["conllu", "text"] | TableHeader

#: A gap is a run of white space. Its last so many characters tell a line break from a paragraph break.
_GAP_CHARACTERS = 256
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

    def splitter(self, model: "Model | None", probabilities: bool, source: str) -> TextSplitter:
        """For the text in the file `source`."""
        if model is None:
            raise FormatError("this is text, which has no trees yet; add --model, to parse it", source, 1)
        try:
            model.require_text()
        except GibbsdepError as error:
            raise FormatError(f"this is plain text. {error}", source, 1) from None
        return TextSplitter(
            model, self.layout, self.ranges, load_abbreviations(self.abbreviations), probabilities
        )


class TextBlock(NamedTuple):
    piece: Piece
    source: str
    file_id: str


class RowBlock(NamedTuple):
    """Consecutive rows of a table: documents, and the errors of broken rows."""

    rows: list[Document | RowError]
    source: str


AnyBlock = Block | TextBlock | RowBlock


def content_of(stream: TextStream, reading: InputOptions) -> Content:
    """What is none of the three goes to the CoNLL reader, which says what it is."""
    if reading.kind == "conllu":
        return "conllu"
    if reading.kind == "auto" or reading.columns.is_given:
        start = stream.start(lambda text: JSON_RECORD.match(text) or _ends_with_break(text.lstrip(), "text"))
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


def cut(stream: TextStream, reading: InputOptions, file_id: str) -> Iterator[AnyBlock | None]:
    """A None comes wherever a pipe's sender has paused. Documents without ids are named after `file_id`."""
    content = content_of(stream, reading)
    if isinstance(content, TableHeader):
        return _cut_table(read_documents(stream, content, reading.columns, file_id), stream.name)
    return cut_blocks(stream, file_id) if content == "conllu" else _cut_text(stream, reading.layout, file_id)


def _cut_table(rows: Iterator[Document | RowError | None], source: str) -> Iterator[RowBlock | None]:
    held: list[Document | RowError] = []
    size = 0
    for row in rows:
        if row is not None:
            held.append(row)
            size += _ROW_CHARACTERS + (len(row.text) if isinstance(row, Document) else 0)
        if row is None or size > BLOCK_CHARACTERS:
            yield RowBlock(held, source)
            held, size = [], 0
        if row is None:
            yield None
    yield RowBlock(held, source)


def _cut_text(stream: TextStream, layout: TextLayout, file_id: str) -> Iterator[TextBlock | None]:
    """The text between two pauses of a pipe is cut as if it were a file, and its places are then shifted."""
    texts, offset, lines, gap, has_ended = iter(stream), 0, 0, "\n\n", False

    def until_pause() -> Iterator[str]:
        nonlocal offset, lines, gap, has_ended
        has_words = False
        for text in texts:
            yield text
            offset, lines = offset + len(text), lines + text.count("\n")
            gap, has_words = _gap_at_end(gap + text[-_GAP_CHARACTERS:]), has_words or bool(text.strip())
            if stream.is_paused and has_words and _ends_with_break(gap, layout):
                return
        has_ended = True

    while not has_ended:
        first_offset, first_line, before = offset, lines, gap
        for piece in cut_pieces(until_pause(), layout):
            if piece.offset == 0:
                before += piece.text[: len(piece.text) - len(piece.text.lstrip())]
                piece = piece._replace(opens_paragraph=bool(paragraph_break(layout).search(before)))
            piece = piece._replace(offset=first_offset + piece.offset, line=first_line + piece.line)
            yield TextBlock(piece, stream.name, file_id)
        if not has_ended:
            yield None


def _gap_at_end(text: str) -> str:
    return text[len(text.rstrip()) :][-_GAP_CHARACTERS:]


def _ends_with_break(text: str, layout: TextLayout) -> bool:
    return hard_break(layout).search(_gap_at_end(text)) is not None


def read_blocks(
    blocks: Iterable[AnyBlock], model: "Model | None", reading: InputOptions, probabilities: bool
) -> Iterator[tuple[Sequence[Sentence | FormatError], Guesses]]:
    """For each block: its sentences, with the error in the place of a broken one or row; and its guesses."""
    for are_whole_texts, group in groupby(blocks, _is_whole_text):
        same: list = list(group)
        if are_whole_texts:  # small files are several times quicker to tokenise together
            by_text = reading.splitter(model, probabilities, same[0].source).split_texts(
                [each.piece.text for each in same]
            )
            yield from (
                (_of_file(sentences, block), {}) for sentences, block in zip(by_text, same, strict=True)
            )
            continue
        for block in same:
            guesses: Guesses = {}
            if isinstance(block, Block):
                yield read_block(block, guesses), guesses
            else:
                yield _split(block, reading.splitter(model, probabilities, block.source)), guesses


def _is_whole_text(block: AnyBlock) -> bool:
    return isinstance(block, TextBlock) and block.piece == Piece(block.piece.text)


def _split(block: TextBlock | RowBlock, splitter: TextSplitter) -> Sequence[Sentence | FormatError]:
    if isinstance(block, TextBlock):
        return _of_file(list(splitter.split_piece(block.piece, block.source)), block)
    found: list = []
    for kind, rows in groupby(block.rows, type):
        same: list = list(rows)
        found += splitter.split_documents(same) if kind is Document else same
    return found


def _of_file(sentences: list[Sentence], block: TextBlock) -> list[Sentence]:
    for sentence in sentences:
        sentence.source, sentence.doc_id = block.source, block.file_id
    return sentences


def read_inputs(file_ids: dict[str, str], model: "Model | None", reading: InputOptions) -> Iterator[Sentence]:
    """The sentences of each file, in this process. Those from text carry the tokeniser's probabilities."""
    serial = 0
    for name, file_id in file_ids.items():
        stream = TextStream(name, reading.encoding)
        for found, guesses in read_blocks(filter(None, cut(stream, reading, file_id)), model, reading, True):
            stream.guesses = guesses | stream.guesses
            for sentence in only_valid(found):
                serial += 1
                yield with_sent_id(sentence, str(serial)) if sentence.spans else sentence
        warn_of_guesses(stream.name, stream.guesses)


def read_whole(source: str, model: "Model", reading: InputOptions) -> list[Sentence]:
    return list(read_inputs({source: spelled_out(os.path.basename(name_of(source)))}, model, reading))
