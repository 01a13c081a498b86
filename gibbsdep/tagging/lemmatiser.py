"""A tagged word's lemma: the one it had in training, or else the best of its edits (Müller et al. 2015)."""

from functools import cache
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel, kernel, unsigned
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.tagging import lexicon as keys
from gibbsdep.tagging.hashing import find_rows, mix, mix_text
from gibbsdep.tagging.lemma_checks import checked_lemma
from gibbsdep.tagging.letters import CAPITALISED, Spellings, encode_letters, shape_of, text_of
from gibbsdep.tagging.lexicon import (
    LONGEST_ENDING,
    MOST_ANALYSES,
    TagLexicon,
    analyse,
    count_bin,
    new_lemma_buffer,
)

#: How a lemma is cased.
LOWER_CASE, AS_WRITTEN, FIRST_CAPITAL = range(3)
CASINGS = 3
#: The features of one choice. A row is padded with zeros, and the weight there is zero.
FEATURE_COUNT = 47
_PLAIN_FEATURES, _FIRST_LIKENESS = 27, 36
#: The feature of a known lemma that has the form's stem and another ending, which is seldom so by chance.
KNOWN_LEMMA = 1
#: A lemma is judged by no more than its last so many letters.
_LETTERS_JUDGED = 20


class LemmaChoices(NamedTuple):
    """Buffers for one word: its candidate lemmas, and the features of each choice that is being ranked."""

    analyses: np.ndarray
    features: np.ndarray  # int32 (choices, FEATURE_COUNT): hashes, not yet masked to index the weights
    letters: np.ndarray  # the end of one candidate lemma


def new_choices() -> LemmaChoices:
    features = np.zeros((MOST_ANALYSES, FEATURE_COUNT), np.int32)
    return LemmaChoices(new_lemma_buffer(), features, np.empty(_LETTERS_JUDGED, np.uint32))


def lemmatise(lexicon: TagLexicon, weights: np.ndarray, forms: list[str], tags: np.ndarray) -> list[str]:
    """The lemmas, in NFC, of normalised forms with one tag each."""
    spellings, edits = encode_letters(forms), np.zeros((len(forms), 5), np.int64)
    _choose_edits(lexicon, weights, spellings, tags, new_choices(), edits)
    cased, lower, starts = text_of(spellings.cased), text_of(spellings.lower), lexicon.text_starts
    added = cache(lambda text: text_of(lexicon.letters[starts[text] : starts[text + 1] - 1]))
    lemmas = []
    for form, first, (front, start, end, back, casing) in zip(
        forms, spellings.starts, edits.tolist(), strict=False
    ):
        split = (
            end if casing == AS_WRITTEN else min(start + int(casing == FIRST_CAPITAL and start == first), end)
        )
        lemma = normalize("NFC", added(front) + cased[start:split] + lower[split:end] + added(back))
        if casing == FIRST_CAPITAL:
            lemma = normalize("NFC", lemma[:1].upper() + lemma[1:])
        elif casing == AS_WRITTEN and form.isupper():  # an edit may have added small letters to capitals
            lemma = lemma.upper()
        # An edit may leave nothing, or a space where CoNLL-U allows none.
        lemmas.append(checked_lemma(form, lemma).strip() or "_")
    return lemmas


@kernel
def _choose_edits(
    lexicon: TagLexicon,
    weights: np.ndarray,
    spellings: Spellings,
    tags: np.ndarray,
    choices: LemmaChoices,
    edits: np.ndarray,
) -> None:
    """Write for each word the text before its stem, the stem's ends, the text after it, and the casing."""
    lexicon, spellings, choices = by_reference(lexicon), by_reference(spellings), by_reference(choices)
    for word, tag in enumerate(tags):
        first, end, edit = spellings.starts[word], spellings.starts[word + 1] - 1, edits[word]
        edit[3] = _known_lemma(lexicon, mix_text(0, spellings.cased, first, end), tag)
        if edit[3] < 0:
            count = edit_features(lexicon, spellings, word, tag, choices)
            best = choices.analyses[_best_choice(weights, choices.features, count)]
            count = casing_features(lexicon, spellings, word, tag, choices.features, best)
            edit[0], edit[1], edit[2] = best.front_text, first + best.front_cut, end - best.back_cut
            edit[3], edit[4] = best.back_text, _best_choice(weights, choices.features, count)


@inner_kernel
def _known_lemma(lexicon: TagLexicon, form: int, tag: int) -> int:
    """The text of the form's usual lemma with this tag, or else with this UPOS, or else -1."""
    upos = lexicon.tagset.upos[tag]
    for key in (mix(mix(keys.FORM_AND_TAG, form), tag), mix(mix(keys.FORM_AND_UPOS, form), upos)):
        found, found_end = find_rows(lexicon.texts, key)
        if found < found_end:
            return lexicon.texts.values[found]
    return -1


@inner_kernel
def _best_choice(weights: np.ndarray, features: np.ndarray, count: int) -> int:
    best, best_score = 0, -np.inf
    for choice in range(count):
        score = 0.0
        for index in range(FEATURE_COUNT):
            score += weights[unsigned(features[choice, index] & (len(weights) - 1))]
        if score > best_score:
            best, best_score = choice, score
    return best


@inner_kernel
def _lemma_frequencies(lexicon: TagLexicon, lemma: int, upos: int) -> tuple[int, int]:
    """How many forms the lemma had with this UPOS, and with others, each as a bin."""
    found, found_end = find_rows(lexicon.tags, mix(keys.LEMMA, lemma))
    alike = unlike = 0.0
    for row in range(found, found_end):
        if lexicon.tagset.upos[lexicon.tags.values[row]] == upos:
            alike += lexicon.tags.amounts[row]
        else:
            unlike += lexicon.tags.amounts[row]
    return count_bin(alike), count_bin(unlike)


@inner_kernel
def _pair_status(lexicon: TagLexicon, form: int, lemma: int, upos: int) -> int:
    """Whether the form, in any case, had this lemma: 2 with this UPOS, 1 with another, 0 never."""
    found, found_end = find_rows(lexicon.facts, mix(mix(keys.FORM_AND_LEMMA, form), lemma))
    for row in range(found, found_end):
        if lexicon.facts.values[row] == upos:
            return 2
    return int(found < found_end)


@inner_kernel
def edit_features(
    lexicon: TagLexicon, spellings: Spellings, word: int, tag: int, choices: LemmaChoices
) -> int:
    """Write the word's analyses and their features, and count them."""
    first, end, lower = spellings.starts[word], spellings.starts[word + 1] - 1, spellings.lower
    analyses, features, tagset = choices.analyses, choices.features, lexicon.tagset
    form, capitals = mix_text(0, lower, first, end), shape_of(spellings.classes, first, end)[1]
    upos, count = tagset.upos[tag], analyse(lexicon, lower, first, end, analyses)
    knows_endings = find_rows(lexicon.facts, mix(keys.LEMMA_ENDING, 0))[1] > 0
    for choice in range(count):
        front, back = analyses[choice].front_edit, analyses[choice].back_edit
        added, lemma = analyses[choice].back_text, analyses[choice].lemma
        stem_first, stem_end = first + analyses[choice].front_cut, end - analyses[choice].back_cut
        alike, unlike = _lemma_frequencies(lexicon, lemma, upos)
        status = _pair_status(lexicon, form, lemma, upos) if alike + unlike else 0
        found, found_end = find_rows(lexicon.tags, mix(keys.LOWER_FORM, lemma))
        last1 = mix_text(0, lower, max(stem_end - 1, first), stem_end)
        last2 = mix_text(0, lower, max(stem_end - 2, first), stem_end)
        last3 = mix_text(0, lower, max(stem_end - 3, first), stem_end)
        last5 = mix_text(0, lower, max(stem_end - 5, first), stem_end)
        stem_bin = min(stem_end - stem_first, 8)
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
            mix_text(front, lower, stem_first, min(stem_first + 2, end)),
            mix_text(front, lower, first, min(first + 4, end)),
            mix(front, back),
            mix(alike, unlike),
            mix(mix(min(alike, 1) + min(alike + unlike, 1), stem_bin), int(front == 0 and back == 0)),
            mix(min(alike, 1), back),
            mix(mix(min(alike, 1), upos), status),
            status,
            mix(mix(int(found < found_end), int(alike + unlike > 0)), int(front == 0 and back == 0)),
            mix(stem_bin, upos),
            mix_text(mix(added, upos), lower, stem_end, min(stem_end + 1, end)),
            mix_text(mix(added, upos), lower, stem_end, min(stem_end + 2, end)),
            mix_text(mix(added, upos), lower, stem_end, min(stem_end + 4, end)),
            mix(mix(alike, upos), min(end - stem_end, 6)),
            mix_text(int(front == 0), lower, stem_first, min(stem_first + 1, end)),
        )
        for index in range(_PLAIN_FEATURES):
            features[choice, index] = mix(index, values[index])
        for index in range(_PLAIN_FEATURES, _FIRST_LIKENESS):
            row = tagset.starts[tag] + index - _PLAIN_FEATURES
            has_part = row < tagset.starts[tag + 1]
            features[choice, index] = mix(mix(back, front), tagset.parts[row]) if has_part else 0
        if knows_endings:
            start = _spell_lemma(lexicon, lower, stem_first, stem_end, analyses[choice], choices.letters)
            _likeness_features(lexicon, choices, choice, start, upos, min(alike, 1))
            if alike and added and front == 0 and stem_bin >= 4:
                features[choice, -1] = KNOWN_LEMMA
    return count


@inner_kernel
def _spell_lemma(
    lexicon: TagLexicon, lower: np.ndarray, stem_first: int, stem_end: int, analysis: Any, letters: np.ndarray
) -> int:
    """Write the lemma at the end of `letters`, as far back as there is room, and return where it starts."""
    starts, front, back = lexicon.text_starts, analysis.front_text, analysis.back_text
    start = _prepend(lexicon.letters, starts[back], starts[back + 1] - 1, letters, len(letters))
    start = _prepend(lower, stem_first, stem_end, letters, start)
    return _prepend(lexicon.letters, starts[front], starts[front + 1] - 1, letters, start)


@inlined
def _prepend(source: np.ndarray, first: int, end: int, letters: np.ndarray, start: int) -> int:
    count = min(end - first, start)
    for index in range(1, count + 1):
        letters[start - index] = source[end - index]
    return start - count


@inner_kernel
def _likeness_features(
    lexicon: TagLexicon, choices: LemmaChoices, choice: int, start: int, upos: int, is_known: int
) -> None:
    """Whether a lemma looks like a word: how many end as it does, and whether its trigrams are in any."""
    letters, facts, end = choices.letters, lexicon.facts, len(choices.letters)
    features = choices.features[choice, _FIRST_LIKENESS:]
    count = 1.0
    for length in range(1, LONGEST_ENDING + 1):
        ending = mix_text(0, letters, max(end - length, start), end)
        found, found_end = find_rows(facts, mix(keys.LEMMA_ENDING, ending)) if count else (0, 0)
        count = 0.0
        for row in range(found, found_end):
            count += facts.amounts[row] * (facts.values[row] == upos)
        size = count_bin(count) + count_bin(count // 16) if length <= end - start else -1
        features[length - 1] = mix(mix(_FIRST_LIKENESS + length, size), is_known)
        if length <= 3:
            features[LONGEST_ENDING + length - 1] = mix(mix(-_FIRST_LIKENESS, ending), upos)
    unseen = 0
    for first in range(start, start if is_known else end - 2):
        unseen += find_rows(facts, mix(keys.LEMMA_TRIGRAM, mix_text(0, letters, first, first + 3)))[1] == 0
    features[-2] = mix(_FIRST_LIKENESS, -1 if is_known else min(unseen, 4))
    constituent = 0  # the length of the longest known lemma that it ends in
    for first in range(end - 4, end if is_known else max(start + 1, end - 12), -1):
        constituent = (
            end - first
            if _lemma_frequencies(lexicon, mix_text(0, letters, first, end), upos)[0]
            else constituent
        )
    features[-1] = mix(_FIRST_LIKENESS - 1, min(constituent, 8))


@inner_kernel
def casing_features(
    lexicon: TagLexicon, spellings: Spellings, word: int, tag: int, features: np.ndarray, analysis: Any
) -> int:
    """Write the features of the ways to case the lemma of one analysis, and count them."""
    upos = lexicon.tagset.upos[tag]
    shape, capitals = shape_of(spellings.classes, spellings.starts[word], spellings.starts[word + 1] - 1)
    found, found_end = find_rows(lexicon.facts, mix(mix(keys.LEMMA_CASING, analysis.lemma), upos))
    usual = lexicon.facts.values[found] if found < found_end else -1
    values = (
        mix(capitals, upos),
        mix(capitals, tag),
        mix(shape, upos),
        mix(capitals, usual),
        mix(mix(capitals, usual), upos),
        mix(mix(capitals, upos), analysis.back_edit),
        mix(capitals, analysis.front_edit),
        mix(mix(capitals, upos), min(spellings.starts[word + 1] - spellings.starts[word], 7)),
    )
    count = CASINGS if capitals >= CAPITALISED else 1
    for casing in range(count):
        for index in range(FEATURE_COUNT):
            features[casing, index] = mix(mix(~index, values[index]), casing) if index < len(values) else 0
    return count
