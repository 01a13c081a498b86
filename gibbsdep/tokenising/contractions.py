"""Multiword tokens that no rule gives, such as `du` for `de le`: their list, and whether to expand one."""

from typing import NamedTuple

import numpy as np

from gibbsdep.tokenising.boundaries import IN_TOKEN
from gibbsdep.tokenising.crf import AttributeNames
from gibbsdep.tokenising.hashing import HashTable, look_up_all
from gibbsdep.tokenising.words import KEY_COLUMN, SHAPE_COLUMN, WordSequence, fill_neighbours, neighbour_names

MOST_WORDS_IN_CONTRACTION = 8
_LEFT, _RIGHT = neighbour_names("left1", "left2"), neighbour_names("right1", "right2")
CONTRACTION_ATTRIBUTES = AttributeNames(("nothing", "word", "shape", *_LEFT, *_RIGHT))
_PRIOR = 2.0  # the log odds that a listed token is expanded


class Contractions(NamedTuple):
    #: From a token's key to its number, from 1.
    numbers: HashTable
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


def contraction_numbers(words: WordSequence, table: HashTable) -> np.ndarray:
    """For each word, its number if it is a whole token and in the table of contractions, or else 0."""
    ends_token = words.boundaries.types < IN_TOKEN
    return look_up_all(table, words.rows[:, KEY_COLUMN].copy()) * (ends_token[:-1] & ends_token[1:])


def contraction_features(words: WordSequence, listed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of these words, the row and the prior that decide whether it is a contraction here."""
    rows = np.zeros((len(listed), len(CONTRACTION_ATTRIBUTES.nodes)), np.uint32)
    rows[:, 1], rows[:, 2] = words.rows[listed, KEY_COLUMN], words.rows[listed, SHAPE_COLUMN]
    fill_neighbours(words, listed, -1, rows[:, 3 : -len(_RIGHT)])
    fill_neighbours(words, listed + 1, 1, rows[:, -len(_RIGHT) :])
    return rows, np.full(len(listed), _PRIOR, np.float32)
