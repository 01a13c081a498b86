"""A path or an open file as text. It is UTF-8, unless its byte-order mark or the user says otherwise."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import select
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import IO, Any

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.problems import FormatError, Guesses
from gibbsdep.treebank.workbooks import sheet_as_csv

Source = str | os.PathLike[str] | IO[Any]

CHUNK_SIZE = 1 << 18
SURROGATE = re.compile("[\ud800-\udfff]")
_START_CHARACTERS = 1 << 15
_PAUSE_SECONDS = 0.01
_NAME_THE_ENCODING = "name the file's encoding with --encoding, such as windows-1252 or iso-8859-2"
# Each of these tables goes by a file's first bytes, since a pipe has no name.
_DECOMPRESSORS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_BYTE_ORDER_MARKS = {
    rb"\xef\xbb\xbf": "utf-8",
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
}
_NOT_TEXT = {
    rb"\xd0\xcf\x11\xe0": "an old Word or Excel file; save it as plain text or as .xlsx",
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


def checked_encoding(encoding: str) -> str:
    try:
        "1".encode(encoding)  # unlike codecs.lookup, refuses rot13, zip and their like
    except (LookupError, ValueError):
        raise GibbsdepError(f"unknown encoding {encoding!r}; try utf-8, latin-1, cp1251 or gb18030") from None
    return encoding


class TextStream:
    """The text of a source, in chunks of bounded size, with LF for every line end and no byte-order mark.

    A chunk also ends where a pipe's sender has paused after a line, and then `is_paused` is true.
    """

    def __init__(self, source: Source, encoding: str | None = None, errors: str = "strict") -> None:
        self.name = name_of(source)
        self.guesses: Guesses = {}
        self.is_paused = False
        #: How far the reading has come, in the bytes on the disk. It stays 0 for a pipe.
        self.position = 0
        self._encoding, self._errors = checked_encoding(encoding or "utf-8"), errors
        self._texts, self._start = self._read(source), ""

    def start(self, is_enough: Callable[[str], object]) -> str:
        """Peek at the first characters. A paused pipe is not waited for once `is_enough` accepts them."""
        while len(self._start) < _START_CHARACTERS:
            if (self.is_paused and is_enough(_with_lf(self._start))) or (text := next(self._texts, "")) == "":
                break
            self._start += text
        return _with_lf(self._start[:_START_CHARACTERS])

    def __iter__(self) -> Iterator[str]:
        return map(_with_lf, self.verbatim())

    def verbatim(self) -> Iterator[str]:
        """The same text, but with its line ends as they are."""
        return chain([self._start], self._texts)

    def _read(self, source: Source) -> Iterator[str]:
        line, held, is_first = 1, "", True
        try:
            with ExitStack() as stack:
                for text in filter(None, self._decoded(_opened(source, stack))):
                    text, is_first = held + text.removeprefix("\ufeff" * is_first), False
                    end = len(text) - text.endswith("\r") - text.endswith("\r\r")  # their LF may come next
                    text, held = text[:end], text[end:]
                    line += _with_lf(text).count("\n")
                    yield from filter(None, [text])
            yield held
        except UnicodeError as error:
            raise FormatError(_why_undecodable(error), self.name, line + len(held)) from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            if isinstance(error, io.UnsupportedOperation) or getattr(error, "errno", None):
                raise GibbsdepError(f"cannot read {self.name}: {_why_unreadable(error)}") from None
            cause = "is cut short" if isinstance(error, EOFError) else f"is corrupt ({error})"
            raise FormatError(f"the compressed file {cause}; copy it again", self.name, line) from None

    def _decoded(self, stored: Any) -> Iterator[str]:
        """All that comes before a bad byte is yielded first, so that the error can name its line."""
        if isinstance(stored.read(0), str):
            while text := stored.read(CHUNK_SIZE):
                text.encode()  # refuses half a character
                yield text
            return
        decompress = _by_first_bytes(_DECOMPRESSORS, stored)
        file = decompress(stored) if decompress else stored
        if kind := _by_first_bytes(_NOT_TEXT, file):
            raise FormatError(f"this is {kind}", self.name, 1)
        if file.peek(4).startswith(b"PK\x03\x04"):
            yield from sheet_as_csv(file, self.name, self.guesses)
            return
        encoding = _by_first_bytes(_BYTE_ORDER_MARKS, file) or self._encoding
        decoder, is_pipe = codecs.getincrementaldecoder(encoding)(self._errors), not stored.seekable()
        while data := file.read1(CHUNK_SIZE) if is_pipe else file.read(CHUNK_SIZE):
            self.is_paused = is_pipe and not decompress and data.endswith(b"\n") and _is_silent(stored)
            self.position = 0 if is_pipe else stored.tell()
            try:
                yield decoder.decode(data)
            except UnicodeDecodeError as error:
                yield error.object[: error.start].decode(error.encoding, "replace")
                raise
        yield decoder.decode(b"", final=True)


def _opened(source: Source, stack: ExitStack) -> Any:
    """A text file, or a binary one that can `peek`. One that was open already stays open."""
    file: Any = source
    if source == "-":
        if sys.stdin is None:
            raise GibbsdepError("cannot read standard input: it is closed")
        file = getattr(sys.stdin, "buffer", sys.stdin)
    elif isinstance(source, str) and "\n" in source and not os.path.exists(source):
        raise GibbsdepError("a string is taken as a path; wrap CoNLL text in io.StringIO")
    elif isinstance(source, str | os.PathLike):
        return stack.enter_context(open(source, "rb"))
    if not hasattr(file, "read"):
        raise GibbsdepError(f"cannot read a {type(source).__name__}: give a path or an open file")
    if not hasattr(file, "peek") and isinstance(file.read(0), bytes):
        return io.BufferedReader(io.BytesIO(file.read()))  # a wrapper around the file itself would close it
    return file


def _by_first_bytes(table: dict[bytes, Any], file: Any) -> Any:
    start = file.peek(512)
    return next((value for pattern, value in table.items() if re.match(pattern, start)), None)


def _is_silent(pipe: Any) -> bool:
    try:
        return not select.select([pipe], [], [], _PAUSE_SECONDS)[0]
    except (OSError, ValueError, TypeError):  # Windows cannot poll a pipe, and not every stream is one
        return False


def _with_lf(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _why_undecodable(error: UnicodeError) -> str:
    if not isinstance(error, UnicodeDecodeError):
        return f"this is not valid text ({error}); {_NAME_THE_ENCODING}"
    encoding = "in this encoding" if error.encoding == "charmap" else error.encoding.upper()
    cause = f"byte 0x{error.object[error.start]:02X} is not valid {encoding}"
    return f"{cause}; {_NAME_THE_ENCODING}, unless it is binary data or mixes two encodings"


def _why_unreadable(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return "no such file; check the name"
    if isinstance(error, IsADirectoryError):
        return "it is a folder; name the files in it"
    return str(getattr(error, "strerror", None) or error)
