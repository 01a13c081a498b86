"""Applying a model to a text: its words, its multiword tokens and its sentences."""

from typing import NamedTuple

import numpy as np

from gibbsdep.tokenising.boundaries import HARD_BREAK, IN_TOKEN, PLAIN_CUT, SPACED, boundary_candidates
from gibbsdep.tokenising.characters import composed
from gibbsdep.tokenising.contractions import contraction_features, contraction_numbers
from gibbsdep.tokenising.crf import best_path, log_odds
from gibbsdep.tokenising.model import TokeniserModel
from gibbsdep.tokenising.pieces import TextLayout, hard_break, starts_after
from gibbsdep.tokenising.sentence_lattice import sentence_lattice
from gibbsdep.tokenising.symbols import BREAK_WIDTH, Symbols, read_symbols
from gibbsdep.tokenising.word_lattice import word_lattice
from gibbsdep.tokenising.words import WordSequence, spaced_tokens, with_valid_tokens, words_between
from gibbsdep.treebank.sentence import MAX_WORDS

#: Within so many characters of a text's ends, the model has too little context to choose a cut.
_MARGIN = 100


class Segmentation(NamedTuple):
    #: Where each token starts and ends in the text.
    starts: np.ndarray
    ends: np.ndarray
    #: The tokens with white space inside.
    spaced: np.ndarray
    #: The words of each multiword token, by its index, in order.
    expansions: dict[int, list[str]]
    #: The first token of each sentence, and then the number of tokens.
    sentence_bounds: np.ndarray


def segment(text: str, layout: TextLayout, model: TokeniserModel) -> Segmentation:
    """The segmentation of a text in NFC that is not all white space."""
    symbols = read_symbols(text, starts_after(hard_break(layout), text))
    words = _find_words(symbols, layout, model)
    boundaries = words.boundaries
    bounds = np.flatnonzero(boundaries.types < IN_TOKEN)
    tokens = boundaries.chosen(boundaries.types < IN_TOKEN)
    starts, ends = symbols.offsets[tokens.ends[:-1]], symbols.offsets[tokens.starts[1:]]
    spaced = spaced_tokens(symbols, tokens)
    expansions = _spelled_words(text, words, bounds, model)
    if layout != "words":
        numbers = contraction_numbers(words, model.contractions.numbers)
        listed = np.flatnonzero(numbers)
        for word in listed[log_odds(*contraction_features(words, listed), model.contraction_classifier) > 0]:
            token = int(bounds.searchsorted(word))
            expansions[token] = model.contractions.words_of(numbers[word], text[starts[token] : ends[token]])

    is_hard = tokens.types == HARD_BREAK
    is_bound = is_hard.copy()
    may_cut = True if layout == "text" else _is_in_long_line(is_hard, expansions)
    if np.any(may_cut):
        lattice, nodes = sentence_lattice(words, model.end_filter)
        is_bound[bounds.searchsorted(nodes[best_path(lattice, model.sentence_crf)[0]])] = True
        is_bound &= is_hard | may_cut
    return Segmentation(starts, ends, spaced, dict(sorted(expansions.items())), np.flatnonzero(is_bound))


def likeliest_cut(text: str, layout: TextLayout, model: TokeniserModel) -> int:
    """Where the surest sentence starts in a stretch of one paragraph; failing that, a token or a letter."""
    if text.isspace():
        return 0
    symbols = read_symbols(text)
    words = _find_words(symbols, layout, model)
    lattice, nodes = sentence_lattice(words, model.end_filter)
    visited, scores = best_path(lattice, model.sentence_crf)
    tokens = words.boundaries.chosen(words.boundaries.types < IN_TOKEN)
    letters = slice(BREAK_WIDTH, -BREAK_WIDTH)
    # In tiers: a node of the sentence CRF, else a token's end, else a grapheme cluster's, else any symbol's.
    preferences = np.where(symbols.in_cluster, -4e4, -3e4)
    preferences[tokens.ends[1:-1]] = -1e4
    preferences[words.boundaries.ends[nodes[1:-1]]] = (scores + 1e3 * visited)[1:-1]
    preferences -= 5e3 * ((symbols.offsets < _MARGIN) | (symbols.offsets > len(text) - _MARGIN))
    return int(symbols.offsets[letters][preferences[letters].argmax()])


def _find_words(symbols: Symbols, layout: TextLayout, model: TokeniserModel) -> WordSequence:
    boundaries = boundary_candidates(symbols, model.candidate_filter)
    if layout == "words":
        boundaries = boundaries.chosen(boundaries.types <= SPACED)
    else:
        lattice = word_lattice(symbols, boundaries, model.candidate_filter, model.lexicon, None)
        boundaries = with_valid_tokens(symbols, boundaries.chosen(best_path(lattice, model.word_crf)[0]))
    return words_between(symbols, boundaries, model.candidate_filter, model.lexicon)


def _spelled_words(
    text: str, words: WordSequence, bounds: np.ndarray, model: TokeniserModel
) -> dict[int, list[str]]:
    """The words of the tokens that split rules have cut."""
    tokens = np.flatnonzero(np.diff(bounds) > 1).tolist()
    if not tokens:
        return {}
    starts = words.symbols.offsets[words.boundaries.ends[:-1]].tolist()
    ends = words.symbols.offsets[words.boundaries.starts[1:]].tolist()
    by_type = [PLAIN_CUT] * IN_TOKEN + list(model.rules)
    rule_at = [by_type[boundary_type] for boundary_type in words.boundaries.types.tolist()]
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
        expansions[token] = [*map(composed, spellings)]
    return expansions


def _is_in_long_line(is_hard: np.ndarray, expansions: dict[int, list[str]]) -> np.ndarray:
    """For each bound of a token, whether its line has more words than a sentence may."""
    sizes = np.ones(len(is_hard) - 1, np.int64)
    sizes[list(expansions)] = [len(words) for words in expansions.values()]
    breaks = np.flatnonzero(is_hard)
    is_long = np.add.reduceat(sizes, breaks[:-1]) > MAX_WORDS
    return np.append(np.repeat(is_long, np.diff(breaks)), False)
