"""Typed values to and from JSON."""

import dataclasses
import math
from collections.abc import Container, Iterable
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints


class UnknownName(Exception):
    """A model file is valid, but names a field or recipe that only a later release knows."""


def require_known(names: Iterable[str], known: Container[str], what: str) -> None:
    for name in names:
        if name not in known:
            raise UnknownName(f"it has the unknown {what} {name!r}")


def to_json_value(value: Any) -> Any:
    """Turn dataclasses and named tuples into dictionaries. A field without `repr` is not saved."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.repr]
        return {name: to_json_value(getattr(value, name)) for name in names}
    if hasattr(value, "_asdict"):
        return {name: to_json_value(field) for name, field in value._asdict().items()}
    return value


def from_json_value(value: Any, kind: Any) -> Any:
    """This is the reverse of `to_json_value`, and it checks every type."""
    origin, inner = get_origin(kind), get_args(kind)
    if kind is Any:
        return value
    if NoneType in inner:  # an optional value
        return None if value is None else from_json_value(value, inner[0])
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind in (int, str, bool) and type(value) is kind:
        return value
    if origin is list and isinstance(value, list):
        return [from_json_value(item, inner[0]) for item in value]
    if origin is dict and isinstance(value, dict):
        # A quick way for the lexicon's long tables.
        if inner[1] in (str, int) and set(map(type, value.values())) <= {inner[1]}:
            return value
        return {key: from_json_value(item, inner[1]) for key, item in value.items()}
    fields = get_type_hints(kind) if origin is None else {}
    if fields and isinstance(value, dict):
        require_known(value, fields, "field")
        return kind(**{name: from_json_value(item, fields[name]) for name, item in value.items()})
    raise ValueError(f"{value!r:.40} where {getattr(kind, '__name__', kind)} belongs")
