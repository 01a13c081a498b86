"""Lines a parse up with its gold standard, word by word."""

import unicodedata
import warnings
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.evaluation.conventions import Convention
from gibbsdep.treebank.sentence import Sentence

_REMEDY = "Both must hold the same sentences and words, in the same order."


class ScoredWord(NamedTuple):
    """A word that counts. Its labels are as the convention compares them."""

    id: int
    gold_head: int
    gold_label: str
    parsed_label: str
    head_is_right: bool

    @property
    def label_is_right(self) -> bool:
        return self.gold_label == self.parsed_label

    @property
    def is_right(self) -> bool:
        return self.head_is_right and self.gold_label == self.parsed_label


class ScoredSentence(NamedTuple):
    gold: Sentence
    parsed: Sentence
    words: list[ScoredWord]


def align(
    gold: Sequence[Sentence], parsed: Sequence[Sentence], convention: Convention
) -> list[ScoredSentence]:
    """The sentences that have a word to score. Raises at the first place where the two texts differ."""
    scored = []
    for number, (truth, guess) in enumerate(zip_longest(gold, parsed), 1):
        if truth is None or guess is None:
            raise _surplus(guess if truth is None else truth, number, "gold" if truth is None else "parsed")
        _check_forms(truth, guess, number)
        if words := _scored_words(truth, guess, convention):
            scored.append(ScoredSentence(truth, guess, words))
    if not scored:
        source = gold[0].source if gold and gold[0].source else "the gold treebank"
        raise GibbsdepError(
            f"nothing to score: {source} has no word with a HEAD that the {convention.name} convention "
            "counts. Give the annotated treebank first and the parse second."
        )
    _warn_of_unparsed_words(scored)
    return scored


def place_of(sentence: Sentence, word_id: int) -> str:
    """The file and line of a word, or its ID if the sentence comes from no file."""
    if not sentence.line:
        return f"word {word_id}"
    return f"{sentence.source}:{sentence.line_of(word_id)}"


def _scored_words(gold: Sentence, parsed: Sentence, convention: Convention) -> list[ScoredWord]:
    columns = zip(gold.forms, gold.heads, gold.labels, parsed.heads, parsed.labels, strict=True)
    return [
        ScoredWord(
            word, head, convention.label(label), convention.label(parsed_label), bool(head == parsed_head)
        )
        for word, (form, head, label, parsed_head, parsed_label) in enumerate(columns, 1)
        if head is not None and convention.scores(form)
    ]


def _check_forms(gold: Sentence, parsed: Sentence, number: int) -> None:
    for word_id, (one, other) in enumerate(zip_longest(gold.forms, parsed.forms), 1):
        if one != other and (one is None or other is None or _plain(one) != _plain(other)):
            raise GibbsdepError(
                f"the parse does not line up with the gold treebank in sentence {number}: "
                f"the parse {_describe(parsed, word_id)}, but the gold {_describe(gold, word_id)}. {_REMEDY}"
            )


def _plain(form: str) -> str:
    """A form without the differences that tools make and readers cannot see."""
    return unicodedata.normalize("NFC", "".join(form.split()))


def _describe(sentence: Sentence, word_id: int) -> str:
    if word_id > len(sentence):
        return f"ends the sentence after {place_of(sentence, len(sentence))}"
    return f"has {sentence.forms[word_id - 1]!r} at {place_of(sentence, word_id)}"


def _surplus(sentence: Sentence, number: int, shorter: str) -> GibbsdepError:
    return GibbsdepError(
        f"the parse does not line up with the gold treebank: sentence {number} "
        f"({place_of(sentence, 1)}) is missing from the {shorter} file. {_REMEDY}"
    )


def _warn_of_unparsed_words(scored: list[ScoredSentence]) -> None:
    unparsed = [(s.parsed, w.id) for s in scored for w in s.words if s.parsed.heads[w.id - 1] is None]
    if unparsed:
        warnings.warn(
            f"the parse has no HEAD for {len(unparsed):,} of the scored words, "
            f"first at {place_of(*unparsed[0])}; they count as wrong",
            GibbsdepWarning,
            stacklevel=4,
        )
