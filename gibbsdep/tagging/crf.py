"""A linear-chain CRF (Lafferty et al. 2001) over each word's candidate tags, after Müller et al. (2013).

A node of the lattice is a candidate tag of a word, and an edge is a transition between two neighbours' tags.
A node is scored by the parts of its tag, such as its UPOS and `Case=Gen`.
"""

import math
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import float32, inlined, inner_kernel, kernel, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, load, load_floats, store
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.tagging.form_features import CAPITALS, FORM_FEATURES
from gibbsdep.tagging.guesser import CandidateTags
from gibbsdep.tagging.hashing import mix
from gibbsdep.tagging.letters import CAPITALISED, HAS_SMALL
from gibbsdep.tagging.tagset import Tagset

#: A template is a row of `ATOMS` (offset, attribute) pairs. These attributes are of no word.
NO_ATTRIBUTE, SENTENCE_STYLE = -1, -2
ATOMS = 3
_OUTSIDE = -1


class LinearChainCRF(NamedTuple):
    """A feature's weight for a part lies at the feature's hash plus the part, so its weights are close."""

    tagset: Tagset
    weights: np.ndarray  # (a power of two): int8, or float32 in training
    scale: float  # the quantisation scale: the score of a weight of 1
    guess_weight: float  # of the guesser's log probability
    least_ratio: float  # nodes with lower odds against their word's best are pruned before edges are scored
    word_templates: np.ndarray  # int32 (templates, ATOMS, 2)
    transition_templates: np.ndarray  # int32 likewise; offsets count from the right-hand word
    left_codes: np.ndarray  # int32 (tags, transition templates): added to the hash for the left tag
    right_codes: np.ndarray


class TagLattice(NamedTuple):
    """Buffers for one sentence. `width` is the most candidates that a word can have."""

    features: np.ndarray  # (words, features)
    feature_counts: np.ndarray  # (words)
    transitions: np.ndarray  # (words, transition templates): hashes
    nodes: np.ndarray  # (words, width): scores, then their exponentials
    edges: np.ndarray  # (words, width, width): exponentials, from the word before
    forward: np.ndarray  # (words, width), each row summing to one
    backward: np.ndarray  # (words, width), scaled so that forward * backward is the marginal
    normalisers: np.ndarray  # (words): what each row of forward was divided by
    is_needed: np.ndarray  # (blocks of WIDTH parts): whether a word's tags have any; False between uses
    part_scores: np.ndarray  # float32 (1, blocks * WIDTH): one word's
    part_gradients: np.ndarray  # (parts): one word's; NaN between uses


def new_lattice(crf: LinearChainCRF, length: int, width: int) -> TagLattice:
    blocks = math.ceil(len(crf.tagset.groups) / WIDTH)
    return TagLattice(
        np.empty((length, len(crf.word_templates) + FORM_FEATURES["hashes"].shape[0]), np.int64),
        np.empty(length, np.int64),
        np.empty((length, len(crf.transition_templates)), np.int64),
        np.empty((length, width)),
        np.empty((length, width, width)),
        np.empty((length, width)),
        np.empty((length, width)),
        np.empty(length),
        np.zeros(blocks, np.bool_),
        np.empty((1, blocks * WIDTH), np.float32),
        np.full(len(crf.tagset.groups), np.nan),
    )


@kernel
def add_form_scores(
    crf: LinearChainCRF, forms: np.ndarray, words: CandidateTags, lattice: TagLattice
) -> None:
    """Turn the guesser's scores into the part of the emission scores that the `FORM_FEATURES` alone give."""
    crf, words, lattice = by_reference(crf), by_reference(words), by_reference(lattice)
    for word in range(len(forms)):
        lattice.feature_counts[0] = forms[word].crf_count
        for index in range(lattice.feature_counts[0]):
            lattice.features[0, index] = forms[word].hashes[index]
        score_node(crf, words, word, lattice, 0, crf.guess_weight, crf.scale)
        for candidate in range(words.counts[word]):
            words.scores[word, candidate] = lattice.nodes[0, candidate]


@inner_kernel
def sentence_style(words: CandidateTags, sentence: np.ndarray) -> int:
    """Whether capitals are absent, rare or the rule: they say little of a word in a heading."""
    small = capitalised = 0
    for word in sentence:
        small += words.attributes[word, CAPITALS] == HAS_SMALL
        capitalised += words.attributes[word, CAPITALS] >= CAPITALISED
    return int(capitalised > 0) + int(capitalised > small) + int(small == 0) + 4 * int(len(sentence) < 5)


@inlined
def _hash_template(
    templates: np.ndarray, index: int, attributes: np.ndarray, sentence: np.ndarray, position: int, style: int
) -> int:
    code = index
    for atom in range(ATOMS):
        other, attribute = position + templates[index, atom, 0], templates[index, atom, 1]
        if attribute == NO_ATTRIBUTE:
            break
        if attribute == SENTENCE_STYLE:
            value = style
        elif 0 <= other < len(sentence):
            value = attributes[unsigned(sentence[unsigned(other)]), unsigned(attribute)]
        else:
            value = _OUTSIDE
        code = mix(code, value)
    return code


@inner_kernel
def hash_context(
    crf: LinearChainCRF, words: CandidateTags, sentence: np.ndarray, lattice: TagLattice
) -> None:
    """Hash the templates at each word of `sentence` (rows of `words`) that has several candidates."""
    style = sentence_style(words, sentence)
    attributes, of_words, of_transitions = words.attributes, crf.word_templates, crf.transition_templates
    features, transitions = lattice.features, lattice.transitions
    had_choice = False
    for position in range(len(sentence)):
        has_choice = words.counts[sentence[position]] > 1
        lattice.feature_counts[position] = len(of_words) if has_choice else 0
        for index in range(lattice.feature_counts[position]):
            features[position, index] = _hash_template(of_words, index, attributes, sentence, position, style)
        if has_choice or had_choice:
            for index in range(len(of_transitions)):
                transitions[position, index] = ~_hash_template(
                    of_transitions, index, attributes, sentence, position, style
                )
        had_choice = has_choice


@inner_kernel
def score_node(
    crf: LinearChainCRF,
    words: CandidateTags,
    word: int,
    lattice: TagLattice,
    position: int,
    own_weight: float,
    scale: float,
) -> None:
    """Emission scores: `own_weight` * each candidate's score so far + `scale` * its features' weights."""
    starts, parts, count = crf.tagset.starts, crf.tagset.parts, words.counts[word]
    if count == 1:
        lattice.nodes[position, 0] = 0.0
        return
    for candidate in range(count):
        tag = words.tags[word, candidate]
        for row in range(unsigned(starts[tag]), unsigned(starts[tag + 1])):
            lattice.is_needed[unsigned(parts[row]) // unsigned(WIDTH)] = True
    for block in range(len(lattice.is_needed)):
        if lattice.is_needed[block]:
            lattice.is_needed[block] = False
            _score_parts(crf.weights, lattice, position, block * WIDTH)
    for candidate in range(count):
        tag, score = words.tags[word, candidate], 0.0
        for row in range(unsigned(starts[tag]), unsigned(starts[tag + 1])):
            score += lattice.part_scores[0, unsigned(parts[row])]
        lattice.nodes[position, candidate] = own_weight * words.scores[word, candidate] + scale * score


@inlined
def _score_parts(weights: np.ndarray, lattice: TagLattice, position: int, first_part: int) -> None:
    """Sum a word's feature weights for WIDTH parts at once (SIMD)."""
    sums, mask = broadcast(float32(0)), len(weights) - 1
    for index in range(lattice.feature_counts[position]):
        cell = (lattice.features[unsigned(position), unsigned(index)] + first_part) & mask
        if cell + WIDTH <= len(weights):
            sums += load_floats(weights, cell)
        else:  # these weights wrap around the table's end
            for lane in range(WIDTH):
                lattice.part_scores[0, first_part + lane] = weights[(cell + lane) & mask]
            sums += load(lattice.part_scores, 0, first_part)
    store(lattice.part_scores, 0, first_part, sums)


@inner_kernel
def exponentiate_node(lattice: TagLattice, position: int, count: int, least_ratio: float, kept: int) -> None:
    """Turn scores to odds against the best. Those under `least_ratio` become zero, except at `kept`."""
    nodes = lattice.nodes
    best = nodes[position, 0]
    for candidate in range(1, count):
        best = max(best, nodes[position, candidate])
    for candidate in range(count):
        odds = 1.0 if nodes[position, candidate] == best else math.exp(nodes[position, candidate] - best)
        nodes[position, candidate] = max(odds, 1e-30) if odds >= least_ratio or candidate == kept else 0.0


@inlined
def transition_cell(
    crf: LinearChainCRF, lattice: TagLattice, position: int, index: int, left: int, right: int
) -> int:
    """The index of the weight that one transition template gives to two tags."""
    template = unsigned(index)
    codes = crf.left_codes[unsigned(left), template] + crf.right_codes[unsigned(right), template]
    return unsigned((lattice.transitions[unsigned(position), template] + codes) & (len(crf.weights) - 1))


@inner_kernel
def run_forward(
    crf: LinearChainCRF, words: CandidateTags, sentence: np.ndarray, lattice: TagLattice, first: int, end: int
) -> None:
    """Score the edges between positions `first` to `end`, and sum over the paths up to each node."""
    nodes, edges, forward, weights = lattice.nodes, lattice.edges, lattice.forward, crf.weights
    for position in range(first, end):
        word, normaliser = sentence[position], 0.0
        for candidate in range(words.counts[word]):
            arriving = 1.0
            if position > first and nodes[position, candidate] > 0:
                before, arriving, right = sentence[position - 1], 0.0, words.tags[word, candidate]
                is_certain = words.counts[before] == 1 and words.counts[word] == 1
                for previous in range(words.counts[before]):
                    if nodes[position - 1, previous] > 0:
                        left, weight = words.tags[before, previous], weights[0] - weights[0]
                        for index in range(0 if is_certain else len(crf.transition_templates)):
                            weight += weights[transition_cell(crf, lattice, position, index, left, right)]
                        edges[position, previous, candidate] = math.exp(crf.scale * weight)
                        arriving += forward[position - 1, previous] * edges[position, previous, candidate]
            forward[position, candidate] = arriving * nodes[position, candidate]
            normaliser += forward[position, candidate]
        lattice.normalisers[position] = normaliser
        for candidate in range(words.counts[word]):
            forward[position, candidate] /= normaliser


@inner_kernel
def run_backward(
    words: CandidateTags, sentence: np.ndarray, lattice: TagLattice, first: int, end: int
) -> None:
    """Sum over the paths onward from each node (Rabiner 1989, with his scaling)."""
    nodes, backward = lattice.nodes, lattice.backward
    for position in range(end - 1, first - 1, -1):
        after = position + 1
        for candidate in range(words.counts[sentence[position]]):
            leaving = 1.0
            if after < end and nodes[position, candidate] > 0:
                leaving = 0.0
                for following in range(words.counts[sentence[after]]):
                    if nodes[after, following] > 0:
                        onward = nodes[after, following] * backward[after, following]
                        leaving += lattice.edges[after, candidate, following] * onward
                leaving /= lattice.normalisers[after]
            backward[position, candidate] = leaving


@kernel
def choose_tags(
    crf: LinearChainCRF,
    words: CandidateTags,
    tokens: np.ndarray,
    starts: np.ndarray,
    emissions: np.ndarray,
    lattice: TagLattice,
    chosen: np.ndarray,
    marginals: np.ndarray,
    of_candidates: np.ndarray,
) -> None:
    """Write the index of each token's likeliest candidate within its likeliest UPOS, by forward-backward.

    `tokens` are rows of `words`, after `add_form_scores`. `emissions` (tokens, width) is added unless empty.
    `marginals` (2, tokens) gets those of that UPOS and of that tag, and `of_candidates` (tokens, width)
    those of all the candidates. The lattice keeps the last sentence.
    """
    tagset = crf.tagset
    crf, words, lattice = by_reference(crf), by_reference(words), by_reference(lattice)
    for index in range(len(starts) - 1):
        first, end = starts[index], starts[index + 1]
        sentence = tokens[first:end]
        hash_context(crf, words, sentence, lattice)
        for position, word in enumerate(sentence):
            score_node(crf, words, word, lattice, position, 1.0, crf.scale)
            for candidate in range(words.counts[word] if len(emissions) else 0):
                lattice.nodes[position, candidate] += emissions[first + position, candidate]
            exponentiate_node(lattice, position, words.counts[word], crf.least_ratio, -1)
        run_forward(crf, words, sentence, lattice, 0, len(sentence))
        run_backward(words, sentence, lattice, 0, len(sentence))
        for token in range(first, end):
            word, position = tokens[token], token - first
            best_upos = best_tag = -1.0
            for candidate in range(words.counts[word]):
                marginal = lattice.forward[position, candidate] * lattice.backward[position, candidate]
                of_candidates[token, candidate] = marginal
                if marginal == 0:
                    continue
                upos, upos_marginal = tagset.upos[words.tags[word, candidate]], 0.0
                for other in range(words.counts[word]):
                    if tagset.upos[words.tags[word, other]] == upos:
                        upos_marginal += lattice.forward[position, other] * lattice.backward[position, other]
                if upos_marginal > best_upos or (upos_marginal == best_upos and marginal > best_tag):
                    best_upos, best_tag, chosen[token] = upos_marginal, marginal, candidate
            marginals[0, token], marginals[1, token] = best_upos, best_tag


@kernel
def sample_tags(
    counts: np.ndarray, forward: np.ndarray, edges: np.ndarray, uniforms: np.ndarray, chosen: np.ndarray
) -> None:
    """Backward sampling from a lattice after its forward pass. `uniforms` and `chosen` are (draws, words)."""
    length = len(counts)
    for draw in range(len(chosen)):
        for position in range(length - 1, -1, -1):
            # One uniform number serves: a candidate replaces the choice so far with probability `share`.
            odds_sum, uniform = 0.0, uniforms[draw, position]
            for candidate in range(counts[position]):
                odds = forward[position, candidate]
                if odds > 0 and position + 1 < length:
                    odds *= edges[position + 1, candidate, chosen[draw, position + 1]]
                if odds > 0:
                    odds_sum += odds
                    share = odds / odds_sum
                    if uniform < share or share == 1:
                        chosen[draw, position], uniform = candidate, uniform / share
                    else:
                        uniform = (uniform - share) / (1 - share)
