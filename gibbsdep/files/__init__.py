"""Output files that are written whole or not at all. `overwriting.py` says what they may replace."""

import bz2
import errno
import gzip
import io
import lzma
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO

import platformdirs

from gibbsdep.errors import GibbsdepError

StrPath = str | os.PathLike[str]

STDOUT_CLOSED = "cannot write to standard output: it is closed"

_BUFFER_BYTES = 1 << 16
#: gzip's level is that of its command; Python's 9 is several times slower for little gain.
_COMPRESSORS: dict[str, Callable[[BinaryIO], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb"),  # noqa: SIM115
}
_DESCRIPTOR_PATH = re.compile(r"/dev/(?P<name>stdin|stdout|stderr)|/(?:dev|proc/self)/fd/(?P<number>\d+)")
_CAUSES = {
    errno.ENOSPC: "the disk is full; free some space or write elsewhere",
    errno.EDQUOT: "your disk quota is used up; free some space or write elsewhere",
    errno.ENOENT: "its folder does not exist; create the folder first",
    errno.EISDIR: "it is a folder; give the name of a file",
    errno.EACCES: "permission denied; write elsewhere, or change the permissions of the file or its folder",
}


@contextmanager
def atomic_output(path: StrPath, scratch: str | None = None) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block ends without an exception.

    Until then it lies beside `path`, or in the folder `scratch` if that is on the same disk.
    Devices and pipes cannot be replaced, and are written directly. A failure to write raises
    GibbsdepError, except that a closed pipe raises BrokenPipeError.
    """
    name = os.fspath(path)
    if is_stream(name):
        with explained(name):
            # Opening /dev/stdout anew would lose the position of a file opened with `>>`.
            inherited = _descriptor_named(name)
            raw = _OutputFile(name, name if inherited is None else os.dup(inherited), "wb")
        with io.BufferedWriter(raw, _BUFFER_BYTES) as file:
            yield file
        return
    with _temporary_beside(name, scratch) as file:
        _copy_permissions(name, file.name)
        yield file
        with explained(name):
            file.flush()
            os.fsync(file.fileno())
            file.close()
            os.replace(file.name, os.path.realpath(name))


@contextmanager
def open_output(path: StrPath | None, scratch: str | None = None) -> Iterator[BinaryIO]:
    """As `atomic_output`, but None or `-` is stdout, and a .gz, .bz2 or .xz name is compressed."""
    name = "-" if path is None else os.fspath(path)
    compressor = _COMPRESSORS.get(os.path.splitext(name)[1].lower(), nullcontext)
    with (
        _standard_output() if name == "-" else atomic_output(name, scratch) as file,
        compressor(file) as packed,
    ):
        yield packed


def check_writable(path: StrPath) -> None:
    """Raise now the error that writing `path` would raise after long work. Changes nothing."""
    name = os.fspath(path)
    if not is_stream(name):
        with _temporary_beside(name):
            pass
    elif name != "-":
        with explained(name):
            _require_permission(name)


def cache_home() -> Path:
    return Path(os.environ.get("GIBBSDEP_CACHE") or platformdirs.user_cache_dir("gibbsdep")).expanduser()


def file_identity(name: str, standard: IO[Any] | None = None) -> tuple[int, int] | None:
    """The same for all names of one regular file, and None for anything else. `-` names `standard`."""
    try:
        status = os.fstat(standard.fileno()) if name == "-" and standard else os.stat(name)
    except (OSError, ValueError):  # whoever opens it explains what is wrong
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def spelled_out(file_name: str) -> str:
    """With escapes for the bytes that are no characters."""
    return file_name.encode(errors="backslashreplace").decode()


def is_compressed_name(name: str) -> bool:
    return name.lower().endswith(tuple(_COMPRESSORS))


def is_stream(name: str) -> bool:
    """Whether it can be read, or written, only once and in order."""
    if name == "-" or _descriptor_named(name) is not None:  # even if the shell has pointed it at a file
        return True
    return os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Turn the system's failure to write `name` into a message with a remedy."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0) or error.strerror or str(error)
        raise GibbsdepError(f"cannot write {name}: {cause}") from error


class _OutputFile(io.FileIO):
    """Explains its own failures, so that an OSError from the caller's other work is not blamed on it."""

    def __init__(self, label: str, file: str | int, mode: str, closefd: bool = True) -> None:
        super().__init__(file, mode, closefd)
        self.label = label

    def write(self, data: Any, /) -> int:
        with explained(self.label):
            return super().write(data)


def _descriptor_named(name: str) -> int | None:
    match = _DESCRIPTOR_PATH.fullmatch(name)
    if not match:
        return None
    return int(match["number"] or {"stdin": 0, "stdout": 1, "stderr": 2}[match["name"]])


@contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    if sys.stdout is None:
        raise GibbsdepError(STDOUT_CLOSED)
    sys.stdout.write("")  # fails now, and not after the work, if it cannot be written
    sys.stdout.flush()
    if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
        raw = _OutputFile("to standard output", sys.__stdout__.fileno(), "wb", closefd=False)
        with io.BufferedWriter(raw, _BUFFER_BYTES) as file:
            yield file
    elif hasattr(sys.stdout, "buffer"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:  # a notebook, or redirect_stdout
        held = io.BytesIO()
        yield held
        sys.stdout.write(held.getvalue().decode())


@contextmanager
def _temporary_beside(name: str, scratch: str | None = None) -> Iterator[BinaryIO]:
    """A new file that could take the place of `name`. It is removed afterwards, unless it has."""
    with explained(name):
        if not name:
            raise OSError(errno.EINVAL, "the file name is empty")
        if name.endswith(("/", os.sep)) or os.path.isdir(name):
            raise OSError(errno.EISDIR, name)
        _require_permission(name)  # a rename would replace even a read-only file
        folder, own = os.path.split(os.path.realpath(name))
        if scratch and os.stat(scratch).st_dev == os.stat(folder).st_dev:
            folder = scratch
        raw = _OutputFile(name, os.path.join(folder, f".{own[:40]}.{os.urandom(6).hex()}.tmp"), "xb")
    try:
        with io.BufferedWriter(raw, _BUFFER_BYTES) as file:
            yield file
    finally:
        with suppress(OSError):
            os.unlink(raw.name)


def _require_permission(path: str) -> None:
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, path)


def _copy_permissions(old: str, new: str) -> None:
    with suppress(OSError):  # there is no old file, or the file system has no permissions
        status = os.stat(old)
        os.chmod(new, stat.S_IMODE(status.st_mode))
        if hasattr(os, "chown"):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
