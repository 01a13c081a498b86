"""The model's tables of words: the contractions, and the lexicon with each word's features.

The lexicon is jackknifed: in training, each text sees one that was counted without its own fold, and so
meets unknown words about as often as new text will.
"""

from collections.abc import Sequence
from fractions import Fraction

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
    keys = [text.words(allowed, _NO_WORDS).rows[:, KEY_COLUMN] for text in texts]
    distinct, which = np.unique(np.concatenate(keys), return_inverse=True)
    tag_of = np.concatenate([text.word_ends["tag"] for text in texts])
    is_capital = np.concatenate([text.symbols.kinds[text.boundaries.ends[:-1]] == UPPER for text in texts])
    is_first = np.concatenate([text.ends_sentence[:-1] for text in texts])
    is_last = np.concatenate([text.ends_sentence[1:] for text in texts])
    folds = assign_folds(len(texts), _FOLDS, Fraction(len(texts), _FOLDS))
    word_folds, punctuation = np.repeat(folds, [*map(len, keys)]), token_keys(_common_punctuation(texts))

    def without(fold: int) -> HashTable:
        is_seen = word_folds != fold

        def count(where: np.ndarray) -> np.ndarray:
            return np.bincount(which[is_seen & where], minlength=len(distinct))

        counts, capital_rates = (
            count(is_seen),
            (count(is_capital & ~is_first) + 0.2) / (count(~is_first) + 0.4),
        )
        by_tag = np.zeros((len(distinct), len(tags)), np.int32)
        np.add.at(by_tag, (which[is_seen], tag_of[is_seen]), 1)
        usual_tags = by_tag.argmax(axis=1)
        entries = (
            np.digitize(counts, [1, 2, 3, 5, 10, 30, 100]) << words.COUNT
            | np.digitize(capital_rates, [0, 0.03, 0.2, 0.49, 0.51, 0.85]) << words.CAPITAL_RATE
            | _binned_rate(count(is_first), counts) << words.STARTS_SENTENCE
            | _binned_rate(count(is_last), counts) << words.ENDS_SENTENCE
            | np.isin(tags, _FINITE_TAGS)[usual_tags].astype(np.int64) << words.FINITE
            | (1 + usual_tags % (_PUNCTUATION_TAG - 1)) << words.TAG
        )
        kept = np.argsort(-counts, kind="stable")[: min(_MOST_WORDS, np.count_nonzero(counts))]
        values = np.append(np.full(len(punctuation), _PUNCTUATION_TAG << words.TAG), entries[kept])
        return _table_of(np.append(punctuation, distinct[kept]), values)

    held_out = {fold: without(fold) for fold in set(folds.tolist())}
    return without(-1), [held_out[fold] for fold in folds.tolist()]


def _common_punctuation(texts: Sequence[GoldText]) -> list[str]:
    symbols = (text.symbols for text in texts)
    punctuation = np.concatenate([own.codes[(own.kinds > SPACE) & (own.kinds < ADDRESS)] for own in symbols])
    codes, counts = np.unique(punctuation, return_counts=True)
    return [chr(code) for code in codes[counts >= _LEAST_PUNCTUATION_COUNT].tolist()]


def _binned_rate(hits: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The bin of hits / counts, smoothed towards the mean rate by two pseudo-counts."""
    usual = hits.sum() / max(counts.sum(), 1)
    return np.digitize((hits + 2 * usual) / (counts + 2), [0, 0.003, 0.01, 0.03, 0.08, 0.2, 0.4, 0.7])


@kernel
def _insert(table: HashTable, keys: np.ndarray, values: np.ndarray) -> None:
    for index in range(len(keys)):
        slot = slot_of(table.keys, table.values, signed(keys[index]))
        table.keys[slot] = keys[index]
        table.values[slot] = values[index]
