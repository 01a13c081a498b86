"""Full stops that belong to an abbreviation, also to one that the treebank lacks.

As in Punkt (Kiss and Strunk 2006), a stop is judged by how much the word before it looks like an
abbreviation, and by whether the word after it is written as a sentence's first would be.
"""

import functools
import re
import unicodedata
from bisect import bisect
from collections.abc import Iterator
from itertools import product
from string import ascii_lowercase
from typing import NamedTuple

import regex

from gibbsdep.tokenising.hashing import HashTable
from gibbsdep.tokenising.lexicon import WordUsage, usage_of
from gibbsdep.tokenising.pieces import PARAGRAPH_BREAK, SPACE_IN_PARAGRAPH, starts_after
from gibbsdep.treebank.spelling import normalise

#: A stop, and what follows it in its paragraph: a comma or the like, or a space and the next word.
_STOP = re.compile(
    rf"\.(?<=[^\s.].)(?=([,;:](?![-()])|['’]s\b)|"
    rf"{SPACE_IN_PARAGRAPH}(?:\((?=\d{{4}})|\[(?=\d))?(\w+|[^\s,;:]))"
)
_LETTERS = r"[[\p{L}\p{M}\p{Cf}°]--\p{Han}]{1,30}"
_WORD_BEFORE = regex.compile(rf"(?rV1)(?<![\w.'’@/]|\w-)(?:{_LETTERS}\.){{0,5}}{_LETTERS}")
# These look at what stands before a word.
_GAP = r"(?: | ?\r?\n *)"
_AFTER_LOWER_CASE_WORD = regex.compile(rf"(?<=\b\p{{Ll}}{{1,30}}{_GAP})")
_AT_SENTENCE_START = regex.compile(r"(?<=(?:\A|[.!?:]\S?\s|\n\s*\n)\s*[^\w\s]{0,3})")
_AFTER_SHORT_WORD = regex.compile(rf"(?<=(?:\b\p{{L}}{{1,5}}|\p{{P}}){_GAP}|\p{{Ps}})")

_INITIAL = regex.compile(r"\.\s+\p{Lu}\.")
_DOTTED = regex.compile(r"(?:\p{L}{1,2}\.)+\p{L}{1,2}")
#: Of the Latin, Greek and Cyrillic alphabets. A word is nearly always cut short after a consonant.
_CONSONANTS = "bcdfghjklmnpqrstvwxzçčğłńňřśşšťźżžβγδζθκλμνξπρσςτφχψбвгджзклмнпрстфхцчшщ°"
_LONGEST_TITLE, _LONGEST_ABBREVIATION = 4, 6
#: More single letters than a language has as words.
_LEAST_INITIALS = 12
#: Whether a writer starts sentences with capitals is judged from so many characters on each side.
_HABIT_WINDOW = 600

#: Log odds that outweigh any model; one that is fairly sure; and one in doubt.
SURE, LIKELY, PLAUSIBLE = 20.0, 10.0, 6.0


class JudgedStop(NamedTuple):
    word_start: int
    offset: int  #: of the stop itself
    log_odds: float  #: to add to a sentence's ending after it
    is_listed: bool  #: by the user


class _FullStop(NamedTuple):
    word_start: int
    offset: int
    word: str  #: without this stop
    following: str  #: the next word, or mark


def judge_stops(text: str, lexicon: HashTable, listed: frozenset[str]) -> Iterator[JudgedStop]:
    """The stops that may be an abbreviation's. `listed` has the user's, with or without their final stops."""
    spellings = _listed_spellings(listed)
    stops = []
    for found in _STOP.finditer(text):
        if before := _WORD_BEFORE.match(text, 0, found.start()):
            word, following = normalise(before[0]), found[1] or found[2]
            is_short = len(word) <= (_LONGEST_ABBREVIATION if word[0].isupper() else _LONGEST_TITLE)
            if is_short or "." in word or word in spellings or not following[0].isupper():
                stops.append(_FullStop(before.start(), before.end(), word, following))
    usage = usage_of((each for *_, word, after in stops for each in (word, word + ".", after)), lexicon)
    lower_case_starts = [
        stop.offset
        for stop in stops
        if stop.following[0].islower()
        and not (_is_abbreviation(stop.word, usage) or _may_be_cut_short(stop.word, usage))
    ]
    paragraphs = [len(text) - len(text.lstrip()), *starts_after(PARAGRAPH_BREAK, text), len(text)]
    lower_case_starts += [start for start in paragraphs[:-1] if text[start].islower()]
    lower_case_starts.sort()
    for stop in stops:
        is_listed = stop.word in spellings
        if usage[stop.word + "."].is_common and not (is_listed or "." in stop.word):
            continue  # the model has learned it; unlike U.S. and its kind, which can also end a sentence
        if stop.following[0].isupper():
            log_odds = _before_capital(text, stop, is_listed, usage)
        elif is_listed or stop.following in ",;:":
            log_odds = -SURE
        elif not (stop.following[0].isalnum() or stop.following in ("'s", "’s", *"&$£€§")):
            continue
        elif _is_abbreviation(stop.word, usage):
            log_odds = -SURE if stop.following[0].islower() else -LIKELY
        elif _may_be_cut_short(stop.word, usage) and _uses_capitals(stop, paragraphs, lower_case_starts):
            log_odds = -LIKELY if len(stop.word) <= 2 else -PLAUSIBLE
        else:
            continue
        if log_odds:
            yield JudgedStop(stop.word_start, stop.offset, log_odds, is_listed)


def abbreviations_keep_period(lexicon: HashTable) -> bool:
    """Whether an abbreviation's stop is part of its word: unless the treebank has initials, all without."""
    letters = [chr(code) for code in range(0x530) if chr(code).islower()]
    with_stops = [word + "." for word in (*letters, *map("".join, product(ascii_lowercase, repeat=2)))]
    usage = usage_of(letters + with_stops, lexicon)
    has_initials = sum(usage[letter].is_known for letter in letters) >= _LEAST_INITIALS
    return not has_initials or sum(usage[word].is_known for word in with_stops) >= 2


def _is_abbreviation(word: str, usage: dict[str, WordUsage]) -> bool:
    """Whether it has a shape that words lack (U.S.A, J, pl), or the treebank has it with a stop."""
    if word.lower() == word.upper():
        return False
    if _DOTTED.fullmatch(word) or (len(word) == 1 and word.isupper()):
        return True
    has_no_vowel = not word.isupper() and not word.lower().strip(_CONSONANTS)
    return not usage[word].is_common and (has_no_vowel or len(word) == 1 or usage[word + "."].is_known)


def _may_be_cut_short(word: str, usage: dict[str, WordUsage]) -> bool:
    if word[-1] not in _CONSONANTS:
        return len(word) <= 3 and word.istitle() and usage[word].is_rare
    if len(word) <= 2:
        return not (usage[word].is_common and usage[word].is_lower_case)
    return len(word) <= _LONGEST_ABBREVIATION and usage[word].is_rare


def _uses_capitals(stop: _FullStop, paragraphs: list[int], lower_case_starts: list[int]) -> bool:
    """Whether no sentence near this stop, in its paragraph, starts in lower case."""
    following = bisect(paragraphs, stop.offset)
    start = max(stop.offset - _HABIT_WINDOW, paragraphs[following - 1])
    end = min(stop.offset + _HABIT_WINDOW, paragraphs[following])
    return bisect(lower_case_starts, start - 1) == bisect(lower_case_starts, end - 1)


def _before_capital(text: str, stop: _FullStop, is_listed: bool, usage: dict[str, WordUsage]) -> float:
    """A capital on a word that usually has none suggests a sentence's start, and on any other a name."""
    word, after = stop.word, usage[stop.following]
    is_name = bool(_INITIAL.match(text, stop.offset)) if len(stop.following) == 1 else not after.is_lower_case
    is_abbreviation = _is_abbreviation(word, usage)
    is_letter = len(word) == 1 and word.isupper()
    if is_letter and not (is_name or is_listed) and _AFTER_LOWER_CASE_WORD.match(text, stop.word_start):
        return LIKELY  # as in "plan B. Nobody"
    if is_listed and word.istitle() and len(stop.following) == 1:
        return -SURE  # as in "Art. I"
    if not is_name and after.starts_sentences:
        return PLAUSIBLE if is_abbreviation else 0
    if is_listed:
        return -SURE
    is_short = len(unicodedata.normalize("NFD", word)) <= _LONGEST_TITLE
    may_be_title = word[-1] in _CONSONANTS and usage[word].is_rare
    is_first_word = word.istitle() and _AT_SENTENCE_START.match(text, stop.word_start)
    if is_first_word and (is_abbreviation or (may_be_title and is_short)):
        return -SURE  # else it would be a sentence of one word
    if is_abbreviation and word.isupper() and "." in word:
        return -PLAUSIBLE if is_name else 0
    if is_abbreviation:
        return -LIKELY if is_name else -PLAUSIBLE
    if is_name and is_short and may_be_title and not usage[word].is_known:
        if word.islower() and _AFTER_SHORT_WORD.match(text, stop.word_start):
            return -LIKELY  # as in "il dott. Verdi"
        if word.istitle() and len(word) == _LONGEST_TITLE:
            return -PLAUSIBLE  # as in "to Capt. Reyes"; a shorter word is more often a name
    return 0


@functools.lru_cache(maxsize=8)
def _listed_spellings(listed: frozenset[str]) -> frozenset[str]:
    """Each word that has a stop in an entry, without it: as written, with a capital, and in capitals."""
    parts = (part for entry in listed for part in (normalise(entry).strip().rstrip(".") + ".").split())
    stems = [part[:-1] for part in parts if part.endswith(".") and len(part) > 1]
    return frozenset(each for stem in stems for each in (stem, stem[0].upper() + stem[1:], stem.upper()))
