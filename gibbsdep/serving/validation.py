"""What Universal Dependencies' own validator says of a sentence, and the mending of mere spelling."""

import functools
import io
import re
from collections import defaultdict
from contextlib import suppress
from typing import Any

from udtools.state import State
from udtools.validator import Validator

from gibbsdep.errors import GibbsdepError
from gibbsdep.serving.cells import words_of
from gibbsdep.serving.edits import cell_text
from gibbsdep.treebank.annotation import check_heads
from gibbsdep.treebank.sentence import Sentence, relation_of

_FEATURE = re.compile(r"[^=,]+=[^=,]+(,[^=,]+)*")


def require_tree(sentence: Sentence) -> None:
    for word in words_of(sentence):
        if word["head"] is None or word["deprel"] == "_":
            name = "head" if word["head"] is None else "label"
            raise GibbsdepError(f"word {word.id} {word['form']!r:.40} has no {name} yet; give it one")
    check_heads(sentence, single_root="root" in sentence.labels)


def objections(sentence: Sentence, is_ud: bool) -> list[tuple[int, str]]:
    """Return each word's ID with what is wrong there. A tree that is not yet whole gets no objections."""
    if None in sentence.heads or "_" in sentence.labels:
        return []
    untagged = [word for word, tag in enumerate(sentence.upos, 1) if tag == "_"]
    found = [(word, "The word has no UPOS.") for word in untagged if is_ud or len(untagged) < len(sentence)]
    state = State()
    with suppress(Exception):  # its tests of syntax break down on some faults, after it has reported them
        if is_ud:
            _validator().validate_file_handle(io.StringIO(str(sentence)), state)
    lines = {sentence.line_of(word) - sentence.line + 1: word for word in range(len(sentence), 0, -1)}
    for incident in state.error_tracker:
        word = lines.get(incident.lineno, 1)
        if incident.is_error() and incident.testclass.name != "METADATA" and word not in untagged:
            found.append((word, incident.message))
    return sorted({*found})


def typed_value(column: str, typed: str) -> str:
    """Return the value that a person means in a UD treebank. Raises GibbsdepError for unreadable features."""
    value = _respelled(column, cell_text(typed, column))
    features = value.split("|") if column == "feats" and value != "_" else []
    for feature in features:
        if not _FEATURE.fullmatch(feature):
            raise GibbsdepError(f"a feature is written like Case=Nom, not {feature!r:.40}")
    if len({feature.partition("=")[0] for feature in features}) < len(features):
        raise GibbsdepError("a feature is named twice; delete one, or write two values like Case=Acc,Nom")
    return value


def mend_spelling(sentence: Sentence) -> None:
    for word in words_of(sentence):
        for column in ("upos", "feats", "deprel"):
            word[column] = _respelled(column, word[column])


def _respelled(column: str, value: str) -> str:
    """Return a value with UD's capitals and order, as `Case=Acc,Nom` for `case=nom,acc`."""
    data = _validator().data
    if column == "upos" and value.upper() in data.upos:
        return value.upper()
    if column == "deprel" and relation_of(value.lower()) in data.udeprel:
        return value.lower()
    features = [feature for feature in value.split("|") if feature != "_"]
    if column != "feats" or not all(map(_FEATURE.fullmatch, features)):
        return value
    spelled = set()
    for name, _, values in (feature.partition("=") for feature in features):
        name = _spelled(name, _feature_values())
        own = {_spelled(each, _feature_values().get(name, ())) for each in values.split(",")}
        spelled.add(f"{name}={','.join(sorted(own, key=str.lower))}")
    return "|".join(sorted(spelled, key=str.lower)) or "_"


def _spelled(typed: str, known: Any) -> str:
    if typed[0].isupper() and not typed.isupper():  # some treebanks have a spelling of their own
        return typed
    same = sorted(each for each in known if each.lower() == typed.lower())
    return typed if typed in same else same[0] if same else typed[0].upper() + typed[1:]


@functools.cache
def _feature_values() -> dict[str, set[str]]:
    """Return the values that any language of UD gives each feature."""
    values: dict[str, set[str]] = defaultdict(set)
    for features in _validator().data.feats.values():
        for name, feature in features.items():
            values[name] |= {*feature["uvalues"], *feature["lvalues"]}
    return dict(values)


@functools.cache
def _validator() -> Validator:
    return Validator(lang="ud", level=3, output=None)  # level 3 is all that holds in every language
