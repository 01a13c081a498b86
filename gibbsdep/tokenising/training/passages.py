"""A treebank as running text, in short passages that say where their words and sentences end."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gibbsdep.tokenising.characters import TERMINAL, kind_of
from gibbsdep.tokenising.joints import INNER, NO_JOINT, TIGHT, Joints, Rules, find_joints
from gibbsdep.tokenising.symbols import Symbols, read_symbols
from gibbsdep.tokenising.training.multiwords import Multiwords, spelling_of
from gibbsdep.tokenising.training.spacing import SpacedSentence, Token

_PASSAGE_WORDS = 500

#: A word's end: its offset in the text, the type of joint there, and what else is known of the word.
WORD_END = np.dtype(
    [("offset", np.int32), ("type", np.int8), ("tag", np.int32), ("is_listed", bool), ("is_last", bool)]
)


class Passage(NamedTuple):
    symbols: Symbols
    #: For each symbol, the type of the true joint that starts at it.
    gold_types: np.ndarray
    #: The true joints, and the `WORD_END` of each word between them.
    joints: Joints
    word_ends: np.ndarray

    def is_gold(self, joints: Joints) -> np.ndarray:
        gold = self.gold_types[joints.starts]
        return (gold == joints.types) | ((gold == TIGHT) & (joints.types < TIGHT))

    @property
    def ends_sentence(self) -> np.ndarray:
        """For each true joint."""
        return np.append(True, self.word_ends["is_last"])


def passages_of(
    sentences: Iterable[SpacedSentence], multiwords: Multiwords, rules: Rules, tags: dict[str, int]
) -> Iterator[Passage]:
    """The passages, in order. Tags get their numbers from `tags`, to which new ones are added."""
    parts: list[str] = []
    length = 0
    paragraph_starts: list[int] = []
    word_ends: list[tuple[int, int, int, bool, bool]] = []
    for tokens, opens_paragraph in sentences:
        # After a full stop, a paragraph's end is a fair example of a sentence's end in running text.
        if opens_paragraph and parts and kind_of(parts[-1].rstrip()[-1]) != TERMINAL:
            parts.append(" ")
            length += 1
            paragraph_starts.append(length)
        for token in tokens:
            for offset, joint_type, tag, is_listed in _word_ends(token, multiwords):
                word_ends.append(
                    (length + offset, joint_type, tags.setdefault(tag, len(tags)), is_listed, False)
                )
            parts.append(token.form + " " * token.is_spaced)
            length += len(parts[-1])
        word_ends[-1] = (*word_ends[-1][:-1], True)
        if len(word_ends) >= _PASSAGE_WORDS:
            yield _passage("".join(parts), paragraph_starts, np.array(word_ends, WORD_END), rules)
            parts, length, paragraph_starts, word_ends = [], 0, [], []
    if parts:
        yield _passage("".join(parts), paragraph_starts, np.array(word_ends, WORD_END), rules)


def _word_ends(token: Token, multiwords: Multiwords) -> list[tuple[int, int, str, bool]]:
    if len(token.words) == 1:
        return [(len(token.form), TIGHT, token.tags[0], False)]
    spelling = spelling_of(token.form, token.words)
    cuts = multiwords.cuts.get(spelling)
    if not cuts:
        return [(len(token.form), TIGHT, "+".join(token.tags[:2]), True)]
    inner = [
        (place, INNER + multiwords.rules.index(rule), tag, False)
        for (place, rule), tag in zip(cuts, token.tags, strict=False)
    ]
    return [*inner, (len(token.form), TIGHT, token.tags[-1], False)]


def _passage(text: str, paragraph_starts: list[int], word_ends: np.ndarray, rules: Rules) -> Passage:
    """Ends at which the tokeniser could never cut, as inside an address, are left out."""
    symbols = read_symbols(text, paragraph_starts)
    places = symbols.offsets.searchsorted(word_ends["offset"])
    is_exact = symbols.offsets[places] == word_ends["offset"]
    places, word_ends = places[is_exact], word_ends[is_exact]
    gold_types = np.full(len(symbols.codes), NO_JOINT, np.int8)
    gold_types[places] = word_ends["type"]
    gold_types[0] = TIGHT
    joints = find_joints(symbols, rules, np.zeros(1, np.uint8), gold_types)
    passage = Passage(symbols, gold_types, joints, word_ends)
    joints = joints.chosen(passage.is_gold(joints))
    return passage._replace(joints=joints, word_ends=word_ends[places.searchsorted(joints.starts[1:])])
