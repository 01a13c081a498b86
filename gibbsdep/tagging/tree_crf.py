"""P(tags, lemmas | labelled tree): a CRF whose graph is the dependency tree, summed exactly (Pearl 1982).

A *reading* of a word is one of its rival tags, with one of the lemmas that it has had under that tag. A node
joins the reading's parts, such as `Case=Gen`, with the word's label, head, children and siblings. An edge
joins the readings of a word and its head, and sees whether they agree. All these features are part of the
model format.
"""

import math
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.adagrad import adagrad_step
from gibbsdep.numerics.generators import draw_index
from gibbsdep.numerics.jit import inlined, inner_kernel, kernel, signed, unsigned
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.tagging.hashing import mix
from gibbsdep.tagging.tagset import Tagset

NO_LEMMA = -1
#: The token attributes that the features read, by their columns in `Readings.words`.
WORD_COLUMNS = ("form", "lemma", "feats", "xpos")
_FORM, _LEMMA, _FEATS, _XPOS = range(4)
_MOST_CONTEXTS = 64
_PRIOR_CELL = 0  # its weight is added to the power of the tagger's own marginal
_NEGLIGIBLE_GRADIENT = 0.002
_LEMMA_RATE = 5.0  # few words have rival lemmas, so those weights learn this much faster


class TreeCRF(NamedTuple):
    tagset: Tagset
    values: np.ndarray  #: int32 (tags, attributes of FEATS); 0 where a tag lacks one
    relations: (
        np.ndarray
    )  #: int32: a number for each label without its subtype, and a last for unknown labels
    weights: np.ndarray  #: float32 (a power of two)
    accumulators: np.ndarray  #: AdaGrad's; empty but in training


class Readings(NamedTuple):
    """These are the readings of a batch's words. Each word's first has the tag that the tagger chose."""

    sentence_starts: np.ndarray
    words: np.ndarray  #: uint32 (words, WORD_COLUMNS): hashes, under the tagger's own choice
    starts: np.ndarray  #: (words + 1,) the first reading of each word
    tags: np.ndarray
    lemmas: np.ndarray  #: their numbers among the lemmas that have rivals, or NO_LEMMA
    log_priors: np.ndarray  #: the tagger's log marginals


class _Tree(NamedTuple):
    """These are the buffers for one sentence. A node is a word's ID, or 0 for the root."""

    first_word: np.ndarray  # (1,) in the batch
    length: np.ndarray  # (1,)
    heads: np.ndarray
    labels: np.ndarray
    first_child: np.ndarray
    next_sibling: np.ndarray
    order: np.ndarray  # each node after its head
    contexts: np.ndarray  # the hashes around one node
    beliefs: np.ndarray  # (nodes, readings): the odds of a node's subtree, and in the end its marginals
    given_head: np.ndarray  # (nodes, readings of its head, its own): conditional probabilities


def tag_marginals(
    crf: TreeCRF, readings: Readings, heads: np.ndarray, labels: np.ndarray, power: float
) -> np.ndarray:
    """Give each reading's probability. The features count only to this `power`."""
    marginals = np.ones(len(readings.tags))
    _find_marginals(crf, readings, _new_tree(readings), heads, labels, power, marginals)
    return marginals


@kernel
def likeliest_readings(
    crf: TreeCRF, readings: Readings, marginals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Choose each word's UPOS, then its tag, then its lemma. Give each reading the marginal of its UPOS."""
    chosen, of_upos = np.empty(len(readings.words), np.int64), np.zeros(len(marginals))
    tags, upos = readings.tags, crf.tagset.upos
    for word in range(len(chosen)):
        best = -1.0, 0.0, 0.0
        for own in range(readings.starts[word], readings.starts[word + 1]):
            of_tag = 0.0
            for other in range(readings.starts[word], readings.starts[word + 1]):
                of_upos[own] += marginals[other] * (upos[tags[other]] == upos[tags[own]])
                of_tag += marginals[other] * (tags[other] == tags[own])
            if (of_upos[own], of_tag, marginals[own]) > best:
                chosen[word], best = own, (of_upos[own], of_tag, marginals[own])
    return chosen, of_upos


def draw_readings(
    crf: TreeCRF,
    readings: Readings,
    trees: tuple[np.ndarray, np.ndarray],
    bits: tuple[np.ndarray, np.ndarray],
    generators: np.ndarray,
) -> np.ndarray:
    """Draw a reading for each word of each of the `trees`, which are (samples, words) heads and labels.

    `bits` has a mask for each reading and one for each label. Two that share a bit may not go together.
    """
    drawn = np.empty(trees[0].shape, np.int32)
    _draw(crf, readings, _new_tree(readings), trees[0], trees[1], *bits, generators, drawn)
    return drawn


def train_epoch(
    crf: TreeCRF,
    readings: Readings,
    gold: tuple[np.ndarray, np.ndarray, np.ndarray],
    sentences: np.ndarray,
    rate: float,
) -> None:
    """`gold` has each word's head, its label, and the place of the right reading among its own."""
    _train(crf, readings, _new_tree(readings), *gold, sentences, rate)


def _new_tree(readings: Readings) -> _Tree:
    nodes, width = np.diff(readings.sentence_starts).max() + 1, np.diff(readings.starts).max()
    (first_word, length), by_node = np.zeros((2, 1), np.int64), np.zeros((5, nodes), np.int64)
    heads, labels, first_child, next_sibling, order = by_node
    sums = np.empty(_MOST_CONTEXTS, np.int64), np.empty((nodes, width)), np.empty((nodes, width, width))
    return _Tree(first_word, length, heads, labels, first_child, next_sibling, order, *sums)


@kernel
def _find_marginals(
    crf: TreeCRF,
    readings: Readings,
    tree: _Tree,
    heads: np.ndarray,
    labels: np.ndarray,
    power: float,
    marginals: np.ndarray,
) -> None:
    crf, readings, tree = by_reference(crf), by_reference(readings), by_reference(tree)
    for sentence in range(len(readings.sentence_starts) - 1):
        length = _load(readings, tree, sentence, heads, labels)
        _sum_upward(crf, readings, tree, length, power)
        _sum_downward(readings, tree, length)
        for node in range(1, length + 1):
            first, count = _readings_of(readings, tree, node)
            for own in range(count):
                marginals[first + own] = tree.beliefs[node, own]


@kernel
def _draw(
    crf: TreeCRF,
    readings: Readings,
    tree: _Tree,
    heads: np.ndarray,
    labels: np.ndarray,
    reading_bits: np.ndarray,
    label_bits: np.ndarray,
    generators: np.ndarray,
    drawn: np.ndarray,
) -> None:
    crf, readings, tree = by_reference(crf), by_reference(readings), by_reference(tree)
    for sentence in range(len(readings.sentence_starts) - 1):
        before = readings.sentence_starts[sentence] - 1
        for sample in range(len(drawn)):
            length = _load(readings, tree, sentence, heads[sample], labels[sample])
            for node in range(1, length + 1):
                first, count = _readings_of(readings, tree, node)
                for own in range(count):
                    if reading_bits[first + own] & label_bits[tree.labels[node]]:
                        tree.beliefs[node, own] = 1e-12  # not zero, in case all are barred
            _sum_upward(crf, readings, tree, length, 1.0)
            for node in tree.order[1 : length + 1]:
                head, (first, count) = tree.heads[node], _readings_of(readings, tree, node)
                above = drawn[sample, before + head] - readings.starts[before + head] if head else 0
                odds = tree.given_head[node, above, :count]
                drawn[sample, before + node] = first + draw_index(odds, 1.0, generators[sentence])


@kernel
def _train(
    crf: TreeCRF,
    readings: Readings,
    tree: _Tree,
    heads: np.ndarray,
    labels: np.ndarray,
    gold: np.ndarray,
    sentences: np.ndarray,
    rate: float,
) -> None:
    crf, readings, tree = by_reference(crf), by_reference(readings), by_reference(tree)
    for sentence in sentences:
        length, before = _load(readings, tree, sentence, heads, labels), tree.first_word[0] - 1
        _sum_upward(crf, readings, tree, length, 1.0)
        _sum_downward(readings, tree, length)
        for node in range(1, length + 1):
            head, (first, count) = tree.heads[node], _readings_of(readings, tree, node)
            contexts = _hash_contexts(readings, tree, node) if count > 1 else 0
            head_first, head_count = _readings_of(readings, tree, head)
            for own in range(count):
                is_gold = own == gold[before + node]
                gradient = is_gold - tree.beliefs[node, own]
                if abs(gradient) > _NEGLIGIBLE_GRADIENT:
                    _node_score(crf, readings, tree, node, first + own, contexts, gradient, rate)
                for above in range(head_count if head else 0):
                    expected = tree.beliefs[head, above] * tree.given_head[node, above, own]
                    gradient = (is_gold and above == gold[before + head]) - expected
                    if abs(gradient) > _NEGLIGIBLE_GRADIENT:
                        _edge_score(
                            crf, readings, tree, node, first + own, head_first + above, gradient, rate
                        )


@inner_kernel
def _load(readings: Readings, tree: _Tree, sentence: int, heads: np.ndarray, labels: np.ndarray) -> int:
    """Put one sentence's tree into the buffers, and return its length."""
    first = tree.first_word[0] = readings.sentence_starts[sentence]
    length = tree.length[0] = readings.sentence_starts[sentence + 1] - first
    for node in range(length + 1):
        tree.first_child[node] = 0
        for own in range(_readings_of(readings, tree, node)[1]):
            tree.beliefs[node, own] = 1.0
    tree.labels[0] = -1
    for node in range(length, 0, -1):
        head = tree.heads[node] = heads[first + node - 1]
        tree.labels[node] = labels[first + node - 1]
        tree.next_sibling[node], tree.first_child[head] = tree.first_child[head], node
    count = 1
    for place in range(length):
        child = tree.first_child[tree.order[place]]
        while child:
            tree.order[count], count, child = child, count + 1, tree.next_sibling[child]
    return length


@inlined
def _readings_of(readings: Readings, tree: _Tree, node: int) -> tuple[int, int]:
    """Give the node's first reading, and how many it has. The root counts as having one."""
    if node == 0:
        return 0, 1
    word = unsigned(tree.first_word[0] + node - 1)
    return readings.starts[word], readings.starts[word + unsigned(1)] - readings.starts[word]


@inner_kernel
def _sum_upward(crf: TreeCRF, readings: Readings, tree: _Tree, length: int, power: float) -> None:
    """Fill `given_head`, from the leaves up."""
    for place in range(length, 0, -1):
        node = tree.order[place]
        head = tree.heads[node]
        first, count = _readings_of(readings, tree, node)
        head_first, head_count = _readings_of(readings, tree, head)
        if count == head_count == 1:
            tree.given_head[node, 0, 0] = 1.0
            continue
        contexts = _hash_contexts(readings, tree, node) if count > 1 else 0
        for own in range(count):
            score = _node_score(crf, readings, tree, node, first + own, contexts, 0.0, 0.0)
            tree.beliefs[node, own] *= math.exp(readings.log_priors[first + own] + _bounded(power * score))
        total = 0.0
        for above in range(head_count):
            mass = 0.0
            for own in range(count):
                odds = tree.beliefs[node, own]
                if head:
                    score = _edge_score(crf, readings, tree, node, first + own, head_first + above, 0.0, 0.0)
                    odds *= math.exp(_bounded(power * score))
                tree.given_head[node, above, own], mass = odds, mass + odds
            for own in range(count):
                tree.given_head[node, above, own] /= mass
            tree.beliefs[head, above] *= mass
            total += tree.beliefs[head, above]
        for above in range(head_count):
            tree.beliefs[head, above] /= total


@inlined
def _bounded(score: float) -> float:
    """No weights in a file can then make a sum overflow."""
    return min(max(score, -100.0), 100.0)


@inner_kernel
def _sum_downward(readings: Readings, tree: _Tree, length: int) -> None:
    """Turn `beliefs` into marginals, from the root down."""
    for node in tree.order[1 : length + 1]:
        head = tree.heads[node]
        for own in range(_readings_of(readings, tree, node)[1]):
            tree.beliefs[node, own] = 0.0
            for above in range(_readings_of(readings, tree, head)[1]):
                tree.beliefs[node, own] += tree.beliefs[head, above] * tree.given_head[node, above, own]


@inner_kernel
def _hash_contexts(readings: Readings, tree: _Tree, node: int) -> int:
    """Write the hashes of what surrounds a node in the tree, and count them."""
    words, before, contexts = readings.words, tree.first_word[0] - 1, tree.contexts
    head, label, form = tree.heads[node], tree.labels[node], signed(words[before + node, _FORM])
    above = before + head if head else before + node
    contexts[0] = mix(0, 0)
    contexts[1] = mix(mix(1, label), head < node)
    contexts[2] = mix(mix(2, label), form)
    contexts[3] = mix(mix(3, label), tree.labels[head])
    contexts[4] = mix(mix(4, label), signed(words[above, _LEMMA]))
    contexts[5] = mix(mix(5, label), signed(words[above, _FEATS]))
    contexts[6] = mix(mix(6, label), tree.first_child[node] == 0)
    count, child = 7, tree.first_child[node]
    while child and count + 2 <= _MOST_CONTEXTS:
        contexts[count] = mix(mix(7, tree.labels[child]), child < node)
        contexts[count + 1] = mix(mix(8, tree.labels[child]), signed(words[before + child, _FORM]))
        count, child = count + 2, tree.next_sibling[child]
    sibling = tree.first_child[head]
    while sibling and count < _MOST_CONTEXTS:
        if sibling != node:  # as an auxiliary agrees with the subject
            pair = mix(mix(9, label), tree.labels[sibling])
            contexts[count], count = mix(pair, signed(words[before + sibling, _FEATS])), count + 1
        sibling = tree.next_sibling[sibling]
    return count


@inlined
def _weight(crf: TreeCRF, code: int, gradient: float, rate: float) -> float:
    """Give a feature's weight. In training, it first takes a step along the `gradient`."""
    cell = unsigned(code & (len(crf.weights) - 1))
    if rate:
        step, crf.accumulators[cell] = adagrad_step(rate * gradient, gradient, crf.accumulators[cell])
        crf.weights[cell] += step
    return crf.weights[cell]


@inner_kernel
def _node_score(
    crf: TreeCRF,
    readings: Readings,
    tree: _Tree,
    node: int,
    reading: int,
    contexts: int,
    gradient: float,
    rate: float,
) -> float:
    tag, lemma, log_prior = readings.tags[reading], readings.lemmas[reading], readings.log_priors[reading]
    score = log_prior * _weight(crf, _PRIOR_CELL, gradient * log_prior, rate)
    for context in tree.contexts[:contexts]:
        for row in range(unsigned(crf.tagset.starts[tag]), unsigned(crf.tagset.starts[tag + 1])):
            score += _weight(crf, context + crf.tagset.parts[row], gradient, rate)
    if lemma != NO_LEMMA:
        score += _lemma_score(crf, readings, tree, node, mix(11, lemma), gradient, _LEMMA_RATE * rate)
    return score


@inner_kernel
def _lemma_score(
    crf: TreeCRF, readings: Readings, tree: _Tree, node: int, lemma: int, gradient: float, rate: float
) -> float:
    """No feature sees the word's own label, or a subtype: the parser chose those to fit the usual lemma."""
    words, before, head = readings.words, tree.first_word[0] - 1, tree.heads[node]
    above, after = before + (head or node), before + min(node + 1, tree.length[0])
    score = _weight(crf, lemma, gradient, rate)
    for kind, word in enumerate((above, after, before + max(node - 1, 1))):
        score += _weight(crf, mix(mix(lemma, kind), signed(words[word, _FORM])), gradient, rate)
        score += _weight(crf, mix(mix(lemma, ~kind), signed(words[word, _XPOS])), gradient, rate)
    for parent in (node, head):
        family = mix(mix(lemma, 3 + (parent == node)), signed(words[above, _XPOS]) * (parent == head))
        child = tree.first_child[parent]
        while child:
            if child != node:
                relation = crf.relations[min(tree.labels[child], len(crf.relations) - 1)]
                score += _weight(crf, mix(family, relation), gradient, rate)
                form = mix(mix(lemma, 5), signed(words[before + child, _FORM]))
                score += _weight(crf, form, gradient, rate)
            child = tree.next_sibling[child]
    return score


@inner_kernel
def _edge_score(
    crf: TreeCRF,
    readings: Readings,
    tree: _Tree,
    node: int,
    own: int,
    above: int,
    gradient: float,
    rate: float,
) -> float:
    tag, head_tag, label = readings.tags[own], readings.tags[above], mix(10, tree.labels[node])
    both = mix(mix(label, crf.tagset.upos[tag]), crf.tagset.upos[head_tag])
    score = _weight(crf, mix(both, tree.heads[node] < node), gradient, rate)
    score += _weight(crf, mix(mix(~label, tag), head_tag), gradient, rate)
    for attribute in range(crf.values.shape[1]):
        value, head_value = crf.values[tag, attribute], crf.values[head_tag, attribute]
        if value and head_value:
            agreement = 2 + 2 * attribute + (value == head_value)
            score += _weight(crf, mix(both, agreement), gradient, rate)
            score += _weight(crf, mix(label, ~agreement), gradient, rate)
    return score
