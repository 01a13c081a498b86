"""The features of a word form out of context, from its spelling and the lexicon. Part of the model format."""

from typing import Any

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel, kernel
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.tagging.hashing import find_rows, mix, mix_text
from gibbsdep.tagging.letters import Spellings, shape_of
from gibbsdep.tagging.lexicon import (
    FORM,
    LEMMA,
    LOWER_FORM,
    TagLexicon,
    analyse,
    count_bin,
)

#: What the CRF's templates can read of a word. The guesser fills in the last four from its best tags.
ATTRIBUTES = (
    *("word", "shape", "capitals", "suffix1", "suffix2", "suffix3", "suffix5", "prefix2", "frequency"),
    *("tag", "upos", "fine", "ambiguity"),
)
WORD, SHAPE, CAPITALS, SUFFIX1, SUFFIX2, SUFFIX3, SUFFIX5, PREFIX2, FREQUENCY = range(9)
TAG, UPOS, FINE, AMBIGUITY = range(9, 13)

#: The hash of the feature that every word has.
BIAS = 1
_MOST_FEATURES, _MOST_FROM_LEXICON = 72, 24
_LONGEST_SUFFIX, _LONGEST_PREFIX, _LONGEST_CONSTITUENT = 9, 7, 16
_DIGIT = ord("0")
# Kinds of feature.
(
    _SHAPE, _FREQUENCY, _LENGTH, _WORD, _CASED_WORD, _SUFFIX, _CASED_SUFFIX, _PREFIX, _ENDS, _TRIGRAM,
    _OWN_TAG, _LOWER_TAG, _LEMMA_TAG, _LEMMA_EDIT, _LEMMA_UPOS, _START_TAG, _START_REST, _END_TAG, _END_REST,
) = range(100, 119)  # fmt: skip


#: The record of a form. A plain feature has a weight for each part of a tag (its UPOS, `Case=Gen`). A lexicon
#: feature names a tag of this word or of a related one, and votes for that tag's parts with one weight for
#: each group of parts: how far a compound takes the Case of its last constituent, for example.
FORM_FEATURES = np.dtype(
    [
        ("attributes", np.int64, len(ATTRIBUTES)),
        ("hashes", np.int32, _MOST_FEATURES),
        ("count", np.int32),
        ("crf_count", np.int32),  # the CRF has weights for so many of the first features: all but trigrams
        ("lexicon_hashes", np.int32, _MOST_FROM_LEXICON),
        ("lexicon_tags", np.int32, _MOST_FROM_LEXICON),
        ("lexicon_count", np.int32),
    ],
    align=True,
)


@kernel
def extract_features(
    lexicon: TagLexicon, spellings: Spellings, forms: np.ndarray, analyses: np.ndarray
) -> None:
    """Fill `forms`, which are `FORM_FEATURES` records of zeros. `analyses` is from `new_lemma_buffer`."""
    lexicon, spellings = by_reference(lexicon), by_reference(spellings)
    for word in range(len(forms)):
        form, first, end = forms[word], spellings.starts[word], spellings.starts[word + 1] - 1
        frequency = _add_own_tags(form, lexicon, spellings, first, end)
        _add_affixes(form, spellings, first, end)
        if frequency < 5:
            _add_lemmas(form, lexicon, spellings.lower, first, end, analyses)
            _add_constituents(form, lexicon, spellings.lower, first, end)
        form.crf_count = form.count
        if frequency < 4:
            for start in range(end - 4, max(first, end - 20), -1):
                _add(form, _TRIGRAM, mix_text(0, spellings.lower, start, start + 3))


@inner_kernel
def _add(form: Any, kind: int, value: int) -> None:
    if form.count < _MOST_FEATURES:
        form.hashes[form.count] = mix(kind, value) & 0x7FFFFFFF
        form.count += 1


@inner_kernel
def _add_from_lexicon(form: Any, kind: int, value: int, tag: int) -> None:
    count = form.lexicon_count
    if count < _MOST_FROM_LEXICON:
        form.lexicon_hashes[count] = mix(kind, value) & 0x3FFFFFFF
        form.lexicon_tags[count] = tag
        form.lexicon_count = count + 1


@inlined
def _letter_or_zero(spellings: Spellings, position: int) -> int:
    return _DIGIT if spellings.classes[position] == _DIGIT else spellings.lower[position]


@inner_kernel
def _add_own_tags(form: Any, lexicon: TagLexicon, spellings: Spellings, first: int, end: int) -> int:
    """The word itself, and the tags that it had, as spelled and in any case. Returns its frequency bin."""
    cased, lower = mix_text(0, spellings.cased, first, end), mix_text(0, spellings.lower, first, end)
    shape, capitals = shape_of(spellings.classes, first, end)
    tags = lexicon.tags
    bins = 0  # 8 * the bin of the form as cased + that of the form in any case
    for kind in (FORM, LOWER_FORM):
        found, found_end = find_rows(tags, mix(kind, cased if kind == FORM else lower))
        count = 0.0
        for row in range(found, found_end):
            count += tags.amounts[row]
        frequency = count_bin(count)
        bins = 8 * bins + frequency
        for row in range(found, min(found_end, found + (10 if kind == FORM else 5))):
            rarity = count_bin(count / tags.amounts[row]) + int(count > 60 * tags.amounts[row])
            value = 8 * frequency + rarity if kind == FORM else mix(8 * rarity + capitals, min(bins >> 3, 2))
            _add_from_lexicon(form, _OWN_TAG if kind == FORM else _LOWER_TAG, value, tags.values[row])
    form.hashes[0] = BIAS
    form.count = 1
    _add(form, _SHAPE, shape)
    _add(form, _FREQUENCY, 8 * bins + capitals)
    # A word seen nowhere else has no weights of its own when it is tagged, so it has none in training.
    if frequency:
        _add(form, _WORD, lower)
    if bins >> 3:
        _add(form, _CASED_WORD, cased)
    attributes = form.attributes
    attributes[WORD] = lower if frequency else shape
    attributes[SHAPE], attributes[CAPITALS], attributes[FREQUENCY] = (shape, capitals, bins >> 3)
    return bins >> 3


@inner_kernel
def _add_affixes(form: Any, spellings: Spellings, first: int, end: int) -> None:
    attributes = form.attributes
    is_common = attributes[FREQUENCY] == 5
    suffix = prefix = 0
    for length in range(1, _LONGEST_SUFFIX + 1):
        if length <= end - first:
            suffix = mix(suffix, _letter_or_zero(spellings, end - length))
            if length <= 3 or not is_common:
                _add(form, _SUFFIX, suffix)
            if length <= 3 and not is_common:
                _add(form, _CASED_SUFFIX, mix(suffix, attributes[CAPITALS]))
        if length <= 3:
            attributes[SUFFIX1 + length - 1] = suffix
        if length == 5:
            attributes[SUFFIX5] = suffix
    for length in range(1, min(end - first, _LONGEST_PREFIX) + 1):
        prefix = mix(prefix, _letter_or_zero(spellings, first + length - 1))
        if not is_common:
            _add(form, _PREFIX, prefix)
        if length <= 2:
            attributes[PREFIX2] = prefix
    if not is_common:
        _add(form, _LENGTH, mix(min(end - first, 12), attributes[CAPITALS]))
        _add(form, _ENDS, mix(attributes[PREFIX2], attributes[SUFFIX2]))


@inner_kernel
def _add_lemmas(
    form: Any, lexicon: TagLexicon, lower: np.ndarray, first: int, end: int, analyses: np.ndarray
) -> None:
    """The known lemmas that the word may be a form of."""
    tags, upos = lexicon.tags, lexicon.tagset.upos
    is_known = int(form.attributes[FREQUENCY] > 0)
    lemmas = 0
    for index in range(analyse(lexicon, lower, first, end, analyses)):
        found, found_end = find_rows(tags, mix(LEMMA, analyses[index].lemma))
        if found == found_end or lemmas == 5:
            continue
        lemmas += 1
        edit = mix(analyses[index].front_edit, analyses[index].back_edit)
        stem_bin = min((end - first - analyses[index].back_cut) // 2, 3)
        previous = -1
        for row in range(found, min(found_end, found + 3)):
            tag = tags.values[row]
            if upos[tag] != previous:
                previous = upos[tag]
                _add(form, _LEMMA_EDIT, mix(edit, previous))
                _add(form, _LEMMA_UPOS, mix(mix(previous, stem_bin), form.attributes[CAPITALS]))
                _add_from_lexicon(form, _LEMMA_TAG, 4 * stem_bin + 2 * is_known + int(row > found), tag)


@inner_kernel
def _add_constituents(form: Any, lexicon: TagLexicon, lower: np.ndarray, first: int, end: int) -> None:
    """The longest known words that this one starts and ends with."""
    tags, upos = lexicon.tags, lexicon.tagset.upos
    is_known = int(form.attributes[FREQUENCY] > 0)
    for at_start in (True, False):
        for length in range(min(end - first - 1, _LONGEST_CONSTITUENT), 0, -1):
            start = first if at_start else end - length
            found, found_end = find_rows(tags, mix(LOWER_FORM, mix_text(0, lower, start, start + length)))
            if found == found_end:
                continue
            tag = tags.values[found]
            sizes = mix(2 * min(length, 6) + is_known, min(end - first - length, 3))
            if at_start:
                _add_from_lexicon(form, _START_TAG, sizes, tag)
                _add(form, _START_REST, mix_text(upos[tag], lower, first + length, end))
            else:
                _add_from_lexicon(form, _END_TAG, sizes, tag)
                _add(form, _END_REST, mix_text(upos[tag], lower, first, start))
            break
