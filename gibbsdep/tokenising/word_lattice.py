"""Features of the word CRF, whose nodes are boundary candidates and whose edges are candidate words."""

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel, kernel, signed, unsigned
from gibbsdep.tokenising import boundaries, characters
from gibbsdep.tokenising.boundaries import HARD_BREAK, IN_TOKEN, SPACED, UNSPACED, Boundaries, CandidateFilter
from gibbsdep.tokenising.characters import BREAK, DASH, DIGIT, IDEOGRAPH, LOWER, QUOTE, SPACE, TERMINAL, UPPER
from gibbsdep.tokenising.crf import IMPOSSIBLE, AttributeNames, SegmentLattice, empty_lattice
from gibbsdep.tokenising.hashing import HashTable, key_of, look_up, mixed, span_hash
from gibbsdep.tokenising.symbols import Symbols
from gibbsdep.tokenising.words import (
    CAPITAL_RATE,
    COUNT,
    MOSTLY_SMALL,
    RARE,
    TAG,
    WORD_RATE,
    lexicon_feature,
    word_key,
)

#: The attributes of each side of a boundary. `1` to `4` are the nearest so many symbols. `run` is the nearest
#: letters and digits, or one other symbol, and `far` the run beyond it. `chunk` reaches to white space.
_SIDE = (
    "1", "2", "3", "4", "second", "kind", "kinds", "run", "length", "count", "tag", "far", "far_tag", "chunk",
)  # fmt: skip
_LEFT = 2
_RIGHT = _LEFT + len(_SIDE)
_KINDS, _RUN, _RUN_COUNT, _RUN_TAG = map(_SIDE.index, ("kinds", "run", "count", "tag"))

#: Models hold these names. `guess` is the default decision, `joints` the types of a word's two boundaries,
#: `wordhood` how often its letters were a word, and `inner` the first punctuation inside it.
WORD_ATTRIBUTES = AttributeNames(
    nodes=("type", "guess", *(f"{side}_{name}" for side in ("left", "right") for name in _SIDE)),
    edges=(
        "nothing", "word", "joints", "length", "spaces", "shape", "count", "wordhood", "tag",
        "first_1", "first_2", "last_1", "last_2", "last_3",
        "first_run", "first_count", "first_tag", "last_run", "last_count", "last_tag",
        "before_run", "before_tag", "after_run", "after_tag", "inner", "after_kinds",
    ),
)  # fmt: skip

#: The log odds in favour of the default decision; far more beside punctuation that the treebank lacks.
_PRIOR = 1.5
_UNKNOWN_PUNCTUATION_PRIOR = 8.0
#: The log odds against a cut inside what looks like a name, which few treebanks have enough of to learn.
_NAME_PENALTY = 10.0
#: A name may well start with so short a word.
_LONGEST_CHANCE_WORD = 3
_LONGEST_RUN = 24
_LONGEST_LENGTH = 12


def word_lattice(
    symbols: Symbols, nodes: Boundaries, allowed: CandidateFilter, lexicon: HashTable, gold: np.ndarray | None
) -> SegmentLattice:
    """The lattice over these boundary candidates. In training, `gold` says which are true."""
    lattice = empty_lattice(boundaries.furthest_word_ends(symbols, nodes, allowed), WORD_ATTRIBUTES, gold)
    _describe_boundaries(symbols, nodes, lexicon, lattice)
    _describe_words(symbols, nodes, allowed, lexicon, lattice)
    if gold is None:  # training would learn to cancel the penalty
        _keep_names_whole(symbols, nodes, lexicon, lattice.node_priors)
    return lattice


@inner_kernel
def _key_beside(prefixes: np.ndarray, nearest: int, step: int, length: int) -> int:
    """The key of `length` symbols, from `nearest` on in the direction `step`."""
    start = nearest if step > 0 else nearest + 1 - length
    return key_of(span_hash(prefixes, start, start + length))


@inner_kernel
def _run_length(kinds: np.ndarray, nearest: int, step: int, least_kind: int) -> int:
    """How many symbols from `nearest` on are of this kind or a later one; at least 1."""
    length = 0
    while length < _LONGEST_RUN and kinds[unsigned(nearest + step * length)] >= least_kind:
        length += 1
    return max(length, 1)


@inner_kernel
def _describe_side(symbols: Symbols, lexicon: HashTable, nearest: int, step: int, row: np.ndarray) -> None:
    """Write the attributes that `_SIDE` names. At a hard break they stay 0."""
    kinds, prefixes = symbols.kinds, symbols.prefixes
    if kinds[nearest] == BREAK:
        return
    length = _run_length(kinds, nearest, step, DIGIT)
    run = _key_beside(prefixes, nearest, step, length)
    entry = look_up(lexicon, run)
    beyond = nearest + step * length
    is_spaced = kinds[beyond] == SPACE
    beyond += step * is_spaced
    far = _key_beside(prefixes, beyond, step, _run_length(kinds, beyond, step, DIGIT))
    for column in range(4):
        row[column] = _key_beside(prefixes, nearest, step, column + 1)
    row[4] = symbols.codes[nearest + step]
    row[5] = kinds[nearest]
    row[6] = mixed(kinds[nearest], kinds[nearest + step], kinds[nearest + 2 * step])
    row[7] = run
    row[8] = mixed(min(length, 6), kinds[nearest + step * (length - 1)], is_spaced)
    row[9] = lexicon_feature(entry, COUNT)
    row[10] = lexicon_feature(entry, TAG)
    row[11] = far + is_spaced
    row[12] = mixed(lexicon_feature(look_up(lexicon, far), TAG), kinds[beyond], is_spaced)
    row[13] = _key_beside(prefixes, nearest, step, _run_length(kinds, nearest, step, SPACE + 1))


@inlined
def _is_medial(kinds: np.ndarray, index: int) -> bool:
    """Whether this is punctuation that usually stays inside its word or number."""
    before, kind, after = kinds[index - 1], kinds[index], kinds[index + 1]
    if before == DIGIT and after == DIGIT and kind in (characters.COMMA_LIKE, characters.PUNCTUATION):
        return True
    return before >= DIGIT and after >= DIGIT and kind in (TERMINAL, QUOTE, DASH)


@inlined
def _default_boundary(symbols: Symbols, start: int, boundary_type: int) -> bool:
    """Whether a tokeniser that knew only Unicode would cut here."""
    kinds = symbols.kinds
    if boundary_type != UNSPACED:
        return boundary_type < UNSPACED
    if min(kinds[start - 1], kinds[start]) >= IDEOGRAPH or symbols.codes[start - 1] == symbols.codes[start]:
        return False
    return not (_is_medial(kinds, start - 1) or _is_medial(kinds, start))


@kernel
def _keep_names_whole(symbols: Symbols, nodes: Boundaries, lexicon: HashTable, priors: np.ndarray) -> None:
    """A capitalised token is seldom several words, as `Giancar|lo` would be.

    It may be if its capital could be a sentence's or a title's, and it starts with an ordinary word.
    """
    kinds = symbols.kinds
    for node in np.flatnonzero(nodes.types >= IN_TOKEN):
        start = signed(nodes.starts[node])
        first = start - _run_length(kinds, start - 1, -1, DIGIT)
        if kinds[first] != UPPER or kinds[start] != LOWER:
            continue
        entry = look_up(lexicon, key_of(span_hash(symbols.prefixes, first, start)))
        is_chance = lexicon_feature(entry, COUNT) <= RARE and start - first <= _LONGEST_CHANCE_WORD
        is_ordinary = 0 < lexicon_feature(entry, CAPITAL_RATE) <= MOSTLY_SMALL and not is_chance
        if not is_ordinary or kinds[first - 1 - _run_length(kinds, first - 2, -1, DIGIT)] == LOWER:
            priors[node] -= _NAME_PENALTY


@kernel
def _describe_boundaries(
    symbols: Symbols, nodes: Boundaries, lexicon: HashTable, lattice: SegmentLattice
) -> None:
    """Fill the row and the prior of each node that has an edge."""
    first_edges = lattice.first_edges
    for node in range(len(nodes.types)):
        if first_edges[max(node - 1, 0)] == first_edges[node + 1]:
            continue
        start, end, boundary_type = (signed(nodes.starts[node]), nodes.ends[node], nodes.types[node])
        guess = _default_boundary(symbols, start, boundary_type)
        row = lattice.node_rows[node]
        row[0] = boundary_type
        row[1] = guess
        _describe_side(symbols, lexicon, max(start - 1, 0), -1, row[_LEFT:])
        _describe_side(symbols, lexicon, min(end, len(symbols.kinds) - 1), 1, row[_RIGHT:])
        lattice.node_priors[node] = _PRIOR if guess else -_PRIOR
        if guess and boundary_type == UNSPACED:
            is_left_unknown = symbols.kinds[start - 1] < IDEOGRAPH and row[_LEFT + _RUN_TAG] == 0
            if is_left_unknown or (symbols.kinds[start] < IDEOGRAPH and row[_RIGHT + _RUN_TAG] == 0):
                lattice.node_priors[node] = _UNKNOWN_PUNCTUATION_PRIOR


@kernel
def _describe_words(
    symbols: Symbols, nodes: Boundaries, allowed: CandidateFilter, lexicon: HashTable, lattice: SegmentLattice
) -> None:
    """Fill the row of each edge, in the order of its names."""
    first_edges = lattice.first_edges
    kinds, prefixes = symbols.kinds, symbols.prefixes
    for before in range(len(nodes.types)):
        start = signed(nodes.ends[before])
        spaces = inner = 0
        for edge in range(first_edges[before], first_edges[before + 1]):
            after = before + 1 + edge - first_edges[before]
            end = signed(nodes.starts[after])
            if end <= start:
                lattice.edge_priors[edge] = IMPOSSIBLE
                continue
            word = word_key(prefixes, nodes, allowed, before, after)
            entry = look_up(lexicon, word)
            left = min(max(nodes.types[before], SPACED), IN_TOKEN)
            right = min(max(nodes.types[after], SPACED), IN_TOKEN)
            opening, closing = lattice.node_rows[before], lattice.node_rows[after]
            row = lattice.edge_rows[edge]
            row[0] = 0
            row[1] = word
            row[2] = 4 * left + right
            row[3] = 0 if spaces else min(end - start, _LONGEST_LENGTH)
            row[4] = spaces
            row[5] = mixed(kinds[start], kinds[max(start, end - 2)], kinds[end - 1])
            row[6] = lexicon_feature(entry, COUNT)
            row[7] = lexicon_feature(entry, WORD_RATE)
            row[8] = lexicon_feature(entry, TAG)
            row[9] = symbols.codes[start]
            row[10] = key_of(span_hash(prefixes, start, min(start + 2, end)))
            row[11] = symbols.codes[end - 1]
            row[12] = key_of(span_hash(prefixes, max(start, end - 2), end))
            row[13] = key_of(span_hash(prefixes, max(start, end - 3), end))
            row[14] = opening[_RIGHT + _RUN]
            row[15] = opening[_RIGHT + _RUN_COUNT]
            row[16] = opening[_RIGHT + _RUN_TAG]
            row[17] = closing[_LEFT + _RUN]
            row[18] = closing[_LEFT + _RUN_COUNT]
            row[19] = closing[_LEFT + _RUN_TAG]
            sees_before, sees_after = (nodes.types[before] != HARD_BREAK, nodes.types[after] != HARD_BREAK)
            row[20] = opening[_LEFT + _RUN] * sees_before
            row[21] = opening[_LEFT + _RUN_TAG] * sees_before
            row[22] = closing[_RIGHT + _RUN] * sees_after
            row[23] = closing[_RIGHT + _RUN_TAG] * sees_after
            row[24] = inner
            row[25] = closing[_RIGHT + _KINDS] * sees_after
            spaces += nodes.types[after] == SPACED
            if inner == 0 and kinds[end - 1] < IDEOGRAPH:
                inner = signed(symbols.codes[end - 1])
