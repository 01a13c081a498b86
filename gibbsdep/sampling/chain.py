"""The state of a Gibbs chain over one sentence, and the two edits that make every move: detach and attach."""

from typing import NamedTuple

import numpy as np

from gibbsdep.features.table import TemplateTable, aligned_zeros, allocate_partial_keys
from gibbsdep.features.token_attributes import EncodedWords
from gibbsdep.features.weights import Weights
from gibbsdep.numerics.generators import scramble
from gibbsdep.numerics.jit import float32, inlined, inner_kernel, signed, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, load, total, where
from gibbsdep.sampling.candidates import Candidates

# A sentence's candidates are numbered after two that stand for "no arc" and for the arc above the root.
ABSENT, ABOVE_ROOT, FIRST_ARC = 0, 1, 2

# The memo is a hash table of scores. A small one stays in the processor's cache, but is too small for
# words with many candidates.
_SMALL_MEMO, _LARGE_MEMO, _MANY_CANDIDATES = 1 << 14, 1 << 20, 12
_MEMO = np.dtype([("key", np.uint64), ("score", np.float64)], align=True)

_ARC = [
    *((name, np.int64) for name in ("dep", "head", "label")),
    ("is_active", np.int64),  # whether the current chain may choose it
    ("hash", np.uint64),  # 64 random bits, of which the memo's keys are made (Zobrist hashing)
    ("score", np.float64),  # all that depends on this arc alone
    ("prior", np.float64),  # its probability at the start of a chain
    ("label_prior", np.float64),  # the probability of its label at the start, given its head
    ("crossing", np.float64),  # what it scores for each arc that it crosses
    ("weight", np.float64),  # its unnormalised conditional probability, during a Gibbs move
    ("marginal", np.float64),  # the sum of its estimates from the chains so far
]
_NODE = [
    *((name, np.int64) for name in ("arc", "head", "first_child", "next_sibling", "first_arc", "end_arc")),
    ("children_hash", np.uint64),  # the sum of the hashes of its children's arcs
    ("is_sampled", np.int64),  # whether the current chain moves it
]
_STATE = [
    *((name, np.int64) for name in ("root", "length", "offset", "cycles", "crossings")),
    *((name, np.uint64) for name in ("random", "arcs_hashed", "edits")),  # a generator's state; counters
    *((name, np.float64) for name in ("cycle_score", "acyclic_score", "projective_score")),
]


class GibbsChain(NamedTuple):
    """Node 0 is the root; 0 also ends a sibling list. Node `length + 1` is the head of a detached word."""

    table: TemplateTable  #: the templates of the global features
    weights: Weights
    words: EncodedWords
    candidates: Candidates
    scores: np.ndarray  #: for each candidate, its score without the parts of `table`
    partial_keys: np.ndarray  #: what each node adds to the feature keys of `table`
    arcs: np.ndarray  #: an `_ARC` for each candidate of the sentence
    nodes: np.ndarray  #: a `_NODE` for each
    state: np.ndarray  #: one `_STATE`; `offset` plus an arc's number is its position in `candidates`
    spans: np.ndarray  #: (2, nodes) the left and right end of each word's arc; zeros while detached
    span_scores: np.ndarray  #: (1, nodes) the `crossing` of each word's arc
    memo: np.ndarray
    ancestor_memo: np.ndarray  #: for each node, its score as a new ancestor of the detached word's subtree


def make_chain(
    table: TemplateTable, weights: Weights, words: EncodedWords, candidates: Candidates, scores: np.ndarray
) -> GibbsChain:
    """All the memory that sampling any sentence of the batch needs."""
    longest = int(np.diff(words.starts).max(initial=0))
    most_arcs = int(np.diff(candidates.starts[words.starts]).max(initial=0))
    padded = (longest // WIDTH + 1) * WIDTH
    return GibbsChain(
        table,
        weights,
        words,
        candidates,
        scores,
        partial_keys=allocate_partial_keys(table, longest),
        arcs=np.zeros(most_arcs + FIRST_ARC, np.dtype(_ARC, align=True)),
        nodes=np.zeros(longest + 2, np.dtype(_NODE, align=True)),
        state=np.zeros(1, np.dtype(_STATE, align=True)),
        spans=aligned_zeros(2, padded),
        span_scores=np.zeros((1, padded), np.float32),
        memo=np.zeros(
            _LARGE_MEMO if len(scores) > _MANY_CANDIDATES * words.starts[-1] else _SMALL_MEMO, _MEMO
        ),
        ancestor_memo=np.zeros(longest + 2, _MEMO),
    )


@inlined
def arc_at(chain: GibbsChain, arc: int) -> np.record:
    return chain.arcs[unsigned(arc)]  # unsigned, or Numba would test for a negative index


@inlined
def node_at(chain: GibbsChain, node: int) -> np.record:
    return chain.nodes[unsigned(node)]


@inlined
def uniform(chain: GibbsChain) -> float:
    state = chain.state[0]
    state.random += unsigned(0x9E3779B97F4A7C15)
    return signed(scramble(state.random) >> unsigned(11)) * 2.0**-53


@inner_kernel
def attach(chain: GibbsChain, number: int) -> None:
    """Give a detached word the arc `number`."""
    arc, state = arc_at(chain, number), chain.state[0]
    word, parent = node_at(chain, arc.dep), node_at(chain, arc.head)
    state.cycles += descends_from(chain, arc.head, arc.dep)
    state.crossings += crossed_by(chain, number)[0]
    state.edits += unsigned(1)
    word.arc, word.head = number, arc.head
    parent.children_hash += arc.hash
    before, after = 0, parent.first_child
    while 0 < after < arc.dep:
        before, after = after, node_at(chain, after).next_sibling
    word.next_sibling = after
    if before:
        node_at(chain, before).next_sibling = arc.dep
    else:
        parent.first_child = arc.dep
    chain.spans[0, arc.dep], chain.spans[1, arc.dep] = min(arc.dep, arc.head), max(arc.dep, arc.head)
    chain.span_scores[0, arc.dep] = arc.crossing


@inner_kernel
def detach(chain: GibbsChain, dep: int) -> int:
    """Take a word's arc away, and return its number."""
    word, state = node_at(chain, dep), chain.state[0]
    number, head, parent = word.arc, word.head, node_at(chain, word.head)
    state.edits += unsigned(1)
    word.arc, word.head = ABSENT, state.length + 1
    parent.children_hash -= arc_at(chain, number).hash
    if parent.first_child == dep:
        parent.first_child = word.next_sibling
    else:
        before = parent.first_child
        while node_at(chain, before).next_sibling != dep:
            before = node_at(chain, before).next_sibling
        node_at(chain, before).next_sibling = word.next_sibling
    chain.spans[0, dep] = chain.spans[1, dep] = 0
    if state.cycles:
        state.cycles -= descends_from(chain, head, dep)
    if state.crossings:
        state.crossings -= crossed_by(chain, number)[0]
    return number


@inner_kernel
def replace_arc(chain: GibbsChain, number: int) -> None:
    """Make `number` the arc of its word, attached or not."""
    dep = arc_at(chain, number).dep
    if node_at(chain, dep).arc != number:
        if node_at(chain, dep).arc != ABSENT:
            detach(chain, dep)
        attach(chain, number)


@inlined
def descends_from(chain: GibbsChain, node: int, ancestor: int) -> bool:
    """Whether the path up from `node`, itself included, meets `ancestor`. Detects cycles as Brent (1980)."""
    no_word, landmark, steps = chain.state[0].length + 1, -1, 1
    while node != ancestor and node != no_word and node != landmark:
        if steps & (steps - 1) == 0:
            landmark = node
        node, steps = node_at(chain, node).head, steps + 1
    return node == ancestor


@inlined
def crossed_by(chain: GibbsChain, number: int) -> tuple[int, float]:
    """How many present arcs this one crosses, and the sum of their crossing scores; WIDTH at once (SIMD)."""
    arc = arc_at(chain, number)
    left, right = min(arc.dep, arc.head), max(arc.dep, arc.head)
    if right - left == 1:
        return 0, 0.0
    counts, scores = broadcast(0), broadcast(float32(0))
    for first in range(0, chain.state[0].length + 1, WIDTH):
        lefts, rights = load(chain.spans, 0, first), load(chain.spans, 1, first)
        # a < b where a - b has its sign bit set, which AVX2 finds sooner than it compares.
        leaves_left = (lefts - left) & (broadcast(left) - rights) & (rights - right)
        leaves_right = (broadcast(left) - lefts) & (lefts - right) & (broadcast(right) - rights)
        crosses = (leaves_left | leaves_right) >> 31
        counts += crosses
        scores += where(crosses, load(chain.span_scores, 0, first))
    return signed(total(counts)), float(total(scores))
