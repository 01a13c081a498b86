"""The features that the network reads of a word. The word's embedding is the sum of theirs."""

import functools
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, repeat
from typing import Self

import numpy as np

from gibbsdep.tagging.lemma_checks import without_corrections
from gibbsdep.tagging.tagset import Tag
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.spelling import Spelling, normalise

#: The numbers of two features that every vocabulary has.
NO_FEATURE, ROOT = 0, 1
# The columns of a word's row of features.
FORM, SHAPE, NGRAMS, LEMMA, TAG_PARTS = 0, 1, slice(2, 28), 28, slice(29, 45)
COLUMN_WEIGHTS = np.ones(TAG_PARTS.stop, np.float32)
COLUMN_WEIGHTS[NGRAMS] = 0.5

_LEAST_COUNT = 2
_LONGEST_SPELLING = 40
_MOST_CACHED = 100_000
_REPEATS = re.compile(r"(.)\1+")


def spelling_features(form: str) -> list[str]:
    """List a normalised form itself, its shape and its n-grams. The first letter tells the kind."""
    if len(form) > _LONGEST_SPELLING:
        form = form[: _LONGEST_SPELLING // 2] + form[-_LONGEST_SPELLING // 2 :]
    word = form.lower()
    marked = f"<{word}>"
    ngrams = [marked[-size:] for size in range(2, 8)] + [marked[:size] for size in range(2, 6)]
    if unicodedata.east_asian_width(marked[1]) == "W":  # each character is a syllable or more
        letters = unicodedata.normalize("NFD", marked)
        ngrams += [letters[-size:] for size in range(2, 6)]
        ngrams += [*word, *(word[at : at + 2] for at in range(len(word) - 1))]
    ngrams += [marked[at : at + 3] for at in range(1, len(word) - 1)]
    return ["w" + word, "s" + _shape(form), *("p" + each for each in dict.fromkeys(ngrams) if each != marked)]


def _shape(form: str) -> str:
    kinds = ("X" if c.isupper() else "x" if c.isalpha() else "9" if c.isdigit() else c for c in form)
    return _REPEATS.sub(r"\1\1", "".join(kinds))[:6]


def tag_features(tag: Tag) -> list[str]:
    upos, xpos, feats = tag
    first, *others = xpos.split("+")
    ends = ["a" + first, "z" + others[-1]] if others else []
    features = ["u" + upos, "x" + xpos, *ends, *("f" + item for item in feats.split("|"))]
    return [feature for feature in features if feature[1:] != "_"]


def tags_of(sentence: Sentence) -> Iterable[Tag]:
    return zip(sentence.upos, sentence.xpos, sentence.feats, strict=True)


def row_starts(sentences: Sequence[Sentence]) -> np.ndarray:
    """Each sentence has a row for the root and then one for each word. The last number is the end."""
    return np.cumsum([0, *(len(sentence) + 1 for sentence in sentences)])


class FeatureVocabulary:
    """This numbers the features that have an embedding."""

    def __init__(self, features: list[str]) -> None:
        self.features = features
        self._numbers = {feature: number for number, feature in enumerate(features)}
        self.spelling: Spelling = normalise
        self._spellings = functools.lru_cache(_MOST_CACHED)(self._spelling_row)
        self._tags = functools.lru_cache(_MOST_CACHED)(self._tag_row)

    @classmethod
    def learn(cls, sentences: Sequence[Sentence], columns: Collection[str]) -> Self:
        """Learn from the named columns. The others' features get no number, and so are never read."""
        counts: Counter[str] = Counter()
        if "form" in columns:
            for form, count in Counter(normalise(form) for each in sentences for form in each.forms).items():
                for feature in spelling_features(form):
                    # An n-gram is counted by word types: one of a single word adds nothing to that word.
                    counts[feature] += 1 if feature[0] == "p" else count
        if "lemma" in columns:
            lemmas = chain.from_iterable(each.lemmas for each in without_corrections(sentences))
            counts.update("l" + normalise(lemma) for lemma in lemmas if lemma != "_")
        frequent = [feature for feature, count in counts.items() if count >= _LEAST_COUNT]
        kinds = "u" * ("upos" in columns) + "xaz" * ("xpos" in columns) + "f" * ("feats" in columns)
        tags = {*chain.from_iterable(map(tags_of, sentences))}
        of_tags = {feature for tag in tags for feature in tag_features(tag) if feature[0] in kinds}
        return cls(["", "^", *sorted([*frequent, *of_tags])])  # the file must not show the text's order

    def rows(self, sentences: Sequence[Sentence], is_tagged: np.ndarray) -> np.ndarray:
        """Return (rows, columns) feature numbers, laid out by `row_starts`. Only `is_tagged` shows tags."""
        starts = row_starts(sentences)
        rows = np.zeros((starts[-1], len(COLUMN_WEIGHTS)), np.int32)
        is_word = np.ones(len(rows), bool)
        is_word[starts[:-1]] = False
        rows[starts[:-1], FORM] = ROOT
        forms = chain.from_iterable(each.forms for each in sentences)
        rows[is_word, :LEMMA] = _matrix(map(self._spellings, forms), LEMMA)
        tagged = [each for each, shows in zip(sentences, is_tagged.tolist(), strict=True) if shows]
        has_tags = is_word & np.repeat(is_tagged, np.diff(starts))
        tags = chain.from_iterable(map(tags_of, tagged))
        rows[has_tags, TAG_PARTS] = _matrix(map(self._tags, tags), TAG_PARTS.stop - TAG_PARTS.start)
        lemmas = ("l" + self.spelling(lemma) for each in tagged for lemma in each.lemmas)
        rows[has_tags, LEMMA] = [*map(self._numbers.get, lemmas, repeat(NO_FEATURE))]
        return rows

    def _spelling_row(self, form: str) -> bytes:
        features = spelling_features(self.spelling(form))
        word, shape, *ngrams = map(self._numbers.get, features, repeat(NO_FEATURE))
        return _padded([word, shape, *filter(None, ngrams)], LEMMA)

    def _tag_row(self, tag: Tag) -> bytes:
        known = filter(None, map(self._numbers.get, tag_features(tag)))
        return _padded([*known], TAG_PARTS.stop - TAG_PARTS.start)


def _padded(numbers: list[int], width: int) -> bytes:
    return array("i", numbers[:width]).tobytes().ljust(4 * width, b"\0")


def _matrix(rows: Iterable[bytes], width: int) -> np.ndarray:
    return np.frombuffer(b"".join(rows), np.int32).reshape(-1, width)
