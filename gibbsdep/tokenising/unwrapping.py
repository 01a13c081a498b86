"""Undoing what wrapping did to a text: a line break inside a word, or inside Chinese text, is no space."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import regex

from gibbsdep.numerics.segments import offsets
from gibbsdep.tokenising.hashing import HashTable
from gibbsdep.tokenising.lexicon import WordUsage, usage_of
from gibbsdep.treebank.spelling import INVISIBLE

#: Chinese and Japanese, with their punctuation: scripts that have no spaces, and wrap at any character.
UNSPACED_SCRIPTS = "\u2e80-\u2fdf\u3001-\u30ff\u3400-\u9fff\uf900-\ufaff\uff01-\uff9f\U00020000-\U0003ffff"
_LINE_END = r"[ \t]*+(?:\r\n?+|\n)[ \t\f]*+"
_ZERO_WIDTH = f"[{INVISIBLE}\u200c\u200d]"
_ZERO_WIDTH_ALONE = re.compile(rf"{_ZERO_WIDTH}(?<!\S.){_ZERO_WIDTH}*+(?!\S)")
UNSPACED = regex.compile(f"[{UNSPACED_SCRIPTS}]")  # `re` is slow to compile such wide ranges
#: A number or a Latin word may stand between the break and the nearest such character on either side.
_UNSPACED_BREAK = (
    rf"[{UNSPACED_SCRIPTS}][^\s{UNSPACED_SCRIPTS}]{{0,20}}+({_LINE_END})(?=\S{{0,20}}[{UNSPACED_SCRIPTS}])"
)
_HYPHEN_BREAK = re.compile(rf"[-‐\xad](?<=[^\s-].){_LINE_END}(?=\w)")
_WORD_BEFORE = regex.compile(r"(?r)(-?)([\p{L}\p{M}\p{N}]{1,40})")
_WORD_AFTER = regex.compile(r"([\p{L}\p{M}\p{N}]{0,40})(-?)")
_LONGEST_FUNCTION_WORD = 5


class UnwrappedText(NamedTuple):
    text: str
    #: Where in `text` something was removed, in order; and how much was removed before each, and in all.
    places: np.ndarray
    removed: np.ndarray

    def wrapped_starts(self, starts: np.ndarray) -> np.ndarray:
        """Where words that start at these offsets did so before unwrapping."""
        return starts + self.removed[self.places.searchsorted(starts, "right")]

    def wrapped_ends(self, ends: np.ndarray) -> np.ndarray:
        return ends + self.removed[self.places.searchsorted(ends)]

    def unwrapped(self, wrapped: np.ndarray) -> np.ndarray:
        """The inverse of both."""
        before = (self.places + self.removed[1:]).searchsorted(wrapped, "right")
        return np.minimum(wrapped - self.removed[before], np.append(self.places, len(self.text))[before])


def blank_zero_width(text: str) -> str:
    """Invisible characters that touch no word become as many spaces, so that they make no token."""
    return text if text.isascii() else _ZERO_WIDTH_ALONE.sub(lambda found: " " * len(found[0]), text)


def unwrap(text: str, lexicon: HashTable) -> UnwrappedText:
    spans = list(_hyphenations(text, lexicon))
    if not text.isascii() and UNSPACED.search(text):
        spans += (found.span(1) for found in re.finditer(_UNSPACED_BREAK, text))
    first_start_by_end = {end: start for start, end in sorted(spans, reverse=True)}
    return without(text, sorted((start, end) for end, start in first_start_by_end.items()))


def without(text: str, spans: list[tuple[int, int]]) -> UnwrappedText:
    """The text less these spans, which are in order."""
    edges = [0, *(edge for span in spans for edge in span), len(text)]
    kept = "".join(text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True))
    removed = offsets([end - start for start, end in spans])
    return UnwrappedText(kept, np.array(edges[1:-1:2], np.int64) - removed[:-1], removed)


def _hyphenations(text: str, lexicon: HashTable) -> Iterator[tuple[int, int]]:
    """What to remove where a line ends in a hyphen: the break, and the hyphen too unless it is the word's."""
    cases = []
    for found in _HYPHEN_BREAK.finditer(text):
        before = _WORD_BEFORE.match(text, 0, found.start())
        after = _WORD_AFTER.match(text, found.end())
        if before and after and after[1]:
            cases.append((found, before[2], after[1], bool(before[1] or after[2])))
    usage = usage_of((word for _, left, right, _ in cases for word in (left, right, left + right)), lexicon)
    for found, left, right, has_other_hyphen in cases:
        whole = left + right
        if found[0].startswith("\xad"):
            yield found.start() + 1, found.end()
        elif _is_one_word(left, right, usage) and (usage[whole].is_known or not has_other_hyphen):
            yield found.span()
        elif has_other_hyphen or not _is_function_word(right, usage[right]):  # as in "pre- and post-war"
            yield found.start() + 1, found.end()


def _is_one_word(left: str, right: str, usage: dict[str, WordUsage]) -> bool:
    whole = left + right
    is_cased_as_one = whole.isupper() or whole[1:] == whole[1:].lower()
    if min(len(left), len(right)) < 2 or not is_cased_as_one or any(map(str.isnumeric, whole)):
        return False
    if usage[whole].is_known:
        return True
    # A long part that is a word, or that follows one, is seldom a mere syllable.
    has_left, has_right, is_long = (
        usage[left].is_known,
        usage[right].is_known,
        len(right) > _LONGEST_FUNCTION_WORD,
    )
    is_compound = (has_left and has_right) or (is_long and (has_right or (has_left and len(left) > 3)))
    return not is_compound and not _is_function_word(right, usage[right])


def _is_function_word(word: str, usage: WordUsage) -> bool:
    return usage.is_common and len(word) <= _LONGEST_FUNCTION_WORD
