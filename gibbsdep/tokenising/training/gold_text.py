"""A treebank as running text, in stretches of a few hundred words with their gold boundaries."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.tokenising.boundaries import (
    IN_TOKEN,
    NO_BOUNDARY,
    UNSPACED,
    Boundaries,
    CandidateFilter,
    boundary_candidates,
)
from gibbsdep.tokenising.characters import TERMINAL, kind_of
from gibbsdep.tokenising.hashing import HashTable
from gibbsdep.tokenising.symbols import Symbols, read_symbols
from gibbsdep.tokenising.training.multiwords import MultiwordSplits, learn_multiwords, spelling_of
from gibbsdep.tokenising.training.spacing import GoldToken, SpacedSentence
from gibbsdep.tokenising.words import WordSequence, words_between

#: A text is one step of training, so a small treebank is cut into about `_LEAST_TEXTS` shorter ones.
_MOST_WORDS, _LEAST_TEXTS = 500, 30

#: A word's end: its offset in the text, the type of boundary there, the word's tag, whether it is a listed
#: contraction, and whether it is its sentence's last.
WORD_END = np.dtype(
    [("offset", np.int32), ("type", np.int8), ("tag", np.int32), ("is_listed", bool), ("is_last", bool)]
)


class GoldText(NamedTuple):
    symbols: Symbols
    #: For each symbol, the type of the true boundary that starts at it.
    gold_types: np.ndarray
    #: The true boundaries, and the `WORD_END` of each word between them.
    boundaries: Boundaries
    word_ends: np.ndarray

    def candidates(self, allowed: CandidateFilter) -> Boundaries:
        return boundary_candidates(self.symbols, allowed, self.gold_types)

    def words(self, allowed: CandidateFilter, lexicon: HashTable) -> WordSequence:
        return words_between(self.symbols, self.boundaries, allowed, lexicon)

    def is_gold(self, boundaries: Boundaries) -> np.ndarray:
        gold = self.gold_types[boundaries.starts]
        return (gold == boundaries.types) | ((gold == UNSPACED) & (boundaries.types < UNSPACED))

    @property
    def ends_sentence(self) -> np.ndarray:
        """For each true boundary."""
        return np.append(True, self.word_ends["is_last"])


def multiword_splits(sentences: Iterable[SpacedSentence]) -> MultiwordSplits:
    tokens = (token for sentence in sentences for token in sentence.tokens if len(token.words) > 1)
    return learn_multiwords(Counter(spelling_of(token.form, token.words) for token in tokens))


def tag_numbers(sentences: Iterable[SpacedSentence], splits: MultiwordSplits) -> dict[str, int]:
    """In alphabetical order."""
    tokens = {token for sentence in sentences for token in sentence.tokens}
    tags = {tag for token in tokens for _, _, tag, _ in ends_of_words(token, splits)}
    return {tag: number for number, tag in enumerate(sorted(tags))}


def gold_texts(
    sentences: Sequence[SpacedSentence], splits: MultiwordSplits, empty: CandidateFilter, tags: dict[str, int]
) -> Iterator[GoldText]:
    """The texts, in order. Tags get their numbers from `tags`."""
    size = np.clip(sum(len(each.tokens) for each in sentences) // _LEAST_TEXTS, _MOST_WORDS // 5, _MOST_WORDS)
    parts: list[str] = []
    length = 0
    breaks: list[int] = []
    word_ends: list[tuple[int, int, int, bool, bool]] = []
    for tokens, opens_paragraph in sentences:
        # A paragraph that ends in a full stop is run on, which gives one more sentence end to learn from.
        if opens_paragraph and parts and kind_of(parts[-1].rstrip()[-1]) != TERMINAL:
            parts.append(" ")
            length += 1
            breaks.append(length)
        for token in tokens:
            for offset, boundary_type, tag, is_listed in ends_of_words(token, splits):
                word_ends.append((length + offset, boundary_type, tags[tag], is_listed, False))
            parts.append(token.form + " " * token.is_spaced)
            length += len(parts[-1])
        word_ends[-1] = (*word_ends[-1][:-1], True)
        if len(word_ends) >= size:
            yield _gold_text("".join(parts), breaks, np.array(word_ends, WORD_END), empty)
            parts, length, breaks, word_ends = [], 0, [], []
    if parts:
        yield _gold_text("".join(parts), breaks, np.array(word_ends, WORD_END), empty)


def ends_of_words(token: GoldToken, multiwords: MultiwordSplits) -> list[tuple[int, int, str, bool]]:
    """Give the first four fields of each `WORD_END`, with offsets in the token and tags by name."""
    if len(token.words) == 1:
        return [(len(token.form), UNSPACED, token.tags[0], False)]
    spelling = spelling_of(token.form, token.words)
    cuts = multiwords.cuts.get(spelling)
    if not cuts:
        return [(len(token.form), UNSPACED, "+".join(token.tags[:2]), True)]
    inner = [
        (place, IN_TOKEN + multiwords.rules.index(rule), tag, False)
        for (place, rule), tag in zip(cuts, token.tags, strict=False)
    ]
    return [*inner, (len(token.form), UNSPACED, token.tags[-1], False)]


def _gold_text(text: str, breaks: list[int], word_ends: np.ndarray, empty: CandidateFilter) -> GoldText:
    """Ends at which the tokeniser could never cut, as inside an address, are left out."""
    symbols = read_symbols(text, breaks)
    places = symbols.offsets.searchsorted(word_ends["offset"])
    is_exact = symbols.offsets[places] == word_ends["offset"]
    places, word_ends = places[is_exact], word_ends[is_exact]
    gold_types = np.full(len(symbols.codes), NO_BOUNDARY, np.int8)
    gold_types[places] = word_ends["type"]
    gold_types[0] = UNSPACED
    found = boundary_candidates(symbols, empty, gold_types)
    found = found.chosen(GoldText(symbols, gold_types, found, word_ends).is_gold(found))
    return GoldText(symbols, gold_types, found, word_ends[places.searchsorted(found.starts[1:])])
