"""Plain text to untagged sentences, as a user's options ask."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any, get_args

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath
from gibbsdep.treebank.documents import Document
from gibbsdep.treebank.markup import VisibleText
from gibbsdep.treebank.metadata import document_comments, newdoc_comment
from gibbsdep.treebank.problems import FormatError
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.text import TextStream

if TYPE_CHECKING:
    from gibbsdep.model.model import Model
    from gibbsdep.tokenising.pieces import Piece, TextLayout

#: The abbreviations themselves, or the path of a file that has one a line.
Abbreviations = StrPath | Iterable[str] | None

#: Short documents are tokenised together, about so many characters at a time.
BATCH_CHARACTERS = 1 << 15


def load_abbreviations(given: Abbreviations) -> frozenset[str]:
    """Empty lines, and those that start with #, are left out."""
    if isinstance(given, str | os.PathLike):
        try:
            given = "".join(TextStream(given)).split("\n")
        except FormatError as error:
            error.cause = f"{error.cause.partition(';')[0]}; save the abbreviations as plain text in UTF-8"
            raise
    entries = list(given) if isinstance(given, Iterable) else [] if given is None else [given]
    if not all(isinstance(entry, str) for entry in entries):
        raise GibbsdepError("abbreviations must be strings, or the path of a file that has one a line")
    return frozenset(entry for entry in map(str.strip, entries) if entry and not entry.startswith("#"))


@dataclass(frozen=True)
class TextSplitter:
    model: "Model"
    layout: "TextLayout" = "text"
    ranges: bool = False
    abbreviations: frozenset[str] = frozenset()
    probabilities: bool = False  #: whether sentences are to carry the tokeniser's doubt

    def __post_init__(self) -> None:
        from gibbsdep.tokenising.pieces import TextLayout  # late, since tagged input needs no tokeniser

        if self.layout not in get_args(TextLayout):
            raise GibbsdepError(
                f"there is no layout {self.layout!r}; choose from {', '.join(get_args(TextLayout))}"
            )

    def split_text(self, text: str) -> Iterator[Sentence]:
        return self.model.tokeniser.tokenise(text, **self._options())

    def split_piece(self, piece: "Piece", source: str) -> Iterator[Sentence]:
        return self.model.tokeniser.tokenise_piece(piece, source=source, **self._options())

    def split_texts(self, texts: Sequence[str]) -> list[list[Sentence]]:
        """As `split_text` for each, but several times faster for short ones."""
        return self.model.tokeniser.tokenise_many(texts, **self._options())

    def split_documents(self, documents: Iterable[Document]) -> Iterator[Sentence]:
        """A stream, in bounded memory, that leaves out markup. Each document's sentences count from 1."""
        batch: list[Document] = []
        size = 0
        for document in documents:
            is_long = len(document.text) > BATCH_CHARACTERS
            if is_long or size >= BATCH_CHARACTERS:
                yield from self._split_batch(batch)
                batch, size = [], 0
            if is_long:
                visible = VisibleText(document.text)
                yield from _in_document(self.split_text(visible.text), document, visible)
            else:
                batch.append(document)
                size += len(document.text) + 1
        yield from self._split_batch(batch)

    def _split_batch(self, batch: list[Document]) -> Iterator[Sentence]:
        visible = [VisibleText(each.text) for each in batch]
        by_document = self.split_texts([each.text for each in visible])
        return chain.from_iterable(map(_in_document, by_document, batch, visible))

    def _options(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "model"}


def _in_document(
    sentences: Iterable[Sentence], document: Document, visible: VisibleText
) -> Iterator[Sentence]:
    """The same sentences, with the document's id, place and offsets. The first gets `# newdoc`."""
    comments = [(0, comment) for comment in document_comments(document.metadata)]
    for number, sentence in enumerate(sentences):
        if comments:
            lines, at = sentence.other_lines, sum(line.startswith("#") for _, line in sentence.other_lines)
            sentence.other_lines = [*lines[:at], *comments, *lines[at:]]
        sentence.doc_id = document.id
        if document.source:
            sentence.source, sentence.line = document.source, document.line
        if number == 0:
            sentence.other_lines = [(0, newdoc_comment(document.id)), *sentence.other_lines]
        yield visible.restore_offsets(sentence)
