"""Output files that are written whole or not at all. `overwriting.py` says what they may replace."""

import errno
import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

import platformdirs

from gibbsdep.errors import GibbsdepError

StrPath = str | os.PathLike[str]

STDOUT_CLOSED = "cannot write to standard output: it is closed"

_BUFFER_BYTES = 1 << 16
_GZIP_LEVEL = 6  # as the gzip command; Python's 9 is several times slower for little gain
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
    with explained(name):
        _require_file_name(name)
    with _direct_output(name) if is_stream(name) else _replacing_output(name, scratch) as file:
        yield file


@contextmanager
def open_output(path: StrPath | None, scratch: str | None = None) -> Iterator[BinaryIO]:
    """As `atomic_output`, but None or `-` is stdout, and a .gz, .bz2 or .xz name is compressed."""
    name = "-" if path is None else os.fspath(path)
    with (
        _standard_output() if name == "-" else atomic_output(name, scratch) as file,
        _compressor(name, file) as packed,
    ):
        yield packed


def check_writable(path: StrPath) -> None:
    """Raise now the error that writing `path` would raise after long work. Changes nothing."""
    name = os.fspath(path)
    if name == "-":
        return
    with explained(name):
        _require_file_name(name)
        if is_stream(name):
            _require_permission(name)
        else:
            descriptor, temporary = _create_beside(os.path.realpath(name))
            os.close(descriptor)
            os.unlink(temporary)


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
    return name.lower().endswith((".gz", ".bz2", ".xz"))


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

    def __init__(self, descriptor: int, label: str, *, closefd: bool = True) -> None:
        super().__init__(descriptor, "wb", closefd=closefd)
        self.label = label

    def write(self, data: Any, /) -> int:
        with explained(self.label):
            return super().write(data)


@contextmanager
def _buffered(raw: _OutputFile) -> Iterator[BinaryIO]:
    file = io.BufferedWriter(raw, _BUFFER_BYTES)
    try:
        yield file
    except BaseException:
        with suppress(OSError, GibbsdepError):  # the first failure is the one to report
            file.close()
        raise
    file.close()


def _descriptor_named(name: str) -> int | None:
    match = _DESCRIPTOR_PATH.fullmatch(name)
    if not match:
        return None
    return int(match["number"] or {"stdin": 0, "stdout": 1, "stderr": 2}[match["name"]])


def _require_file_name(name: str) -> None:
    if not name:
        raise OSError(errno.EINVAL, "the file name is empty")
    if name.endswith(("/", os.sep)) or os.path.isdir(name):
        raise OSError(errno.EISDIR, name)


def _direct_output(name: str) -> AbstractContextManager[BinaryIO]:
    inherited = _descriptor_named(name)
    with explained(name):
        # Opening /dev/stdout anew would lose the position of a file opened with `>>`.
        descriptor = os.open(name, os.O_WRONLY) if inherited is None else os.dup(inherited)
    return _buffered(_OutputFile(descriptor, name))


@contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    if sys.stdout is None:
        raise GibbsdepError(STDOUT_CLOSED)
    sys.stdout.write("")  # fails now, and not after the work, if it cannot be written
    sys.stdout.flush()
    if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
        with _buffered(_OutputFile(sys.__stdout__.fileno(), "to standard output", closefd=False)) as file:
            yield file
    elif hasattr(sys.stdout, "buffer"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:  # a notebook, or redirect_stdout
        held = io.BytesIO()
        yield held
        sys.stdout.write(held.getvalue().decode())


@contextmanager
def _replacing_output(name: str, scratch: str | None) -> Iterator[BinaryIO]:
    target = os.path.realpath(name)
    with explained(name):
        descriptor, temporary = _create_beside(target, scratch)
    try:
        try:
            _copy_permissions(target, temporary)
            # The descriptor outlives the file object, which a wrapper such as TextIOWrapper may close.
            with _buffered(_OutputFile(descriptor, name, closefd=False)) as file:
                yield file
            with explained(name):
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
        with explained(name):
            os.replace(temporary, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(temporary)
        raise


def _require_permission(path: str) -> None:
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, path)


def _create_beside(target: str, scratch: str | None = None) -> tuple[int, str]:
    _require_permission(target)  # a rename would replace even a read-only file
    folder, name = os.path.split(target)
    if scratch and os.stat(scratch).st_dev == os.stat(folder).st_dev:
        folder = scratch
    temporary = os.path.join(folder, f".{name[:40]}.{os.urandom(6).hex()}.tmp")
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    return os.open(temporary, flags, 0o666), temporary


def _copy_permissions(old: str, new: str) -> None:
    with suppress(OSError):  # there is no old file, or the file system has no permissions
        status = os.stat(old)
        os.chmod(new, stat.S_IMODE(status.st_mode))
        if hasattr(os, "chown"):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)


def _compressor(name: str, file: BinaryIO) -> AbstractContextManager[BinaryIO]:
    suffix = os.path.splitext(name)[1].lower()
    if suffix == ".gz":
        import gzip

        return cast(BinaryIO, gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0))
    if suffix == ".bz2":
        import bz2

        return cast(BinaryIO, bz2.BZ2File(file, "wb"))
    if suffix == ".xz":
        import lzma

        return cast(BinaryIO, lzma.LZMAFile(file, "wb"))
    return nullcontext(file)
