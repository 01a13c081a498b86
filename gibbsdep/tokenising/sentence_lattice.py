"""The lattice whose nodes are ends of tokens and whose edges are sentences."""

import numpy as np

from gibbsdep.jit import hot, kernel
from gibbsdep.tokenising.characters import (
    CLOSING,
    OPENING,
    PAUSE,
    UPPER,
)
from gibbsdep.tokenising.joints import HARD, INNER
from gibbsdep.tokenising.lattice import Attributes, Lattice, Scorer, empty_lattice
from gibbsdep.tokenising.sentence_ends import end_choices, possible_ends
from gibbsdep.tokenising.symbols import Symbols
from gibbsdep.tokenising.traits import CAPITALS, CLOSES, FINITE, OPENS, TAG, trait
from gibbsdep.tokenising.words import Words, suffix_key, word_beside

#: What each of the three words on each side shows; `gap` is the type of joint on its far side.
_WORD = ("word", "shape", "kind", "tag", "capitals", "opens", "closes", "end_1", "end_2", "end_3", "gap")
_NEIGHBOURS = ("left1", "left2", "left3", "right1", "right2", "right3")
_FIRST_NEIGHBOUR = 3

SENTENCE_ATTRIBUTES = Attributes(
    nodes=("nothing", "type", "guess", *(f"{word}_{name}" for word in _NEIGHBOURS for name in _WORD)),
    edges=(
        "nothing", "length", "first_word", "first_shape", "first_tag", "last_shape", "last_tag",
        "brackets", "quotes", "verbs", "stops", "pauses", "lower", "is_last",
    ),
)  # fmt: skip

#: A run of more words is cut at its likeliest boundaries, as is one with more nodes or more guessed ends.
LONGEST_SENTENCE = 200
_MOST_NODES = 80
_MOST_GUESSES = 5
_QUOTATION_MARK = ord('"')
_LENGTH_CLASSES = np.searchsorted([1, 2, 3, 4, 6, 8, 12, 17, 24, 34, 48, 70], np.arange(72))
# The columns of the running totals.
_BRACKETS, _QUOTES, _VERBS, _STOPS, _PAUSES, _LOWER = range(6)
_TOTALS = 6


def sentence_lattice(
    symbols: Symbols, words: Words, end_scorer: Scorer, gold: np.ndarray | None = None
) -> tuple[Lattice, np.ndarray]:
    """The lattice, and the joint of each of its nodes. `gold` tells for each joint whether it ends one."""
    choices = end_choices(symbols, words)
    is_node = possible_ends(words, choices, end_scorer)
    nodes = np.flatnonzero(is_node if gold is None else is_node | gold)
    totals = np.zeros((len(is_node), _TOTALS), np.int32)
    _fill_totals(symbols, words, choices.priors, totals)
    reach = _reach(nodes, words.joints.types[nodes] == HARD, totals[nodes, _STOPS])
    lattice = empty_lattice(reach, SENTENCE_ATTRIBUTES, None if gold is None else gold[nodes])
    lattice.node_priors[:] = choices.priors[nodes] * ~lattice.graph.fixed
    _describe(symbols, words, nodes, totals, lattice)
    return lattice, nodes


def _reach(nodes: np.ndarray, is_hard: np.ndarray, stops: np.ndarray) -> np.ndarray:
    indices = np.arange(len(nodes))
    walls = np.flatnonzero(is_hard)
    reach = np.append(np.repeat(walls[1:], np.diff(walls)), walls[-1])
    reach = np.minimum(reach, indices + _MOST_NODES)
    reach = np.minimum(reach, stops.searchsorted(stops + _MOST_GUESSES))
    return np.minimum(reach, nodes.searchsorted(nodes + LONGEST_SENTENCE, "right") - 1)


@kernel
def _fill_totals(symbols: Symbols, words: Words, priors: np.ndarray, totals: np.ndarray) -> None:
    """Total what the words before each joint hold, and the guessed ends up to it."""
    for word in range(len(words.keys)):
        start = words.joints.ends[word]
        kind = symbols.kinds[start]
        before, after = totals[word], totals[word + 1]
        after[_BRACKETS] = before[_BRACKETS] + (kind == OPENING) - (kind == CLOSING)
        after[_QUOTES] = before[_QUOTES] + (symbols.codes[start] == _QUOTATION_MARK)
        after[_VERBS] = before[_VERBS] + trait(words.traits[word], FINITE)
        after[_STOPS] = before[_STOPS] + (priors[word + 1] > 0)
        after[_PAUSES] = before[_PAUSES] + (kind == PAUSE)
        after[_LOWER] = before[_LOWER] + (kind > UPPER)


@hot
def _describe_word(symbols: Symbols, words: Words, word: int, far_joint: int, row: np.ndarray) -> None:
    """Write the attributes that `_WORD` names."""
    if word < 0:
        for column in range(len(_WORD)):
            row[column] = 0
        return
    traits = words.traits[word]
    row[0] = words.keys[word]
    row[1] = words.shapes[word]
    row[2] = symbols.kinds[words.joints.ends[word]]
    row[3] = trait(traits, TAG)
    row[4] = trait(traits, CAPITALS)
    row[5] = trait(traits, OPENS)
    row[6] = trait(traits, CLOSES)
    for length in range(1, 4):
        row[6 + length] = suffix_key(symbols, words, word, length)
    row[10] = min(words.joints.types[far_joint], INNER)


@hot
def _describe_sentence(words: Words, totals: np.ndarray, start: int, end: int, row: np.ndarray) -> None:
    """Write the attributes of the sentence between two joints, in the order of their names."""
    before, after = totals[start], totals[end]
    row[0] = 0
    row[1] = _LENGTH_CLASSES[min(end - start, len(_LENGTH_CLASSES) - 1)]
    row[2] = words.keys[start]
    row[3] = words.shapes[start]
    row[4] = trait(words.traits[start], TAG)
    row[5] = words.shapes[end - 1]
    row[6] = trait(words.traits[end - 1], TAG)
    row[7] = 1 + min(max(after[_BRACKETS] - before[_BRACKETS], -1), 1)
    row[8] = (after[_QUOTES] - before[_QUOTES]) & 1
    row[9] = min(after[_VERBS] - before[_VERBS], 3)
    row[10] = min(totals[end - 1, _STOPS] - before[_STOPS], 2)
    row[11] = min(after[_PAUSES] - before[_PAUSES], 2)
    row[12] = (3 * (after[_LOWER] - before[_LOWER]) + end - start - 1) // (end - start)
    row[13] = words.joints.types[end] == HARD


@kernel
def _describe(
    symbols: Symbols, words: Words, nodes: np.ndarray, totals: np.ndarray, lattice: Lattice
) -> None:
    first_edges, fixed = lattice.graph
    for node in range(len(nodes)):
        joint = nodes[node]
        for edge in range(first_edges[node], first_edges[node + 1]):
            end = nodes[node + 1 + edge - first_edges[node]]
            _describe_sentence(words, totals, joint, end, lattice.edge_rows[edge])
        if fixed[node]:
            continue
        row = lattice.node_rows[node]
        row[0] = 0
        row[1] = words.joints.types[joint]
        row[2] = lattice.node_priors[node] > 0
        for neighbour in range(len(_NEIGHBOURS)):
            step, distance = (-1, neighbour + 1) if neighbour < 3 else (1, neighbour - 2)
            word = word_beside(words, joint, step, distance)
            column = _FIRST_NEIGHBOUR + neighbour * len(_WORD)
            _describe_word(symbols, words, word, joint + step * distance, row[column:])
