"""Reads the files that the scoring commands are given."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING

import typer

from gibbsdep.errors import GibbsdepError

if TYPE_CHECKING:
    from gibbsdep.treebank.sentence import Sentence


def read_gold_and_parses(gold: str, *parses: str, encoding: str | None) -> "list[list[Sentence]]":
    from gibbsdep.treebank.reader import read

    if [gold, *parses].count("-") > 1:
        raise typer.BadParameter("only one of the files can be - (stdin)")
    return [read(gold, encoding=encoding), *(_read_parse(path, encoding) for path in parses)]


def _read_parse(path: str, encoding: str | None) -> "list[Sentence]":
    """`parse` writes UTF-8 whatever it read, so the gold file's encoding is only the second guess."""
    from gibbsdep.treebank.reader import read

    if encoding is None or not os.path.isfile(path):  # a pipe cannot be read twice
        return read(path)
    with suppress(GibbsdepError):
        return read(path, encoding="utf-8")
    return read(path, encoding=encoding)
