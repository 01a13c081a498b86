"""A linear-chain CRF (Lafferty et al. 2001) over each word's candidate tags, after Müller et al. (2013)."""

import math
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, inlined, kernel, unsigned
from gibbsdep.jit.reference import by_reference
from gibbsdep.tagging.clues import CAPITALS, LEADING_FEATURES, Clues
from gibbsdep.tagging.guesser import Candidates
from gibbsdep.tagging.spelling import CAPITALISED, HAS_SMALL
from gibbsdep.tagging.table import mix
from gibbsdep.tagging.tagset import Factors

#: A template is a row of (offset, view) pairs, in which these stand for a view of no single word.
NO_VIEW, SENTENCE_STYLE = -1, -2
ATOMS = 3
_OUTSIDE = -1


class Chain(NamedTuple):
    """A feature's weight for a part lies at the feature's hash plus the part, so its weights are close."""

    weights: np.ndarray  # (a power of two): int8, or float32 in training
    unit: float  # the score of a weight of 1
    guess_weight: float  # of the guesser's log probability
    least_ratio: float  # a tag this much less likely than the word's best is dropped before links are scored
    word_templates: np.ndarray  # int32 (templates, ATOMS, 2)
    link_templates: np.ndarray  # int32 (links, ATOMS, 2); offsets count from the right-hand word
    left_codes: np.ndarray  # int32 (tags, links): what each link template reads of the left-hand tag
    right_codes: np.ndarray


class Lattice(NamedTuple):
    """Room for one sentence."""

    features: np.ndarray  # (words, features)
    feature_counts: np.ndarray  # (words)
    links: np.ndarray  # (words, links): the hashes of the link templates
    nodes: np.ndarray  # (words, width): scores, then their exponentials
    edges: np.ndarray  # (words, width, width): exponentials, from the word before
    forward: np.ndarray  # (words, width), each row summing to one
    backward: np.ndarray  # (words, width), scaled so that forward * backward is the marginal
    scales: np.ndarray  # (words): what each row of forward was divided by
    part_values: np.ndarray  # (parts): NaN between uses


def new_lattice(chain: Chain, factors: Factors, length: int, width: int, own_features: int = 0) -> Lattice:
    return Lattice(
        np.empty((length, len(chain.word_templates) + own_features), np.int64),
        np.empty(length, np.int64),
        np.empty((length, len(chain.link_templates)), np.int64),
        np.empty((length, width)),
        np.empty((length, width, width)),
        np.empty((length, width)),
        np.empty((length, width)),
        np.empty(length),
        np.full(len(factors.groups), np.nan),
    )


def add_own_scores(chain: Chain, factors: Factors, clues: Clues, candidates: Candidates) -> None:
    """Turn the guesser's scores into all of the chain's score that is the same in every sentence."""
    width = candidates.tags.shape[1]
    _add_own_scores(
        chain, factors, clues, candidates, new_lattice(chain, factors, 1, width, clues.features.shape[1])
    )


@kernel
def _add_own_scores(
    chain: Chain, factors: Factors, clues: Clues, words: Candidates, lattice: Lattice
) -> None:
    for word in range(len(words.counts)):
        lattice.feature_counts[0] = clues.counts[word, LEADING_FEATURES]
        for index in range(lattice.feature_counts[0]):
            lattice.features[0, index] = clues.features[word, index]
        score_node(
            by_reference(chain), by_reference(factors), by_reference(words), word, by_reference(lattice), 0,
            chain.guess_weight, chain.unit,
        )  # fmt: skip
        for place in range(words.counts[word]):
            words.scores[word, place] = lattice.nodes[0, place]


@hot
def sentence_style(words: Candidates, sentence: np.ndarray) -> int:
    """Whether capitals are absent, rare or the rule: they say little of a word in a heading."""
    small = capitalised = 0
    for word in sentence:
        small += words.views[word, CAPITALS] == HAS_SMALL
        capitalised += words.views[word, CAPITALS] >= CAPITALISED
    return int(capitalised > 0) + int(capitalised > small) + int(small == 0) + 4 * int(len(sentence) < 5)


@inlined
def _template_hash(
    templates: np.ndarray, index: int, views: np.ndarray, sentence: np.ndarray, position: int, style: int
) -> int:
    code = index
    for atom in range(ATOMS):
        other, view = position + templates[index, atom, 0], templates[index, atom, 1]
        if view == NO_VIEW:
            break
        if view == SENTENCE_STYLE:
            value = style
        elif 0 <= other < len(sentence):
            value = views[unsigned(sentence[unsigned(other)]), unsigned(view)]
        else:
            value = _OUTSIDE
        code = mix(code, value)
    return code


@hot
def read_context(chain: Chain, words: Candidates, sentence: np.ndarray, lattice: Lattice) -> None:
    """Hash the templates at each word of `sentence` (rows of `words`) that has a choice to make."""
    style = sentence_style(words, sentence)
    views, word_templates, link_templates = words.views, chain.word_templates, chain.link_templates
    features, links = lattice.features, lattice.links
    had_choice = False
    for position in range(len(sentence)):
        has_choice = words.counts[sentence[position]] > 1
        lattice.feature_counts[position] = len(word_templates) if has_choice else 0
        for index in range(lattice.feature_counts[position]):
            features[position, index] = _template_hash(
                word_templates, index, views, sentence, position, style
            )
        if has_choice or had_choice:
            for index in range(len(link_templates)):
                links[position, index] = ~_template_hash(
                    link_templates, index, views, sentence, position, style
                )
        had_choice = has_choice


@hot
def score_node(
    chain: Chain,
    factors: Factors,
    words: Candidates,
    word: int,
    lattice: Lattice,
    position: int,
    own_weight: float,
    unit: float,
) -> None:
    """Score the word's candidates: their own scores, and the features at `position` with their parts."""
    weights, mask, features = chain.weights, len(chain.weights) - 1, lattice.features
    starts, parts, part_values = factors.starts, factors.parts, lattice.part_values
    count, feature_count = words.counts[word], lattice.feature_counts[position]
    if count == 1:
        lattice.nodes[position, 0] = 0.0
        return
    for place in range(count):
        tag, score = words.tags[word, place], 0.0
        for row in range(starts[tag], starts[tag + 1]):
            part = parts[unsigned(row)]
            if math.isnan(part_values[unsigned(part)]):
                weight = weights[0] - weights[0]  # zero, of the type in which weights add up
                for index in range(feature_count):
                    weight += weights[unsigned((features[unsigned(position), unsigned(index)] + part) & mask)]
                part_values[unsigned(part)] = weight
            score += part_values[unsigned(part)]
        lattice.nodes[position, place] = own_weight * words.scores[word, place] + unit * score
    for place in range(count):
        tag = words.tags[word, place]
        for row in range(starts[tag], starts[tag + 1]):
            part_values[unsigned(parts[unsigned(row)])] = math.nan


@hot
def exponentiate_node(lattice: Lattice, position: int, count: int, least_ratio: float, kept: int) -> None:
    """Turn scores to odds against the best. Those under `least_ratio` become zero, except at `kept`."""
    nodes = lattice.nodes
    best = nodes[position, 0]
    for place in range(1, count):
        best = max(best, nodes[position, place])
    for place in range(count):
        odds = 1.0 if nodes[position, place] == best else math.exp(nodes[position, place] - best)
        nodes[position, place] = max(odds, 1e-30) if odds >= least_ratio or place == kept else 0.0


@inlined
def link_cell(chain: Chain, lattice: Lattice, position: int, index: int, left: int, right: int) -> int:
    """Where the weight lies of one link template, between two tags."""
    link = unsigned(index)
    codes = chain.left_codes[unsigned(left), link] + chain.right_codes[unsigned(right), link]
    return unsigned((lattice.links[unsigned(position), link] + codes) & (len(chain.weights) - 1))


@hot
def run_forward(
    chain: Chain, words: Candidates, sentence: np.ndarray, lattice: Lattice, first: int, end: int
) -> None:
    """Score the edges between positions `first` to `end`, and sum over the paths up to each node."""
    nodes, edges, forward, weights = lattice.nodes, lattice.edges, lattice.forward, chain.weights
    for position in range(first, end):
        word, scale = sentence[position], 0.0
        for place in range(words.counts[word]):
            arriving = 1.0
            if position > first and nodes[position, place] > 0:
                before, arriving, right = sentence[position - 1], 0.0, words.tags[word, place]
                is_certain = words.counts[before] == 1 and words.counts[word] == 1
                for previous in range(words.counts[before]):
                    if nodes[position - 1, previous] > 0:
                        left, weight = words.tags[before, previous], weights[0] - weights[0]
                        for index in range(0 if is_certain else len(chain.link_templates)):
                            weight += weights[link_cell(chain, lattice, position, index, left, right)]
                        edges[position, previous, place] = math.exp(chain.unit * weight)
                        arriving += forward[position - 1, previous] * edges[position, previous, place]
            forward[position, place] = arriving * nodes[position, place]
            scale += forward[position, place]
        lattice.scales[position] = scale
        for place in range(words.counts[word]):
            forward[position, place] /= scale


@hot
def run_backward(words: Candidates, sentence: np.ndarray, lattice: Lattice, first: int, end: int) -> None:
    """Sum over the paths onward from each node (Rabiner 1989, with his scaling)."""
    nodes, backward = lattice.nodes, lattice.backward
    for position in range(end - 1, first - 1, -1):
        after = position + 1
        for place in range(words.counts[sentence[position]]):
            leaving = 1.0
            if after < end and nodes[position, place] > 0:
                leaving = 0.0
                for following in range(words.counts[sentence[after]]):
                    if nodes[after, following] > 0:
                        onward = nodes[after, following] * backward[after, following]
                        leaving += lattice.edges[after, place, following] * onward
                leaving /= lattice.scales[after]
            backward[position, place] = leaving


@hot
def fill_lattice(
    chain: Chain,
    factors: Factors,
    words: Candidates,
    sentence: np.ndarray,
    advice: np.ndarray,
    lattice: Lattice,
) -> None:
    """Both passes over a sentence whose words have been through `add_own_scores`.

    `advice` (words, width) is added to the candidates' scores, unless it has no rows.
    """
    read_context(chain, words, sentence, lattice)
    for position in range(len(sentence)):
        score_node(chain, factors, words, sentence[position], lattice, position, 1.0, chain.unit)
        for place in range(words.counts[sentence[position]] if len(advice) else 0):
            lattice.nodes[position, place] += advice[position, place]
        exponentiate_node(lattice, position, words.counts[sentence[position]], chain.least_ratio, -1)
    run_forward(chain, words, sentence, lattice, 0, len(sentence))
    run_backward(words, sentence, lattice, 0, len(sentence))


@kernel
def choose_tags(
    chain: Chain,
    factors: Factors,
    words: Candidates,
    tokens: np.ndarray,
    starts: np.ndarray,
    advice: np.ndarray,
    lattice: Lattice,
    places: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Give each token the place of its likeliest tag within its likeliest UPOS.

    `shares` (2, tokens) gets the marginals of that UPOS and of that tag. The lattice keeps the last sentence.
    """
    for index in range(len(starts) - 1):
        first, end = starts[index], starts[index + 1]
        fill_lattice(
            by_reference(chain),
            by_reference(factors),
            by_reference(words),
            tokens[first:end],
            advice[first:end],
            by_reference(lattice),
        )
        for token in range(first, end):
            word, position = tokens[token], token - first
            best_upos = best_tag = -1.0
            for place in range(words.counts[word]):
                share = lattice.forward[position, place] * lattice.backward[position, place]
                if share == 0:
                    continue
                upos, upos_share = factors.upos[words.tags[word, place]], 0.0
                for other in range(words.counts[word]):
                    if factors.upos[words.tags[word, other]] == upos:
                        upos_share += lattice.forward[position, other] * lattice.backward[position, other]
                if upos_share > best_upos or (upos_share == best_upos and share > best_tag):
                    best_upos, best_tag, places[token] = upos_share, share, place
            shares[0, token], shares[1, token] = best_upos, best_tag


@kernel
def draw_places(
    counts: np.ndarray, forward: np.ndarray, edges: np.ndarray, uniforms: np.ndarray, places: np.ndarray
) -> None:
    """Exact draws from a filled lattice, last word first. `uniforms` and `places` are (draws, words)."""
    length = len(counts)
    for draw in range(len(places)):
        for position in range(length - 1, -1, -1):
            # One uniform number serves: each candidate replaces the choice so far with its share of the sum.
            odds_sum, uniform = 0.0, uniforms[draw, position]
            for place in range(counts[position]):
                odds = forward[position, place]
                if odds > 0 and position + 1 < length:
                    odds *= edges[position + 1, place, places[draw, position + 1]]
                if odds > 0:
                    odds_sum += odds
                    share = odds / odds_sum
                    if uniform < share or share == 1:
                        places[draw, position], uniform = place, uniform / share
                    else:
                        uniform = (uniform - share) / (1 - share)
