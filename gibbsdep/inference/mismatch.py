"""Signs that the input is tagged otherwise than the training data were, which costs accuracy unseen."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.features.lexicon import COLUMNS, Lexicon
from gibbsdep.treebank.sentence import Sentence

#: A column counts as missing if words with these tags would leave it empty less often than this.
_CHANCE = 1e-5
#: Fewer unknown tags than this may just be rare ones, of which a fine tag set has many.
_LEAST_UNKNOWN = {"upos": 3, "xpos": 12}
#: The model guesses these from its lexicon.
_GUESSED = {"lemma", "xpos"}


class Mismatch(NamedTuple):
    source: str
    column: str
    #: Some tags that the model does not know. If there are none, the column is empty.
    unknown: tuple[str, ...] = ()
    #: Some that it does.
    known: tuple[str, ...] = ()


def find_mismatches(lexicon: Lexicon, sentences: Sequence[Sentence]) -> list[Mismatch]:
    found = []
    for column in lexicon.columns if sentences else ():
        source = sentences[0].source
        if all(value == "_" for value in _values(sentences, column)):
            if _is_missed(lexicon, sentences, column):
                found.append(Mismatch(source, column))
        elif column in _LEAST_UNKNOWN:
            known = lexicon.tags if column == "upos" else lexicon.fine_tags
            if unknown := _mostly_unknown(sentences, column, known):
                found.append(Mismatch(source, column, unknown, tuple(known[:: 1 + len(known) // 3])))
    return found


def _values(sentences: Sequence[Sentence], column: str) -> Iterator[str]:
    return chain.from_iterable(getattr(sentence, COLUMNS[column]) for sentence in sentences)


def _is_missed(lexicon: Lexicon, sentences: Sequence[Sentence], column: str) -> bool:
    """Whether the column should have held something: FEATS is rightly empty in "Oh, well!"."""
    if column == "upos" and "_" not in lexicon.tags:
        return True
    if column == "form":
        return sum(map(len, sentences)) >= 10
    tags = _values(sentences, "upos") if "upos" in lexicon.columns else "_" * sum(map(len, sentences))
    # A word that repeats is no new evidence.
    words = set(zip(_values(sentences, "form"), tags, strict=True))
    return math.prod(lexicon.empty_shares.get(f"{column}\t{tag}", 0.5) for _, tag in words) < _CHANCE


def _mostly_unknown(sentences: Sequence[Sentence], column: str, known: list[str]) -> tuple[str, ...]:
    # The usual case, told from a sample: reading every tag again takes a fortieth of a fast parse.
    if set(known).issuperset(_values(sentences[:: 1 + len(sentences) // 32], column)):
        return ()
    counts = Counter(_values(sentences, column))
    del counts["_"]
    unknown = Counter({tag: counts[tag] for tag in sorted(counts.keys() - known)})
    if unknown.total() < _LEAST_UNKNOWN[column] or 2 * unknown.total() <= counts.total():
        return ()
    return tuple(tag for tag, _ in unknown.most_common(3))


class MismatchLog:
    """Warns of each column once."""

    def __init__(self) -> None:
        self._columns: set[str] = set()

    def warn(self, mismatches: Iterable[Mismatch], stacklevel: int = 2) -> None:
        new = [each for each in mismatches if each.column not in self._columns]
        if new:
            self._columns.update(each.column for each in new)
            warnings.warn(_describe(new), GibbsdepWarning, stacklevel=stacklevel + 1)


def _describe(mismatches: list[Mismatch]) -> str:
    causes = [
        f"most {each.column.upper()} tags are unknown to the model "
        f"(the input has {_listed(each.unknown)}; the model knows {_listed(each.known)})"
        for each in mismatches
        if each.unknown
    ]
    empty = [each.column for each in mismatches if not each.unknown]
    if empty:
        verb, pronoun = ("is", "it") if len(empty) == 1 else ("are", "them")
        causes.insert(0, f"{_listed(empty).upper()} {verb} empty, but the model was trained with {pronoun}")
    is_small = len(empty) == len(mismatches) and set(empty) <= _GUESSED
    effect = "It guesses the values, at a small loss of accuracy" if is_small else "Accuracy will suffer"
    place = f"{mismatches[0].source}: " if mismatches[0].source else ""
    return (
        f"{place}{'; '.join(causes)}. {effect}. Tag the input as the training data were tagged, "
        f"or train a model with --ignore {','.join(each.column for each in mismatches)}"
    )


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"{name:.30}" for name in names)
