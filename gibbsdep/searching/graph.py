"""A sentence as Grew sees it. Node 0 is the anchor, the head of the root; node n is the word with ID n."""

import functools
import re
from collections.abc import Sequence

from gibbsdep.treebank.metadata import multiwords_of
from gibbsdep.treebank.sentence import Sentence

#: Grew reads these from FEATS alone, since some treebanks give them another meaning in MISC.
UNIVERSAL_FEATURES = """
    Abbr Animacy Aspect Case Clusivity Definite Degree Deixis DeixisRef Evident ExtPos Foreign Gender Mood
    NounClass NumType Number Person Polarity Polite Poss PronType Reflex Tense Typo VerbForm Voice
""".split()  # noqa: SIM905
_LABEL = re.compile(r"(?P<type>[^:@]*)(?::(?P<subtype>[^@]*))?(?:@(?P<deep>.*))?")
LABEL_PARTS = {"1": "type", "2": "subtype", "deep": "deep"}

Heads = Sequence[int | None]


@functools.lru_cache(1 << 14)
def items_of(cell: str) -> dict[str, str]:
    """The features in a cell of FEATS or MISC. `Number[psor]` is called `Number__psor`."""
    pairs = (item.partition("=") for item in cell.split("|"))
    return {name.replace("[", "__").rstrip("]"): value for name, equals, value in pairs if equals}


def label_part(label: str | None, part: str) -> str | None:
    found = label and part in LABEL_PARTS and _LABEL.match(label)
    return found[LABEL_PARTS[part]] if found else None


def text_forms(sentence: Sentence) -> list[str]:
    """A multiword token's form stands at its first word, and `_` at the others."""
    forms = list(sentence.forms)
    for token in multiwords_of(sentence):
        forms[token.start : token.end] = [token.form, *["_"] * (token.end - token.start - 1)]
    return forms


def metadata(sentence: Sentence, key: str) -> str | None:
    """The value of a comment, whatever the letter case of its name; or the document's id."""
    for _, line in sentence.other_lines:
        name, equals, value = line.partition("=")
        if equals and name[1:].strip().removeprefix("meta::").casefold() == key.casefold():
            return value.strip()
    return sentence.doc_id if key.casefold() in ("doc_id", "id") else None


def dominates(heads: Heads, upper: int, lower: int) -> bool:
    node: int | None = lower
    for _ in heads:  # a broken tree may have a cycle
        node = heads[node] if node is not None and 0 <= node < len(heads) else None
        if node == upper:
            return True
    return False


def relation_of_arcs(heads: Heads, first: int, second: int) -> str:
    """How the arcs above two words lie, as Grew's operator for it."""
    (a, b), (c, d) = (sorted((word, heads[word] or 0)) for word in (first, second))
    return "<>" if b <= c or d <= a else "<<" if c <= a and b <= d else ">>" if a <= c and d <= b else "><"


def is_cyclic(heads: Heads) -> bool:
    return any(dominates(heads, word, word) for word in range(len(heads)))


def is_projective(heads: Heads) -> bool:
    spans = [sorted((word, head)) for word, head in enumerate(heads) if head is not None]
    return not any(a < c < b < d for a, b in spans for c, d in spans)


def as_number(value: object) -> float:
    """What is no number is NaN, for which no comparison holds."""
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return float("nan")
