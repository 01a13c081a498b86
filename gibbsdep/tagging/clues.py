"""What a word's spelling and the lexicon say of its tag, whatever its sentence. Part of the model format."""

from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, inlined, kernel
from gibbsdep.jit.reference import by_reference
from gibbsdep.tagging.lexicon import (
    ANALYSIS_COLUMNS,
    ANALYSIS_ROWS,
    BACK_CUT,
    BACK_EDIT,
    FORM,
    FRONT_EDIT,
    LEMMA,
    LEMMA_HASH,
    LOWER_FORM,
    Lexicon,
    analyse,
    count_band,
    total,
)
from gibbsdep.tagging.spelling import Spellings, shape_of
from gibbsdep.tagging.table import extend, find, mix

#: What templates can read of a word. The guesser fills in the last four.
VIEWS = (
    *("word", "shape", "capitals", "suffix1", "suffix2", "suffix3", "suffix5", "prefix2", "band"),
    *("tag", "upos", "fine", "choice"),
)
WORD, SHAPE, CAPITALS, SUFFIX1, SUFFIX2, SUFFIX3, SUFFIX5, PREFIX2, BAND, TAG, UPOS, FINE, CHOICE = range(13)

#: The hash of the feature that every word has.
BIAS = 1
FEATURE_BITS = 31
_MOST_FEATURES, _MOST_ECHOES = 72, 24
_LONGEST_SUFFIX, _LONGEST_PREFIX, _LONGEST_PIECE = 9, 7, 16
_DIGIT = ord("0")
# Columns of `Clues.counts`. The leading features are also read in context.
FEATURES, LEADING_FEATURES, ECHOES = range(3)
(
    _SHAPE, _BAND, _LENGTH, _WORD, _CASED_WORD, _SUFFIX, _CASED_SUFFIX, _PREFIX, _ENDS, _TRIGRAM, _OWN_TAG,
    _LOWER_TAG, _LEMMA_TAG, _LEMMA_EDIT, _LEMMA_UPOS, _HEAD_TAG, _HEAD_REST, _TAIL_TAG, _TAIL_REST,
) = range(100, 119)  # fmt: skip


class Clues(NamedTuple):
    """One row a word.

    A feature has a weight for each part of a tag. An echo names a tag of this word or of a related one, and
    has a weight for each group of parts: how far a compound takes the Case of its last piece, for example.
    """

    features: np.ndarray  # int32 hashes
    echoes: np.ndarray  # int32 hashes
    echoed_tags: np.ndarray  # int32
    counts: np.ndarray  # int32
    views: np.ndarray  # int64


def new_clues(count: int) -> Clues:
    return Clues(
        np.empty((count, _MOST_FEATURES), np.int32),
        np.empty((count, _MOST_ECHOES), np.int32),
        np.empty((count, _MOST_ECHOES), np.int32),
        np.zeros((count, 3), np.int32),
        np.zeros((count, len(VIEWS)), np.int64),
    )


def gather_clues(
    lexicon: Lexicon, upos: np.ndarray, spellings: Spellings, room: Clues | None = None
) -> Clues:
    clues = room or new_clues(len(spellings.starts) - 1)
    _gather(lexicon, upos, spellings, clues, np.empty((ANALYSIS_ROWS, ANALYSIS_COLUMNS), np.int64))
    return clues


@kernel
def _gather(lexicon: Lexicon, upos: np.ndarray, words: Spellings, out: Clues, analyses: np.ndarray) -> None:
    known, spellings, clues = by_reference(lexicon), by_reference(words), by_reference(out)
    for word in range(len(out.counts)):
        band = _add_own_tags(known, spellings, clues, word)
        _add_affixes(spellings, clues, word)
        if band < 5:
            _add_lemmas(known, upos, spellings, clues, word, analyses)
            _add_pieces(known, upos, spellings, clues, word)
        out.counts[word, LEADING_FEATURES] = out.counts[word, FEATURES]
        if band < 4:
            _add_trigrams(spellings, clues, word)


@hot
def _feature(clues: Clues, word: int, kind: int, value: int) -> None:
    count = clues.counts[word, FEATURES]
    if count < _MOST_FEATURES:
        clues.features[word, count] = mix(kind, value) & ((1 << FEATURE_BITS) - 1)
        clues.counts[word, FEATURES] = count + 1


@hot
def _echo(clues: Clues, word: int, kind: int, value: int, tag: int) -> None:
    count = clues.counts[word, ECHOES]
    if count < _MOST_ECHOES:
        clues.echoes[word, count] = mix(kind, value) & 0x3FFFFFFF
        clues.echoed_tags[word, count] = tag
        clues.counts[word, ECHOES] = count + 1


@inlined
def _plain(spellings: Spellings, position: int) -> int:
    return _DIGIT if spellings.classes[position] == _DIGIT else spellings.lower[position]


@hot
def _add_own_tags(lexicon: Lexicon, spellings: Spellings, clues: Clues, word: int) -> int:
    """The word itself, and the tags that it had, as spelled and in any case. Returns how common it is."""
    first, end = spellings.starts[word], spellings.starts[word + 1] - 1
    cased, lower = extend(0, spellings.cased, first, end), extend(0, spellings.lower, first, end)
    shape, capitals = shape_of(spellings.classes, first, end)
    tags = lexicon.tags
    bands = 0
    for kind in (FORM, LOWER_FORM):
        found, found_end = find(tags, mix(kind, cased if kind == FORM else lower))
        count = total(tags, found, found_end)
        band = count_band(count)
        bands = 8 * bands + band
        for row in range(found, min(found_end, found + (10 if kind == FORM else 5))):
            rarity = count_band(count / tags.amounts[row]) + int(count > 60 * tags.amounts[row])
            if kind == FORM:
                _echo(clues, word, _OWN_TAG, 8 * band + rarity, tags.values[row])
            else:
                _echo(
                    clues, word, _LOWER_TAG, mix(8 * rarity + capitals, min(bands >> 3, 2)), tags.values[row]
                )
    clues.features[word, 0] = BIAS
    clues.counts[word, FEATURES] = 1
    _feature(clues, word, _SHAPE, shape)
    _feature(clues, word, _BAND, 8 * bands + capitals)
    # A word seen nowhere else has no weights of its own when it is tagged, so it has none in training.
    if band:
        _feature(clues, word, _WORD, lower)
    if bands >> 3:
        _feature(clues, word, _CASED_WORD, cased)
    views = clues.views
    views[word, WORD] = lower if band else shape
    views[word, SHAPE], views[word, CAPITALS], views[word, BAND] = shape, capitals, bands >> 3
    return bands >> 3


@hot
def _add_affixes(spellings: Spellings, clues: Clues, word: int) -> None:
    first, end = spellings.starts[word], spellings.starts[word + 1] - 1
    views = clues.views
    is_common = views[word, BAND] == 5
    suffix = prefix = 0
    for length in range(1, _LONGEST_SUFFIX + 1):
        if length <= end - first:
            suffix = mix(suffix, _plain(spellings, end - length))
            if length <= 3 or not is_common:
                _feature(clues, word, _SUFFIX, suffix)
            if length <= 3 and not is_common:
                _feature(clues, word, _CASED_SUFFIX, mix(suffix, views[word, CAPITALS]))
        if length <= 3:
            views[word, SUFFIX1 + length - 1] = suffix
        if length == 5:
            views[word, SUFFIX5] = suffix
    for length in range(1, min(end - first, _LONGEST_PREFIX) + 1):
        prefix = mix(prefix, _plain(spellings, first + length - 1))
        if not is_common:
            _feature(clues, word, _PREFIX, prefix)
        if length <= 2:
            views[word, PREFIX2] = prefix
    if not is_common:
        _feature(clues, word, _LENGTH, mix(min(end - first, 12), views[word, CAPITALS]))
        _feature(clues, word, _ENDS, mix(views[word, PREFIX2], views[word, SUFFIX2]))


@hot
def _add_trigrams(spellings: Spellings, clues: Clues, word: int) -> None:
    first, end = spellings.starts[word], spellings.starts[word + 1] - 1
    for start in range(end - 4, max(first, end - 20), -1):
        _feature(clues, word, _TRIGRAM, extend(0, spellings.lower, start, start + 3))


@hot
def _add_lemmas(
    lexicon: Lexicon, upos: np.ndarray, spellings: Spellings, clues: Clues, word: int, analyses: np.ndarray
) -> None:
    """The known lemmas that the word may be a form of."""
    first, end = spellings.starts[word], spellings.starts[word + 1] - 1
    tags = lexicon.tags
    is_known = int(clues.views[word, BAND] > 0)
    lemmas = 0
    for index in range(analyse(lexicon, spellings.lower, first, end, analyses)):
        found, found_end = find(tags, mix(LEMMA, analyses[index, LEMMA_HASH]))
        if found == found_end or lemmas == 5:
            continue
        lemmas += 1
        edit = mix(analyses[index, FRONT_EDIT], analyses[index, BACK_EDIT])
        stem_band = min((end - first - analyses[index, BACK_CUT]) // 2, 3)
        previous = -1
        for row in range(found, min(found_end, found + 3)):
            tag = tags.values[row]
            if upos[tag] != previous:
                previous = upos[tag]
                _feature(clues, word, _LEMMA_EDIT, mix(edit, previous))
                _feature(clues, word, _LEMMA_UPOS, mix(mix(previous, stem_band), clues.views[word, CAPITALS]))
                _echo(clues, word, _LEMMA_TAG, 4 * stem_band + 2 * is_known + int(row > found), tag)


@hot
def _add_pieces(lexicon: Lexicon, upos: np.ndarray, spellings: Spellings, clues: Clues, word: int) -> None:
    """The longest known words that this one starts and ends with."""
    first, end = spellings.starts[word], spellings.starts[word + 1] - 1
    tags, lower = lexicon.tags, spellings.lower
    is_known = int(clues.views[word, BAND] > 0)
    for is_head in (True, False):
        for length in range(min(end - first - 1, _LONGEST_PIECE), 0, -1):
            start = first if is_head else end - length
            found, found_end = find(tags, mix(LOWER_FORM, extend(0, lower, start, start + length)))
            if found == found_end:
                continue
            tag = tags.values[found]
            sizes = mix(2 * min(length, 6) + is_known, min(end - first - length, 3))
            if is_head:
                _echo(clues, word, _HEAD_TAG, sizes, tag)
                _feature(clues, word, _HEAD_REST, extend(upos[tag], lower, first + length, end))
            else:
                _echo(clues, word, _TAIL_TAG, sizes, tag)
                _feature(clues, word, _TAIL_REST, extend(upos[tag], lower, first, start))
            break
