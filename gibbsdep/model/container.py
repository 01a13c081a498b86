"""The layout of a model file: a header, and a body of named sections, each a description and typed arrays.

    file:     "GIBBSDEP", the format version (uint32), the body's length (uint64) and its SHA-256, the body
    body:     one Zstandard frame that states its size; in format 2, what follows here with no compression
    frame:    for each section: its name (16 bytes, padded with zeros), its length (uint64), the section
    section:  a length (uint64), that much zlib-compressed JSON, the arrays one after another
    JSON:     {"description": ..., "arrays": {name: [NumPy's code for the type, count]}}

Numbers are little-endian. Bytes are handled as uint8 arrays, so that cutting them up copies nothing.
"""

import hashlib
import json
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import zstandard

from gibbsdep.errors import GibbsdepError
from gibbsdep.model.serialisation import UnknownName, require_known
from gibbsdep.numerics.saved import Saved, require

FORMAT_VERSION = 4
MAGIC = b"GIBBSDEP"

_HEADER, _SECTION, _LENGTH = struct.Struct("<8sIQ32s"), struct.Struct("<16sQ"), struct.Struct("<Q")
_ARRAY_TYPES = {"|b1", "|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f2", "<f4", "<f8"}
_MOST_JSON_BYTES, _MOST_BYTES = 1 << 28, 1 << 33
#: Hashed weights have no repeats for a higher level to find.
_COMPRESSION_LEVEL = 1
_SIGNS_OF_DAMAGE = (
    *(GibbsdepError, ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError),
    *(struct.error, zlib.error, zstandard.ZstdError),
)
_REMEDY = "copy it again, or train anew"


def with_header(sections: Mapping[str, np.ndarray]) -> bytes:
    """Return the whole file, from packed sections."""
    pieces: list[Any] = []
    for name, section in sections.items():
        pieces += [_SECTION.pack(name.encode(), len(section)), section]
    body = zstandard.compress(b"".join(pieces), _COMPRESSION_LEVEL)
    return _HEADER.pack(MAGIC, FORMAT_VERSION, len(body), hashlib.sha256(body).digest()) + body


def checked_body(content: bytes, name: str) -> tuple[int, np.ndarray]:
    """Return the format version and the body, if that is all there and as it was written."""
    if not content or not MAGIC.startswith(content[: len(MAGIC)]):
        raise GibbsdepError(f"{name}: this is not a gibbsdep model{_what_instead(content)}")
    if len(content) < _HEADER.size:
        raise GibbsdepError(f"{name}: the model file is cut short, at {len(content)} bytes; {_REMEDY}")
    _, version, length, checksum = _HEADER.unpack_from(content)
    if version > FORMAT_VERSION:
        raise GibbsdepError(
            f"{name}: the model has format version {version}, newer than this release reads "
            f"({FORMAT_VERSION}); upgrade gibbsdep"
        )
    body = np.frombuffer(content, np.uint8)[_HEADER.size :]
    is_whole = hashlib.sha256(body.data).digest() == checksum
    if len(body) < length and not is_whole:
        whole = _HEADER.size + length
        raise GibbsdepError(
            f"{name}: the model file is cut short, at {len(content):,} of {whole:,} bytes; {_REMEDY}"
        )
    if version < 1 or len(body) != length or not is_whole:
        cause = "its header is wrong" if is_whole else "its checksum does not match"
        raise GibbsdepError(f"{name}: the model file is corrupt ({cause}); {_REMEDY}")
    return version, body


def _what_instead(start: bytes) -> str:
    if not start:
        return f", but an empty file; {_REMEDY}"
    if start.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PK\x03\x04")):
        return ", but a compressed file; if it holds a model, unpack it first"
    if start.removeprefix(b"\xef\xbb\xbf").startswith((b"# ", b"1\t", b"1-2\t")):
        return ", but looks like a treebank; name the model first, or make one with `gibbsdep train`"
    return "; make one with `gibbsdep train`"


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever goes wrong inside a checked body into a message about the file."""
    try:
        yield
    except UnknownName as error:
        raise GibbsdepError(
            f"{name}: the model may come from a newer release ({error!s:.200}); upgrade gibbsdep"
        ) from None
    except _SIGNS_OF_DAMAGE as error:
        raise GibbsdepError(f"{name}: the model file is corrupt ({error!s:.200}); {_REMEDY}") from None


def decompressed(body: np.ndarray) -> np.ndarray:
    """The array is writable, as kernels are compiled for, so that the weights need no further copy."""
    size = zstandard.frame_content_size(body.data)
    require(0 <= size <= _MOST_BYTES, "the size of its contents")
    contents = np.empty(size, np.uint8)
    with zstandard.ZstdDecompressor().stream_reader(body.data) as reader:
        require(reader.readinto(contents.data) == size, "its contents are cut short")
    return contents


def split_sections(body: np.ndarray) -> dict[str, np.ndarray]:
    sections = {}
    while len(body):
        name, length = _SECTION.unpack_from(body.data)
        end = _SECTION.size + length
        require(end <= len(body), "a section is cut short")
        sections[name.rstrip(b"\0").decode()], body = body[_SECTION.size : end], body[end:]
    return sections


def pack(description: Any, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return a section, from JSON data and one-dimensional arrays."""
    layout = {name: [array.dtype.str, len(array)] for name, array in arrays.items()}
    text = zlib.compress(json.dumps({"description": description, "arrays": layout}).encode())
    pieces = [_LENGTH.pack(len(text)), text, *(array.tobytes() for array in arrays.values())]
    return np.frombuffer(bytearray().join(pieces), np.uint8)


def unpack(section: np.ndarray) -> Saved:
    """This is the reverse of `pack`."""
    contents, rest = read_json(section)
    return Saved(contents["description"], read_arrays(rest, contents["arrays"]))


def read_json(data: np.ndarray) -> tuple[Any, np.ndarray]:
    """Return the compressed JSON that `data` starts with, and the bytes after it."""
    end = _LENGTH.size + _LENGTH.unpack_from(data.data)[0]
    text = zlib.decompressobj().decompress(data[_LENGTH.size : end].data, _MOST_JSON_BYTES)
    return json.loads(text), data[end:]


def read_arrays(data: np.ndarray, layout: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Read `data` as the arrays whose types and counts `layout` gives."""
    arrays, offset = {}, 0
    for name, (code, count) in layout.items():
        require_known([code], _ARRAY_TYPES, "array type")
        require(count >= 0, f"the length of {name}")
        arrays[name] = np.require(np.frombuffer(data.data, code, count, offset), requirements="A")
        offset += arrays[name].nbytes
    require(offset == len(data), "bytes after the arrays")
    return arrays
