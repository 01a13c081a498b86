"""Setting a chain up for a sentence, and starting it afresh."""

import numpy as np

from gibbsdep.features.table import compute_partial_keys
from gibbsdep.features.token_attributes import FORM, UPOS
from gibbsdep.numerics.jit import inner_kernel, signed, unsigned
from gibbsdep.sampling.chain import (
    ABOVE_ROOT,
    ABSENT,
    FIRST_ARC,
    GibbsChain,
    arc_at,
    node_at,
    replace_arc,
    scramble,
    uniform,
)
from gibbsdep.sampling.parts import ACYCLIC, CROSSING, CYCLE, LABELLED_ARC, PROJECTIVE, fresh_score


@inner_kernel
def load_sentence(chain: GibbsChain, sentence: int, seed: int) -> None:
    """Leave every word detached. The random stream depends on `seed` and the words and tags alone."""
    state, rows, start = chain.state[0], chain.words.rows, chain.words.starts[sentence]
    state.root, state.length = chain.words.roots[sentence], chain.words.starts[sentence + 1] - start
    state.offset = chain.candidates.starts[start] - FIRST_ARC
    state.cycles = state.crossings = 0
    compute_partial_keys(chain.table, rows, state.root, state.length, chain.partial_keys)
    no_word = state.length + 1
    for number in range(no_word + 1):
        node = node_at(chain, number)
        node.arc, node.head, node.children_hash = ABSENT, no_word, 0
        node.first_child = node.next_sibling = 0
    for column in range(chain.spans.shape[1]):
        chain.spans[0, column] = chain.spans[1, column] = 0
    _define_arc(chain, ABSENT, no_word, no_word, -1)
    _define_arc(chain, ABOVE_ROOT, 0, no_word, -1)
    node_at(chain, 0).arc = node_at(chain, 0).first_arc = ABOVE_ROOT
    state.random = unsigned(seed)
    for word in range(1, no_word):
        node = node_at(chain, word)
        node.first_arc = chain.candidates.starts[start + word - 1] - state.offset
        node.end_arc = chain.candidates.starts[start + word] - state.offset
        _load_word(chain, word)
        form, tag = unsigned(rows[state.root + word, FORM]), unsigned(rows[state.root + word, UPOS])
        state.random = scramble(state.random + (form << unsigned(32) | tag))
    state.cycle_score = fresh_score(chain, CYCLE, ABSENT, ABSENT, ABSENT)
    state.acyclic_score = fresh_score(chain, ACYCLIC, ABSENT, ABSENT, ABSENT)
    state.projective_score = fresh_score(chain, PROJECTIVE, ABSENT, ABSENT, ABSENT)


@inner_kernel
def _define_arc(chain: GibbsChain, number: int, dep: int, head: int, label: int) -> None:
    """Hashes are never reused, so the memo needs no clearing between sentences."""
    arc, state = arc_at(chain, number), chain.state[0]
    state.arcs_hashed += unsigned(1)
    arc.dep, arc.head, arc.label, arc.hash = dep, head, label + 1, scramble(state.arcs_hashed)


@inner_kernel
def _load_word(chain: GibbsChain, word: int) -> None:
    node, candidates, offset = node_at(chain, word), chain.candidates, chain.state[0].offset
    for number in range(node.first_arc, node.end_arc):
        arc, position = arc_at(chain, number), offset + number
        head, label = signed(candidates.heads[position]), signed(candidates.labels[position])
        _define_arc(chain, number, word, head, label)
        arc.score = chain.scores[position]
        if node.end_arc - node.first_arc > 1:  # an only candidate's score changes nothing
            arc.score += fresh_score(chain, LABELLED_ARC, number, ABSENT, ABSENT)
        arc.crossing = fresh_score(chain, CROSSING, number, ABSENT, ABSENT)
        arc.prior = np.exp(max(candidates.head_scores[position] + candidates.label_scores[position], -60.0))
        arc.marginal = 0.0
    first = node.first_arc
    while first < node.end_arc:  # one head at a time
        end, head_mass = first, 0.0
        while end < node.end_arc and arc_at(chain, end).head == arc_at(chain, first).head:
            end, head_mass = end + 1, head_mass + arc_at(chain, end).prior
        for number in range(first, end):
            arc_at(chain, number).label_prior = arc_at(chain, number).prior / head_mass
        first = end


@inner_kernel
def draw_from_prior(chain: GibbsChain, word: int) -> None:
    """Among the word's active candidates."""
    node, mass = node_at(chain, word), 0.0
    for number in range(node.first_arc, node.end_arc):
        mass += arc_at(chain, number).prior * arc_at(chain, number).is_active
    chosen, remaining = node.first_arc, uniform(chain) * mass
    for number in range(node.first_arc, node.end_arc):
        if arc_at(chain, number).is_active and remaining >= 0:
            chosen, remaining = number, remaining - arc_at(chain, number).prior
    replace_arc(chain, chosen)
