"""The feature keys and scores of global parts: the groups of arcs that a global feature looks at.

A part is a kind and three numbers: an arc, a sibling's arc, and the parent's arc (in a trigram, the outer
sibling's), each ABSENT if the kind has no use for it. There are two exceptions. `children` and
`grand_children` are a node, an arc to count among its children, and its own arc; `ancestor` is two nodes.
"""

import numpy as np

from gibbsdep.features.arcs import distance_bin, likeness
from gibbsdep.features.table import block_keys
from gibbsdep.features.templates import GLOBAL_PARTS
from gibbsdep.features.weights import look_up
from gibbsdep.numerics.jit import inlined, inner_kernel, signed, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, load, where
from gibbsdep.sampling.chain import ABSENT, GibbsChain, arc_at, node_at

(
    LABELLED_ARC,
    GRANDPARENT,
    SIBLING,
    GRAND_SIBLING,
    TRIGRAM,
    FIRST_CHILD,
    SIBLING_PAIR,
    NEIGHBOURS,
    CROSSING,
    ANCESTOR,
    CHILDREN,
    GRAND_CHILDREN,
    CYCLE,
    ACYCLIC,
    PROJECTIVE,
) = range(len(GLOBAL_PARTS))

_LABEL, _FRAME, _DIRECTION, _POSITION = (
    WIDTH * GLOBAL_PARTS["children"].relational.index(name)
    for name in ("label", "frame", "direction", "position")
)


@inlined
def is_on(chain: GibbsChain, kind: int) -> bool:
    """Whether the model has templates for this kind of part."""
    return chain.table.part_blocks[unsigned(kind)] < chain.table.part_blocks[unsigned(kind + 1)]


@inlined
def memo_key(kind: int, first: int, second: int, third: int) -> int:
    """Three arcs' hashes and a kind as 64 random bits, which do not collide in practice."""
    mixed = first * unsigned(0xD6E8FEB86659FD93) + second * unsigned(0xA0761D6478BD642F) + third
    return mixed * unsigned(2 * kind + 1)


@inlined
def memo_at(chain: GibbsChain, key: int) -> np.record:
    return chain.memo[key >> unsigned(44) & unsigned(len(chain.memo) - 1)]


@inlined
def part_score(chain: GibbsChain, kind: int, first: int, second: int, third: int) -> float:
    """The score of a part made of arcs, memoised."""
    if not is_on(chain, kind):
        return 0.0
    key = memo_key(kind, arc_at(chain, first).hash, arc_at(chain, second).hash, arc_at(chain, third).hash)
    memo = memo_at(chain, key)
    if memo.key != key:
        memo.key, memo.score = key, fresh_score(chain, kind, first, second, third)
    return memo.score


@inner_kernel
def children_score(chain: GibbsChain, node: int, extra: int, above: int) -> float:
    """The score of the parts on all of a node's children, with the arc `extra` among them, memoised."""
    if not (is_on(chain, CHILDREN) or is_on(chain, GRAND_CHILDREN)):
        return 0.0
    family, above = node_at(chain, node), above if is_on(chain, GRAND_CHILDREN) else ABSENT
    children = family.children_hash + (arc_at(chain, extra).hash if extra != ABSENT else unsigned(0))
    key = memo_key(CHILDREN, children, arc_at(chain, family.first_arc).hash, arc_at(chain, above).hash)
    memo = memo_at(chain, key)
    if memo.key != key:
        score = fresh_score(chain, CHILDREN, node, extra, ABSENT)
        if above != ABSENT:
            score += fresh_score(chain, GRAND_CHILDREN, node, extra, above)
        memo.key, memo.score = key, score
    return memo.score


@inner_kernel
def fresh_score(chain: GibbsChain, kind: int, first: int, second: int, third: int) -> float:
    """The sum of a part's feature weights, without the memo."""
    total = 0
    for block in range(chain.table.part_blocks[kind], chain.table.part_blocks[kind + 1]):
        total += look_up(chain.weights, part_keys(chain, block, kind, first, second, third))
    return total * chain.weights.scale


@inner_kernel
def part_keys(chain: GibbsChain, block: int, kind: int, first: int, second: int, third: int) -> np.ndarray:
    """One block of a part's keys, as a vector."""
    no_word = chain.state[0].length + 1
    if kind == ANCESTOR:
        return block_keys(chain.table, chain.partial_keys, block, (first, second, no_word, no_word), (0,))
    if kind == CHILDREN or kind == GRAND_CHILDREN:  # noqa: SIM109
        above = arc_at(chain, third)
        nodes = (no_word, first, no_word, above.head)
        keys = block_keys(chain.table, chain.partial_keys, block, nodes, (0, 0, above.label))
        return keys + _children_keys(chain, block, first, second)
    arc, beside, beyond = arc_at(chain, first), arc_at(chain, second), arc_at(chain, third)
    child, parent, sibling = arc.dep, arc.head, beside.dep
    last = beyond.dep if kind == TRIGRAM else beyond.head
    partner, root = parent if second == ABSENT else sibling, chain.state[0].root
    # The order of the nodes in the sentence, as a bit for each comparison.
    arrangement = (parent < child) + 2 * (parent < sibling) + 4 * (last < parent) + 8 * (last < child)
    arrangement += 16 * (last == child) + 32 * (last == parent) + 64 * (parent == sibling)
    relational = (
        arc.label,
        beside.label,
        beyond.label,
        signed(parent < child),
        arrangement,
        distance_bin(child, partner),
        likeness(chain.words.rows, root + child, root + partner),
    )
    return block_keys(chain.table, chain.partial_keys, block, (child, parent, sibling, last), relational)


@inlined
def _children_keys(chain: GibbsChain, block: int, node: int, extra: int) -> np.ndarray:
    """A sum over the children, so their order counts only in a template that has `position`."""
    keys, multipliers, position = broadcast(0), chain.table.relational_multipliers, 0
    of_frames, is_core = load(multipliers, block, _FRAME), chain.table.is_core
    child = node_at(chain, node).first_child
    while child or extra != ABSENT:
        if extra != ABSENT and (child == 0 or arc_at(chain, extra).dep < child):
            arc, extra = arc_at(chain, extra), ABSENT
        else:
            arc, child = arc_at(chain, node_at(chain, child).arc), node_at(chain, child).next_sibling
        position += 1
        own = (
            load(chain.partial_keys, arc.dep, 4 * WIDTH * block)
            + load(multipliers, block, _LABEL) * arc.label
        )
        own += load(multipliers, block, _DIRECTION) * (1 + (node < arc.dep))
        own += load(multipliers, block, _POSITION) * position
        own += of_frames * arc.label
        if arc.label > len(is_core) or not is_core[unsigned(arc.label - 1)]:  # an arc counts labels from 1
            own = where(of_frames == 0, own)
        keys += own * (own >> 11) + own  # not linear, or labels 1 and 3 would sum to the same as 2 and 2
    return keys
