"""A request's text as a syntax tree. A mistake gets its place and a likely remedy."""

import difflib
import functools
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from lark import Lark, Token, Tree, UnexpectedInput

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath
from gibbsdep.treebank.text import TextStream

EXAMPLE = "pattern { V [upos=VERB]; V -[obj]-> O }"
#: A remedy for each usual slip, by a pattern for the text from the place where the parser stopped.
_REMEDIES = {
    r"$": "close each { and [ that is open",
    r"(commands|rule|package|strat|lexicon|import|include)\b": "Grew's {} is not supported, only requests",
    r"[“”‘’']": 'use straight double quotes, as in [lemma="be"]',
    r'"': "close the quotes",
    r"!=|=": "write = for equal, and <> for different",
    r"[-–—→\]>]": "write an edge as A -> B, or as A -[obj]-> B",
    r"[,&]": "put ; between two clauses",
    r"[\[(]": "write a node as X [upos=NOUN], and a feature such as Number[psor] as Number__psor",
}


class Request(NamedTuple):
    text: str
    source: str = "the request"

    @classmethod
    def of(cls, request: StrPath) -> "Request":
        """From its text, or from the name of a file that holds it."""
        if not isinstance(request, str | os.PathLike):
            raise GibbsdepError(f"a request is a string, such as {EXAMPLE!r}, not a {type(request).__name__}")
        if isinstance(request, str) and "{" in request:
            return cls(request)
        if not os.path.exists(request):
            remedy = f"a request's clauses stand inside pattern {{ }}, as in '{EXAMPLE}'"
            raise GibbsdepError(f"{os.fspath(request)!r} is neither a file nor a request; {remedy}")
        return cls("".join(TextStream(request)).rstrip(), os.fspath(request))

    def items(self) -> list[Tree]:
        try:
            items: list = _parser().parse(self.text).children
        except UnexpectedInput as error:
            is_at_end = getattr(error, "token", Token("", "")).type == "$END"
            at = len(self.text.rstrip()) if is_at_end else error.pos_in_stream or 0
            raise self.mistake(at, _why_unreadable(self.text[:at], self.text[at:].strip())) from None
        if not items:
            raise self.mistake(0, f"it is empty; write, for example, {EXAMPLE}")
        return items

    def mistake(self, at: Token | int, cause: str) -> GibbsdepError:
        at = at if isinstance(at, int) else at.start_pos or 0
        number, column = self.text.count("\n", 0, at), at - self.text.rfind("\n", 0, at)
        line = self.text.split("\n")[number].replace("\t", " ")
        return GibbsdepError(
            f"{self.source}, line {number + 1}, column {column}: {cause}\n  {line}\n  {'^':>{column}}"
        )


def did_you_mean(word: str, known: Iterable[str]) -> str:
    by_folded = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, 1)
    return f"; did you mean {by_folded[close[0]]}?" if close and by_folded[close[0]] != word else ""


@functools.cache
def _parser() -> Lark:
    return Lark(Path(__file__).with_name("grew.lark").read_text("utf-8"), parser="lalr")


def _why_unreadable(before: str, rest: str) -> str:
    cause = f"{rest.split()[0]!r:.30} cannot stand here" if rest else "it ends too soon"
    for slip, remedy in _REMEDIES.items():
        if found := re.match(slip, rest):
            return f"{cause}; {remedy.replace('{}', found[0])}"
    if before.count("{") <= before.count("}"):
        guess = did_you_mean(re.split(r"\W", rest)[0], ("pattern", "with", "without", "global"))
        return cause + (guess or "; a part starts with pattern, with, without or global, and then {")
    if before.endswith('"') and rest.startswith("i"):
        return f"{cause}; to ignore letter case, write a regular expression, such as /the/i"
    if before.count("[") > before.count("]"):
        return f'{cause}; put commas between features, quotes around a value as in form="?", and ] at the end'
    return f"{cause}; a clause is a node such as X [upos=NOUN], an edge such as X -[obj]-> Y, or X << Y"
