"""Counting what the lexicon knows of each word.

In training, a passage sees a lexicon that was made without its own part of the treebank, so that it
meets unknown words about as often as new text will.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import kernel, signed
from gibbsdep.tokenising.characters import ADDRESS, SPACE, UPPER
from gibbsdep.tokenising.hashing import Table, slot_of
from gibbsdep.tokenising.joints import SPACED, Joints, Rules, compile_rules, find_joints, reach_of
from gibbsdep.tokenising.symbols import read_symbols
from gibbsdep.tokenising.training.passages import Passage
from gibbsdep.tokenising.traits import CAPITALS, CLOSES, COUNT, FINITE, OPENS, TAG, WORDHOOD
from gibbsdep.tokenising.word_lattice import word_key
from gibbsdep.tokenising.words import words_between

_FOLDS = 10
#: The commonest words are kept, to bound a model's size.
_MOST_WORDS = 170_000
#: Punctuation that occurs so often has an entry, with only this tag if it is never a word.
_LEAST_MARK_COUNT = 5
_MARK_TAG = 255
_FINITE_TAGS = ("VERB", "AUX")
_NO_WORDS = Table(np.zeros(1, np.uint32), np.zeros(1, np.uint32))


class _Occurrences(NamedTuple):
    """One item for each word of the treebank."""

    slots: np.ndarray
    tags: np.ndarray
    is_capital: np.ndarray
    opens: np.ndarray
    closes: np.ndarray


def table_of(keys: np.ndarray, values: np.ndarray) -> Table:
    """Where a key is repeated, its last value holds."""
    size = 1 << (len(keys) * 3 // 2).bit_length()
    table = Table(np.zeros(size, np.uint32), np.zeros(size, np.uint32))
    _insert(table, keys.astype(np.uint32), values.astype(np.uint32))
    return table


def token_keys(tokens: Sequence[str]) -> np.ndarray:
    """The keys of some tokens that hold no white space."""
    if not tokens:
        return np.zeros(0, np.uint32)
    symbols, rules = read_symbols(" ".join(tokens)), compile_rules([])
    joints = find_joints(symbols, rules, np.zeros(1, np.uint8))
    return words_between(symbols, joints.chosen(joints.types <= SPACED), rules, _NO_WORDS).keys


def learn_lexicons(
    passages: Sequence[Passage], rules: Rules, gate: np.ndarray, word_reach: int, tags: Sequence[str]
) -> tuple[Table, list[Table]]:
    """The whole lexicon, and for each passage the one without its fold."""
    keys = [words_between(passage.symbols, passage.joints, rules, _NO_WORDS).keys for passage in passages]
    distinct, which, counts = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    kept = np.argsort(-counts, kind="stable")[:_MOST_WORDS]
    table = table_of(distinct[kept], kept + 1)
    size = len(table.keys)
    slots = np.full(len(distinct) + 1, size)  # the slot after the last is for the words left out
    slots[table.values] = np.arange(size)
    found = _Occurrences(
        slots[which + 1],
        np.concatenate([passage.word_ends["tag"] for passage in passages]),
        np.concatenate([passage.symbols.kinds[passage.joints.ends[:-1]] == UPPER for passage in passages]),
        np.concatenate([passage.ends_sentence[:-1] for passage in passages]),
        np.concatenate([passage.ends_sentence[1:] for passage in passages]),
    )
    folds = np.arange(len(passages)) * _FOLDS // len(passages)
    chances = np.zeros((_FOLDS, size), np.int32)
    for passage, fold in zip(passages, folds, strict=True):
        joints = find_joints(passage.symbols, rules, gate, passage.gold_types)
        reach = reach_of(passage.symbols, joints, gate, word_reach)
        _count_chances(passage.symbols.prefixes, joints, reach, rules, table, chances[fold])
    word_folds = np.repeat(folds, [len(own) for own in keys])
    is_finite = np.isin(tags, _FINITE_TAGS)
    marks = token_keys(_common_marks(passages))

    def without(fold: int) -> Table:
        others = _Occurrences(*(column[word_folds != fold] for column in found))
        traits = _traits(others, chances[np.arange(_FOLDS) != fold].sum(axis=0), is_finite)
        # A word that only this fold has leaves the table, where a gap would hide the words after it.
        values = np.append(np.full(len(marks), _MARK_TAG << TAG), traits[traits > 0])
        return table_of(np.append(marks, table.keys[traits > 0]), values)

    held_out = {fold: without(fold) for fold in set(folds.tolist())}
    return without(-1), [held_out[fold] for fold in folds.tolist()]


def _common_marks(passages: Sequence[Passage]) -> list[str]:
    texts = (passage.symbols for passage in passages)
    marks = np.concatenate([text.codes[(text.kinds > SPACE) & (text.kinds < ADDRESS)] for text in texts])
    codes, counts = np.unique(marks, return_counts=True)
    return [chr(code) for code in codes[counts >= _LEAST_MARK_COUNT].tolist()]


def _traits(found: _Occurrences, chances: np.ndarray, is_finite: np.ndarray) -> np.ndarray:
    size = len(chances)

    def count(where: np.ndarray | slice) -> np.ndarray:
        return np.bincount(found.slots[where], minlength=size + 1)[:size]

    counts, inside = count(slice(None)), count(~found.opens)
    capitals = count(found.is_capital & ~found.opens)
    tags = _commonest_tags(found, size, len(is_finite))
    traits = (
        np.digitize(counts, [1, 2, 3, 5, 10, 30, 100]) << COUNT
        | np.digitize(counts / np.maximum(chances, 1), [0, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99]) << WORDHOOD
        | np.digitize((capitals + 0.2) / (inside + 0.4), [0, 0.03, 0.2, 0.49, 0.51, 0.85]) << CAPITALS
        | _habit(count(found.opens), counts) << OPENS
        | _habit(count(found.closes), counts) << CLOSES
        | is_finite[tags].astype(np.int64) << FINITE
        | (1 + tags % (_MARK_TAG - 1)) << TAG
    )
    return traits * (counts > 0)


def _habit(hits: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The class of a share, drawn towards the usual one for a rare word."""
    usual = hits.sum() / max(counts.sum(), 1)
    return np.digitize((hits + 2 * usual) / (counts + 2), [0, 0.003, 0.01, 0.03, 0.08, 0.2, 0.4, 0.7])


def _commonest_tags(found: _Occurrences, size: int, tag_count: int) -> np.ndarray:
    pairs, counts = np.unique(found.slots * tag_count + found.tags, return_counts=True)
    best = np.zeros(size + 1, np.int64)
    np.maximum.at(best, pairs // tag_count, counts * tag_count + pairs % tag_count)
    return best[:size] % tag_count


@kernel
def _insert(table: Table, keys: np.ndarray, values: np.ndarray) -> None:
    for index in range(len(keys)):
        slot = slot_of(table.keys, table.values, signed(keys[index]))
        table.keys[slot] = keys[index]
        table.values[slot] = values[index]


@kernel
def _count_chances(
    prefixes: np.ndarray, joints: Joints, reach: np.ndarray, rules: Rules, table: Table, chances: np.ndarray
) -> None:
    """Count, by slot, how often each of the table's words is an edge of the lattice."""
    for before in range(len(reach)):
        for after in range(before + 1, reach[before] + 1):
            if joints.starts[after] > joints.ends[before]:
                chances[
                    slot_of(table.keys, table.values, word_key(prefixes, joints, rules, before, after))
                ] += 1
