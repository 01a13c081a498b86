"""All the global parts of a chain's current arcs, with their keys. Training and explanations count these."""

from typing import NamedTuple

import numpy as np

from gibbsdep.features.table import aligned_zeros
from gibbsdep.numerics.jit import inner_kernel, kernel
from gibbsdep.numerics.jit.lanes import WIDTH, store
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.sampling import parts
from gibbsdep.sampling.chain import ABSENT, GibbsChain, arc_at, crossed_by, node_at, replace_arc
from gibbsdep.sampling.gains import path_length
from gibbsdep.sampling.start import load_sentence


class Listing(NamedTuple):
    """A row for each block of each part."""

    keys: np.ndarray  #: (rows, WIDTH)
    parts: np.ndarray  #: (rows, 5) the block, the kind and the part's three numbers (see `parts.py`)
    size: np.ndarray  #: (1,) the rows in use


def make_listing(chain: GibbsChain) -> Listing:
    """Room for the worst case, of which only the pages in use are ever touched."""
    nodes, blocks = len(chain.nodes), np.diff(chain.table.part_blocks)
    quadratic = blocks[[parts.SIBLING_PAIR, parts.CROSSING, parts.ANCESTOR]].sum()
    rows = int(nodes * blocks.sum() + nodes * nodes * quadratic)
    return Listing(aligned_zeros(rows, WIDTH), np.zeros((rows, 5), np.int32), np.zeros(1, np.int64))


@kernel
def list_configuration(fields: GibbsChain, sentence: int, choices: np.ndarray, listing: Listing) -> None:
    """List the parts of one sentence, whose words take the candidates at the positions `choices`."""
    chain = by_reference(fields)
    load_sentence(chain, sentence, 0)
    for choice in choices:
        replace_arc(chain, choice - chain.state[0].offset)
    list_parts(chain, by_reference(listing))


@inner_kernel
def list_parts(chain: GibbsChain, listing: Listing) -> None:
    state = chain.state[0]
    listing.size[0] = 0
    for node in range(state.length + 1):
        _list_family(chain, listing, node)
    for word in range(1, state.length + 1):
        arc = node_at(chain, word).arc
        _add(chain, listing, parts.LABELLED_ARC, arc, ABSENT, ABSENT)
        if word > 1:
            _add(chain, listing, parts.NEIGHBOURS, node_at(chain, word - 1).arc, arc, arc)
        for _ in range(crossed_by(chain, arc)[0] if state.crossings else 0):
            _add(chain, listing, parts.CROSSING, arc, ABSENT, ABSENT)
        ancestor = word
        for _ in range(path_length(chain, word) - 1 if parts.is_on(chain, parts.ANCESTOR) else 0):
            ancestor = node_at(chain, ancestor).head
            _add(chain, listing, parts.ANCESTOR, word, ancestor, ABSENT)
    for _ in range(state.cycles):
        _add(chain, listing, parts.CYCLE, ABSENT, ABSENT, ABSENT)
    if state.cycles == 0:
        _add(chain, listing, parts.ACYCLIC, ABSENT, ABSENT, ABSENT)
    if state.crossings == 0:
        _add(chain, listing, parts.PROJECTIVE, ABSENT, ABSENT, ABSENT)


@inner_kernel
def _list_family(chain: GibbsChain, listing: Listing, head: int) -> None:
    above = node_at(chain, head).arc
    _add(chain, listing, parts.CHILDREN, head, ABSENT, ABSENT)
    _add(chain, listing, parts.GRAND_CHILDREN, head, ABSENT, above)
    far_left = left = ABSENT
    child = node_at(chain, head).first_child
    while child:
        arc = node_at(chain, child).arc
        right = _next_arc(chain, arc)
        if child < head:
            outer, far_out, is_first = left, far_left, arc_at(chain, right).dep > head
        else:
            outer, far_out = right, _next_arc(chain, right)
            is_first = left == ABSENT or arc_at(chain, left).dep < head
        _add(chain, listing, parts.GRANDPARENT, arc, ABSENT, above)
        _add(chain, listing, parts.SIBLING, arc, outer, ABSENT)
        _add(chain, listing, parts.GRAND_SIBLING, arc, outer, above)
        _add(chain, listing, parts.TRIGRAM, arc, outer, far_out)
        if is_first:
            _add(chain, listing, parts.FIRST_CHILD, arc, ABSENT, ABSENT)
        while right != ABSENT:
            _add(chain, listing, parts.SIBLING_PAIR, arc, right, ABSENT)
            right = _next_arc(chain, right)
        far_left, left, child = left, arc, node_at(chain, child).next_sibling


@inner_kernel
def _next_arc(chain: GibbsChain, arc: int) -> int:
    following = node_at(chain, arc_at(chain, arc).dep).next_sibling
    return node_at(chain, following).arc if following else ABSENT


@inner_kernel
def _add(chain: GibbsChain, listing: Listing, kind: int, first: int, second: int, third: int) -> None:
    for block in range(chain.table.part_blocks[kind], chain.table.part_blocks[kind + 1]):
        row = listing.size[0]
        store(listing.keys, row, 0, parts.part_keys(chain, block, kind, first, second, third))
        part = listing.parts[row]
        part[0], part[1], part[2], part[3], part[4] = block, kind, first, second, third
        listing.size[0] += 1
