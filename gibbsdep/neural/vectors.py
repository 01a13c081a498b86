"""Pretrained word vectors: read from the text format of word2vec and fastText, and made small."""

import itertools
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.tokenising.private_words import is_private
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.spelling import normalise
from gibbsdep.treebank.text import TextStream

#: The quantisation scale of the int8 vectors. The numbers have a mean square of one.
VECTOR_SCALE = 1 / 24
#: Such files list the most frequent words first. Later ones are kept only if the treebank has them.
_MOST_WORDS, _MOST_DIMENSIONS = 100_000, 64
_LONGEST_LINE, _LARGEST = 1 << 20, 1e15
#: A file with vectors for a smaller share of the treebank's distinct words gets a warning.
_LEAST_COVERAGE = 0.3
_CONTROL_CHARACTER = re.compile("[\0-\b\x0e-\x1f]")
_FORMAT = "each line must hold a word and its numbers, with spaces between, as in fastText's .vec files"
_CONVERT = "give the text format: fastText's .vec file, or what gensim's save_word2vec_format writes"


class Vectors(NamedTuple):
    """The first word is empty and has zeros: it stands for every word that has no vector."""

    words: list[str]
    values: np.ndarray  #: (words, dimensions) int8


NO_VECTORS = Vectors([""], np.zeros((1, 1), np.int8))


class VectorIndex:
    def __init__(self, words: list[str]) -> None:
        self.words, self.numbers = words, {word: number for number, word in enumerate(words)}

    def row_of(self, form: str) -> int:
        """Return the number of the form's vector, or else of that of the form in lower case."""
        plain = normalise(form)
        return self.numbers.get(plain) or self.numbers.get(plain.lower(), 0)

    def rows(self, sentences: Sequence[Sentence]) -> np.ndarray:
        """Return the number of the vector for each root and word."""
        return np.array([row for each in sentences for row in (0, *map(self.row_of, each.forms))], np.int64)


def read_vectors(
    path: str | os.PathLike[str], forms: Collection[str], encoding: str | None = None
) -> Vectors:
    """Return the file's first words, and those of `forms`, along their principal components.

    Vectors may come from private text too, so no address or long number is kept, and the words are sorted.
    """
    plain = {*map(normalise, forms)}
    wanted = plain | {form.lower() for form in plain}
    kept: dict[str, np.ndarray] = {}
    for count, (place, word, numbers) in enumerate(_entries(path, encoding)):
        if word and word not in kept and (count < _MOST_WORDS or word in wanted) and not is_private(word):
            kept[word] = _as_vector(numbers, place)
    _check_coverage(os.fspath(path), plain, kept)
    words = sorted(kept)
    values = _compressed(np.array([kept[word] for word in words]))
    return Vectors(["", *words], np.pad(values, ((1, 0), (0, 0))))


def _check_coverage(name: str, forms: set[str], kept: Collection[str]) -> None:
    """Punctuation and numbers do not count: every language has them."""
    words = [form for form in forms if any(map(str.isalpha, form))] or forms
    found = sum(word in kept or word.lower() in kept for word in words)
    remedy = "give vectors of its language"
    if not found:
        raise GibbsdepError(f"{name}: none of the treebank's words (0%) has a vector here; {remedy}")
    if found < _LEAST_COVERAGE * len(words):
        share = f"{found:,} of the treebank's {len(words):,} distinct words ({found / len(words):.1%})"
        _warn(f"{name}: it has vectors for only {share}; {remedy}")


def _entries(path: str | os.PathLike[str], encoding: str | None) -> Iterator[tuple[str, str, list[str]]]:
    """Return each line's place, word and numbers. The first line may count words and dimensions."""
    name, dimensions, promised, count = os.fspath(path), 0, 0, 0
    oddities: defaultdict[str, list[int]] = defaultdict(list)  # the lines of each kind
    for number, line in _lines(path, encoding):
        cells = line.replace("\t", " ").rstrip(" ").split(" ")
        if cells == [""]:
            continue
        if not dimensions and len(cells) == 2 and all(cell.isdecimal() and len(cell) < 12 for cell in cells):
            promised, dimensions = map(int, cells)
            continue
        if not count and (_CONTROL_CHARACTER.search(line) or (promised and not cells[-1].isascii())):
            raise GibbsdepError(f"{name}: this is a binary file; {_CONVERT}")
        dimensions = dimensions or len([*itertools.takewhile(_is_number, cells[:0:-1])]) or len(cells) - 1
        # A word may hold spaces. If it ends in a fraction, as `Web 2.0` does, the line may be too long.
        word = cells[:-dimensions]
        is_doubtful = len(word) > 1 and "." in word[-1][1:-1] and _is_number(word[-1])
        if not word or (is_doubtful and not count):
            expected = f", not {dimensions}" if dimensions else ""
            raise GibbsdepError(
                f"{name}:{number}: the word has {len(cells) - 1} numbers{expected}; {_FORMAT}"
            )
        count += 1
        if is_doubtful:
            oddities[f"with more than {dimensions} numbers"].append(number)
        elif "\ufffd" in line:
            oddities["whose word has a broken character"].append(number)
        else:
            yield f"{name}:{number}", normalise(" ".join(word)), cells[-dimensions:]
    if not count:
        raise GibbsdepError(f"{name}: there are no vectors in it; {_FORMAT}")
    for kind, lines in oddities.items():
        _warn(f"{name}:{lines[0]}: passed over {len(lines):,} line{'s' * (len(lines) > 1)} {kind}")
    if count < promised:
        _warn(f"{name}: its first line promises {promised:,} words, but it has {count:,}; is it cut short?")


def _lines(path: str | os.PathLike[str], encoding: str | None) -> Iterator[tuple[int, str]]:
    """word2vec cuts a long word after so many bytes, even inside a character. That becomes U+FFFD.

    If more words are broken in the middle than are whole and beyond ASCII, the encoding is another.
    """
    broken, whole = [], 0
    for number, line in _numbered_lines(TextStream(path, encoding, errors="replace")):
        if "\ufffd" in line.partition(" ")[0][:-1]:
            broken.append(number)
        whole += not line.isascii() and "\ufffd" not in line
        yield number, line
    if len(broken) > whole:
        cause = f"this is not valid {encoding or 'UTF-8'}; name the file's encoding with --vectors-encoding"
        raise GibbsdepError(f"{os.fspath(path)}:{broken[0]}: {cause}")


def _numbered_lines(stream: TextStream) -> Iterator[tuple[int, str]]:
    number, rest = 1, ""
    for chunk in stream:
        *whole, rest = (rest + chunk).split("\n")
        yield from enumerate(whole, number)
        number += len(whole)
        if len(rest) > _LONGEST_LINE:
            raise GibbsdepError(f"{stream.name}:{number}: the line has no end; {_FORMAT}")
    yield number, rest


def _warn(message: str) -> None:
    warnings.warn(message, GibbsdepWarning, stacklevel=3)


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
