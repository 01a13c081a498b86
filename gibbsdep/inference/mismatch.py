"""Signs that the input is unlike the training data, column by column, which costs accuracy unseen."""

import math
import random
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.features.lexicon import COLUMNS, Lexicon, fold, is_plain_word
from gibbsdep.features.training_vocabulary import TrainingVocabulary
from gibbsdep.model.model import Model
from gibbsdep.treebank.sentence import Sentence

#: A batch is judged by about this many of its words.
_SAMPLE_WORDS = 200
#: So many sentences are judged whole, and single ones are pooled until there are so many.
_POOLED = 20
_SIGNIFICANCE_LEVEL = 1e-5
#: The share of words with an unknown or missing value that is harmless, beyond what held-out text would have.
_TOLERATED = {"lemma": 0.05, "upos": 0.005, "xpos": 0.03, "feats": 0.03}
#: A word is expected to have a value if training left fewer than this share empty for its tag.
_SELDOM_EMPTY = 0.05
#: The model guesses these from its lexicon.
_GUESSED = {"lemma", "xpos"}


class Mismatch(NamedTuple):
    source: str
    column: str
    finding: str  #: as the warning puts it
    is_empty: bool = False  #: whether values are missing, rather than wrong


class _Column(NamedTuple):
    """The column under test, beside the forms and coarse tags of the same words."""

    name: str
    values: list[str]
    forms: list[str]
    tags: list[str]


def find_mismatches(model: Model, sentences: Sequence[Sentence], retag: bool = False) -> list[Mismatch]:
    """In a batch that has not been through the tagger. Where it will be, only the forms matter."""
    lexicon, vocabulary = model.parser.lexicon, model.parser.training_vocabulary
    sample, found = _sample(sentences), []
    tagged = [each for each in sample if not (retag or model.would_tag(each))]
    forms = _values(tagged, "form")
    tags = _values(tagged, "upos") if "upos" in lexicon.columns else ["_"] * len(forms)
    for name in lexicon.columns:
        if name == "form":
            wrong, empty = _foreign_words(vocabulary, sample), None
        else:
            column = _Column(name, _values(tagged, name), forms, tags)
            wrong = _unknown_values(vocabulary, column) or _dummy_value(vocabulary, column)
            empty = _missing_values(lexicon, column)
        if finding := wrong or empty:
            found.append(Mismatch(sentences[0].source, name, finding, is_empty=not wrong))
    return found


def _values(sentences: Sequence[Sentence], column: str) -> list[str]:
    return [*chain.from_iterable(getattr(each, COLUMNS[column]) for each in sentences)]


def _sample(sentences: Sequence[Sentence]) -> Sequence[Sentence]:
    """At random, since every third sentence, say, may be the odd one; but the same each time."""
    words = sum(len(each.forms) for each in sentences)
    count = max(12, len(sentences) * _SAMPLE_WORDS // max(words, 1))
    return sentences if len(sentences) <= max(count, _POOLED) else random.Random(0).sample(sentences, count)


def _foreign_words(vocabulary: TrainingVocabulary, sentences: Sequence[Sentence]) -> str | None:
    """Running text is full of its language's commonest words, whatever it is about."""
    forms = _values(sentences, "form")
    if len(forms) >= 10 and set(forms) == {"_"}:
        return "FORM is empty, but the model was trained with it"
    common, usual_share = vocabulary.common_words, vocabulary.common_share
    words = [*map(fold, filter(is_plain_word, forms))]
    known = sum(map(common.__contains__, words))
    if len(sentences) < 3 or 6 * known >= usual_share * len(words):
        return None
    if not _is_significant(len(words) - known, len(words), 1 - usual_share):
        return None
    unknown = _commonest(Counter(word for word in words if word not in common))
    return f"hardly any word is known to the model (the input has {unknown})"


def _unknown_values(vocabulary: TrainingVocabulary, column: _Column) -> str | None:
    name = column.name
    if name == "lemma" or not (unknown := vocabulary.unknown(name, {*column.values} - {"_"})):
        return None
    odd = [(form, value) for form, value in zip(column.forms, column.values, strict=True) if value in unknown]
    if not _exceeds_share(
        [form for form, _ in odd], column.forms, _TOLERATED[name] + 3 * vocabulary.novelty[name]
    ):
        return None
    what, values = "FEATS" if name == "feats" else f"{name.upper()} tags", Counter(value for _, value in odd)
    return (
        f"the {what} of {len(odd) / len(column.values):.0%} of the words are unknown to the model "
        f"(the input has {_commonest(values)}; the model knows {_listed(vocabulary.examples(name))})"
    )


def _dummy_value(vocabulary: TrainingVocabulary, column: _Column) -> str | None:
    """One value for all sorts of words, such as a tagger's `<unknown>` for the lemma."""
    is_lemma = column.name == "lemma"
    if not is_lemma and len({*column.values}) > 2:
        return None
    by_form = dict(zip(column.forms, column.values, strict=True))
    least = max(8, 0.05 * len(by_form)) if is_lemma else max(30, 0.95 * len(by_form))
    for value, count in Counter(by_form.values()).most_common(2):
        if is_lemma and count >= least:  # a real lemma's forms mostly start as it does
            count = sum(
                lemma == value and form[:1].lower() != value[:1].lower() for form, lemma in by_form.items()
            )
        if count >= least and value != "_" and not vocabulary.may_be_everywhere(column.name, value):
            return (
                f"{column.name.upper()} is {value:.30} for {count / len(by_form):.0%} of the different words"
            )
    return None


def _missing_values(lexicon: Lexicon, column: _Column) -> str | None:
    """An empty value may be right, as FEATS is in "Oh, well!"."""
    name, values, forms, tags = column
    if "_" not in values:
        return None
    empty = [(form, tag) for form, tag, value in zip(forms, tags, values, strict=True) if value == "_"]
    usual = {tag: lexicon.empty_shares.get(f"{name}\t{tag}", 0.5) for tag in {*tags}}
    if name == "upos" and "_" not in lexicon.tags:
        usual["_"] = 0.0
    if len(empty) == len(values) and math.prod(usual[tag] for _, tag in {*empty}) < _SIGNIFICANCE_LEVEL:
        return f"{name.upper()} is empty, but the model was trained with it"
    missed = [form for form, tag in empty if usual[tag] < _SELDOM_EMPTY]
    if _exceeds_share(missed, forms, _TOLERATED[name]):
        return f"{name.upper()} is empty for {len(missed) / len(values):.0%} of the words"
    return None


def _exceeds_share(odd: list[str], forms: list[str], tolerated: float) -> bool:
    """Whether the `odd` forms are clearly more than the share `tolerated` of all the `forms`."""
    if len(odd) <= tolerated * len(forms):
        return False
    most = 1 + len(forms) // 100  # a word that repeats is little new evidence
    count, total = (sum(min(uses, most) for uses in Counter(words).values()) for words in (odd, forms))
    return _is_significant(count, total, tolerated)


def _is_significant(count: int, total: int, rate: float) -> bool:
    """A one-sided binomial test of `count` in `total` against `rate`, by Stirling's formula."""
    if count < 4 or count <= rate * total:
        return False
    rest = total - count
    surprise = count * math.log(count / (rate * total))
    surprise += rest * math.log(rest / ((1 - rate) * total)) if rest else 0
    return surprise > -math.log(_SIGNIFICANCE_LEVEL) - math.log(2 * math.pi * count) / 2


class MismatchLog:
    """Warns of each column once."""

    def __init__(self) -> None:
        self._columns: set[str] = set()
        self._waiting: list[Sentence] = []

    def check(self, model: Model, batch: Sequence[Sentence], retag: bool = False) -> None:
        """Sentences that come one at a time are also judged together, since one alone proves little."""
        if len(batch) == 1 and not retag:
            self._waiting.append(batch[0])
            if len(self._waiting) >= _POOLED:
                batch, self._waiting = self._waiting, []
        self.warn(find_mismatches(model, batch, retag), stacklevel=3)

    def warn(self, mismatches: Iterable[Mismatch], stacklevel: int = 2) -> None:
        new = [each for each in mismatches if each.column not in self._columns]
        if new:
            self._columns.update(each.column for each in new)
            warnings.warn(_describe(new), GibbsdepWarning, stacklevel=stacklevel + 1)


def _describe(mismatches: list[Mismatch]) -> str:
    place = f"{mismatches[0].source}: " if mismatches[0].source else ""
    findings = "; ".join(each.finding for each in mismatches)
    is_small = all(each.is_empty and each.column in _GUESSED for each in mismatches)
    effect = "It guesses the values, at a small loss of accuracy" if is_small else "Accuracy will suffer"
    if any(each.column == "form" for each in mismatches):
        return f"{place}{findings}. {effect}. Check that the model is one for the input's language and script"
    return (
        f"{place}{findings}. {effect}. Tag the input as the training data were tagged (--retag does, if the "
        f"model has a tagger), or train a model with --ignore {','.join(each.column for each in mismatches)}"
    )


def _commonest(counts: Counter[str]) -> str:
    return _listed(value for value, _ in counts.most_common(5))


def _listed(names: Iterable[str]) -> str:
    return " ".join(f"{name!r:.40}" for name in names)
