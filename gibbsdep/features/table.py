"""Templates as arrays, and the one kernel that reads them.

    key = Σ multiplier(template, slot) · value(slot)  mod 2³²

A key's top bits index the weights. The terms of one node are summed once a word, as its *partial key*.
Keys are computed in blocks of WIDTH, with one template in each lane of a SIMD vector. A template with a list
attribute takes a whole block, or several, with one of the list's values in each lane.
An unused lane has key 0, and weight 0 is always zero. All this is part of the model format.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.templates import COARSE_DISTANCE, LIST_ROWS, PARTS, PartSlots, Template
from gibbsdep.features.token_attributes import MAX_OFFSET, TOKEN_ATTRIBUTES
from gibbsdep.numerics.jit import inlined, inner_kernel, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, load, store, where

NO_LIST = -1
_NODE_SLOT = re.compile(r"([a-z_]+)([-+]\d)?\.([a-z_]+)")


class TemplateTable(NamedTuple):
    part_blocks: np.ndarray  #: (parts + 1,) the first block of each part
    block_lists: np.ndarray  #: (blocks,) the row of LIST_ROWS that each block reads, or NO_LIST
    term_starts: np.ndarray  #: (blocks * nodes + 1,) the first term of each node's partial key in each block
    term_sources: np.ndarray  #: (terms, 2) the offset from the node, and the token attribute there
    term_multipliers: np.ndarray  #: (terms, WIDTH)
    relational_multipliers: np.ndarray  #: (blocks, (attributes + 1) * WIDTH); the last: for the list
    lists_used: int  #: one bit for each of LIST_ROWS
    has_coarse_distance: bool
    is_core: np.ndarray  #: by label, whether it is a core argument's, like `obj`; may be empty


def pack(templates: Sequence[Template], part: str) -> list[tuple[int, list[Template]]]:
    """A part's blocks: the row of LIST_ROWS that each reads, and the template in each of its lanes."""
    lists, plain, blocks = PARTS[part].lists, [], []
    for template in templates:
        if template.part == part:
            listed = next((slot for slot in template.slots if slot in lists), None)
            if listed is None:
                plain.append(template)
            else:
                blocks += [(row, [template] * WIDTH) for row, name in enumerate(LIST_ROWS) if name == listed]
    return [(NO_LIST, plain[first : first + WIDTH]) for first in range(0, len(plain), WIDTH)] + blocks


def compile_table(
    templates: Sequence[Template], parts: Sequence[str], is_core: Sequence[bool] = ()
) -> TemplateTable:
    """The arrays for `parts`, which must offer the same numbers of nodes and relational attributes."""
    packed = [pack(templates, part) for part in parts]
    blocks = [block for part_blocks in packed for block in part_blocks]
    node_count, count = len(PARTS[parts[0]].nodes), len(PARTS[parts[0]].relational)
    relational = aligned_zeros(len(blocks) * (count + 1), WIDTH).reshape(len(blocks), count + 1, WIDTH)
    terms: dict[tuple[int, int, int], np.ndarray] = defaultdict(lambda: np.zeros(WIDTH, np.uint32))
    for block, (list_row, members) in enumerate(blocks):
        for position, template in enumerate(members if list_row == NO_LIST else members[:1]):
            lane = position if list_row == NO_LIST else slice(None)
            offered = PARTS[template.part]
            for slot in (f"{offered.nodes[1]}.one", *template.slots):
                multiplier = _multiplier(template, slot)
                name = "distance" if slot == COARSE_DISTANCE else slot
                if name in offered.relational:
                    relational[block, offered.relational.index(name), lane] = multiplier
                elif slot in offered.lists:
                    relational[block, count, lane] = multiplier
                else:
                    node, offset, attribute = read_node_slot(template, slot, offered)
                    terms[block * node_count + node, offset, attribute][lane] = multiplier
    ordered, term_multipliers = sorted(terms), aligned_zeros(len(terms), WIDTH)
    for row, key in enumerate(ordered):
        term_multipliers[row] = terms[key]
    slots = {slot for _, members in blocks for each in members for slot in each.slots}
    if {"distance", COARSE_DISTANCE} <= slots:
        raise GibbsdepError(f"the {parts[0]} templates have both distance and {COARSE_DISTANCE}; keep one")
    return TemplateTable(
        part_blocks=np.cumsum([0, *map(len, packed)], dtype=np.int64),
        block_lists=np.array([list_row for list_row, _ in blocks], np.int64),
        term_starts=np.searchsorted([key[0] for key in ordered], np.arange(len(blocks) * node_count + 1)),
        term_sources=np.array([key[1:] for key in ordered], np.int64).reshape(-1, 2),
        term_multipliers=term_multipliers,
        relational_multipliers=relational.reshape(len(blocks), (count + 1) * WIDTH),
        lists_used=sum({1 << list_row for list_row, _ in blocks if list_row != NO_LIST}),
        has_coarse_distance=COARSE_DISTANCE in slots,
        is_core=np.array(is_core, bool),
    )


def read_node_slot(template: Template, slot: str, offered: PartSlots) -> tuple[int, int, int]:
    """The node, offset and attribute of a slot like `head+1.upos`."""
    match = _NODE_SLOT.fullmatch(slot)
    if (
        not match
        or match[1] not in offered.nodes
        or match[3] not in TOKEN_ATTRIBUTES
        or abs(int(match[2] or 0)) > MAX_OFFSET
    ):
        raise GibbsdepError(f"the template '{template.name}' has the unknown slot '{slot}'")
    return offered.nodes.index(match[1]), int(match[2] or 0), TOKEN_ATTRIBUTES.index(match[3])


def _multiplier(template: Template, slot: str) -> int:
    digest = hashlib.blake2b(f"{template.name}\t{slot}".encode(), digest_size=4).digest()
    return int.from_bytes(digest, "little") | 1


def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """A uint32 matrix on a cache line's edge, where a vector load costs one access and not two."""
    memory = np.zeros(rows * columns + WIDTH, np.uint32)
    first = -memory.ctypes.data % 64 // 4
    return memory[first : first + rows * columns].reshape(rows, columns)


def allocate_partial_keys(table: TemplateTable, longest: int) -> np.ndarray:
    return aligned_zeros(longest + 2, (len(table.term_starts) - 1) * WIDTH)


@inner_kernel
def compute_partial_keys(
    table: TemplateTable, rows: np.ndarray, root: int, length: int, partial_keys: np.ndarray
) -> None:
    """Fill a row for the root, each word and "no word": its partial keys in each role, such as head."""
    term_starts, sources, multipliers = table.term_starts, table.term_sources, table.term_multipliers
    for group in range(len(term_starts) - 1):
        first, end, column = unsigned(term_starts[group]), unsigned(term_starts[group + 1]), group * WIDTH
        # Four nodes at a time (a sentence has at least three) keep the processor's pipeline full.
        for start in range(0, length + 2 if first < end else 0, 4):
            node = min(start, length - 2)
            one = two = three = four = broadcast(0)
            for term in range(first, end):
                row, attribute = root + node + sources[term, 0], unsigned(sources[term, 1])
                multiplier = load(multipliers, term, 0)
                one += multiplier * rows[unsigned(row - min(node, 0)), attribute]
                two += multiplier * rows[unsigned(row + 1), attribute]
                three += multiplier * rows[unsigned(row + 2), attribute]
                four += multiplier * rows[unsigned(row + 3), attribute]
            store(partial_keys, max(node, 0), column, one)
            store(partial_keys, node + 1, column, two)
            store(partial_keys, node + 2, column, three)
            store(partial_keys, node + 3, column, four)


@inlined
def block_keys(
    table: TemplateTable, partial_keys: np.ndarray, block: int, nodes: tuple, relational: tuple
) -> np.ndarray:
    """The WIDTH keys of one block, but for a list's term. `relational` has those attributes' values."""
    keys, multipliers = broadcast(0), table.relational_multipliers
    for role in range(len(nodes)):
        keys += load(partial_keys, nodes[role], (block * len(nodes) + role) * WIDTH)
    for index in range(len(relational)):
        keys += load(multipliers, block, index * WIDTH) * relational[index]
    return keys


@inlined
def write_keys(
    table: TemplateTable,
    partial_keys: np.ndarray,
    nodes: tuple,
    relational: tuple,
    list_values: np.ndarray,
    keys: np.ndarray,
    at: int,
) -> None:
    """Write the keys of all blocks to `keys[at:]`, a row each."""
    for block in range(len(table.block_lists)):
        vector, list_row = block_keys(table, partial_keys, block, nodes, relational), table.block_lists[block]
        if list_row != NO_LIST:
            values = load(list_values, list_row, 0)
            multipliers = load(table.relational_multipliers, block, len(relational) * WIDTH)
            vector = where(values, vector + values * multipliers)
        store(keys, at + block, 0, vector)


@inner_kernel
def append_columns(keys: np.ndarray, first: int, end: int, flag: int, columns: np.ndarray, at: int) -> int:
    """Copy the used keys of `keys[first:end]` to a sparse row, as 29 bits and `flag`. Returns its end."""
    for row in range(first, end):
        for lane in range(WIDTH):
            key = keys[unsigned(row), unsigned(lane)]
            columns[unsigned(at)] = key >> 3 | flag
            at += key != 0
    return at
