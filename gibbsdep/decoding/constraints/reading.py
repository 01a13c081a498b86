"""Constraints come from a TOML file or from Python objects, and those of UD are built in."""

import dataclasses
import functools
import os
import re
import tomllib
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from gibbsdep.decoding.constraints.rules import KINDS, ConstraintRule, Constraints
from gibbsdep.errors import GibbsdepError

UD, NO_RULES = "ud", "none"
ConstraintsLike = str | os.PathLike[str] | Sequence[ConstraintRule] | Constraints


def load_constraints(given: ConstraintsLike) -> Constraints:
    """Read rules once, for many sentences.

    Args:
        given: `"ud"`, `"none"`, the path of a TOML file, or a list of rules.

    Returns:
        What the option `constraints` takes.

    Raises:
        GibbsdepError: for a file that cannot be read, or a bad rule.
    """
    if isinstance(given, Constraints):
        return given
    if not isinstance(given, str | os.PathLike):
        return Constraints(given)
    if given == NO_RULES:
        return Constraints((), NO_RULES)
    return _built_in() if given == UD else _parse(_read(Path(given)), os.fspath(given))


@functools.cache
def _built_in() -> Constraints:
    return _parse(resources.files(__package__).joinpath("ud.toml").read_text(encoding="utf-8"), UD)


def _read(path: Path) -> str:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return re.sub(r"\r\n?", "\n", text)
    except OSError as error:
        raise GibbsdepError(
            f'{path}: {error.strerror}. Give "ud", "none" or a TOML file of constraints.'
        ) from error
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise GibbsdepError(
            f"{path}:{line}: this is not UTF-8 text. Save the constraints as UTF-8."
        ) from error


def _parse(text: str, source: str) -> Constraints:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise GibbsdepError(
            f"{source}: this is not valid TOML: {error}.{_quote_line(text, error)}"
        ) from error
    known = ", ".join(f"[[{kind}]]" for kind in KINDS)
    rules = []
    for kind, tables in document.items():
        if kind not in KINDS:
            raise GibbsdepError(f"{_place(text, source, kind, 0)}: no rule is called {kind!r}. Use {known}.")
        for number, table in enumerate(tables if isinstance(tables, list) else [tables]):
            try:
                rules.append(_rule(kind, table))
            except GibbsdepError as error:
                raise GibbsdepError(f"{_place(text, source, kind, number)}: {error}") from None
    if not rules:
        raise GibbsdepError(f"{source}: the file has no rules. Start each with one of {known}.")
    return Constraints(rules, source)


def _quote_line(text: str, error: Exception) -> str:
    """Quote the faulty line with escapes, which show up curly quotes and no-break spaces."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    return f" The line reads {line[:80]!a}." if line else ""


def _rule(kind: str, table: Any) -> ConstraintRule:
    if not isinstance(table, dict):
        raise GibbsdepError(f"write each rule as a table under the line [[{kind}]].")
    keys = [field.name for field in dataclasses.fields(KINDS[kind])]
    for key in table:
        if key not in keys:
            raise GibbsdepError(f"[[{kind}]] has no key {key!r}. It takes {', '.join(keys)}.")
    return KINDS[kind](**table)


def _place(text: str, source: str, kind: str, number: int) -> str:
    """Find the file and the line of a table's header, which tomllib does not keep."""
    header = re.compile(rf"\s*\[\[?\s*{re.escape(kind)}\s*\]")
    lines = [line for line, content in enumerate(text.split("\n"), 1) if header.match(content)]
    return f"{source}:{lines[number]}" if number < len(lines) else source
