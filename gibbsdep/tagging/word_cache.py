"""Candidate tags and lemmas, worked out once for each distinct word."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from gibbsdep.numerics.segments import offsets
from gibbsdep.tagging.crf import add_form_scores, new_lattice
from gibbsdep.tagging.form_features import CAPITALS, FORM_FEATURES, FREQUENCY, extract_features
from gibbsdep.tagging.guesser import CandidateTags, guess
from gibbsdep.tagging.lemmatiser import lemmatise
from gibbsdep.tagging.letters import ALL_CAPITALS, encode_letters
from gibbsdep.tagging.lexicon import new_lemma_buffer
from gibbsdep.tagging.model import TaggerModel
from gibbsdep.tagging.unusual_words import LONGEST_ACRONYM, casings_of, is_in_capitals, upos_by_category
from gibbsdep.treebank.spelling import Spelling

_WORDS_AT_ONCE = 2048
#: A word that the treebank has in capitals more often than this bin says, such as `I`, keeps them.
_RARE = 4
#: A language whose lemmas have so many of the letter ı writes its capital as I.
_LEAST_DOTLESS_SHARE = 0.002

#: A form; or a form and the number of the UPOS that it must have.
WordKey = str | tuple[str, int]


class _FormNumbers(dict[WordKey, int]):
    """Numbers words as they are first looked up, and lists their normalised forms."""

    def __init__(self, spelling: Spelling) -> None:
        self._spelling = spelling
        self.forms: list[str] = []
        self.given_upos: list[int] = []  # 1 + the number of the UPOS, or 0 if none is given

    def __missing__(self, word: WordKey) -> int:
        form, upos = (word, -1) if isinstance(word, str) else word
        number = self[word] = len(self.forms)
        self.forms.append(self._spelling(form))
        self.given_upos.append(1 + upos)
        return number


class WordCache:
    """The candidates and lemmas of the words met so far. Not for two threads at once.

    A row of `candidates` never changes once it is filled, so it can be read while more are added.
    """

    def __init__(self, model: TaggerModel) -> None:
        self._model = model
        self._numbers = _FormNumbers(model.spelling)
        self._filled_rows = 0
        self._upos_numbers = dict(
            zip((tag[0] for tag in model.tags), model.crf.tagset.upos.tolist(), strict=True)
        )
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
                    upos = self._numbers.given_upos[rows[word]] - 1
                    keys += (
                        each if upos < 0 else (each, upos) for each in casings_of(form, self._has_dotless_i)
                    )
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
        forms = self._numbers.forms[rows]
        model, features = self._model, np.zeros(len(forms), FORM_FEATURES)
        features["given_upos"] = self._numbers.given_upos[rows]
        extract_features(model.lexicon, encode_letters(forms), features, new_lemma_buffer())
        given = features["given_upos"]
        for word in np.flatnonzero((features["attributes"][:, FREQUENCY] == 0) & (given == 0)).tolist():
            if not forms[word].isalpha():
                given[word] = 1 + self._upos_numbers.get(upos_by_category(forms[word]), -1)
        candidates = guess(model.guesser, features)
        add_form_scores(model.crf, features, candidates, new_lattice(model.crf, 1, model.guesser.width))
        return candidates

    def lemmas_of(self, rows: np.ndarray, chosen: np.ndarray) -> list[str]:
        """The lemma of each word, given the index of its tag among its candidates."""
        model, width = self._model, self._model.guesser.width
        if not len(model.lemma_weights):
            return ["_"] * len(rows)
        numbers, cells = self._lemma_numbers.reshape(-1), rows.astype(np.int64) * width + chosen
        missing = np.unique(cells[numbers[cells] == 0])
        if len(missing):
            forms = [*map(self._numbers.forms.__getitem__, (missing // width).tolist())]
            tags = self.candidates.tags.reshape(-1)[missing]
            self._lemmas += lemmatise(model.lexicon, model.lemma_weights, forms, tags)
            numbers[missing] = np.arange(len(self._lemmas) - len(missing), len(self._lemmas))
        return [*map(self._lemmas.__getitem__, numbers[cells].tolist())]


def _grown(array: np.ndarray, rows: int) -> np.ndarray:
    return np.concatenate([array, np.zeros((rows - len(array), *array.shape[1:]), array.dtype)])
