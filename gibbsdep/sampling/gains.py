"""What one arc adds to the score of a configuration: only the parts that it makes or breaks are scored."""

from gibbsdep.numerics.jit import inlined, inner_kernel, unsigned
from gibbsdep.sampling import parts
from gibbsdep.sampling.chain import ABSENT, GibbsChain, arc_at, crossed_by, descends_from, node_at
from gibbsdep.sampling.parts import children_score, fresh_score, is_on, memo_at, memo_key, part_score

_AS_CHILD, _AS_PARENT = 100, 101  # kinds of memo key, beside those of the parts


@inner_kernel
def gain(chain: GibbsChain, number: int) -> float:
    """How much the score rises when a detached word is given the arc `number`."""
    arc, state = arc_at(chain, number), chain.state[0]
    word, parent = node_at(chain, arc.dep), node_at(chain, arc.head)
    score = arc.score

    key = memo_key(_AS_CHILD, arc.hash, parent.children_hash, arc_at(chain, parent.arc).hash)
    memo = memo_at(chain, key)
    if memo.key != key:
        memo.score, memo.key = _gain_as_child(chain, number), key
    score += memo.score

    key = memo_key(_AS_PARENT, arc.hash, word.children_hash, unsigned(0))
    memo = memo_at(chain, key)
    if memo.key != key:
        memo.score, memo.key = _gain_as_parent(chain, number), key
    score += memo.score

    before, after = node_at(chain, arc.dep - 1).arc, node_at(chain, arc.dep + 1).arc
    if arc.dep > 1 and before != ABSENT:
        score += part_score(chain, parts.NEIGHBOURS, before, number, number)
    if after != ABSENT:
        score += part_score(chain, parts.NEIGHBOURS, number, after, after)

    crossings, their_scores = crossed_by(chain, number)
    if crossings:
        score += crossings * arc.crossing + their_scores - (state.crossings == 0) * state.projective_score
    closes_cycle = word.first_child != 0 and descends_from(chain, arc.head, arc.dep)
    if closes_cycle:
        score += state.cycle_score - (state.cycles == 0) * state.acyclic_score
    if is_on(chain, parts.ANCESTOR):
        score += _new_ancestors(chain, arc.dep, arc.head)
    return score


@inner_kernel
def _gain_as_child(chain: GibbsChain, number: int) -> float:
    """The change in the head's family: the parts where the arc is a child or a sibling."""
    dep, head = arc_at(chain, number).dep, arc_at(chain, number).head
    above = node_at(chain, head).arc
    score = children_score(chain, head, number, above) - children_score(chain, head, ABSENT, above)
    if above != ABSENT:
        score += part_score(chain, parts.GRANDPARENT, number, ABSENT, above)

    far_left = left = right = far_right = ABSENT  # the nearest siblings on this side of the head
    child = node_at(chain, head).first_child
    while child:
        other, is_same_side = node_at(chain, child).arc, (child < head) == (dep < head)
        if child < dep:
            score += part_score(chain, parts.SIBLING_PAIR, other, number, ABSENT)
            if is_same_side:
                far_left, left = left, other
        else:
            score += part_score(chain, parts.SIBLING_PAIR, number, other, ABSENT)
            if is_same_side and right == ABSENT:
                right = other
            elif is_same_side and far_right == ABSENT:
                far_right = other
        child = node_at(chain, child).next_sibling
    if head < dep:
        return score + _insertion(chain, far_left, left, number, right, far_right, above)
    return score + _insertion(chain, far_right, right, number, left, far_left, above)


@inner_kernel
def _insertion(
    chain: GibbsChain, far_in: int, inner: int, number: int, outer: int, far_out: int, above: int
) -> float:
    """The change in the sibling n-grams when an arc comes between `inner` and `outer`."""
    score = _bigram(chain, number, outer, above) + part_score(chain, parts.TRIGRAM, number, outer, far_out)
    if inner == ABSENT:
        score += part_score(chain, parts.FIRST_CHILD, number, ABSENT, ABSENT)
        if outer != ABSENT:
            score -= part_score(chain, parts.FIRST_CHILD, outer, ABSENT, ABSENT)
        return score
    score += _bigram(chain, inner, number, above) - _bigram(chain, inner, outer, above)
    broken = part_score(chain, parts.TRIGRAM, inner, outer, far_out)
    score += part_score(chain, parts.TRIGRAM, inner, number, outer) - broken
    if far_in != ABSENT:
        score += part_score(chain, parts.TRIGRAM, far_in, inner, number)
        score -= part_score(chain, parts.TRIGRAM, far_in, inner, outer)
    return score


@inlined
def _bigram(chain: GibbsChain, inner: int, outer: int, above: int) -> float:
    score = part_score(chain, parts.SIBLING, inner, outer, ABSENT)
    return score + (part_score(chain, parts.GRAND_SIBLING, inner, outer, above) if above != ABSENT else 0.0)


@inner_kernel
def _gain_as_parent(chain: GibbsChain, number: int) -> float:
    """The change in the word's own family: the parts where the arc leads to the grandparent."""
    dep = arc_at(chain, number).dep
    score = 0.0
    if is_on(chain, parts.GRAND_CHILDREN):
        score += children_score(chain, dep, ABSENT, number) - children_score(chain, dep, ABSENT, ABSENT)
    previous, child = ABSENT, node_at(chain, dep).first_child
    while child:
        own, following = node_at(chain, child).arc, node_at(chain, child).next_sibling
        outer = previous if child < dep else node_at(chain, following).arc if following else ABSENT
        score += part_score(chain, parts.GRANDPARENT, own, ABSENT, number)
        score += part_score(chain, parts.GRAND_SIBLING, own, outer, number)
        previous, child = own, following
    return score


@inner_kernel
def _new_ancestors(chain: GibbsChain, dep: int, head: int) -> float:
    """Pair each word at or below `dep` with each node at or above `head` that was not yet its ancestor.

    A word's candidates share most of these nodes, so each node's sum is kept until the next edit.
    """
    score, ancestor, key = 0.0, head, chain.state[0].edits << unsigned(16) | unsigned(dep)
    for _ in range(path_length(chain, head)):
        memo = chain.ancestor_memo[unsigned(ancestor)]
        if memo.key != key:
            memo.key, memo.score = key, _new_descendants(chain, dep, ancestor)
        score += memo.score
        ancestor = node_at(chain, ancestor).head
    return score


@inner_kernel
def _new_descendants(chain: GibbsChain, dep: int, ancestor: int) -> float:
    """Pair `ancestor` with the words at or below `dep`, but for its own subtree."""
    score, word = 0.0, dep
    while True:
        if word != ancestor:
            score += _ancestor_score(chain, word, ancestor)
            if node_at(chain, word).first_child:
                word = node_at(chain, word).first_child
                continue
        while word != dep and node_at(chain, word).next_sibling == 0:
            word = node_at(chain, word).head
        if word == dep:
            return score
        word = node_at(chain, word).next_sibling


@inlined
def _ancestor_score(chain: GibbsChain, word: int, ancestor: int) -> float:
    below = arc_at(chain, node_at(chain, word).first_arc)  # a node's first candidate lends it a hash
    above = arc_at(chain, node_at(chain, ancestor).first_arc)
    key = memo_key(parts.ANCESTOR, below.hash, above.hash, unsigned(0))
    memo = memo_at(chain, key)
    if memo.key != key:
        memo.key, memo.score = key, fresh_score(chain, parts.ANCESTOR, word, ancestor, ABSENT)
    return memo.score


@inner_kernel
def path_length(chain: GibbsChain, node: int) -> int:
    """How many distinct nodes are met by following heads from `node`, itself included."""
    no_word, length, reached = chain.state[0].length + 1, 0, node
    while reached != no_word:
        if chain.state[0].cycles:
            earlier = node
            for _ in range(length):
                if earlier == reached:
                    return length
                earlier = node_at(chain, earlier).head
        reached, length = node_at(chain, reached).head, length + 1
    return length
