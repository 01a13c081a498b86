"""Pretrained word vectors: read from the text format of word2vec and fastText, and made small."""

import os
import unicodedata
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.text import TextStream

#: What one step of a stored number is worth. The numbers have a mean square of one.
VECTOR_SCALE = 1 / 24
#: Such files list the most frequent words first. Later ones are kept only if the treebank has them.
_MOST_WORDS, _MOST_DIMENSIONS = 100_000, 64
_LONGEST_LINE, _LARGEST = 1 << 20, 1e15
_FORMAT = "each line must hold a word and its numbers, with spaces between, as in fastText's .vec files"


class Vectors(NamedTuple):
    """The first word is empty and has zeros: it stands for every word that has no vector."""

    words: list[str]
    values: np.ndarray  #: (words, dimensions) int8


NO_VECTORS = Vectors([""], np.zeros((1, 1), np.int8))


def vector_rows(numbers: Mapping[str, int], sentences: Sequence[Sentence]) -> np.ndarray:
    """The number of the vector for each root and word: that of its form, or else of that in lower case."""
    rows = []
    for sentence in sentences:
        rows.append(0)
        for form in map(_composed, sentence.forms):
            rows.append(numbers.get(form) or numbers.get(form.lower(), 0))
    return np.array(rows, np.int64)


def read_vectors(path: str | os.PathLike[str], forms: Collection[str]) -> Vectors:
    """The file's first words, and those of `forms`, along their principal components."""
    wanted = {variant for form in map(_composed, forms) for variant in (form, form.lower())}
    kept: dict[str, np.ndarray] = {}
    for count, (place, word, numbers) in enumerate(_entries(path)):
        if word and word not in kept and (count < _MOST_WORDS or word in wanted):
            kept[word] = _as_vector(numbers, place)
    if wanted.isdisjoint(kept):
        raise GibbsdepError(
            f"{os.fspath(path)}: none of the treebank's words has a vector here; give vectors of its language"
        )
    values = _compressed(np.array(list(kept.values())))
    return Vectors(["", *kept], np.pad(values, ((1, 0), (0, 0))))


def _composed(word: str) -> str:
    return unicodedata.normalize("NFC", word)


def _entries(path: str | os.PathLike[str]) -> Iterator[tuple[str, str, list[str]]]:
    """Each line's place, word and numbers. The first line may give the counts of words and dimensions."""
    name, dimensions, promised, count = os.fspath(path), 0, None, 0
    for number, line in _lines(path):
        cells = line.replace("\t", " ").rstrip(" ").split(" ")
        if cells == [""]:
            continue
        if not dimensions and len(cells) == 2 and all(cell.isdecimal() and len(cell) < 12 for cell in cells):
            promised, dimensions = map(int, cells)
            continue
        dimensions = dimensions or len(cells) - 1
        # A word may hold spaces, but one that ends in a number is a line with too many.
        is_too_long = len(cells) > dimensions + 1 and "." in cells[-dimensions - 1][1:-1]
        if not dimensions or len(cells) <= dimensions or (is_too_long and _is_number(cells[-dimensions - 1])):
            expected = f", not {dimensions}" if dimensions else ""
            raise GibbsdepError(
                f"{name}:{number}: the word has {len(cells) - 1} numbers{expected}; {_FORMAT}"
            )
        count += 1
        yield f"{name}:{number}", _composed(" ".join(cells[:-dimensions])), cells[-dimensions:]
    if not count:
        raise GibbsdepError(f"{name}: there are no vectors in it; {_FORMAT}")
    if promised is not None and count < promised:
        warnings.warn(
            f"{name}: its first line promises {promised:,} words, but it has {count:,}; is it cut short?",
            GibbsdepWarning,
            stacklevel=2,
        )


def _lines(path: str | os.PathLike[str]) -> Iterator[tuple[int, str]]:
    number, rest = 1, ""
    for chunk in TextStream(path, None):
        *whole, rest = (rest + chunk).split("\n")
        for line in whole:
            yield number, line
            number += 1
        if len(rest) > _LONGEST_LINE:
            raise GibbsdepError(f"{os.fspath(path)}:{number}: the line has no end; {_FORMAT}")
    yield number, rest


def _is_number(cell: str) -> bool:
    try:
        return abs(float(cell)) < _LARGEST
    except ValueError:
        return False


def _as_vector(numbers: list[str], place: str) -> np.ndarray:
    with suppress(ValueError):
        vector = np.array(numbers, np.float64)
        if np.abs(vector).max() < _LARGEST:
            return vector.astype(np.float32)
    wrong = next(cell for cell in numbers if not _is_number(cell))
    raise GibbsdepError(f"{place}: {wrong!r:.40} is not a usable number; {_FORMAT}")


def _compressed(values: np.ndarray) -> np.ndarray:
    """Lengths tell of frequency more than of meaning, so they are dropped."""
    from threadpoolctl import threadpool_limits

    values /= np.linalg.norm(values, axis=1, keepdims=True) + np.float32(1e-12)
    values -= values.mean(axis=0)
    with threadpool_limits(1):  # sums vary with the threads
        _, components = np.linalg.eigh(values.T @ values)
        values = values @ components[:, ::-1][:, :_MOST_DIMENSIONS]
    steps = values / (np.sqrt(np.mean(values**2)) * VECTOR_SCALE + 1e-12)
    return np.clip(np.rint(steps), -127, 127).astype(np.int8)
