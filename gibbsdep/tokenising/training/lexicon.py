"""The model's tables of words: the contractions, and the lexicon with each word's features.

The lexicon is jackknifed: in training, each text sees one that was counted without its own fold, and so
meets unknown words about as often as new text will.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.folds import assign_folds
from gibbsdep.numerics.jit import kernel, signed
from gibbsdep.numerics.segments import offsets
from gibbsdep.tokenising import words
from gibbsdep.tokenising.boundaries import CandidateFilter
from gibbsdep.tokenising.characters import ADDRESS, SPACE, UPPER, code_points
from gibbsdep.tokenising.contractions import Contractions
from gibbsdep.tokenising.hashing import HashTable, slot_of
from gibbsdep.tokenising.training.gold_text import GoldText
from gibbsdep.tokenising.words import KEY_COLUMN, token_keys

_FOLDS = 10
#: The commonest words are kept, to bound a model's size.
_MOST_WORDS = 170_000
#: Punctuation that occurs so often has an entry, with only this tag if it is never a word.
_LEAST_PUNCTUATION_COUNT = 5
_PUNCTUATION_TAG = 255
_FINITE_TAGS = ("VERB", "AUX")
_NO_WORDS = HashTable(np.zeros(1, np.uint32), np.zeros(1, np.uint32))


class _WordOccurrences(NamedTuple):
    """One item for each word of the treebank."""

    slots: np.ndarray
    tags: np.ndarray
    is_capital: np.ndarray
    starts_sentence: np.ndarray
    ends_sentence: np.ndarray


def _table_of(keys: np.ndarray, values: np.ndarray) -> HashTable:
    """Where a key is repeated, its last value holds."""
    size = 1 << (len(keys) * 3 // 2).bit_length()
    table = HashTable(np.zeros(size, np.uint32), np.zeros(size, np.uint32))
    _insert(table, keys.astype(np.uint32), values.astype(np.uint32))
    return table


def contraction_table(listed: dict[str, tuple[str, ...]]) -> Contractions:
    entries = ["\t".join(parts) for parts in listed.values()]
    numbers = _table_of(token_keys(list(listed)), np.arange(1, len(listed) + 1))
    return Contractions(numbers, code_points("".join(entries)).copy(), offsets([*map(len, entries)]))


def learn_lexicons(
    texts: Sequence[GoldText], allowed: CandidateFilter, tags: Sequence[str]
) -> tuple[HashTable, list[HashTable]]:
    """The whole lexicon, and for each text the one without its fold."""
    keys = [text.words(allowed, _NO_WORDS).rows[:, KEY_COLUMN].copy() for text in texts]
    distinct, which, counts = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    kept = np.argsort(-counts, kind="stable")[:_MOST_WORDS]
    table = _table_of(distinct[kept], kept + 1)
    size = len(table.keys)
    slots = np.full(len(distinct) + 1, size)  # the slot after the last is for the words left out
    slots[table.values] = np.arange(size)
    found = _WordOccurrences(
        slots[which + 1],
        np.concatenate([text.word_ends["tag"] for text in texts]),
        np.concatenate([text.symbols.kinds[text.boundaries.ends[:-1]] == UPPER for text in texts]),
        np.concatenate([text.ends_sentence[:-1] for text in texts]),
        np.concatenate([text.ends_sentence[1:] for text in texts]),
    )
    folds = assign_folds(len(texts), _FOLDS, Fraction(len(texts), _FOLDS))
    word_folds = np.repeat(folds, [len(own) for own in keys])
    is_finite = np.isin(tags, _FINITE_TAGS)
    punctuation = token_keys(_common_punctuation(texts))

    def without(fold: int) -> HashTable:
        others = _WordOccurrences(*(column[word_folds != fold] for column in found))
        entries = _entries(others, size, is_finite)
        # The table is built anew: with linear probing, zeroing a word's entry would hide those after it.
        values = np.append(np.full(len(punctuation), _PUNCTUATION_TAG << words.TAG), entries[entries > 0])
        return _table_of(np.append(punctuation, table.keys[entries > 0]), values)

    held_out = {fold: without(fold) for fold in set(folds.tolist())}
    return without(-1), [held_out[fold] for fold in folds.tolist()]


def _common_punctuation(texts: Sequence[GoldText]) -> list[str]:
    symbols = (text.symbols for text in texts)
    punctuation = np.concatenate([own.codes[(own.kinds > SPACE) & (own.kinds < ADDRESS)] for own in symbols])
    codes, counts = np.unique(punctuation, return_counts=True)
    return [chr(code) for code in codes[counts >= _LEAST_PUNCTUATION_COUNT].tolist()]


def _entries(found: _WordOccurrences, size: int, is_finite: np.ndarray) -> np.ndarray:
    """The packed features of the word in each of `size` slots."""

    def count(where: np.ndarray | slice) -> np.ndarray:
        return np.bincount(found.slots[where], minlength=size + 1)[:size]

    counts, inside = count(slice(None)), count(~found.starts_sentence)
    capitals = count(found.is_capital & ~found.starts_sentence)
    tags = _commonest_tags(found, size, len(is_finite))
    capital_rates = (capitals + 0.2) / (inside + 0.4)
    entries = (
        np.digitize(counts, [1, 2, 3, 5, 10, 30, 100]) << words.COUNT
        | np.digitize(capital_rates, [0, 0.03, 0.2, 0.49, 0.51, 0.85]) << words.CAPITAL_RATE
        | _binned_rate(count(found.starts_sentence), counts) << words.STARTS_SENTENCE
        | _binned_rate(count(found.ends_sentence), counts) << words.ENDS_SENTENCE
        | is_finite[tags].astype(np.int64) << words.FINITE
        | (1 + tags % (_PUNCTUATION_TAG - 1)) << words.TAG
    )
    return entries * (counts > 0)


def _binned_rate(hits: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The bin of hits / counts, smoothed towards the mean rate by two pseudo-counts."""
    usual = hits.sum() / max(counts.sum(), 1)
    return np.digitize((hits + 2 * usual) / (counts + 2), [0, 0.003, 0.01, 0.03, 0.08, 0.2, 0.4, 0.7])


def _commonest_tags(found: _WordOccurrences, size: int, tag_count: int) -> np.ndarray:
    pairs, counts = np.unique(found.slots * tag_count + found.tags, return_counts=True)
    best = np.zeros(size + 1, np.int64)
    np.maximum.at(best, pairs // tag_count, counts * tag_count + pairs % tag_count)
    return best[:size] % tag_count


@kernel
def _insert(table: HashTable, keys: np.ndarray, values: np.ndarray) -> None:
    for index in range(len(keys)):
        slot = slot_of(table.keys, table.values, signed(keys[index]))
        table.keys[slot] = keys[index]
        table.values[slot] = values[index]
