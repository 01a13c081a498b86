"""Candidate tags and lemmas, worked out once for each distinct word."""

import itertools
from collections.abc import Iterable

import numpy as np

from gibbsdep.tagging.crf import add_form_scores, new_lattice
from gibbsdep.tagging.form_features import FORM_FEATURES, extract_features
from gibbsdep.tagging.guesser import CandidateTags, guess
from gibbsdep.tagging.lemmatiser import lemmatise
from gibbsdep.tagging.letters import encode_letters
from gibbsdep.tagging.lexicon import new_lemma_buffer
from gibbsdep.tagging.model import TaggerModel
from gibbsdep.treebank.spelling import Spelling

_WORDS_AT_ONCE = 2048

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
        self.candidates = self._candidates_of(slice(0))
        self._lemma_numbers = np.zeros_like(self.candidates.tags)  # 0 until the lemma is made
        self._lemmas = ["_"]

    def __len__(self) -> int:
        return len(self._numbers)

    def rows_of(self, sentences: Iterable[Iterable[WordKey]], count: int) -> np.ndarray:
        """The row in `candidates` of each of `count` forms."""
        forms = itertools.chain.from_iterable(sentences)
        rows = np.fromiter(map(self._numbers.__getitem__, forms), np.int32, count)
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
