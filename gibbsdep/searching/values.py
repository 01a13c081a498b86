"""Tests of one value, such as `Ind|Imp`, `<> Fut` or `re".*ing"`."""

import re
from collections.abc import Callable
from typing import Any

import regex
from lark import Token

from gibbsdep.searching.request import Request

_MOST_REMEMBERED = 100_000
#: In OCaml's regular expressions, which `re"…"` holds, these have a backslash just where Python's have none.
_OCAML_SYNTAX = re.compile(r"\[\^?\]?[^\]]*\]|\\.|[|(){}]")


class ValueTest(dict[Any, bool]):
    """`test[value]` says whether it passes. Looking the answer up is several times faster than a call."""

    def __init__(self, passes: Callable[[Any], object]) -> None:
        self._passes = passes

    def __missing__(self, value: Any) -> bool:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        return self.setdefault(value, bool(self._passes(value)))


def literal(token: Token) -> str:
    return re.sub(r'\\(["\\])', r"\1", token[1:-1]) if token.type == "STRING" else str(token)


def one_of(tokens: list[Token], request: Request, is_negated: bool = False) -> Callable[[str | None], bool]:
    """A value that is not defined, None, passes no test, not even a negated one."""
    patterns = []
    for token in tokens:
        if token.type == "WORD" and re.match(r"[^\W\d]\w*\.\w", token):
            cause = (
                "lexicons are not supported; put a constant in quotes, or compare nodes as in X.Case = Y.Case"
            )
            raise request.mistake(token, cause)
        try:
            patterns.append(regex.compile(_as_pattern(token), regex.DOTALL))  # re lacks PCRE's classes
        except regex.error as error:
            raise request.mistake(token, f"this regular expression is broken: {error.msg}") from None
    return lambda value: (
        value is not None and any(each.fullmatch(str(value)) for each in patterns) != is_negated
    )


def _as_pattern(token: Token) -> str:
    if token.type == "REGEX":
        return _OCAML_SYNTAX.sub(_in_pythons_syntax, token[3:-1].replace("\\\\", "\\"))
    if token.type == "PCRE":
        return f"(?i){token[1:-2]}" if token.endswith("i") else token[1:-1]
    return ".*" if token.type == "STAR" else re.escape(literal(token))


def _in_pythons_syntax(found: re.Match[str]) -> str:
    return (
        "\\" + found[0]
        if len(found[0]) == 1
        else found[0][1]
        if found[0] in (r"\|", r"\(", r"\)")
        else found[0]
    )
