"""A treebank on disk, changed a few sentences at a time. The other sentences keep their bytes."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import atomic_output, check_writable, explained, is_compressed_name, is_stream
from gibbsdep.serving.checked import CheckState, opened, state_of, without_guesses
from gibbsdep.serving.rows import read_sentence
from gibbsdep.treebank.layout import detect_layout
from gibbsdep.treebank.sentence import Sentence

_BLANK_LINES = re.compile(rb"(\r?\n(?:[ \t]*\r?\n)+|\r?\n\Z)")
_START = re.compile(rb"(?:\xef\xbb\xbf)?(?:[ \t]*\r?\n)*")
_ROW = re.compile(rb"^[^#\s]", re.MULTILINE)
_LAYOUT_CHARACTERS = 1 << 16


class EditConflict(GibbsdepError):
    """The file no longer has what an edit was made to."""


@dataclass(slots=True)
class StoredSentence:
    body: bytes  #: its lines, as in the file
    gap: bytes  #: what follows, up to the next sentence
    conllu: str  #: its lines with LF, and one blank line
    sentence: Sentence | None = None
    state: CheckState | None = None
    error: str | None = None  #: why it cannot be read
    is_reparsed: bool = False  #: whether it was last written by the parser alone


class TreebankFile:
    """Not for several threads at once."""

    def __init__(self, path: str) -> None:
        if is_stream(path) or is_compressed_name(path):
            raise GibbsdepError(f"{path}: only a plain file can be edited; unpack or copy it to one")
        check_writable(path)
        self.path = path
        self.sentences: list[StoredSentence] = []
        self._start, self._newline = b"", b"\n"
        self._signature: tuple[int, ...] | None = None
        self.refresh()
        if self.sentences and not any(each.sentence for each in self.sentences):
            raise GibbsdepError(self.sentences[0].error)

    def refresh(self) -> bool:
        """Read the file again if another program has changed it, and say whether one has."""
        signature = self._current_signature()
        if signature == self._signature:
            return False
        if signature is None:
            raise EditConflict(f"{self.path} has been moved or deleted; put it back")
        try:
            with open(self.path, "rb") as file:
                self._read(file.read())
        except OSError as error:
            raise GibbsdepError(f"cannot read {self.path}: {error.strerror}") from None
        self._signature = signature
        return True

    def replace(self, position: int, old: Sequence[str], new: Sequence[str]) -> None:
        """Put the texts `new` in place of `old`, which start at index `position`. On return it is on disk."""
        current = self.sentences[position : position + len(old)]
        is_in_place = len(current) == len(old) and 0 <= position <= len(self.sentences)
        if not (is_in_place and all(map(_is_same, current, old))) or (not old and self.sentences[position:]):
            raise EditConflict(
                "the sentence has been changed in another tab or program; it is shown as it is now"
            )
        added = [*map(self._stored, new)]
        if added and current:
            added[-1].gap = current[-1].gap
        elif self.sentences and not current:  # the file's end may lack its blank line
            self.sentences[-1].gap = self.sentences[-1].gap.rstrip() + 2 * self._newline
        self._write([*self.sentences[:position], *added, *self.sentences[position + len(old) :]])

    def rewrite(self, new_texts: Mapping[str, str], is_reparsed: bool = False) -> None:
        """Replace each sentence that still has one of these texts."""
        sentences = [*self.sentences]
        for position, old in enumerate(sentences):
            if new_texts.get(old.conllu, old.conllu) != old.conllu:
                sentences[position] = new = self._stored(new_texts[old.conllu])
                new.gap, new.is_reparsed = old.gap, is_reparsed
        if sentences != self.sentences:
            self._write(sentences)

    def _stored(self, conllu: str) -> StoredSentence:
        sentence, lines = read_sentence(conllu), conllu.strip("\n")
        body = lines.encode().replace(b"\n", self._newline)
        return StoredSentence(body, 2 * self._newline, f"{lines}\n\n", sentence, state_of(sentence))

    def _write(self, sentences: list[StoredSentence]) -> None:
        with atomic_output(self.path) as file:
            file.write(
                b"".join([self._start, *(piece for each in sentences for piece in (each.body, each.gap))])
            )
            file.flush()
            with explained(self.path):
                os.fsync(file.fileno())  # the slow step comes before the last look at the old file
            written = _signature(os.fstat(file.fileno()))
            if self._current_signature() != self._signature:
                raise EditConflict(f"{self.path} has just been changed by another program; try again")
        self.sentences, self._signature = sentences, written
        with suppress(OSError):  # so that the new name survives a power cut; Windows cannot open a folder
            folder = os.open(os.path.dirname(os.path.realpath(self.path)), os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _current_signature(self) -> tuple[int, ...] | None:
        try:
            return _signature(os.stat(self.path))
        except FileNotFoundError:
            return None

    def _read(self, data: bytes) -> None:
        self._check_format(data)
        known = {each.body: each for each in self.sentences if each.sentence}
        start = _START.match(data)[0]  # type: ignore[index]
        pieces = _BLANK_LINES.split(data[len(start) :])
        sentences: list[StoredSentence] = []
        line = 1 + start.count(b"\n")
        for body, gap in zip(pieces[::2], [*pieces[1::2], b""], strict=True):
            if old := known.get(body):
                sentences.append(
                    StoredSentence(body, gap, old.conllu, old.sentence, old.state, None, old.is_reparsed)
                )
            elif _ROW.search(body):
                sentences.append(self._read_sentence(body, gap, line))
            elif sentences:  # comments alone
                sentences[-1].gap += body + gap
            else:
                start += body + gap
            line += body.count(b"\n") + gap.count(b"\n")
        self.sentences, self._start = sentences, start
        self._newline = b"\r\n" if data.partition(b"\n")[0].endswith(b"\r") else b"\n"

    def _check_format(self, data: bytes) -> None:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError as error:
            line = 1 + data.count(b"\n", 0, error.start)
            raise GibbsdepError(
                f"{self.path}:{line}: this is not UTF-8; convert it, for instance with iconv"
            ) from None
        layout = detect_layout(text[:_LAYOUT_CHARACTERS].replace("\r\n", "\n"), self.path)
        if layout.spreadsheet or layout.columns or layout.header:
            raise GibbsdepError(
                f"{self.path}: only CoNLL-U's ten columns, between tabs, can be edited; "
                "gibbsdep.write(gibbsdep.read(old), new) converts a spreadsheet's file"
            )

    def _read_sentence(self, body: bytes, gap: bytes, line: int) -> StoredSentence:
        stored = StoredSentence(body, gap, body.decode().replace("\r\n", "\n") + "\n\n")
        try:
            stored.sentence = read_sentence(stored.conllu, self.path, line)
            stored.state = state_of(stored.sentence)
        except GibbsdepError as error:
            stored.error = str(error)
        return stored


def _signature(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _is_same(stored: StoredSentence, conllu: str) -> bool:
    """New guesses of our own parser are no reason to refuse an edit, or to lose the undo history."""
    if stored.conllu == conllu or not (stored.is_reparsed and stored.sentence):
        return stored.conllu == conllu
    other = read_sentence(conllu)
    return state_of(other) == CheckState.DRAFT and _checked_values(other) == _checked_values(stored.sentence)


def _checked_values(draft: Sentence) -> list[tuple[str, ...]]:
    words = without_guesses(opened(draft)).words
    return [
        (each.form, each.lemma, each.upos, each.xpos, each.feats, each.head, each.deprel) for each in words
    ]
