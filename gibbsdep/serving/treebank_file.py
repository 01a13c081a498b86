"""A treebank on disk, changed a few sentences at a time. The other sentences keep their bytes."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import psutil

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import atomic_output, check_writable, explained, is_compressed_name, is_stream
from gibbsdep.serving.cells import read_sentence
from gibbsdep.treebank.drafts import CheckState, state_of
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
    earlier: tuple[str, ...] = ()  #: its texts since the last edit, which the parser alone has replaced

    def is_or_was(self, conllu: str) -> bool:
        """New guesses of our own parser are no reason to refuse an edit, or to lose the undo history."""
        return conllu == self.conllu or conllu in self.earlier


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
            raise GibbsdepError(f"{self.path} has been moved or deleted; put it back")
        if self._signature:
            self._require_no_writer()
        try:
            with open(self.path, "rb") as file:
                self._read(file.read())
        except OSError as error:
            raise GibbsdepError(f"cannot read {self.path}: {error.strerror}") from None
        self._signature = signature
        return True

    def replace(
        self, position: int, old: Sequence[str], new: Sequence[str], after: str = "", by_parser: bool = False
    ) -> int:
        """Put the texts `new` in place of `old`, or with no `old` behind the text `after`, on disk.

        They are looked for at index `position` first. The result is the index at which they were found.
        """
        found = self._find(old, position) if old else self._find([after], position - 1)
        if not old:
            found = min(position, len(self.sentences)) if found is None else found + 1
        if new and found is None and self._find(new, position) == position:
            return position  # it is being tried again, since the answer to the first try was lost
        if found is None:
            raise EditConflict(
                "the sentence has been changed in another tab or program; it is shown as it is now"
            )
        before, current = self.sentences[:found], self.sentences[found : found + len(old)]
        added = [self._stored(text, current[0] if by_parser else None) for text in new]
        if added and current:
            added[-1].gap = current[-1].gap
        elif before and not current:  # the file's end may lack its blank line
            before[-1] = replace(before[-1], gap=before[-1].gap.rstrip() + 2 * self._newline)
        notes = b"".join(each.gap.lstrip() for each in (current[:-1] if added else current))  # comments alone
        if before:
            before[-1] = replace(before[-1], gap=before[-1].gap + notes)
        self._write(
            self._start + notes * (not before), [*before, *added, *self.sentences[found + len(old) :]]
        )
        return found

    def rewrite(self, new_texts: Mapping[str, str], by_parser: bool = False) -> None:
        """Replace each sentence that still has one of these texts."""
        sentences = [*self.sentences]
        for position, old in enumerate(sentences):
            if new_texts.get(old.conllu, old.conllu) != old.conllu:
                new = self._stored(new_texts[old.conllu], old if by_parser else None)
                sentences[position] = replace(new, gap=old.gap)
        if sentences != self.sentences:
            self._write(self._start, sentences)

    def _find(self, texts: Sequence[str], position: int) -> int | None:
        """Return `position` if the texts start there, or else the only other index at which they do."""

        def is_at(index: int) -> bool:
            own = self.sentences[index : index + len(texts)]
            return index >= 0 and len(own) == len(texts) and all(map(StoredSentence.is_or_was, own, texts))

        found = [position] if is_at(position) else [*filter(is_at, range(len(self.sentences)))]
        return found[0] if len(found) == 1 else None

    def _stored(self, conllu: str, reparsed: StoredSentence | None) -> StoredSentence:
        sentence, lines = read_sentence(conllu), conllu.strip("\n")
        body = lines.encode().replace(b"\n", self._newline)
        earlier = (*reparsed.earlier, reparsed.conllu) if reparsed else ()
        return StoredSentence(
            body, 2 * self._newline, f"{lines}\n\n", sentence, state_of(sentence), None, earlier
        )

    def _require_no_writer(self) -> None:
        """Once the file is replaced, whatever another program still writes to the old one is lost."""
        path = os.path.realpath(self.path)
        for process in psutil.process_iter() if psutil.POSIX else ():  # Windows itself refuses to replace it
            with suppress(psutil.Error):
                if any(
                    file.path == path and getattr(file, "mode", "w") != "r" for file in process.open_files()
                ):
                    raise GibbsdepError(
                        f"{process.name()} is still writing {self.path}; wait until it has finished"
                    )

    def _write(self, start: bytes, sentences: list[StoredSentence]) -> None:
        with atomic_output(self.path) as file:
            file.write(b"".join([start, *(piece for each in sentences for piece in (each.body, each.gap))]))
            file.flush()
            with explained(self.path):
                os.fsync(file.fileno())  # the slow step comes before the last look at the old file
            written = _signature(os.fstat(file.fileno()))
            self._require_no_writer()
            if self._current_signature() != self._signature:
                raise GibbsdepError(f"{self.path} has just been changed by another program; try again")
        self._start, self.sentences, self._signature = start, sentences, written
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
                sentences.append(replace(old, gap=gap))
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
