"""Candidate tags and lemmas, worked out once for each distinct word."""

import itertools
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from gibbsdep.numerics.segments import offsets
from gibbsdep.tagging.crf import add_form_scores, new_lattice
from gibbsdep.tagging.form_features import CAPITALS, FORM_FEATURES, FREQUENCY, extract_features
from gibbsdep.tagging.guesser import CandidateTags, guess
from gibbsdep.tagging.lemmatiser import lemmatise
from gibbsdep.tagging.letters import ALL_CAPITALS, encode_letters
from gibbsdep.tagging.lexicon import new_lemma_buffer
from gibbsdep.tagging.listed_words import fits
from gibbsdep.tagging.model import TaggerModel
from gibbsdep.tagging.unusual_words import LONGEST_ACRONYM, casings_of, is_in_capitals, upos_by_category
from gibbsdep.treebank.spelling import Spelling
from gibbsdep.treebank.user_lexicon import Entry

_WORDS_AT_ONCE = 2048
#: A word that the treebank has in capitals more often than this bin says, such as `I`, keeps them.
_RARE = 4
#: A language whose lemmas have so many of the letter ı writes its capital as I.
_LEAST_DOTLESS_SHARE = 0.002

#: The log odds against a listed tag that the treebank lacks, where the word may also have one that it has.
_UNSEEN_TAG_PENALTY = 2.0

#: A form; or a form, and the entries of which it must get one.
WordKey = str | tuple[str, tuple[Entry, ...]]


class _FormNumbers(dict[WordKey, int]):
    """Numbers words as they are first looked up, and lists their normalised forms and their entries."""

    def __init__(self, spelling: Spelling) -> None:
        self._spelling = spelling
        self.forms: list[str] = []
        self.entries: list[tuple[Entry, ...]] = []

    def __missing__(self, word: WordKey) -> int:
        form, entries = (word, ()) if isinstance(word, str) else word
        number = self[word] = len(self.forms)
        self.forms.append(self._spelling(form))
        self.entries.append(entries)
        return number


class WordCache:
    """The candidates and lemmas of the words met so far. Not for two threads at once.

    A row of `candidates` never changes once it is filled, so it can be read while more are added.
    """

    def __init__(self, model: TaggerModel) -> None:
        self._model = model
        self._numbers = _FormNumbers(model.spelling)
        self._filled_rows = 0
        self._tags, self._priors = np.array(model.tags, object), cache(self._priors_anew)
        self._has_dotless_i = bool((model.lexicon.letters == ord("ı")).mean() > _LEAST_DOTLESS_SHARE)
        self.candidates = self._candidates_of(slice(0))
        self._lemma_numbers = np.zeros_like(self.candidates.tags)  # 0 until the lemma is made
        self._lemmas = ["_"]

    def __len__(self) -> int:
        return len(self._numbers)

    def rows_of(self, sentences: Sequence[Sequence[WordKey]], count: int) -> np.ndarray:
        """The row in `candidates` of each of `count` forms. Text in capitals is read in its usual case."""
        rows = self._rows_of(itertools.chain.from_iterable(sentences), count)
        starts = offsets([*map(len, sentences)])
        capitals = offsets(self.candidates.attributes[rows, CAPITALS] == ALL_CAPITALS)[starts]
        indices = np.flatnonzero(np.diff(capitals)).tolist()
        self._recase(rows, [range(starts[index], starts[index + 1]) for index in indices])
        return rows

    def _recase(self, rows: np.ndarray, sentences: list[range]) -> None:
        """Give each word in capitals its commonest casing. One that stands alone may be a new acronym."""
        frequencies = self.candidates.attributes[:, FREQUENCY]
        found = []
        keys: list[WordKey] = []
        for words in sentences:
            forms = [*map(self._numbers.forms.__getitem__, rows[words.start : words.stop].tolist())]
            for word, form, in_run in zip(words, forms, is_in_capitals(forms), strict=True):
                if not (in_run or len(form) > LONGEST_ACRONYM) or not form.isupper():
                    continue
                if frequencies[rows[word]] <= (_RARE if in_run else 0):
                    entries = self._numbers.entries[rows[word]]
                    keys += ((each, entries) for each in casings_of(form, self._has_dotless_i))
                    found.append((word, form, in_run))
        choices = self._rows_of(keys, len(keys)).reshape(-1, 3)
        all_counts = self.candidates.attributes[choices, FREQUENCY]
        for (word, form, in_run), own, counts in zip(found, choices, all_counts, strict=True):
            if in_run and (counts.any() or form.replace("-", "").isalpha()):
                rows[word] = own[counts.argmax()]
            elif counts[0]:
                rows[word] = own[0]

    def _rows_of(self, words: Iterable[WordKey], count: int) -> np.ndarray:
        rows = np.fromiter(map(self._numbers.__getitem__, words), np.int32, count)
        if len(self) > len(self.candidates.counts):
            self.candidates = CandidateTags(*(_grown(array, 2 * len(self)) for array in self.candidates))
            self._lemma_numbers = _grown(self._lemma_numbers, 2 * len(self))
        while self._filled_rows < len(self):
            first, end = self._filled_rows, min(self._filled_rows + _WORDS_AT_ONCE, len(self))
            new = self._candidates_of(slice(first, end))
            for array, new_rows in zip(self.candidates, new, strict=True):
                array[first:end] = new_rows
            self._filled_rows = end
        return rows

    def _candidates_of(self, rows: slice) -> CandidateTags:
        model, forms = self._model, self._numbers.forms[rows]
        features = np.zeros(len(forms), FORM_FEATURES)
        extract_features(model.lexicon, encode_letters(forms), features, new_lemma_buffer())
        priors = np.tile(self._priors("", "", ""), (len(forms), 1))
        is_known = (features["attributes"][:, FREQUENCY] > 0).tolist()
        for word, (form, entries) in enumerate(zip(forms, self._numbers.entries[rows], strict=True)):
            if entries:
                priors[word] = np.max([self._priors(*entry[1:]) for entry in entries], axis=0)
            if not (is_known[word] or form.isalpha()) and (upos := upos_by_category(form)):
                narrowed = priors[word] + self._priors(upos, "", "")
                priors[word] = narrowed if np.isfinite(narrowed).any() else priors[word]
        candidates = guess(model.guesser, features, priors)
        add_form_scores(model.crf, features, candidates, new_lattice(model.crf, 1, model.guesser.width))
        return candidates

    def is_possible(self, entry: Entry) -> bool:
        return bool(np.isfinite(self._priors(*entry[1:])).any())

    def _priors_anew(self, *tag: str) -> np.ndarray:
        """Bar the tags that do not fit, and those that training never saw unless no others do."""
        learned = len(self._model.learned_tags)
        priors = np.where(fits(Entry("", *tag), self._tags), np.float32(0), -np.inf)
        priors[learned:] -= np.inf if (priors[:learned] == 0).any() else _UNSEEN_TAG_PENALTY
        return priors

    def lemmas_of(self, rows: np.ndarray, chosen: np.ndarray) -> list[str]:
        """The lemma of each word, given the index of its tag among its candidates."""
        model, width = self._model, self._model.guesser.width
        numbers, cells = self._lemma_numbers.reshape(-1), rows.astype(np.int64) * width + chosen
        missing = np.unique(cells[numbers[cells] == 0])
        if len(missing):
            words, tags = (missing // width).tolist(), self.candidates.tags.reshape(-1)[missing]
            lemmas = ["_"] * len(words)
            if len(model.lemma_weights):
                forms = [*map(self._numbers.forms.__getitem__, words)]
                lemmas = lemmatise(model.lexicon, model.lemma_weights, forms, tags)
            self._lemmas += map(self.as_listed, words, tags.tolist(), lemmas)
            numbers[missing] = np.arange(len(self._lemmas) - len(missing), len(self._lemmas))
        return [*map(self._lemmas.__getitem__, numbers[cells].tolist())]

    def as_listed(self, row: int, tag: int, lemma: str) -> str:
        """The model's lemma holds, unless the word's entries that have this tag all name others."""
        if not (entries := self._numbers.entries[row]):
            return lemma
        listed = [entry.lemma for entry in entries if self._priors(*entry[1:])[tag] > -np.inf]
        return lemma if "" in listed or lemma in listed else listed[0]


def _grown(array: np.ndarray, rows: int) -> np.ndarray:
    return np.concatenate([array, np.zeros((rows - len(array), *array.shape[1:]), array.dtype)])
