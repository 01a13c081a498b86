"""The work that is done once for each distinct word."""

import itertools
from collections.abc import Iterable

import numpy as np

from gibbsdep.tagging.chain import add_own_scores
from gibbsdep.tagging.clues import VIEWS, gather_clues
from gibbsdep.tagging.guesser import Candidates, guess
from gibbsdep.tagging.lemmatiser import lemmatise
from gibbsdep.tagging.model import TaggerModel
from gibbsdep.tagging.spelling import spell

_WORDS_AT_ONCE = 2048


class _Numbering(dict[str, int]):
    """Numbers words as they are first looked up."""

    def __init__(self) -> None:
        self.forms: list[str] = []

    def __missing__(self, form: str) -> int:
        number = self[form] = len(self.forms)
        self.forms.append(form)
        return number


class Vocabulary:
    """The candidates and lemmas of the words met so far. Not for two threads at once.

    A row of `candidates` never changes once it is filled, so it can be read while more are added.
    """

    def __init__(self, model: TaggerModel) -> None:
        self._model = model
        self._numbers = _Numbering()
        self._described = 0
        self.candidates = Candidates(
            np.zeros((0, len(VIEWS)), np.int64),
            np.zeros(0, np.int32),
            np.zeros((0, model.width), np.int32),
            np.zeros((0, model.width), np.float32),
        )
        self._lemma_numbers = np.zeros((0, model.width), np.int32)  # 0 until the lemma is made
        self._lemmas = ["_"]

    def __len__(self) -> int:
        return len(self._numbers)

    def rows_of(self, sentences: Iterable[Iterable[str]], count: int) -> np.ndarray:
        """The row in `candidates` of each of `count` forms."""
        forms = itertools.chain.from_iterable(sentences)
        rows = np.fromiter(map(self._numbers.__getitem__, forms), np.int32, count)
        if len(self) > len(self.candidates.counts):
            self.candidates = Candidates(*(_grown(array, 2 * len(self)) for array in self.candidates))
        if len(self) > len(self._lemma_numbers):
            self._lemma_numbers = _grown(self._lemma_numbers, 2 * len(self))
        while self._described < len(self):
            self._describe(self._described, min(self._described + _WORDS_AT_ONCE, len(self)))
        return rows

    def _describe(self, first: int, end: int) -> None:
        model = self._model
        clues = gather_clues(model.lexicon, model.factors.upos, spell(self._numbers.forms[first:end]))
        new = guess(model.guesser, model.factors, clues, model.width, model.least_ratio)
        add_own_scores(model.chain, model.factors, clues, new)
        for array, new_rows in zip(self.candidates, new, strict=True):
            array[first:end] = new_rows
        self._described = end

    def lemmas_of(self, rows: np.ndarray, places: np.ndarray) -> list[str]:
        """The lemma of each word, with the candidate tag at its place."""
        model = self._model
        if not len(model.lemma_weights):
            return ["_"] * len(rows)
        numbers, cells = self._lemma_numbers.reshape(-1), rows.astype(np.int64) * model.width + places
        missing = np.sort(cells[numbers[cells] == 0])
        if len(missing):
            missing = missing[np.append(True, missing[1:] != missing[:-1])]
            forms = [*map(self._numbers.forms.__getitem__, (missing // model.width).tolist())]
            tags = self.candidates.tags.reshape(-1)[missing]
            self._lemmas += lemmatise(model.lexicon, model.factors, model.lemma_weights, spell(forms), tags)
            numbers[missing] = np.arange(len(self._lemmas) - len(missing), len(self._lemmas))
        return [*map(self._lemmas.__getitem__, numbers[cells].tolist())]


def _grown(array: np.ndarray, rows: int) -> np.ndarray:
    grown = np.zeros((rows, *array.shape[1:]), array.dtype)
    grown[: len(array)] = array
    return grown
