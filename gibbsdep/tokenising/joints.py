"""The places where one word may end and the next begin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import inlined, kernel, signed, unsigned
from gibbsdep.tokenising.characters import BREAK, IDEOGRAPH, SPACE
from gibbsdep.tokenising.hashing import is_open, key_of, mixed, span_hash, string_hash
from gibbsdep.tokenising.symbols import BREAK_WIDTH, Symbols

# The types of joint. The first three end a token; `INNER + r` is rule `r`, inside a multiword token.
HARD = 0
SPACED = 1
TIGHT = 2
INNER = 3
#: In an array of types: no joint.
NO_JOINT = -1
#: The most letters in each part of a rule.
LONGEST_EDIT = 3
MOST_RULES = 64


class Rule(NamedTuple):
    """At a joint, the letters `written` give way to one word's `ending` and the next one's `beginning`."""

    written: str
    ending: str
    beginning: str


#: The words spell their token.
PLAIN_CUT = Rule("", "", "")


class Rules(NamedTuple):
    """(types of joint, 3): the hash and the length of each part of each type's rule."""

    hashes: np.ndarray
    lengths: np.ndarray


class Joints(NamedTuple):
    """The word before a joint ends at symbol `start`, and the word after it starts at `end`."""

    starts: np.ndarray
    ends: np.ndarray
    types: np.ndarray

    def chosen(self, which: np.ndarray) -> "Joints":
        indices = np.flatnonzero(which)
        return Joints(self.starts[indices], self.ends[indices], self.types[indices])


def compile_rules(rules: Sequence[Rule]) -> Rules:
    by_type = [PLAIN_CUT] * INNER + list(rules)
    return Rules(
        np.array([[string_hash(part) for part in rule] for rule in by_type], np.uint64),
        np.array([[len(part) for part in rule] for rule in by_type], np.int64),
    )


def find_joints(symbols: Symbols, rules: Rules, gate: np.ndarray, gold: np.ndarray | None = None) -> Joints:
    """All spaces and edges of punctuation, what the gate lets through, and the gold type at each symbol."""
    if gold is None:
        gold = np.full(len(symbols.codes), NO_JOINT, np.int8)
    room = len(symbols.codes)
    while True:
        joints = Joints(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int8))
        count = _find(symbols, rules, gate, gold, joints)
        if count <= room:
            return Joints(*(column[:count] for column in joints))
        room = count


def reach_of(symbols: Symbols, joints: Joints, gate: np.ndarray, longest: int) -> np.ndarray:
    """For each joint, the last at which the word after it may end: at most `longest` on, as a rule."""
    reach = np.empty(len(joints.types), np.int64)
    _fill_reach(symbols, joints, gate, longest, reach)
    return reach


@inlined
def gate_keys(symbols: Symbols, start: int, joint_type: int) -> tuple[int, int, int]:
    """Three contexts of a place. The gate has those in which this type of joint is not too rare.

    For a space it is the other way round: the gate has the first if it may be inside a word.
    """
    after = start + (joint_type == SPACED)
    kinds = mixed(joint_type, symbols.kinds[unsigned(start - 1)], symbols.kinds[unsigned(after)])
    ahead = key_of(span_hash(symbols.prefixes, start, start + 3) + unsigned(joint_type << 40))
    around = key_of(span_hash(symbols.prefixes, start - 2, start + 2) + unsigned(joint_type << 48))
    return kinds, ahead, around


@inlined
def _passes(symbols: Symbols, gate: np.ndarray, start: int, joint_type: int) -> bool:
    kinds, ahead, around = gate_keys(symbols, start, joint_type)
    return is_open(gate, kinds) | is_open(gate, ahead) | is_open(gate, around)


@inlined
def _is_in_repeat(codes: np.ndarray, start: int) -> bool:
    """Whether two of one symbol stand on each side, as in a ruled line."""
    return codes[start - 2] == codes[start - 1] == codes[start] == codes[start + 1]


@inlined
def _add(joints: Joints, count: int, start: int, end: int, joint_type: int) -> int:
    if count < len(joints.starts):
        joints.starts[count] = start
        joints.ends[count] = end
        joints.types[count] = joint_type
    return count + 1


@kernel
def _find(symbols: Symbols, rules: Rules, gate: np.ndarray, gold: np.ndarray, joints: Joints) -> int:
    """Write as many joints as there is room for, in the order of their starts, and count them all."""
    kinds = symbols.kinds
    count = _add(joints, 0, 0, BREAK_WIDTH, HARD)
    for start in range(BREAK_WIDTH, len(kinds)):
        left, right = kinds[unsigned(start - 1)], kinds[unsigned(start)]
        if left <= SPACE:
            continue
        if right <= SPACE:
            is_hard = right == BREAK
            end = start + (BREAK_WIDTH if is_hard else 1)
            count = _add(joints, count, start, end, HARD if is_hard else SPACED)
            continue
        is_usual = min(left, right) < IDEOGRAPH
        if is_usual and _is_in_repeat(symbols.codes, start):
            continue
        for joint_type in range(TIGHT, len(rules.lengths)):
            end = start + rules.lengths[joint_type, 0]
            if end > start:
                is_written = span_hash(symbols.prefixes, start, end) == rules.hashes[joint_type, 0]
                if not is_written or kinds[end] <= SPACE:
                    continue
            elif symbols.glued[unsigned(start)] and rules.lengths[joint_type, 2] == 0:
                continue
            is_wanted = (is_usual and joint_type == TIGHT) or gold[unsigned(start)] == joint_type
            if is_wanted or _passes(symbols, gate, start, joint_type):
                count = _add(joints, count, start, end, joint_type)
    return count


@kernel
def _fill_reach(symbols: Symbols, joints: Joints, gate: np.ndarray, longest: int, reach: np.ndarray) -> None:
    last = len(reach) - 1
    reach[last] = last
    wall = token_end = last  # the next joint that no word crosses, and the next that ends a token
    for joint in range(last - 1, -1, -1):
        joint_type = signed(joints.types[joint])
        reach[joint] = min(wall, joint + longest)
        if joint_type < INNER:
            # Rules may overlap each other, but there is always the path that uses none.
            reach[joint] = max(reach[joint], token_end)
            token_end = joint
        if joint_type == HARD or (
            joint_type == SPACED and not is_open(gate, gate_keys(symbols, joints.starts[joint], SPACED)[0])
        ):
            wall = joint
