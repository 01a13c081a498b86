"""Applying a model to a text: its words, its multiword tokens and its sentences."""

import unicodedata
from typing import NamedTuple

import numpy as np

from gibbsdep.tokenising.contractions import contraction_choices, contraction_numbers
from gibbsdep.tokenising.joints import HARD, INNER, PLAIN_CUT, SPACED, Rules, find_joints, reach_of
from gibbsdep.tokenising.lattice import best_path, log_odds
from gibbsdep.tokenising.model import Model
from gibbsdep.tokenising.pieces import TextLayout, hard_break, starts_after
from gibbsdep.tokenising.sentence_lattice import sentence_lattice
from gibbsdep.tokenising.symbols import BREAK_WIDTH, Symbols, read_symbols
from gibbsdep.tokenising.word_lattice import word_lattice
from gibbsdep.tokenising.words import Words, spaced_tokens, with_valid_tokens, words_between
from gibbsdep.treebank.sentence import MAX_WORDS

#: So near the end of a text, the model sees too little to be trusted with a cut.
_MARGIN = 100


class Analysis(NamedTuple):
    #: Where each token starts and ends in the text.
    starts: np.ndarray
    ends: np.ndarray
    #: The tokens with white space inside.
    spaced: np.ndarray
    #: The words of each multiword token, by its index, in order.
    expansions: dict[int, list[str]]
    #: The first token of each sentence, and then the number of tokens.
    sentence_bounds: np.ndarray
    #: Whether a hard break precedes each sentence.
    follows_break: np.ndarray


def analyse(text: str, layout: TextLayout, model: Model, rules: Rules) -> Analysis:
    """The analysis of a text in NFC that is not all white space."""
    symbols = read_symbols(text, starts_after(hard_break(layout), text))
    words = _find_words(symbols, layout, model, rules)
    joints = words.joints
    bounds = np.flatnonzero(joints.types < INNER)
    tokens = joints.chosen(joints.types < INNER)
    starts, ends = symbols.offsets[tokens.ends[:-1]], symbols.offsets[tokens.starts[1:]]
    spaced = spaced_tokens(symbols, tokens)
    expansions = _spelled_words(text, symbols, words, bounds, model)
    if layout != "words":
        for word, number in _expanded_contractions(symbols, words, model):
            token = int(bounds.searchsorted(word))
            expansions[token] = model.contractions.words_of(number, text[starts[token] : ends[token]])

    is_hard = tokens.types == HARD
    is_bound = is_hard.copy()
    may_cut = True if layout == "text" else _is_in_long_line(is_hard, expansions)
    if np.any(may_cut):
        lattice, nodes = sentence_lattice(symbols, words, model.end_scorer)
        is_bound[bounds.searchsorted(nodes[best_path(lattice, model.sentence_scorer)[0]])] = True
        is_bound &= is_hard | may_cut
    sentences = np.flatnonzero(is_bound)
    return Analysis(
        starts, ends, spaced, dict(sorted(expansions.items())), sentences, is_hard[sentences[:-1]]
    )


def likeliest_cut(text: str, layout: TextLayout, model: Model, rules: Rules) -> int:
    """Where the surest sentence starts in a stretch of one paragraph; failing that, a token or a letter."""
    if text.isspace():
        return 0
    symbols = read_symbols(text)
    words = _find_words(symbols, layout, model, rules)
    lattice, nodes = sentence_lattice(symbols, words, model.end_scorer)
    visited, scores = best_path(lattice, model.sentence_scorer)
    tokens = words.joints.chosen(words.joints.types < INNER)
    letters = slice(BREAK_WIDTH, -BREAK_WIDTH)
    merits = np.where(symbols.glued, -4e4, -3e4)
    merits[tokens.ends[1:-1]] = -1e4
    merits[words.joints.ends[nodes[1:-1]]] = (scores + 1e3 * visited)[1:-1]
    merits -= 5e3 * ((symbols.offsets < _MARGIN) | (symbols.offsets > len(text) - _MARGIN))
    return int(symbols.offsets[letters][merits[letters].argmax()])


def _find_words(symbols: Symbols, layout: TextLayout, model: Model, rules: Rules) -> Words:
    joints = find_joints(symbols, rules, model.gate)
    if layout == "words":
        joints = joints.chosen(joints.types <= SPACED)
    else:
        reach = reach_of(symbols, joints, model.gate, model.word_reach)
        lattice = word_lattice(symbols, joints, reach, rules, model.lexicon)
        joints = with_valid_tokens(symbols, joints.chosen(best_path(lattice, model.word_scorer)[0]))
    return words_between(symbols, joints, rules, model.lexicon)


def _spelled_words(
    text: str, symbols: Symbols, words: Words, bounds: np.ndarray, model: Model
) -> dict[int, list[str]]:
    """The words of the tokens that have joints inside."""
    tokens = np.flatnonzero(np.diff(bounds) > 1).tolist()
    if not tokens:
        return {}
    starts = symbols.offsets[words.joints.ends[:-1]].tolist()
    ends = symbols.offsets[words.joints.starts[1:]].tolist()
    by_type = [PLAIN_CUT] * INNER + list(model.rules)
    rule_at = [by_type[joint_type] for joint_type in words.joints.types.tolist()]
    expansions = {}
    for token in tokens:
        members = range(bounds[token], bounds[token + 1])
        recased = str.upper if text[starts[members[0]] : ends[members[-1]]].isupper() else str
        spellings = (
            recased(rule_at[word].beginning)
            + text[starts[word] : ends[word]]
            + recased(rule_at[word + 1].ending)
            for word in members
        )
        expansions[token] = [unicodedata.normalize("NFC", spelling) for spelling in spellings]
    return expansions


def _expanded_contractions(symbols: Symbols, words: Words, model: Model) -> list[tuple[int, int]]:
    """The words that are contractions here, each with its number in the list."""
    numbers = contraction_numbers(words, model.contractions)
    listed = np.flatnonzero(numbers)
    if len(listed):
        listed = listed[log_odds(contraction_choices(symbols, words, listed), model.contraction_scorer) > 0]
    return list(zip(listed.tolist(), numbers[listed].tolist(), strict=True))


def _is_in_long_line(is_hard: np.ndarray, expansions: dict[int, list[str]]) -> np.ndarray:
    """For each bound of a token, whether its line has more words than a sentence may."""
    sizes = np.ones(len(is_hard) - 1, np.int64)
    sizes[list(expansions)] = [len(words) for words in expansions.values()]
    breaks = np.flatnonzero(is_hard)
    is_long = np.add.reduceat(sizes, breaks[:-1]) > MAX_WORDS
    return np.append(np.repeat(is_long, np.diff(breaks)), False)
