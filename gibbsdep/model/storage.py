"""The model file.

Eight magic bytes; the format version (uint32), the body's length (uint64) and its SHA-256; then the body:
the length of a description (uint64), the description as zlib-compressed JSON, and the weights, int8 for the
stages in BYTE_STAGES and float16 for the others. Numbers are little-endian.
All that a kernel indexes with is checked or rebuilt on loading.
"""

import dataclasses
import hashlib
import json
import math
import os
import re
import struct
import zlib
from collections.abc import Container, Iterable
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import COLUMNS, Lexicon
from gibbsdep.features.templates import PARTS, Template
from gibbsdep.files import atomic_output
from gibbsdep.model.calibration import Calibration, HeadCalibration
from gibbsdep.model.model import BYTE_STAGES, LabelSet, Model
from gibbsdep.model.settings import Settings
from labeler.maxent import window_width

FORMAT_VERSION = 1

_MAGIC = b"GIBBSDEP"
_FRONT, _LENGTH = struct.Struct("<8sIQ32s"), struct.Struct("<Q")
_MOST_DESCRIPTION_BYTES, _MOST_TEMPLATES = 1 << 28, 5000
_SIGNS_OF_DAMAGE = (
    *(GibbsdepError, ValueError, TypeError, OverflowError, RecursionError),
    *(struct.error, zlib.error),
)
_UNWRITABLE = re.compile("[\t\n\r\ud800-\udfff]")
_AGAIN = "copy it again, or train anew"


class _UnknownName(Exception):
    """A whole file names something that this release lacks."""


@dataclasses.dataclass
class _Description:
    settings: Settings
    templates: list[list[str]]  #: the part, then the slots
    lexicon: Lexicon
    labels: LabelSet
    calibration: Calibration
    decoder: str
    single_root: bool
    facts: dict[str, Any]
    weight_counts: dict[str, int]  #: in the order of the file


def as_stored(weights: np.ndarray) -> np.ndarray:
    """Rounded as the file will round them, so that a parser is the same before and after saving."""
    if weights.dtype == np.int8:
        return weights
    return np.clip(weights, -6e4, 6e4).astype(np.float16).astype(np.float32)


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    with atomic_output(path) as file:
        file.write(to_bytes(model))


def load_model(path: str | os.PathLike[str]) -> Model:
    try:
        with open(path, "rb") as file:
            front = file.read(len(_MAGIC))
            content = front + file.read() if front == _MAGIC else front
    except OSError as error:
        raise GibbsdepError(f"{path}: cannot read the model: {error.strerror}; check the path") from None
    return from_bytes(content, os.fspath(path))


def to_bytes(model: Model) -> bytes:
    weights = dict(sorted(model.weights.items()))
    description = _Description(
        model.settings,
        [[template.part, *template.slots] for template in model.templates],
        model.lexicon,
        model.labels,
        model.calibration,
        model.decoder,
        model.single_root,
        model.facts,
        {name: len(values) for name, values in weights.items()},
    )
    text = zlib.compress(json.dumps(as_plain(description)).encode())
    stored = (
        each.astype("i1" if stage in BYTE_STAGES else "<f2").tobytes() for stage, each in weights.items()
    )
    body = b"".join([_LENGTH.pack(len(text)), text, *stored])
    return _FRONT.pack(_MAGIC, FORMAT_VERSION, len(body), hashlib.sha256(body).digest()) + body


def from_bytes(content: bytes, name: str = "<model>") -> Model:
    body = _unseal(content, name)
    try:
        return _read_body(body)
    except _UnknownName as error:
        raise GibbsdepError(
            f"{name}: the model may come from a newer release ({error!s:.200}); upgrade gibbsdep"
        ) from None
    except _SIGNS_OF_DAMAGE as error:
        raise GibbsdepError(f"{name}: the model file is corrupt ({error!s:.200}); {_AGAIN}") from None


def _unseal(content: bytes, name: str) -> memoryview:
    """The body, if it is all there and as it was written."""
    if not content or not _MAGIC.startswith(content[: len(_MAGIC)]):
        raise GibbsdepError(f"{name}: this is not a gibbsdep model{_what_instead(content)}")
    if len(content) < _FRONT.size:
        raise GibbsdepError(f"{name}: the model file is cut short, at {len(content)} bytes; {_AGAIN}")
    _, version, length, checksum = _FRONT.unpack_from(content)
    if version > FORMAT_VERSION:
        raise GibbsdepError(
            f"{name}: the model has format version {version}, newer than this release reads "
            f"({FORMAT_VERSION}); upgrade gibbsdep"
        )
    body = memoryview(content)[_FRONT.size :]
    is_whole = hashlib.sha256(body).digest() == checksum
    if len(body) < length and not is_whole:
        whole = _FRONT.size + length
        raise GibbsdepError(
            f"{name}: the model file is cut short, at {len(content):,} of {whole:,} bytes; {_AGAIN}"
        )
    if version < 1 or len(body) != length or not is_whole:
        cause = "its header is wrong" if is_whole else "its checksum does not match"
        raise GibbsdepError(f"{name}: the model file is corrupt ({cause}); {_AGAIN}")
    return body


def _what_instead(start: bytes) -> str:
    if not start:
        return f", but an empty file; {_AGAIN}"
    if start.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PK\x03\x04")):
        return ", but a compressed file; if it holds a model, unpack it first"
    if start.removeprefix(b"\xef\xbb\xbf").startswith((b"# ", b"1\t", b"1-2\t")):
        return ", but looks like a treebank; name the model first, or make one with `gibbsdep train`"
    return "; make one with `gibbsdep train`"


def _read_body(body: memoryview) -> Model:
    offset = _LENGTH.size + _LENGTH.unpack_from(body)[0]
    text = zlib.decompressobj().decompress(body[_LENGTH.size : offset], _MOST_DESCRIPTION_BYTES)
    described: _Description = _as_type(json.loads(text), _Description)
    weights = {}
    for stage, count in described.weight_counts.items():
        _require(count > 0, f"no {stage} weights")
        stored = np.frombuffer(body, "i1" if stage in BYTE_STAGES else "<f2", count, offset)
        weights[stage] = stored.astype(np.int8 if stage in BYTE_STAGES else np.float32)
        _require(stage in BYTE_STAGES or bool(np.isfinite(weights[stage]).all()), "a weight is not finite")
        offset += stored.nbytes
    _require(offset == len(body), "bytes after the weights")
    _require(len(described.templates) <= _MOST_TEMPLATES, "too many templates")
    _require(all(described.templates), "an empty template")
    _require_known((row[0] for row in described.templates), PARTS, "template part")
    model = Model(
        described.settings,
        tuple(Template(part, tuple(slots)) for part, *slots in described.templates),
        described.lexicon,
        described.labels,
        weights,
        described.calibration,
        described.decoder,
        described.single_root,
        described.facts,
    )
    _check(model)
    return model


def _check(model: Model) -> None:
    sizes = {stage: len(each) for stage, each in model.weights.items()}
    names, of_roots, of_others = model.labels
    _require(bool(of_roots and of_others) and {*of_roots, *of_others} <= set(names), "the label set")
    _require(len(set(names)) == len(names), "a label is listed twice")
    _require(not any(map(_UNWRITABLE.search, names)), "a label cannot be written as CoNLL")
    _require_known(model.lexicon.columns, COLUMNS, "column")
    json.dumps(model.facts, allow_nan=False)  # raises at a number that is not finite
    model.settings.check()
    _check_slots(model)
    (_check_online if model.settings.is_online else _check_stages)(model, sizes)


def _check_slots(model: Model) -> None:
    """Compiling the templates reads each slot."""
    try:
        _ = model.tables, model.settings.is_online and model.part_tables
    except GibbsdepError as error:
        raise _UnknownName(error) from None


def _check_online(model: Model, sizes: dict[str, int]) -> None:
    parts = model.part_tables.keys()
    _require({"arc", "label_guess"} <= parts, "the templates")
    _require("filter" in parts or parts == {"arc", "label_guess"}, "the templates")
    for stage in ("tree", "labels", "ranker"):
        if stage in sizes or stage == "tree" or (stage == "ranker" and "filter" in parts):
            _require(sizes.get(stage, 0) > window_width(len(model.labels.names)), f"the {stage} weights")
    _require(model.decoder in ("cle", "lp-relaxed"), "the decoder")


def _check_stages(model: Model, sizes: dict[str, int]) -> None:
    names = model.labels.names
    for stage in ("filter", "token", "sentence"):
        _require(sizes.get(stage, 0) > 1 and sizes[stage].bit_count() == 1, f"the number of {stage} weights")
    for stage in ("label_guess", "relation"):
        _require(sizes.get(stage, 0) > window_width(len(names)), f"the number of {stage} weights")
    _require("svm" in sizes and sizes.get("svm_intercepts") == len(names), "the number of SVMs")
    _require(model.decoder in ("cle", "eisner"), "the decoder")
    calibration = model.calibration
    of_heads = [each for each in calibration if isinstance(each, HeadCalibration)]
    _require(min(each.pruned for each in of_heads) > 1e-3, "the calibration")
    _require(all(abs(weight) <= 100 for weights in calibration for weight in weights), "the calibration")


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(what)


def _require_known(names: Iterable[str], known: Container[str], what: str) -> None:
    for name in names:
        if name not in known:
            raise _UnknownName(f"it has the unknown {what} {name!r}")


def as_plain(value: Any) -> Any:
    """Dataclasses and named tuples as dictionaries, for JSON."""
    if dataclasses.is_dataclass(value):
        return {field.name: as_plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return {name: as_plain(field) for name, field in value._asdict().items()}
    return value


def _as_type(value: Any, kind: Any) -> Any:
    """The reverse of `as_plain`, with every type checked."""
    origin, inner = get_origin(kind), get_args(kind)
    if kind is Any:
        return value
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind in (int, str, bool) and type(value) is kind:
        return value
    if origin is list and isinstance(value, list):
        return [_as_type(item, inner[0]) for item in value]
    if origin is dict and isinstance(value, dict):
        if inner[1] is str and set(map(type, value.values())) <= {str}:  # the lexicon's long tables
            return value
        return {key: _as_type(item, inner[1]) for key, item in value.items()}
    fields = get_type_hints(kind) if origin is None else {}
    if fields and isinstance(value, dict):
        _require_known(value, fields, "field")
        return kind(**{name: _as_type(item, fields[name]) for name, item in value.items()})
    raise ValueError(f"{value!r:.40} where {getattr(kind, '__name__', kind)} belongs")
