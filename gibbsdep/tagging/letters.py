"""Words as arrays of code points in NFD, for kernels to read."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inner_kernel, kernel
from gibbsdep.tagging.hashing import mix, mix_text
from gibbsdep.treebank.spelling import normalise

#: Ends each word in an array of letters.
END = ord("\t")
#: The patterns of capitalisation.
UNCASED, HAS_SMALL, CAPITALISED, ALL_CAPITALS, MIXED_CASE = range(5)

_LINE_BREAK = re.compile("[\t\n\r]")
_CAPITAL, _SMALL, _MARK = map(ord, "Aam")


class Spellings(NamedTuple):
    """Word `w` is `starts[w] : starts[w + 1] - 1` in each array of code points."""

    cased: np.ndarray
    lower: np.ndarray
    classes: np.ndarray  # A for a capital, a for a small letter, 0 for a digit, and so on
    starts: np.ndarray


class _CharacterClasses(dict[int, int]):
    """One letter for each kind of character. Punctuation in ASCII stands for itself."""

    def __missing__(self, code: int) -> int:
        category = unicodedata.category(chr(code))
        kinds = {"Lu": "A", "Lt": "A", "Ll": "a", "L": "x", "M": "m", "N": "0", "P": "p"}
        kind = kinds.get(category) or kinds.get(category[0], "s")
        self[code] = code if code < 128 and kind in "ps" else ord(kind)
        return self[code]


_CLASSES = _CharacterClasses()


def decomposed(word: str) -> str:
    """In NFD, without invisible characters, and with ligatures and typographic variants replaced."""
    return _to_nfd(normalise(word))


def _to_nfd(text: str) -> str:
    """İ stays whole, so that its small letter is a plain i."""
    return unicodedata.normalize("NFD", text).replace("I\u0307", "İ")


def lowered(text: str) -> str:
    """Decomposed text in small letters, of the same length."""
    return text.replace("İ", "i").lower()


def code_points(words: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The words as they are, each followed by `END`, and where each starts."""
    letters = _letters(_joined(words))
    return letters, word_starts(letters)


def text_of(letters: np.ndarray) -> str:
    return letters.tobytes().decode("utf-32-le", "replace")


def word_starts(letters: np.ndarray) -> np.ndarray:
    return np.append(0, np.flatnonzero(letters == END) + 1)


def encode_letters(words: Sequence[str]) -> Spellings:
    """The words must be normalised: in NFC, with typographic variants replaced."""
    text = _to_nfd(_joined(words))
    cased = _letters(text)
    return Spellings(cased, _letters(lowered(text)), _letters(text.translate(_CLASSES)), word_starts(cased))


def _joined(words: Sequence[str]) -> str:
    text = "\t".join([*words, ""])
    if text.count("\t") != len(words) or "\n" in text or "\r" in text:
        return "\t".join([*(_LINE_BREAK.sub(" ", word) for word in words), ""])
    return text


def _letters(text: str) -> np.ndarray:
    return np.frombuffer(text.encode("utf-32-le", "replace"), np.uint32).copy()


@kernel
def hash_words(letters: np.ndarray, starts: np.ndarray) -> np.ndarray:
    hashes = starts[1:].copy()
    for word in range(len(hashes)):
        hashes[word] = mix_text(0, letters, starts[word], starts[word + 1] - 1)
    return hashes


@inner_kernel
def shape_of(classes: np.ndarray, first: int, end: int) -> tuple[int, int]:
    """A hash of the word's first runs of like characters, and its use of capitals."""
    shape = previous = runs = capitals = small = 0
    for position in range(first, end):
        kind = classes[position]
        capitals += kind == _CAPITAL
        small += kind == _SMALL
        if kind != previous and kind != _MARK and runs < 5:
            shape, previous, runs = mix(shape, kind), kind, runs + 1
    if capitals == 0:
        return shape, HAS_SMALL if small else UNCASED
    if capitals == 1 and classes[first] == _CAPITAL:
        return shape, CAPITALISED
    return shape, MIXED_CASE if small else ALL_CAPITALS
