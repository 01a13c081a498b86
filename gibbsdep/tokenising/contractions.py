"""Multiword tokens that no rule gives, such as `du` for `de le`: their list, and whether to expand one."""

from typing import NamedTuple

import numpy as np

from gibbsdep.jit import kernel
from gibbsdep.tokenising.hashing import Table, look_up
from gibbsdep.tokenising.joints import HARD, INNER
from gibbsdep.tokenising.lattice import Attributes, Choices
from gibbsdep.tokenising.symbols import Symbols
from gibbsdep.tokenising.traits import TAG, trait
from gibbsdep.tokenising.words import Words, suffix_key, word_beside

MOST_WORDS_IN_CONTRACTION = 8
_WORD = ("word", "shape", "tag", "end_2")
_NEIGHBOURS = ("left1", "left2", "right1", "right2")
CONTRACTION_ATTRIBUTES = Attributes(
    nodes=("nothing", "word", "shape", *(f"{word}_{name}" for word in _NEIGHBOURS for name in _WORD)),
)
_PRIOR = 2.0


class Contractions(NamedTuple):
    #: From a token's key to its number, from 1.
    numbers: Table
    #: The code points of number `n`'s words, with tabs between, lie from `bounds[n - 1]` to `bounds[n]`.
    letters: np.ndarray
    bounds: np.ndarray

    def words_of(self, number: int, token: str) -> list[str]:
        """The words of a contraction, with the capitals and the apostrophe that its token has."""
        words = self.letters[self.bounds[number - 1] : self.bounds[number]].tobytes().decode("utf-32-le")
        if "’" in token:
            words = words.replace("'", "’")
        if token[0].isupper():
            words = words.upper() if token[1:].isupper() else words[0].title() + words[1:]
        return words.split("\t")


def contraction_numbers(words: Words, contractions: Contractions) -> np.ndarray:
    """For each word, its number if it is a whole token and in the list, or else 0."""
    numbers = np.zeros(len(words.keys), np.int64)
    if len(contractions.letters):
        _find(words, contractions.numbers, numbers)
    return numbers


def contraction_choices(symbols: Symbols, words: Words, listed: np.ndarray) -> Choices:
    """For each of these words, whether it is a contraction here."""
    rows = np.empty((len(listed), len(CONTRACTION_ATTRIBUTES.nodes)), np.uint32)
    _describe(symbols, words, listed, rows)
    return Choices(rows, np.full(len(listed), _PRIOR, np.float32))


@kernel
def _find(words: Words, table: Table, numbers: np.ndarray) -> None:
    for word in range(len(numbers)):
        if max(words.joints.types[word], words.joints.types[word + 1]) < INNER:
            numbers[word] = look_up(table, words.keys[word])


@kernel
def _describe(symbols: Symbols, words: Words, listed: np.ndarray, rows: np.ndarray) -> None:
    for index, word in enumerate(listed):
        row = rows[index]
        row[0] = 0
        row[1] = words.keys[word]
        row[2] = words.shapes[word]
        for neighbour in range(len(_NEIGHBOURS)):
            joint, step = (word, -1) if neighbour < 2 else (word + 1, 1)
            is_last = words.joints.types[joint] == HARD
            other = -1 if is_last else word_beside(words, joint, step, 1 + neighbour % 2)
            column = 3 + neighbour * len(_WORD)
            row[column] = words.keys[other] if other >= 0 else 0
            row[column + 1] = words.shapes[other] if other >= 0 else 0
            row[column + 2] = trait(words.traits[other], TAG) if other >= 0 else 0
            row[column + 3] = suffix_key(symbols, words, other, 2) if other >= 0 else 0
