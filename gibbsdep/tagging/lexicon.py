"""What the training words are known to be, and the lemmas that known edits make of any word."""

from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, inlined
from gibbsdep.tagging.table import Table, extend, find, mix

# Kinds of key in `Lexicon.tags`.
FORM, LOWER_FORM, LEMMA = range(1, 4)
# Kinds of key in `Lexicon.texts`.
FORM_AND_TAG, FORM_AND_UPOS, FRONT, BACK = range(4, 8)
# Kinds of key in `Lexicon.facts`.
FORM_AND_LEMMA, LEMMA_CASING = range(8, 10)

LONGEST_FRONT, LONGEST_BACK = 7, 24
MOST_ANALYSES = 96
_MOST_FRONTS, _MOST_BACKS = 6, 40
#: Rows for `analyse` to write in: the analyses, then its own notes.
ANALYSIS_ROWS = MOST_ANALYSES + _MOST_FRONTS + _MOST_BACKS
# An edit cuts some letters and adds a text. An analysis is an edit at each end, and the lemma's hash.
FRONT_CUT, FRONT_TEXT, FRONT_EDIT, BACK_CUT, BACK_TEXT, BACK_EDIT, LEMMA_HASH = range(7)
ANALYSIS_COLUMNS = 7
_UNSEEN_EDIT = -1


class Lexicon(NamedTuple):
    """In each table a key's values come with their counts, the commonest first."""

    tags: Table
    texts: Table  # the lemma of a form, or what an edit adds for the letters that it cuts
    facts: Table  # the UPOS with which a form had a lemma, or how a lemma was cased
    letters: np.ndarray  # uint32: the texts, of which the first is empty
    text_starts: np.ndarray


@inlined
def total(table: Table, first: int, end: int) -> float:
    amount = 0.0
    for row in range(first, end):
        amount += table.amounts[row]
    return amount


@inlined
def count_band(count: float) -> int:
    """0 for none, then 1, 2, 3 to 5, 6 to 15, and more."""
    return int(count > 0) + int(count > 1) + int(count > 2) + int(count > 5) + int(count > 15)


@hot
def analyse(lexicon: Lexicon, lower: np.ndarray, first: int, end: int, analyses: np.ndarray) -> int:
    """Write the ways to edit `lower[first:end]` at its two ends, and count them: at least one."""
    fronts, backs = MOST_ANALYSES, MOST_ANALYSES + _MOST_FRONTS
    fronts_end = _list_edits(lexicon, lower, first, end, FRONT, analyses, fronts, backs)
    backs_end = _list_edits(lexicon, lower, first, end, BACK, analyses, backs, ANALYSIS_ROWS)
    letters, starts = lexicon.letters, lexicon.text_starts
    count = 0
    for front in range(fronts, fronts_end):
        stem_end, text = first + analyses[front, 0], analyses[front, 1]
        stem = extend(0, letters, starts[text], starts[text + 1] - 1)
        # From the longest cut to the shortest, so that the stem only grows.
        for back in range(backs_end - 1, backs - 1, -1):
            cut, text = analyses[back, 0], analyses[back, 1]
            stem_length = end - first - cut - analyses[front, 0]
            replaces_all = front == fronts and text != 0
            if (stem_length > 0 or replaces_all or cut + front == fronts) and count < MOST_ANALYSES:
                stem, stem_end = extend(stem, lower, stem_end, end - cut), end - cut
                for column in range(3):
                    analyses[count, FRONT_CUT + column] = analyses[front, column]
                    analyses[count, BACK_CUT + column] = analyses[back, column]
                analyses[count, LEMMA_HASH] = extend(stem, letters, starts[text], starts[text + 1] - 1)
                count += 1
    return _add_known_stems(lexicon, lower, first, end, analyses, count)


@hot
def _add_known_stems(
    lexicon: Lexicon, lower: np.ndarray, first: int, end: int, analyses: np.ndarray, count: int
) -> int:
    """Add the known lemmas that the word starts with: most chains of suffixes have never been seen."""
    listed, stem = count, 0
    for stem_end in range(first + 1, min(end, first + LONGEST_BACK)):
        stem = mix(stem, lower[stem_end - 1])
        found, found_end = find(lexicon.tags, mix(LEMMA, stem))
        is_new = found < found_end and stem_end > first + 1 and count < MOST_ANALYSES
        for index in range(listed if is_new else 0):
            is_new &= analyses[index, LEMMA_HASH] != stem
        if is_new:
            for column in range(ANALYSIS_COLUMNS):
                analyses[count, column] = 0
            analyses[count, BACK_CUT], analyses[count, BACK_EDIT] = end - stem_end, _UNSEEN_EDIT
            analyses[count, LEMMA_HASH] = stem
            count += 1
    return count


@hot
def _list_edits(
    lexicon: Lexicon,
    lower: np.ndarray,
    first: int,
    end: int,
    side: int,
    edits: np.ndarray,
    row: int,
    stop: int,
) -> int:
    """Write (cut, text, hash) of the edits at one side from `row` on, shortest first; return their end."""
    edits[row, 0] = edits[row, 1] = edits[row, 2] = 0
    row += 1
    for cut in range(min(end - first, LONGEST_FRONT if side == FRONT else LONGEST_BACK) + 1):
        start = first if side == FRONT else end - cut
        key = mix(side, extend(0, lower, start, start + cut))
        found, found_end = find(lexicon.texts, key)
        for each in range(found, min(found_end, found + (stop - row + 1) // 2)):
            text = lexicon.texts.values[each]
            edits[row, 0], edits[row, 1], edits[row, 2] = cut, text, mix(key, text)
            row += 1
    return row
