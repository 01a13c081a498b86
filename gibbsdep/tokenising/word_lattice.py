"""The lattice whose nodes are joints and whose edges are words."""

import numpy as np

from gibbsdep.jit import hot, inlined, kernel, signed, unsigned
from gibbsdep.tokenising.characters import (
    BREAK,
    DASH,
    DIGIT,
    IDEOGRAPH,
    PAUSE,
    PUNCTUATION,
    QUOTE,
    SPACE,
    TERMINAL,
)
from gibbsdep.tokenising.hashing import LONGEST_HASHED, POWERS, Table, key_of, look_up, mixed, span_hash
from gibbsdep.tokenising.joints import HARD, INNER, SPACED, TIGHT, Joints, Rules
from gibbsdep.tokenising.lattice import IMPOSSIBLE, Attributes, Lattice, empty_lattice
from gibbsdep.tokenising.symbols import Symbols
from gibbsdep.tokenising.traits import COUNT, TAG, WORDHOOD, trait

#: What each side of a joint shows. `1` to `4` are so many symbols; a run is letters and digits, or one
#: other symbol; `far` is the run beyond that; a chunk reaches to white space.
_SIDE = (
    "1", "2", "3", "4", "second", "kind", "kinds", "run", "length", "count", "tag", "far", "far_tag", "chunk",
)  # fmt: skip
_LEFT = 2
_RIGHT = _LEFT + len(_SIDE)
_KINDS, _RUN, _RUN_COUNT, _RUN_TAG = map(_SIDE.index, ("kinds", "run", "count", "tag"))

WORD_ATTRIBUTES = Attributes(
    nodes=("type", "guess", *(f"{side}_{name}" for side in ("left", "right") for name in _SIDE)),
    edges=(
        "nothing", "word", "joints", "length", "spaces", "shape", "count", "wordhood", "tag",
        "first_1", "first_2", "last_1", "last_2", "last_3",
        "first_run", "first_count", "first_tag", "last_run", "last_count", "last_tag",
        "before_run", "before_tag", "after_run", "after_tag", "inner", "after_kinds",
    ),
)  # fmt: skip

_PRIOR = 1.5
#: Where it parts a mark that the treebank lacks, the guess all but decides.
_UNKNOWN_MARK_PRIOR = 8.0
_LONGEST_RUN = 24
_LONGEST_LENGTH = 12


def word_lattice(
    symbols: Symbols,
    joints: Joints,
    reach: np.ndarray,
    rules: Rules,
    lexicon: Table,
    gold: np.ndarray | None = None,
) -> Lattice:
    lattice = empty_lattice(reach, WORD_ATTRIBUTES, gold)
    _describe_joints(symbols, joints, lexicon, lattice)
    _describe_words(symbols, joints, rules, lexicon, lattice)
    return lattice


@inlined
def word_key(prefixes: np.ndarray, joints: Joints, rules: Rules, before: int, after: int) -> int:
    """The key of the word between two joints, spelled with what their rules add."""
    start, end = signed(joints.ends[before]), signed(joints.starts[after])
    hashed = span_hash(prefixes, start, end)
    left, right = joints.types[before], joints.types[after]
    if max(left, right) >= INNER:
        hashed += rules.hashes[left, 2] * POWERS[min(end - start, LONGEST_HASHED)]
        hashed = hashed * POWERS[rules.lengths[right, 1]] + rules.hashes[right, 1]
    return key_of(hashed)


@hot
def _key_beside(prefixes: np.ndarray, nearest: int, step: int, length: int) -> int:
    """The key of `length` symbols, from `nearest` on in the direction `step`."""
    start = nearest if step > 0 else nearest + 1 - length
    return key_of(span_hash(prefixes, start, start + length))


@hot
def _stretch(kinds: np.ndarray, nearest: int, step: int, least_kind: int) -> int:
    """How many symbols from `nearest` on are of this kind or a later one; at least 1."""
    length = 0
    while length < _LONGEST_RUN and kinds[unsigned(nearest + step * length)] >= least_kind:
        length += 1
    return max(length, 1)


@hot
def _describe_side(symbols: Symbols, lexicon: Table, nearest: int, step: int, row: np.ndarray) -> None:
    """Write the attributes that `_SIDE` names."""
    kinds, prefixes = symbols.kinds, symbols.prefixes
    if kinds[nearest] == BREAK:
        for column in range(len(_SIDE)):
            row[column] = 0
        return
    length = _stretch(kinds, nearest, step, DIGIT)
    run = _key_beside(prefixes, nearest, step, length)
    traits = look_up(lexicon, run)
    beyond = nearest + step * length
    is_spaced = kinds[beyond] == SPACE
    beyond += step * is_spaced
    far = _key_beside(prefixes, beyond, step, _stretch(kinds, beyond, step, DIGIT))
    for column in range(4):
        row[column] = _key_beside(prefixes, nearest, step, column + 1)
    row[4] = symbols.codes[nearest + step]
    row[5] = kinds[nearest]
    row[6] = mixed(kinds[nearest], kinds[nearest + step], kinds[nearest + 2 * step])
    row[7] = run
    row[8] = mixed(min(length, 6), kinds[nearest + step * (length - 1)], is_spaced)
    row[9] = trait(traits, COUNT)
    row[10] = trait(traits, TAG)
    row[11] = far + is_spaced
    row[12] = mixed(trait(look_up(lexicon, far), TAG), kinds[beyond], is_spaced)
    row[13] = _key_beside(prefixes, nearest, step, _stretch(kinds, nearest, step, SPACE + 1))


@inlined
def _is_medial(kinds: np.ndarray, index: int) -> bool:
    """Whether this is punctuation that usually stays inside its word or number."""
    before, kind, after = kinds[index - 1], kinds[index], kinds[index + 1]
    if before == DIGIT and after == DIGIT and kind in (PAUSE, PUNCTUATION):
        return True
    return before >= DIGIT and after >= DIGIT and kind in (TERMINAL, QUOTE, DASH)


@inlined
def _guess(symbols: Symbols, start: int, joint_type: int) -> bool:
    """Whether a tokeniser that knew only Unicode would cut here."""
    kinds = symbols.kinds
    if joint_type != TIGHT:
        return joint_type < TIGHT
    if min(kinds[start - 1], kinds[start]) >= IDEOGRAPH or symbols.codes[start - 1] == symbols.codes[start]:
        return False
    return not (_is_medial(kinds, start - 1) or _is_medial(kinds, start))


@kernel
def _describe_joints(symbols: Symbols, joints: Joints, lexicon: Table, lattice: Lattice) -> None:
    """Fill the row and the prior of each node that has an edge."""
    first_edges = lattice.graph.first_edges
    for joint in range(len(joints.types)):
        if first_edges[max(joint - 1, 0)] == first_edges[joint + 1]:
            continue
        start, end, joint_type = signed(joints.starts[joint]), joints.ends[joint], joints.types[joint]
        guess = _guess(symbols, start, joint_type)
        row = lattice.node_rows[joint]
        row[0] = joint_type
        row[1] = guess
        _describe_side(symbols, lexicon, max(start - 1, 0), -1, row[_LEFT:])
        _describe_side(symbols, lexicon, min(end, len(symbols.kinds) - 1), 1, row[_RIGHT:])
        lattice.node_priors[joint] = _PRIOR if guess else -_PRIOR
        if guess and joint_type == TIGHT:
            is_left_unknown = symbols.kinds[start - 1] < IDEOGRAPH and row[_LEFT + _RUN_TAG] == 0
            if is_left_unknown or (symbols.kinds[start] < IDEOGRAPH and row[_RIGHT + _RUN_TAG] == 0):
                lattice.node_priors[joint] = _UNKNOWN_MARK_PRIOR


@kernel
def _describe_words(symbols: Symbols, joints: Joints, rules: Rules, lexicon: Table, lattice: Lattice) -> None:
    """Fill the row of each edge, in the order of its names. `inner` is the first punctuation inside."""
    first_edges = lattice.graph.first_edges
    kinds, prefixes = symbols.kinds, symbols.prefixes
    for before in range(len(joints.types)):
        start = signed(joints.ends[before])
        spaces = inner = 0
        for edge in range(first_edges[before], first_edges[before + 1]):
            after = before + 1 + edge - first_edges[before]
            end = signed(joints.starts[after])
            if end <= start:
                lattice.edge_priors[edge] = IMPOSSIBLE
                continue
            word = word_key(prefixes, joints, rules, before, after)
            traits = look_up(lexicon, word)
            left = min(max(joints.types[before], SPACED), INNER)
            right = min(max(joints.types[after], SPACED), INNER)
            opening, closing = lattice.node_rows[before], lattice.node_rows[after]
            row = lattice.edge_rows[edge]
            row[0] = 0
            row[1] = word
            row[2] = 4 * left + right
            row[3] = 0 if spaces else min(end - start, _LONGEST_LENGTH)
            row[4] = spaces
            row[5] = mixed(kinds[start], kinds[max(start, end - 2)], kinds[end - 1])
            row[6] = trait(traits, COUNT)
            row[7] = trait(traits, WORDHOOD)
            row[8] = trait(traits, TAG)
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
            sees_before, sees_after = joints.types[before] != HARD, joints.types[after] != HARD
            row[20] = opening[_LEFT + _RUN] * sees_before
            row[21] = opening[_LEFT + _RUN_TAG] * sees_before
            row[22] = closing[_RIGHT + _RUN] * sees_after
            row[23] = closing[_RIGHT + _RUN_TAG] * sees_after
            row[24] = inner
            row[25] = closing[_RIGHT + _KINDS] * sees_after
            spaces += joints.types[after] == SPACED
            if inner == 0 and kinds[end - 1] < IDEOGRAPH:
                inner = signed(symbols.codes[end - 1])
