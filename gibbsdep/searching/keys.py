"""Grew's clustering keys, by which matches are grouped."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any

from gibbsdep.searching import graph
from gibbsdep.searching.clauses import Scope
from gibbsdep.searching.matcher import NodeIds, matcher_of
from gibbsdep.searching.request import Request
from gibbsdep.treebank.sentence import Sentence

UNDEFINED, NO_RELATION = "__undefined__", "__none__"
_NAME = r"\s*([^\W\d][\w']*\$?)\s*"
_KINDS = "X.lemma, meta.genre, e.label, delta(X,Y), X#Y, X -> Y or { X << Y }"


def is_of_documents(key: str) -> bool:
    """Whether it groups sentences, and not just their matches."""
    return key.strip().startswith("meta.")


@functools.lru_cache(64)
def key_function(request: Request, key: str) -> Callable[[Sentence, NodeIds], Any]:
    matcher, text = matcher_of(request), Request(key, "the key")
    if is_of_documents(key):
        name = re.sub(r"\W+", "_", key.strip().removeprefix("meta."))
        return lambda sentence, _: graph.metadata(sentence, name) or UNDEFINED
    scope = Scope(text, matcher.scope)
    scope.conditions([])
    if key.strip().startswith("{"):
        text = Request(f"with {key}", "the key")
        return matcher.of_match(
            f"'Yes' if {matcher.filter(text.items()[0].children[1:], request=text).code} else 'No'"
        )
    if found := re.fullmatch(rf"{_NAME}\.([\w/]+)\s*(?:\[(.*)\]\s*)?", key):
        values = [scope.value(found[1], name, 0) for name in found[2].split("/")]
        value = f"next((each for each in [{', '.join(values)}] if each is not None), '{UNDEFINED}')"
        return matcher.of_match(
            f"{scope.constant(_intervals(found[3], text))}({value})" if found[3] else value
        )
    if found := re.fullmatch(rf"\s*(length|delta)\s*\({_NAME},{_NAME}\)\s*", key):
        return matcher.of_match(scope.distance(found[1], found[2], found[3], 0))
    if found := re.fullmatch(rf"{_NAME}(<?)->{_NAME}", key):
        left, right = scope.variable(found[1], 0), scope.variable(found[3], found.start(3))
        backwards = f"'-' + labels[{left}] if heads[{left}] == {right} else " * bool(found[2])
        return matcher.of_match(
            f"labels[{right}] if heads[{right}] == {left} else {backwards}'{NO_RELATION}'"
        )
    if re.fullmatch(rf"{_NAME}(#{_NAME})+", key):
        names = [name.strip() for name in key.split("#")]
        places = ", ".join(scope.variable(name, key.index(name)) for name in names)
        return matcher.of_match(
            f"' << '.join(name for _, name in sorted(zip([{places}], {scope.constant(names)})))"
        )
    if key.strip().isidentifier():
        raise text.mistake(
            0, f"write meta.{key} for a column or a comment, or X.{key} for a feature of the node X"
        )
    raise text.mistake(0, f"this is no key; write one such as {_KINDS}")


def _intervals(settings: str, key: Request) -> Callable[[Any], str]:
    """For `[gap=100, min=0, max=500]`."""
    given = {
        name.strip(): graph.as_number(value)
        for name, _, value in (each.partition("=") for each in settings.split(","))
    }
    gap, least, most = given.pop("gap", 0), given.pop("min", -math.inf), given.pop("max", math.inf)
    if given or not (gap > 0 and least < most):
        raise key.mistake(key.text.index("["), "write intervals as [gap=10], or as [gap=10, min=0, max=50]")

    def interval(value: Any) -> str:
        number, origin = graph.as_number(value), least if math.isfinite(least) else 0
        if not math.isfinite(number):
            return UNDEFINED
        if not least <= number < most:
            return f"]-∞, {least:g}[" if number < least else f"[{most:g}, +∞["
        start = origin + math.floor((number - origin) / gap + 1e-9) * gap
        return f"[{start:g}, {min(start + gap, most):g}["

    return interval
