"""Asking the model's lexicon about words, by their spelling."""

from collections.abc import Iterable
from typing import NamedTuple

from gibbsdep.tokenising import words
from gibbsdep.tokenising.hashing import HashTable, look_up_all


class WordUsage(NamedTuple):
    """How the treebank uses a word, whatever its case. The entry's bins are set in `training/lexicon.py`."""

    entry: int

    @property
    def is_known(self) -> bool:
        return self._bin(words.COUNT) > 0

    @property
    def is_rare(self) -> bool:
        """Whether it occurs fewer than 5 times."""
        return self._bin(words.COUNT) <= words.RARE

    @property
    def is_common(self) -> bool:
        """Whether it occurs 10 times or more."""
        return self._bin(words.COUNT) >= 5

    @property
    def is_lower_case(self) -> bool:
        """Whether it is known, and has a capital less than half the time inside a sentence."""
        return 0 < self._bin(words.CAPITAL_RATE) <= words.MOSTLY_SMALL

    @property
    def starts_sentences(self) -> bool:
        """Whether 8% or more of its occurrences do."""
        return self._bin(words.STARTS_SENTENCE) >= 5

    def _bin(self, first_bit: int) -> int:
        return self.entry >> first_bit & 15


def usage_of(spellings: Iterable[str], lexicon: HashTable) -> dict[str, WordUsage]:
    """For each of these strings, which hold no white space."""
    distinct = list(set(spellings) - {""})
    entries = look_up_all(lexicon, words.token_keys(distinct)).tolist() if distinct else []
    return dict(zip(distinct, map(WordUsage, entries), strict=True)) | {"": WordUsage(0)}
