"""A label, tag or feature that a request names and the corpus never has is likely a slip."""

import warnings
from collections.abc import Collection, Sequence
from itertools import combinations

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.searching.graph import UNIVERSAL_FEATURES
from gibbsdep.searching.matcher import matcher_of
from gibbsdep.searching.request import Request, did_you_mean
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.sniffing import UPOS_TAGS

#: Labels of the first version of UD, and of spaCy's English models, with their names today.
_RENAMED = {
    "dobj": "obj",
    "nsubjpass": "nsubj:pass",
    "auxpass": "aux:pass",
    "poss": "nmod:poss",
    "relcl": "acl:relcl",
}


def mentions_found(request: Request, sentences: Sequence[Sentence]) -> list[str]:
    """Those of the request's labels, tags and features that some of these sentences have."""
    probes = matcher_of(request).mentions.items()
    return [
        name
        for name, clause in probes
        if any(map(matcher_of(Request(f"pattern {{ {clause} }}")).find, sentences))
    ]


def warn_of_absences(request: Request, found: Collection[str]) -> None:
    for one, other in combinations(matcher_of(request).names, 2):
        if one.casefold() == other.casefold():
            warnings.warn(
                f"in the request, {one} and {other} are two different words", GibbsdepWarning, stacklevel=3
            )
    for name in matcher_of(request).mentions:
        if name not in found:
            warnings.warn(f"the corpus has no {name}{_guess(name)}", GibbsdepWarning, stacklevel=3)


def _guess(mention: str) -> str:
    kind, _, name = mention.partition(" ")
    if kind == "label" and name in _RENAMED:
        return f"; did you mean {_RENAMED[name]}?"
    if "|" in name:
        return "; for alternatives, write a|b without quotes, or /a|b/"
    if "*" in name:
        return "; for any letters, write a regular expression, such as /.*ed/"
    if name.startswith("upos="):
        return did_you_mean(name.removeprefix("upos="), UPOS_TAGS)
    return did_you_mean(name, UNIVERSAL_FEATURES) if kind == "feature" else ""
