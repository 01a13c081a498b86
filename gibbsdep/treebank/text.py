"""A path or an open file to text: decompression, decoding and line ends."""

import codecs
import io
import lzma
import os
import re
import select
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import chain
from typing import IO, Any, TypeGuard

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.problems import FormatError, Repair

Source = str | os.PathLike[str] | IO[Any]

CHUNK_SIZE = 1 << 18
_START_CHARACTERS = 1 << 15
_PAUSE_SECONDS = 0.01
_NAME_THE_ENCODING = "name the file's encoding with --encoding"
#: As browsers read it: the five unassigned bytes are the control characters of the same number.
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
SURROGATE = re.compile("[\ud800-\udfff]")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
#: A file mostly starts with ASCII, so the places of the zero bytes tell these apart.
_UNMARKED_WIDE = {
    rb"[^\0]\0\0\0": "utf-32-le",
    rb"\0\0\0[^\0]": "utf-32-be",
    rb"[^\0]\0[^\0]\0": "utf-16-le",
    rb"\0[^\0]\0[^\0]": "utf-16-be",
}
_NOT_TEXT = {
    rb"(?s)PK\x03\x04.*?(word/|opendocument\.text)": "a Word or OpenDocument file; save it as plain text",
    rb"PK\x03\x04": "a zip archive (or a workbook?); unpack it, or save it as tab-separated text",
    rb"\xd0\xcf\x11\xe0": "a Word or Excel file; save it as plain or tab-separated text",
    rb"GIBBSDEP[^ -~\n]": "a gibbsdep model; give text or a treebank here",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through zstdcat",
    rb"(?s).{257}ustar(\x0000|  \0)": "a tar archive; unpack it, and give one of its files",
    rb"PAR1\x15|ARROW1\0": "a Parquet or Arrow file; save it as CSV, or use Parser.parse_documents",
    rb"%PDF-": "a PDF document; extract its text first, for example with pdftotext",
    rb"\{\\rtf": "an RTF document; save it as plain text",
    rb"version https://git-lfs": "a Git LFS pointer; run `git lfs pull` to get the treebank",
}


def name_of(source: Source) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        return "<stdin>" if source == "-" else os.fspath(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) and name else "<stream>"


class TextStream:
    """The text of a source, in chunks of bounded size, with LF for every line end and no byte-order mark.

    With `is_live`, a chunk also ends where a pipe's sender has paused after a line, and `is_paused` says so.
    """

    def __init__(self, source: Source, encoding: str | None, is_live: bool = False, name: str = "") -> None:
        self.name = name_of(name or source)
        self.repairs: list[Repair] = []
        self.bytes_read = self.lines_read = 0
        #: What the bytes so far show: compression; that they are read as UTF-8; that all later ones must be.
        self.is_compressed = self.reads_utf8 = self.is_surely_utf8 = False
        self.is_ascii = True
        self.is_paused = False
        self._encoding = encoding and checked_encoding(encoding)
        self._is_live = is_live
        self._pending_cr = ""
        self._texts = self._read(source)
        self._start = ""
        #: What `start` has read, with its line ends as they are. None once the reading proper has begun.
        self._verbatim_start: list[str] | None = []
        self._is_verbatim = False

    def start(self, is_enough: Callable[[str], object]) -> str:
        """Peek at the first characters. A paused pipe is not waited for once `is_enough` accepts them."""
        while len(self._start) < _START_CHARACTERS and not (self.is_paused and is_enough(self._start)):
            if (text := next(self._texts, None)) is None:
                break
            self._start += text
        return self._start[:_START_CHARACTERS]

    def take_repairs(self) -> tuple[Repair, ...]:
        repairs, self.repairs = self.repairs, []
        return tuple(repairs)

    def __iter__(self) -> Iterator[str]:
        start, self._start, self._verbatim_start = self._start, "", None
        return chain([start], self._texts)

    def verbatim(self) -> Iterator[str]:
        """In place of iterating: the same text, but with its line ends as they are."""
        start, self._verbatim_start, self._is_verbatim = self._verbatim_start or [], None, True
        return chain(["".join(start)], self._texts)

    def _read(self, source: Source) -> Iterator[str]:
        """All text before a fault is counted first, so that the error has the fault's line."""
        is_first = True
        with _open(source) as file:
            for decoded in filter(None, self._decoded(file)):
                verbatim = decoded.removeprefix("\ufeff") if is_first else decoded
                text = self._with_lf(verbatim) if self._pending_cr or "\r" in verbatim else verbatim
                is_first, self.is_ascii = False, self.is_ascii and text.isascii()
                self.lines_read += text.count("\n")
                if self._verbatim_start is not None:
                    self._verbatim_start.append(verbatim)
                yield verbatim if self._is_verbatim else text
        yield "" if self._is_verbatim else "\n" * len(self._pending_cr)

    def _with_lf(self, text: str) -> str:
        text = self._pending_cr + text
        end = len(text) - text.endswith("\r") - text.endswith("\r\r")  # their LF may be in the next chunk
        self._pending_cr = text[end:]
        return text[:end].replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    def _line(self) -> int:
        return 1 + self.lines_read + len(self._pending_cr)

    def _error(self, cause: str) -> FormatError:
        return FormatError(cause, self.name, self._line())

    def _decoded(self, file: IO[Any]) -> Iterator[str]:
        chunks = self._counted(
            self._chunks_until_pause(file) if self._is_live and _is_pipe(file) else self._chunks(file)
        )
        first = next(chunks, b"")
        if isinstance(first, str):
            return self._without_surrogates(chain([first], chunks))
        if decompressor := _decompressor(first):
            self.is_compressed = True
            chunks = self._chunks(decompressor(io.BufferedReader(_ChunkFile(chain([first], chunks)))))
            first = next(chunks, b"")
        encoding = self._encoding_of(first)
        chunks = chain([first], chunks, [b""])
        if encoding is None:
            return self._utf8_or_windows_1252(chunks)
        self.reads_utf8 = self.is_surely_utf8 = codecs.lookup(encoding).name == "utf-8"
        return self._without_surrogates(self._decode_strictly(chunks, encoding))

    def _counted(self, chunks: Iterator[Any]) -> Iterator[Any]:
        for chunk in chunks:
            self.bytes_read += len(chunk)
            yield chunk

    def _chunks_until_pause(self, pipe: io.BufferedReader) -> Iterator[bytes]:
        chunk = b""
        while data := pipe.read1(CHUNK_SIZE - len(chunk)):  # unlike os.read, starts with what is buffered
            chunk += data
            self.is_paused = chunk.endswith(b"\n") and not select.select([pipe], [], [], _PAUSE_SECONDS)[0]
            if self.is_paused or len(chunk) == CHUNK_SIZE:
                yield chunk
                chunk = b""
        if chunk:
            yield chunk

    def _chunks(self, file: IO[Any]) -> Iterator[Any]:
        """Full chunks, however the source hands out its data, so that every guess is repeatable."""
        try:
            while chunk := file.read(CHUNK_SIZE):
                while len(chunk) < CHUNK_SIZE and (more := file.read(CHUNK_SIZE - len(chunk))):
                    chunk += more
                is_last = len(chunk) < CHUNK_SIZE
                yield chunk
                if is_last:
                    return
        except EOFError:
            raise self._error("the compressed file is cut short; copy or download it again") from None
        except UnicodeError as error:
            raise self._error(f"the open file cannot decode its text ({error}); open it as binary") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            if isinstance(error, io.UnsupportedOperation) or getattr(error, "errno", None):
                raise _unreadable(self.name, error) from error
            raise self._error(
                f"the compressed file is corrupt ({error}); copy or download it again"
            ) from None

    def _encoding_of(self, start: bytes) -> str | None:
        for pattern, kind in _NOT_TEXT.items():
            if re.match(pattern, start):
                raise self._error(f"this is {kind}")
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if start.startswith(mark):
                return encoding
        if self._encoding:
            return self._encoding
        for pattern, encoding in _UNMARKED_WIDE.items():
            if re.match(pattern, start):
                guess = f"no byte-order mark, so read as {encoding}; if that is wrong, {_NAME_THE_ENCODING}"
                self.repairs.append(Repair(self.name, 1, guess))
                return encoding
        return None

    def _without_surrogates(self, texts: Iterable[str]) -> Iterator[str]:
        for text in texts:
            if not text.isascii() and (surrogate := SURROGATE.search(text)):
                yield text[: surrogate.start()]
                raise self._error(f"U+{ord(surrogate[0]):04X} is not a character; check the encoding")
            yield text

    def _decode_strictly(self, chunks: Iterable[bytes], encoding: str) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(encoding)()
        for chunk in chunks:
            try:
                yield decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                yield error.object[: error.start].decode(encoding, "replace")
                raise self._error(_bad_byte(error, encoding)) from None
            except UnicodeError as error:
                raise self._error(f"not valid {encoding} ({error}); {_NAME_THE_ENCODING}") from None

    def _utf8_or_windows_1252(self, chunks: Iterator[bytes]) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder("utf-8")()
        is_utf8 = False
        for chunk in chunks:
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                yield from self._from_bad_byte(error, chunks, is_utf8)
                return
            is_utf8 = is_utf8 or not text.replace("\ufffd", "").isascii()
            self.reads_utf8, self.is_surely_utf8 = True, is_utf8
            yield text

    def _from_bad_byte(
        self, error: UnicodeDecodeError, rest: Iterator[bytes], is_utf8: bool
    ) -> Iterator[str]:
        """Go on in Windows-1252, unless the file is, or turns out to be, UTF-8 with a stray byte."""
        before, after = error.object[: error.start], error.object[error.start :]
        evidence = _evidence_of_utf8(error.object)
        is_utf8 = is_utf8 or evidence >= 0
        yield before.decode() if is_utf8 else _as_windows_1252(before)
        stray_byte = self._error(_bad_byte(error, "UTF-8"))
        if is_utf8:
            raise stray_byte from None
        guess = f"not UTF-8, so read as Windows-1252; if that is wrong, {_NAME_THE_ENCODING}"
        self.repairs.append(Repair(self.name, stray_byte.line, guess))
        yield _as_windows_1252(after)
        for chunk in rest:
            evidence += _evidence_of_utf8(chunk)
            if evidence >= 0:
                raise stray_byte from None
            yield _as_windows_1252(chunk)


def _evidence_of_utf8(data: bytes) -> int:
    """Two for each valid character beyond ASCII, less one for each bad byte.

    Legacy files, CoNLL 2007's Basque among them, may hold a little UTF-8. U+FFFD only shows an earlier
    failed conversion, and does not count.
    """
    valid = data.decode("utf-8", "ignore")
    characters = len(valid) - len(valid.encode("ascii", "ignore")) - valid.count("\ufffd")
    return 2 * characters - (len(data) - len(valid.encode()))


def _as_windows_1252(data: bytes) -> str:
    return codecs.charmap_decode(data, "strict", _WINDOWS_1252)[0]  # type: ignore[arg-type]


def _bad_byte(error: UnicodeDecodeError, encoding: str) -> str:
    byte = error.object[error.start : error.start + 1].hex().upper()
    name = encoding.replace("utf-8", "UTF-8")
    return f"byte 0x{byte} is not valid {name}; correct it, or {_NAME_THE_ENCODING}"


def checked_encoding(encoding: str) -> str:
    try:
        "1".encode(encoding)  # unlike codecs.lookup, refuses rot13, zip and their like
    except (LookupError, ValueError):
        raise GibbsdepError(f"unknown encoding {encoding!r}; try utf-8, latin-1, cp1251 or gb18030") from None
    return encoding


def _unreadable(name: str, error: Exception) -> GibbsdepError:
    if isinstance(error, FileNotFoundError):
        return GibbsdepError(f"cannot read {name}: no such file; check the name")
    if isinstance(error, IsADirectoryError):
        return GibbsdepError(f"cannot read {name}: it is a folder; name the files in it")
    return GibbsdepError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}")


def _open(source: Source) -> AbstractContextManager[IO[Any]]:
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise GibbsdepError(f"cannot read a {type(source).__name__}: give a path or an open file")
        return nullcontext(source)
    if source == "-":
        if sys.stdin is None:
            raise GibbsdepError("cannot read standard input: it is closed")
        return nullcontext(_standard_input())
    try:
        return open(source, "rb")
    except (OSError, ValueError) as error:
        if isinstance(source, str) and "\n" in source:
            raise GibbsdepError("a string is taken as a path; wrap CoNLL text in io.StringIO") from None
        raise _unreadable(os.fspath(source), error) from error


def _standard_input() -> IO[Any]:
    """Its bytes; but its text if the program has read some, since more of that is then decoded already."""
    if isinstance(sys.stdin, io.TextIOWrapper):
        try:
            sys.stdin.reconfigure(errors=sys.stdin.errors)  # refused once text has been read
        except io.UnsupportedOperation:
            return sys.stdin
    return getattr(sys.stdin, "buffer", sys.stdin)


def _is_pipe(file: IO[Any]) -> TypeGuard[io.BufferedReader]:
    try:
        return os.name == "posix" and hasattr(file, "read1") and not file.seekable() and file.fileno() >= 0
    except (OSError, ValueError, AttributeError):  # a replaced stdin may have no descriptor
        return False


def _decompressor(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    if start.startswith(b"\x1f\x8b"):
        import gzip

        return partial(gzip.GzipFile, "", "rb", 0)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", start):
        import bz2

        return bz2.BZ2File
    return lzma.LZMAFile if start.startswith(b"\xfd7zXZ\0") else None


class _ChunkFile(io.RawIOBase):
    """Chunks as a file again: a pipe cannot be rewound after a look at its first bytes."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._current = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int:
        if count := self._current.readinto(buffer):
            return count
        self._current = io.BytesIO(next(self._chunks, b""))
        return self._current.readinto(buffer)
