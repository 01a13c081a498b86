"""Boundary candidates: the places where one word may end and the next begin.

Spaces and the edges of punctuation are always candidates. A place between two letters is one only if the
candidate filter, a set of hashed contexts that is learned from the treebank, has one of its contexts.
Places count in symbols: one for each visible character, run of white space or URL. A symbol's kind is its
character class; in order, those are BREAK, SPACE, the kinds of punctuation, IDEOGRAPH, digits and letters.
A paragraph break, and each end of the text, is padded to BREAK_WIDTH symbols.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inlined, kernel, signed, unsigned
from gibbsdep.tokenising.characters import BREAK, IDEOGRAPH, SPACE
from gibbsdep.tokenising.hashing import has_bit, key_of, mixed, span_hash, string_hash
from gibbsdep.tokenising.symbols import BREAK_WIDTH, Symbols

# The types of boundary. The first three end a token.
HARD_BREAK = 0  #: a paragraph's edge, which no sentence crosses
SPACED = 1
UNSPACED = 2
IN_TOKEN = 3  #: `IN_TOKEN + r` splits a multiword token by rule `r`
NO_BOUNDARY = -1
#: The most letters in each part of a rule.
LONGEST_EDIT = 3
MOST_RULES = 64


class SplitRule(NamedTuple):
    """A token's letters `written` are replaced by one word's `ending` and the next word's `beginning`."""

    written: str
    ending: str
    beginning: str


#: The split that changes no letter, as in do|n't.
PLAIN_CUT = SplitRule("", "", "")


class CandidateFilter(NamedTuple):
    #: (types of boundary, 3): the hash and the length of each part of each type's split rule.
    rule_hashes: np.ndarray
    rule_lengths: np.ndarray
    contexts: np.ndarray  #: as a set of bits
    max_word_span: int  #: the most candidates that a word may span


class Boundaries(NamedTuple):
    """The word before a boundary ends at symbol `start`, and the word after it starts at `end`."""

    starts: np.ndarray
    ends: np.ndarray
    types: np.ndarray

    def chosen(self, which: np.ndarray) -> "Boundaries":
        indices = np.flatnonzero(which) if which.dtype == bool else which
        return Boundaries(self.starts[indices], self.ends[indices], self.types[indices])


def new_filter(rules: Sequence[SplitRule]) -> CandidateFilter:
    """A filter that has no contexts yet."""
    by_type = [PLAIN_CUT] * IN_TOKEN + list(rules)
    hashes = np.array([[string_hash(part) for part in rule] for rule in by_type], np.uint64)
    lengths = np.array([[len(part) for part in rule] for rule in by_type], np.int64)
    return CandidateFilter(hashes, lengths, np.zeros(1, np.uint8), 1)


def boundary_candidates(
    symbols: Symbols, allowed: CandidateFilter, gold: np.ndarray | None = None
) -> Boundaries:
    """In the order of their starts. In training, `gold` adds the true type of boundary at each symbol."""
    if gold is None:
        gold = np.full(len(symbols.codes), NO_BOUNDARY, np.int8)
    room = len(symbols.codes)
    while True:
        boundaries = Boundaries(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int8))
        count = _find(symbols, allowed, gold, boundaries)
        if count <= room:
            return Boundaries(*(column[:count] for column in boundaries))
        room = count


@inlined
def context_keys(symbols: Symbols, start: int, boundary_type: int) -> tuple[int, int, int]:
    """The keys of a place's three contexts: the kinds on each side, the next 3 symbols, the 4 around it.

    The filter has those in which this type of boundary is common enough. For a space, which is always a
    candidate, it has the first key if such a space may also be inside a word.
    """
    after = start + (boundary_type == SPACED)
    kinds = mixed(boundary_type, symbols.kinds[unsigned(start - 1)], symbols.kinds[unsigned(after)])
    ahead = key_of(span_hash(symbols.prefixes, start, start + 3) + unsigned(boundary_type << 40))
    around = key_of(span_hash(symbols.prefixes, start - 2, start + 2) + unsigned(boundary_type << 48))
    return kinds, ahead, around


@inlined
def _add(boundaries: Boundaries, count: int, start: int, end: int, boundary_type: int) -> int:
    if count < len(boundaries.starts):
        boundaries.starts[count] = start
        boundaries.ends[count] = end
        boundaries.types[count] = boundary_type
    return count + 1


@kernel
def _find(symbols: Symbols, allowed: CandidateFilter, gold: np.ndarray, boundaries: Boundaries) -> int:
    """Write as many boundaries as there is room for, and count them all."""
    kinds, codes, offsets = symbols.kinds, symbols.codes, symbols.offsets
    hashes, lengths, contexts, _ = allowed
    count = _add(boundaries, 0, 0, BREAK_WIDTH, HARD_BREAK)
    for start in range(BREAK_WIDTH, len(kinds)):
        left, right = kinds[unsigned(start - 1)], kinds[unsigned(start)]
        if left <= SPACE:
            continue
        if right <= SPACE:
            is_hard = right == BREAK
            end = start + (BREAK_WIDTH if is_hard else 1)
            count = _add(boundaries, count, start, end, HARD_BREAK if is_hard else SPACED)
            continue
        at_punctuation = min(left, right) < IDEOGRAPH
        if at_punctuation and codes[start - 2] == codes[start - 1] == codes[start] == codes[start + 1]:
            continue  # inside a row of dashes or the like
        for boundary_type in range(UNSPACED, len(lengths)):
            end = start + lengths[boundary_type, 0]
            if end > start:
                is_written = span_hash(symbols.prefixes, start, end) == hashes[boundary_type, 0]
                if not is_written or kinds[end] <= SPACE:
                    continue
            elif symbols.in_cluster[unsigned(start)] and lengths[boundary_type, 2] == 0:
                continue
            if not (gold[start] == boundary_type or (at_punctuation and boundary_type == UNSPACED)):
                one, two, three = context_keys(symbols, start, boundary_type)
                if not has_bit(contexts, one) | has_bit(contexts, two) | has_bit(contexts, three):
                    continue
            if offsets[start - 1] < offsets[start] and offsets[end - 1] < offsets[end]:  # not in a ligature
                count = _add(boundaries, count, start, end, boundary_type)
    return count


@kernel
def furthest_word_ends(symbols: Symbols, candidates: Boundaries, allowed: CandidateFilter) -> np.ndarray:
    """For each candidate, the last at which the word after it may end."""
    last = len(candidates.types) - 1
    furthest = np.full(last + 1, last)
    barrier = token_end = last  # the next candidate that no word crosses, and the next that ends a token
    for index in range(last - 1, -1, -1):
        boundary_type = signed(candidates.types[index])
        furthest[index] = min(barrier, index + allowed.max_word_span)
        if boundary_type < IN_TOKEN:
            # Splits by rule may overlap and so block each other; the unsplit token keeps a path open.
            furthest[index] = max(furthest[index], token_end)
            token_end = index
        if boundary_type == HARD_BREAK or (
            boundary_type == SPACED
            and not has_bit(allowed.contexts, context_keys(symbols, candidates.starts[index], SPACED)[0])
        ):
            barrier = index
    return furthest
