"""The tags and lemmas of the training words, and the candidate lemmas that learned edits make of any word."""

from typing import Any, NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel
from gibbsdep.tagging.hashing import HashMultimap, find_rows, mix, mix_text
from gibbsdep.tagging.tagset import Tagset

# Kinds of key in `TagLexicon.tags`.
FORM, LOWER_FORM, LEMMA = range(1, 4)
# Kinds of key in `TagLexicon.texts`. FRONT is for the edits of a prefix, and BACK for those of a suffix.
FORM_AND_TAG, FORM_AND_UPOS, FRONT, BACK = range(4, 8)
# Kinds of key in `TagLexicon.facts`.
# Models before format 4 have no keys of the last two kinds.
FORM_AND_LEMMA, LEMMA_CASING, LEMMA_ENDING, LEMMA_TRIGRAM = range(8, 12)

LONGEST_FRONT, LONGEST_BACK, LONGEST_ENDING = 7, 24, 6
MOST_ANALYSES = 96
_MOST_FRONTS, _MOST_BACKS = 6, 40
_UNSEEN_EDIT = -1
#: An edit cuts some letters at one end of a word and adds a text. An analysis is an edit at each end: the
#: letters cut, the text's number and the edit's hash. `lemma` is the hash of the result.
_EDIT_FIELDS = ("front_cut", "front_text", "front_edit", "back_cut", "back_text", "back_edit")
_ANALYSIS = np.dtype([(name, np.int64) for name in (*_EDIT_FIELDS, "lemma")])


class TagLexicon(NamedTuple):
    """In each table a key's values come with their counts, the commonest first."""

    tagset: Tagset
    tags: HashMultimap  # the tags of a form or of a lemma
    texts: HashMultimap  # the lemma of a form, or what an edit adds for the letters that it cuts
    facts: HashMultimap  # the UPOS of a form's lemma or of a lemma's letters, or how a lemma was cased
    letters: np.ndarray  # uint32: the texts, of which the first is empty
    text_starts: np.ndarray


@inlined
def count_bin(count: float) -> int:
    """0 for none, then 1, 2, 3 to 5, 6 to 15, and more."""
    return int(count > 0) + int(count > 1) + int(count > 2) + int(count > 5) + int(count > 15)


def new_lemma_buffer() -> np.ndarray:
    """A buffer for `analyse`. The rows beyond `MOST_ANALYSES` hold the edits that fit each end."""
    return np.empty(MOST_ANALYSES + _MOST_FRONTS + _MOST_BACKS, _ANALYSIS)


@inner_kernel
def analyse(lexicon: TagLexicon, lower: np.ndarray, first: int, end: int, analyses: np.ndarray) -> int:
    """Write the ways to edit `lower[first:end]` at its two ends, and count them: at least one."""
    fronts, backs = analyses[MOST_ANALYSES:-_MOST_BACKS], analyses[-_MOST_BACKS:]
    back_count = _list_edits(lexicon, lower, first, end, BACK, backs)
    letters, starts = lexicon.letters, lexicon.text_starts
    count = 0
    for front_index in range(_list_edits(lexicon, lower, first, end, FRONT, fronts)):
        front = fronts[front_index]
        stem_end = first + front.front_cut
        stem = mix_text(0, letters, starts[front.front_text], starts[front.front_text + 1] - 1)
        # From the longest cut to the shortest, so that the stem only grows.
        for back_index in range(back_count - 1, -1, -1):
            cut, text = backs[back_index].back_cut, backs[back_index].back_text
            has_stem = end - first > cut + front.front_cut
            if (has_stem or (front_index == 0 and (text != 0 or cut == 0))) and count < MOST_ANALYSES:
                stem, stem_end = mix_text(stem, lower, stem_end, end - cut), end - cut
                analysis = analyses[count]
                _set_edit(analysis, BACK, cut, text, backs[back_index].back_edit)
                _set_edit(analysis, FRONT, front.front_cut, front.front_text, front.front_edit)
                analysis.lemma = mix_text(stem, letters, starts[text], starts[text + 1] - 1)
                count += 1
    return _add_known_stems(lexicon, lower, first, end, analyses, count)


@inner_kernel
def _add_known_stems(
    lexicon: TagLexicon, lower: np.ndarray, first: int, end: int, analyses: np.ndarray, count: int
) -> int:
    """Add the known lemmas that the word starts with: most chains of suffixes have never been seen."""
    listed, stem = count, 0
    for stem_end in range(first + 1, min(end, first + LONGEST_BACK)):
        stem = mix(stem, lower[stem_end - 1])
        found, found_end = find_rows(lexicon.tags, mix(LEMMA, stem))
        is_new = found < found_end and stem_end > first + 1 and count < MOST_ANALYSES
        for index in range(listed if is_new else 0):
            is_new &= analyses[index].lemma != stem
        if is_new:
            _set_edit(analyses[count], FRONT, 0, 0, 0)
            _set_edit(analyses[count], BACK, end - stem_end, 0, _UNSEEN_EDIT)
            analyses[count].lemma = stem
            count += 1
    return count


@inner_kernel
def _list_edits(
    lexicon: TagLexicon, lower: np.ndarray, first: int, end: int, side: int, edits: np.ndarray
) -> int:
    """Write the edits that fit one side of the word, from none to the longest cut, and count them."""
    _set_edit(edits[0], side, 0, 0, 0)
    count = 1
    for cut in range(min(end - first, LONGEST_FRONT if side == FRONT else LONGEST_BACK) + 1):
        start = first if side == FRONT else end - cut
        key = mix(side, mix_text(0, lower, start, start + cut))
        found, found_end = find_rows(lexicon.texts, key)
        for row in range(found, min(found_end, found + (len(edits) - count + 1) // 2)):
            text = lexicon.texts.values[row]
            _set_edit(edits[count], side, cut, text, mix(key, text))
            count += 1
    return count


@inlined
def _set_edit(analysis: Any, side: int, cut: int, text: int, edit: int) -> None:
    if side == FRONT:
        analysis.front_cut, analysis.front_text, analysis.front_edit = cut, text, edit
    else:
        analysis.back_cut, analysis.back_text, analysis.back_edit = cut, text, edit
