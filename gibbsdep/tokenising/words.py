"""Words between boundaries: their hash keys, their features in the lexicon, and their attributes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inlined, kernel, signed, unsigned
from gibbsdep.tokenising.boundaries import HARD_BREAK, IN_TOKEN, Boundaries, CandidateFilter
from gibbsdep.tokenising.characters import ADDRESS, SPACE
from gibbsdep.tokenising.hashing import LONGEST_HASHED, POWERS, HashTable, key_of, look_up, mixed, span_hash
from gibbsdep.tokenising.symbols import BREAK_WIDTH, Symbols, read_symbols

#: A token with more words is left whole, so that a sentence can always be cut short.
MOST_WORDS_IN_TOKEN = 16

# A word's entry in the lexicon packs these features in one integer, from these bits on. Counts and rates are
# binned into four bits, and the tag has eight. An unknown word has 0 for all.
COUNT = 0
WORD_RATE = 4  #: how often its letters were a word, of the times that they could be; new models lack it
CAPITAL_RATE = 8  #: how often it has a capital inside a sentence
STARTS_SENTENCE = 12
ENDS_SENTENCE = 16
FINITE = 20  #: 1 if its commonest tag is a finite verb's
TAG = 24  #: the number of its commonest tag
#: The last bin of `COUNT` that is under 5, and of `CAPITAL_RATE` that is under a half.
RARE, MOSTLY_SMALL = 3, 4

#: A word's attributes; models hold these names. `shape` is the symbol of punctuation, or else the kinds of
#: its first and last characters. `opens` and `closes` say how often it starts and ends a sentence, and
#: `end_2` is its last two letters.
WORD_COLUMNS = (
    "word", "shape", "kind", "tag", "capitals", "opens", "closes", "finite", "end_1", "end_2", "end_3",
)  # fmt: skip
KEY_COLUMN, SHAPE_COLUMN, KIND_COLUMN, TAG_COLUMN = range(4)
FINITE_COLUMN = WORD_COLUMNS.index("finite")


class WordSequence(NamedTuple):
    """Word `w` lies between boundaries `w` and `w + 1`."""

    symbols: Symbols
    boundaries: Boundaries
    rows: np.ndarray  #: (words, WORD_COLUMNS)


def words_between(
    symbols: Symbols, chosen: Boundaries, allowed: CandidateFilter, lexicon: HashTable
) -> WordSequence:
    return WordSequence(symbols, chosen, _word_rows(symbols, chosen, allowed, lexicon))


def token_keys(tokens: Sequence[str]) -> np.ndarray:
    """The keys of some tokens, which are not empty and hold no white space."""
    return _keys_between_spaces(read_symbols(" ".join(tokens) or "."), len(tokens))


@kernel
def _keys_between_spaces(symbols: Symbols, count: int) -> np.ndarray:
    keys = np.empty(count, np.uint32)
    start = end = BREAK_WIDTH
    for token in range(count):
        while symbols.kinds[end] > SPACE:
            end += 1
        keys[token] = key_of(span_hash(symbols.prefixes, start, end))
        start = end = end + 1
    return keys


def neighbour_names(*neighbours: str) -> tuple[str, ...]:
    """The names of what `fill_neighbours` writes. `gap` is the type of boundary on a word's far side."""
    return tuple(f"{word}_{name}" for word in neighbours for name in (*WORD_COLUMNS, "gap"))


@inlined
def lexicon_feature(entry: int, first_bit: int) -> int:
    return entry >> first_bit & (255 if first_bit == TAG else 15)


@inlined
def word_key(
    prefixes: np.ndarray, places: Boundaries, allowed: CandidateFilter, before: int, after: int
) -> int:
    """The key of the word between two boundaries, spelled with what their rules add."""
    start, end = signed(places.ends[before]), signed(places.starts[after])
    hashed = span_hash(prefixes, start, end)
    left, right = places.types[before], places.types[after]
    if max(left, right) >= IN_TOKEN:
        hashed += allowed.rule_hashes[left, 2] * POWERS[min(end - start, LONGEST_HASHED)]
        hashed = hashed * POWERS[allowed.rule_lengths[right, 1]] + allowed.rule_hashes[right, 1]
    return key_of(hashed)


def valid_boundaries(symbols: Symbols, candidates: Boundaries, visited: np.ndarray) -> np.ndarray:
    """The visited indices, less those in a token with a space (CoNLL-U forbids it) or too many words."""
    path = np.flatnonzero(visited)
    ends_token = candidates.types[path] < IN_TOKEN
    if ends_token.all():
        return path
    sizes = np.diff(np.flatnonzero(ends_token))
    is_valid = sizes <= MOST_WORDS_IN_TOKEN
    is_valid[spaced_tokens(symbols, candidates.chosen(path[ends_token]))] = False
    return path[ends_token | np.append(np.repeat(is_valid, sizes), True)]


def spaced_tokens(symbols: Symbols, boundaries: Boundaries) -> np.ndarray:
    """The indices of the stretches between boundaries that hold a space."""
    is_inside = symbols.kinds == SPACE
    is_inside[boundaries.starts] = False
    return boundaries.starts.searchsorted(np.flatnonzero(is_inside)) - 1


@kernel
def fill_neighbours(words: WordSequence, places: np.ndarray, step: int, rows: np.ndarray) -> None:
    """Write the attributes of the words to the left (`step` -1) or right (1) of each of these boundaries.

    As many words as a row has room for, from the nearest on, but none past a hard break.
    """
    types, width = words.boundaries.types, len(WORD_COLUMNS)
    for index, boundary in enumerate(places):
        for first in range(0, rows.shape[1], width + 1):
            if types[boundary] == HARD_BREAK:
                break
            word = unsigned(min(boundary, boundary + step))
            for column in range(width):
                rows[index, unsigned(first + column)] = words.rows[word, column]
            boundary += step
            rows[index, first + width] = min(types[boundary], IN_TOKEN)


@kernel
def _word_rows(
    symbols: Symbols, chosen: Boundaries, allowed: CandidateFilter, lexicon: HashTable
) -> np.ndarray:
    rows = np.empty((len(chosen.types) - 1, len(WORD_COLUMNS)), np.uint32)
    for word in range(len(rows)):
        key = word_key(symbols.prefixes, chosen, allowed, word, word + 1)
        entry = look_up(lexicon, key)
        start, end = signed(chosen.ends[word]), signed(chosen.starts[word + 1])
        first_kind, last_kind = symbols.kinds[start], symbols.kinds[end - 1]
        ending = 256 + symbols.codes[end - 1] if last_kind < ADDRESS else signed(last_kind)
        rows[word, KEY_COLUMN] = key
        rows[word, SHAPE_COLUMN] = mixed(first_kind, ending, end - 1 > start)
        rows[word, KIND_COLUMN] = first_kind
        for index, feature in enumerate((TAG, CAPITAL_RATE, STARTS_SENTENCE, ENDS_SENTENCE, FINITE)):
            rows[word, TAG_COLUMN + index] = lexicon_feature(entry, feature)
        for length in range(1, 4):
            suffix = span_hash(symbols.prefixes, max(start, end - length), end)
            rows[word, FINITE_COLUMN + length] = key_of(suffix)
    return rows
