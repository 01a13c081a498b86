"""The words between chosen joints, as the later choices see them."""

from typing import NamedTuple

import numpy as np

from gibbsdep.jit import inlined, kernel, signed
from gibbsdep.tokenising.characters import ADDRESS, SPACE
from gibbsdep.tokenising.hashing import Table, key_of, look_up, mixed, span_hash
from gibbsdep.tokenising.joints import HARD, INNER, Joints, Rules
from gibbsdep.tokenising.symbols import Symbols
from gibbsdep.tokenising.word_lattice import word_key

#: A token with more words is left whole, so that a sentence can always be cut short.
MOST_WORDS_IN_TOKEN = 16


class Words(NamedTuple):
    """Word `w` lies between joints `w` and `w + 1`."""

    joints: Joints
    keys: np.ndarray
    traits: np.ndarray
    #: The symbol of punctuation; for anything else, the kinds at its ends.
    shapes: np.ndarray


def words_between(symbols: Symbols, joints: Joints, rules: Rules, lexicon: Table) -> Words:
    words = Words(joints, *(np.empty(len(joints.types) - 1, np.uint32) for _ in range(3)))
    _fill(symbols, rules, lexicon, words)
    return words


def with_valid_tokens(symbols: Symbols, joints: Joints) -> Joints:
    """The joints, less those inside a token that has a space (CoNLL-U forbids it) or too many words."""
    ends_token = joints.types < INNER
    if ends_token.all():
        return joints
    sizes = np.diff(np.flatnonzero(ends_token))
    is_valid = sizes <= MOST_WORDS_IN_TOKEN
    is_valid[spaced_tokens(symbols, joints.chosen(ends_token))] = False
    return joints.chosen(ends_token | np.append(np.repeat(is_valid, sizes), True))


def spaced_tokens(symbols: Symbols, joints: Joints) -> np.ndarray:
    """The indices of the stretches between joints that hold a space."""
    is_inside = symbols.kinds == SPACE
    is_inside[joints.starts] = False
    return joints.starts.searchsorted(np.flatnonzero(is_inside)) - 1


@inlined
def word_beside(words: Words, joint: int, step: int, distance: int) -> int:
    """The word so far (from 1) to the left (-1) or right (1) of a joint, or -1 past a hard break."""
    for passed in range(1, distance):
        if words.joints.types[joint + step * passed] == HARD:
            return -1
    return joint + distance - 1 if step > 0 else joint - distance


@inlined
def suffix_key(symbols: Symbols, words: Words, word: int, length: int) -> int:
    start, end = signed(words.joints.ends[word]), signed(words.joints.starts[word + 1])
    return key_of(span_hash(symbols.prefixes, max(start, end - length), end))


@kernel
def _fill(symbols: Symbols, rules: Rules, lexicon: Table, words: Words) -> None:
    for word in range(len(words.keys)):
        key = word_key(symbols.prefixes, words.joints, rules, word, word + 1)
        words.keys[word] = key
        words.traits[word] = look_up(lexicon, key)
        start, last = words.joints.ends[word], words.joints.starts[word + 1] - 1
        first_kind, last_kind = symbols.kinds[start], symbols.kinds[last]
        ending = 256 + symbols.codes[last] if last_kind < ADDRESS else signed(last_kind)
        words.shapes[word] = mixed(first_kind, ending, last > start)
