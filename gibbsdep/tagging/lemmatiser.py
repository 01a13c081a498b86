"""A tagged word's lemma: the one it had in training, or else the best of its edits (Müller et al. 2015)."""

import unicodedata
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, inlined, kernel, unsigned
from gibbsdep.jit.reference import by_reference
from gibbsdep.tagging.lexicon import (
    ANALYSIS_COLUMNS,
    ANALYSIS_ROWS,
    BACK_CUT,
    BACK_EDIT,
    BACK_TEXT,
    FORM_AND_LEMMA,
    FORM_AND_TAG,
    FORM_AND_UPOS,
    FRONT_CUT,
    FRONT_EDIT,
    FRONT_TEXT,
    LEMMA,
    LEMMA_CASING,
    LEMMA_HASH,
    LOWER_FORM,
    MOST_ANALYSES,
    Lexicon,
    analyse,
    count_band,
)
from gibbsdep.tagging.spelling import CAPITALISED, END, Spellings, shape_of
from gibbsdep.tagging.table import extend, find, mix
from gibbsdep.tagging.tagset import Factors

#: How a lemma is cased.
SMALL, AS_WRITTEN, FIRST_CAPITAL = range(3)
CASINGS = 3
#: The features of one choice. A row is padded with zeros, and the weight there is zero.
FEATURE_COUNT = 36
_PLAIN_FEATURES = 27


class Choices(NamedTuple):
    """Room for one word."""

    analyses: np.ndarray
    features: np.ndarray  # int32 (choices, FEATURE_COUNT): not yet cut down to the number of weights


def new_choices() -> Choices:
    return Choices(
        np.empty((ANALYSIS_ROWS, ANALYSIS_COLUMNS), np.int64),
        np.empty((MOST_ANALYSES, FEATURE_COUNT), np.int32),
    )


def lemmatise(
    lexicon: Lexicon, factors: Factors, weights: np.ndarray, spellings: Spellings, tags: np.ndarray
) -> list[str]:
    """The lemmas in NFC, given one tag for each word."""
    casings = np.zeros(len(tags), np.int8)
    room = 2 * len(spellings.cased) + 64
    while True:
        letters = np.empty(room, np.uint32)
        room = _lemmatise(lexicon, factors, weights, spellings, tags, new_choices(), letters, casings)
        if room <= len(letters):
            break
    lemmas = unicodedata.normalize("NFC", letters[:room].tobytes().decode("utf-32-le", "replace")).split("\t")
    for word in np.flatnonzero(casings == FIRST_CAPITAL).tolist():
        lemmas[word] = unicodedata.normalize("NFC", lemmas[word][:1].upper() + lemmas[word][1:])
    # An edit may leave nothing, or a space where CoNLL-U allows none.
    return [lemma.strip() or "_" for lemma in lemmas[:-1]]


@kernel
def _lemmatise(
    known: Lexicon,
    tagset: Factors,
    weights: np.ndarray,
    words: Spellings,
    tags: np.ndarray,
    room: Choices,
    letters: np.ndarray,
    casings: np.ndarray,
) -> int:
    """Write as much of the lemmas as fits in `letters`, and return the length that they need."""
    lexicon, factors, spellings = by_reference(known), by_reference(tagset), by_reference(words)
    choices = by_reference(room)
    length = 0
    for word in range(len(tags)):
        first, end, tag = words.starts[word], words.starts[word + 1] - 1, tags[word]
        text = _remembered(lexicon, extend(0, words.cased, first, end), tag, tagset.upos[tag])
        if text < 0:
            count = describe_edits(lexicon, factors, spellings, word, tag, choices)
            best = _best_choice(weights, room.features, count)
            count = describe_casings(lexicon, factors, spellings, word, tag, choices, best)
            casings[word] = _best_choice(weights, room.features, count)
            length = _write_text(lexicon, room.analyses[best, FRONT_TEXT], letters, length)
            for position in range(
                first + room.analyses[best, FRONT_CUT], end - room.analyses[best, BACK_CUT]
            ):
                keeps_case = casings[word] == AS_WRITTEN or (casings[word] != SMALL and position == first)
                length = _write(
                    words.cased[position] if keeps_case else words.lower[position], letters, length
                )
            text = room.analyses[best, BACK_TEXT]
        length = _write(END, letters, _write_text(lexicon, text, letters, length))
    return length


@inlined
def _write(letter: int, letters: np.ndarray, length: int) -> int:
    if length < len(letters):
        letters[length] = letter
    return length + 1


@hot
def _write_text(lexicon: Lexicon, text: int, letters: np.ndarray, length: int) -> int:
    for position in range(lexicon.text_starts[text], lexicon.text_starts[text + 1] - 1):
        length = _write(lexicon.letters[position], letters, length)
    return length


@hot
def _remembered(lexicon: Lexicon, form: int, tag: int, upos: int) -> int:
    """The text of the form's usual lemma with this tag, or else with this UPOS, or else -1."""
    found, found_end = find(lexicon.texts, mix(mix(FORM_AND_TAG, form), tag))
    if found == found_end:
        found, found_end = find(lexicon.texts, mix(mix(FORM_AND_UPOS, form), upos))
    return lexicon.texts.values[found] if found < found_end else -1


@hot
def _best_choice(weights: np.ndarray, features: np.ndarray, count: int) -> int:
    best, best_score = 0, -np.inf
    for choice in range(count):
        score = 0.0
        for index in range(FEATURE_COUNT):
            score += weights[unsigned(features[choice, index] & (len(weights) - 1))]
        if score > best_score:
            best, best_score = choice, score
    return best


@hot
def _lemma_bands(lexicon: Lexicon, factors: Factors, lemma: int, upos: int) -> tuple[int, int]:
    """How many forms the lemma had with this UPOS, and with others."""
    found, found_end = find(lexicon.tags, mix(LEMMA, lemma))
    alike = unlike = 0.0
    for row in range(found, found_end):
        if factors.upos[lexicon.tags.values[row]] == upos:
            alike += lexicon.tags.amounts[row]
        else:
            unlike += lexicon.tags.amounts[row]
    return count_band(alike), count_band(unlike)


@hot
def _pair_status(lexicon: Lexicon, form: int, lemma: int, upos: int) -> int:
    """Whether the form, in any case, had this lemma: 2 with this UPOS, 1 with another, 0 never."""
    found, found_end = find(lexicon.facts, mix(mix(FORM_AND_LEMMA, form), lemma))
    for row in range(found, found_end):
        if lexicon.facts.values[row] == upos:
            return 2
    return int(found < found_end)


@hot
def describe_edits(
    lexicon: Lexicon, factors: Factors, spellings: Spellings, word: int, tag: int, choices: Choices
) -> int:
    """Write the word's analyses and their features, and count them."""
    first, end, lower = spellings.starts[word], spellings.starts[word + 1] - 1, spellings.lower
    analyses, features, upos = choices.analyses, choices.features, factors.upos[tag]
    form, capitals = extend(0, lower, first, end), shape_of(spellings.classes, first, end)[1]
    count = analyse(lexicon, lower, first, end, analyses)
    for choice in range(count):
        front, back = analyses[choice, FRONT_EDIT], analyses[choice, BACK_EDIT]
        added, lemma = analyses[choice, BACK_TEXT], analyses[choice, LEMMA_HASH]
        stem_first, stem_end = first + analyses[choice, FRONT_CUT], end - analyses[choice, BACK_CUT]
        alike, unlike = _lemma_bands(lexicon, factors, lemma, upos)
        status = _pair_status(lexicon, form, lemma, upos) if alike + unlike else 0
        found, found_end = find(lexicon.tags, mix(LOWER_FORM, lemma))
        last1 = extend(0, lower, max(stem_end - 1, first), stem_end)
        last2 = extend(0, lower, max(stem_end - 2, first), stem_end)
        last3 = extend(0, lower, max(stem_end - 3, first), stem_end)
        last5 = extend(0, lower, max(stem_end - 5, first), stem_end)
        stem_band = min(stem_end - stem_first, 8)
        values = (
            back,
            mix(back, tag),
            mix(mix(back, upos), capitals),
            mix(back, last1),
            mix(back, last2),
            mix(mix(back, upos), last3),
            mix(mix(added, upos), last1),
            mix(mix(added, upos), last2),
            mix(mix(added, upos), last3),
            mix(added, last5),
            mix(front, tag),
            mix(mix(front, upos), capitals),
            extend(front, lower, stem_first, min(stem_first + 2, end)),
            extend(front, lower, first, min(first + 4, end)),
            mix(front, back),
            mix(alike, unlike),
            mix(mix(min(alike, 1) + min(alike + unlike, 1), stem_band), int(front == 0 and back == 0)),
            mix(min(alike, 1), back),
            mix(mix(min(alike, 1), upos), status),
            status,
            mix(mix(int(found < found_end), int(alike + unlike > 0)), int(front == 0 and back == 0)),
            mix(stem_band, upos),
            extend(mix(added, upos), lower, stem_end, min(stem_end + 1, end)),
            extend(mix(added, upos), lower, stem_end, min(stem_end + 2, end)),
            extend(mix(added, upos), lower, stem_end, min(stem_end + 4, end)),
            mix(mix(alike, upos), min(end - stem_end, 6)),
            extend(int(front == 0), lower, stem_first, min(stem_first + 1, end)),
        )
        for index in range(_PLAIN_FEATURES):
            features[choice, index] = mix(index, values[index])
        for index in range(_PLAIN_FEATURES, FEATURE_COUNT):
            row = factors.starts[tag] + index - _PLAIN_FEATURES
            has_part = row < factors.starts[tag + 1]
            features[choice, index] = mix(mix(back, front), factors.parts[row]) if has_part else 0
    return count


@hot
def describe_casings(
    lexicon: Lexicon,
    factors: Factors,
    spellings: Spellings,
    word: int,
    tag: int,
    choices: Choices,
    chosen: int,
) -> int:
    """Write the features of the ways to case the lemma of one analysis, and count them."""
    analyses, features, upos = choices.analyses, choices.features, factors.upos[tag]
    shape, capitals = shape_of(spellings.classes, spellings.starts[word], spellings.starts[word + 1] - 1)
    found, found_end = find(lexicon.facts, mix(mix(LEMMA_CASING, analyses[chosen, LEMMA_HASH]), upos))
    usual = lexicon.facts.values[found] if found < found_end else -1
    values = (
        mix(capitals, upos),
        mix(capitals, tag),
        mix(shape, upos),
        mix(capitals, usual),
        mix(mix(capitals, usual), upos),
        mix(mix(capitals, upos), analyses[chosen, BACK_EDIT]),
        mix(capitals, analyses[chosen, FRONT_EDIT]),
        mix(mix(capitals, upos), min(spellings.starts[word + 1] - spellings.starts[word], 7)),
    )
    count = CASINGS if capitals >= CAPITALISED else 1
    for casing in range(count):
        for index in range(FEATURE_COUNT):
            features[casing, index] = mix(mix(~index, values[index]), casing) if index < len(values) else 0
    return count
