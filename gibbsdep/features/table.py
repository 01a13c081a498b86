"""Templates as arrays, and the one kernel that reads them.

A feature's key is the sum of its slots' values, each times a random multiplier of the template's own, modulo
2³²; the key's top bits index the weights. Being a sum, each node's share of it is computed once a word.
Templates are packed in blocks of WIDTH lanes. A template with a bag fills a block, one lane a value;
one with a long bag fills several.
An unused lane has key 0, and weight 0 is always zero. All this is part of the model format.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.templates import BAG_ROWS, COARSE_DISTANCE, PARTS, Template, Vocabulary
from gibbsdep.features.token_attributes import REACH, TOKEN_ATTRIBUTES
from gibbsdep.jit import hot, inlined, unsigned
from gibbsdep.jit.lanes import WIDTH, load, spread, store, where

NO_BAG = -1
_NODE_SLOT = re.compile(r"([a-z_]+)([-+]\d)?\.([a-z_]+)")


class TemplateTable(NamedTuple):
    part_blocks: np.ndarray  #: (parts + 1,) the first block of each part
    block_bags: np.ndarray  #: (blocks,) the bag of each block, or NO_BAG
    share_terms: np.ndarray  #: (blocks * nodes + 1,) the first term of each node's share in each block
    term_sources: np.ndarray  #: (terms, 2) the offset from the node, and the view, that a term reads
    term_multipliers: np.ndarray  #: (terms, WIDTH)
    link_multipliers: np.ndarray  #: (blocks, (links + 1) * WIDTH); the last are for the bag
    bags_used: int  #: one bit for each of BAG_ROWS
    has_coarse_distance: bool
    is_core: np.ndarray  #: by label; those past its end are not


def pack(templates: Sequence[Template], part: str) -> list[tuple[int, list[Template]]]:
    """A part's blocks: the bag row of each, and the template in each of its lanes."""
    bags, plain, blocks = PARTS[part].bags, [], []
    for template in templates:
        if template.part == part:
            bag = next((slot for slot in template.slots if slot in bags), None)
            if bag is None:
                plain.append(template)
            else:
                blocks += [(row, [template] * WIDTH) for row, name in enumerate(BAG_ROWS) if name == bag]
    return [(NO_BAG, plain[first : first + WIDTH]) for first in range(0, len(plain), WIDTH)] + blocks


def compile_table(
    templates: Sequence[Template], parts: Sequence[str], is_core: Sequence[bool] = ()
) -> TemplateTable:
    """The arrays for `parts`, which must offer the same numbers of nodes and links."""
    packed = [pack(templates, part) for part in parts]
    blocks = [block for part_blocks in packed for block in part_blocks]
    node_count, link_count = len(PARTS[parts[0]].nodes), len(PARTS[parts[0]].links)
    links = aligned_zeros(len(blocks) * (link_count + 1), WIDTH).reshape(len(blocks), link_count + 1, WIDTH)
    terms: dict[tuple[int, int, int], np.ndarray] = defaultdict(lambda: np.zeros(WIDTH, np.uint32))
    for block, (bag, members) in enumerate(blocks):
        for position, template in enumerate(members if bag == NO_BAG else members[:1]):
            lane = position if bag == NO_BAG else slice(None)
            vocabulary = PARTS[template.part]
            for slot in (f"{vocabulary.nodes[1]}.one", *template.slots):
                multiplier = _multiplier(template, slot)
                link = "distance" if slot == COARSE_DISTANCE else slot
                if link in vocabulary.links:
                    links[block, vocabulary.links.index(link), lane] = multiplier
                elif slot in vocabulary.bags:
                    links[block, link_count, lane] = multiplier
                else:
                    node, offset, view = read_node_slot(template, slot, vocabulary)
                    terms[block * node_count + node, offset, view][lane] = multiplier
    ordered, term_multipliers = sorted(terms), aligned_zeros(len(terms), WIDTH)
    for row, key in enumerate(ordered):
        term_multipliers[row] = terms[key]
    slots = {slot for _, members in blocks for each in members for slot in each.slots}
    if {"distance", COARSE_DISTANCE} <= slots:
        raise GibbsdepError(f"the {parts[0]} templates have both distance and {COARSE_DISTANCE}; keep one")
    return TemplateTable(
        part_blocks=np.cumsum([0, *map(len, packed)], dtype=np.int64),
        block_bags=np.array([bag for bag, _ in blocks], np.int64),
        share_terms=np.searchsorted([key[0] for key in ordered], np.arange(len(blocks) * node_count + 1)),
        term_sources=np.array([key[1:] for key in ordered], np.int64).reshape(-1, 2),
        term_multipliers=term_multipliers,
        link_multipliers=links.reshape(len(blocks), (link_count + 1) * WIDTH),
        bags_used=sum({1 << bag for bag, _ in blocks if bag != NO_BAG}),
        has_coarse_distance=COARSE_DISTANCE in slots,
        is_core=np.array(is_core, bool),
    )


def read_node_slot(template: Template, slot: str, vocabulary: Vocabulary) -> tuple[int, int, int]:
    """The node, offset and view of a slot like `head+1.upos`."""
    match = _NODE_SLOT.fullmatch(slot)
    if (
        not match
        or match[1] not in vocabulary.nodes
        or match[3] not in TOKEN_ATTRIBUTES
        or abs(int(match[2] or 0)) > REACH
    ):
        raise GibbsdepError(f"the template '{template.name}' has the unknown slot '{slot}'")
    return vocabulary.nodes.index(match[1]), int(match[2] or 0), TOKEN_ATTRIBUTES.index(match[3])


def _multiplier(template: Template, slot: str) -> int:
    digest = hashlib.blake2b(f"{template.name}\t{slot}".encode(), digest_size=4).digest()
    return int.from_bytes(digest, "little") | 1


def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """A uint32 matrix on a cache line's edge, where a vector load costs one access and not two."""
    memory = np.zeros(rows * columns + WIDTH, np.uint32)
    first = -memory.ctypes.data % 64 // 4
    return memory[first : first + rows * columns].reshape(rows, columns)


def room_for_shares(table: TemplateTable, longest: int) -> np.ndarray:
    return aligned_zeros(longest + 2, (len(table.share_terms) - 1) * WIDTH)


@hot
def compute_shares(
    table: TemplateTable, rows: np.ndarray, root: int, length: int, shares: np.ndarray
) -> None:
    """`shares[node]`: what the root, each word and "no word" add to each key, in each of their roles."""
    share_terms, sources, multipliers = table.share_terms, table.term_sources, table.term_multipliers
    for share in range(len(share_terms) - 1):
        first, end, column = unsigned(share_terms[share]), unsigned(share_terms[share + 1]), share * WIDTH
        # An empty share stays zero. Four nodes at a time (a sentence has at least three) fill the pipeline.
        for start in range(0, length + 2 if first < end else 0, 4):
            node = min(start, length - 2)
            one = two = three = four = spread(0)
            for term in range(first, end):
                row, view = root + node + sources[term, 0], unsigned(sources[term, 1])
                multiplier = load(multipliers, term, 0)
                one += multiplier * rows[unsigned(row - min(node, 0)), view]
                two += multiplier * rows[unsigned(row + 1), view]
                three += multiplier * rows[unsigned(row + 2), view]
                four += multiplier * rows[unsigned(row + 3), view]
            store(shares, max(node, 0), column, one)
            store(shares, node + 1, column, two)
            store(shares, node + 2, column, three)
            store(shares, node + 3, column, four)


@inlined
def block_keys(
    table: TemplateTable, shares: np.ndarray, block: int, nodes: tuple, links: tuple
) -> np.ndarray:
    """The WIDTH keys of one block, without the bag's term: Σ shares of the nodes + Σ multiplier · link."""
    keys, multipliers = spread(0), table.link_multipliers
    for role in range(len(nodes)):
        keys += load(shares, nodes[role], (block * len(nodes) + role) * WIDTH)
    for link in range(len(links)):
        keys += load(multipliers, block, link * WIDTH) * links[link]
    return keys


@inlined
def write_keys(
    table: TemplateTable,
    shares: np.ndarray,
    nodes: tuple,
    links: tuple,
    bags: np.ndarray,
    keys: np.ndarray,
    at: int,
) -> None:
    """Write the keys of all blocks to `keys[at:]`, a row each."""
    for block in range(len(table.block_bags)):
        lanes, bag = block_keys(table, shares, block, nodes, links), table.block_bags[block]
        if bag != NO_BAG:
            values = load(bags, bag, 0)
            lanes = where(values, lanes + values * load(table.link_multipliers, block, len(links) * WIDTH))
        store(keys, at + block, 0, lanes)


@hot
def append_columns(keys: np.ndarray, first: int, end: int, flag: int, columns: np.ndarray, at: int) -> int:
    """Copy the used lanes of `keys[first:end]` to a sparse row, as 29 bits and `flag`. Returns its end."""
    for row in range(first, end):
        for lane in range(WIDTH):
            key = keys[unsigned(row), unsigned(lane)]
            columns[unsigned(at)] = key >> 3 | flag
            at += key != 0
    return at
