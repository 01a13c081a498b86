"""How a user's lexicon narrows the tags and lemmas that a word may get."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gibbsdep.tagging.model import TaggerModel
from gibbsdep.tagging.tagset import Tag, feats_by_name
from gibbsdep.tagging.unusual_words import LONGEST_ACRONYM, is_in_capitals
from gibbsdep.treebank.spelling import normalise
from gibbsdep.treebank.user_lexicon import Entry, UserLexicon


def with_user_lexicon(model: TaggerModel, lexicon: UserLexicon) -> TaggerModel:
    """Add the listed tags that the tagger lacks. Each is scored as the learned tag that is most like it."""
    old, added = model.tags, dict[Tag, int]()
    columns, has_upos = np.array(old, object), any(upos != "_" for upos, _, _ in old)
    for entry in dict.fromkeys(Entry("", *each[1:]) for own in lexicon.values() for each in own):
        if fits(entry, columns).any():
            continue
        # The model fills the empty cells, but a part of speech that it never saw has no features.
        is_new = has_upos and entry.upos and entry.upos not in columns[:, 0]
        cells = entry.upos, entry.xpos, entry.feats or ("_" if is_new else "")
        distances = np.array([_distance(cells, tag) for tag in old])
        for number in np.flatnonzero(distances == distances.min()).tolist():
            upos, xpos, feats = (own or other for own, other in zip(cells, old[number], strict=True))
            added.setdefault((upos, xpos, feats), number)
    if added:
        model = model.with_tags([*old, *added], np.array([*range(len(old)), *added.values()]))
    return replace(model, user_lexicon=lexicon, stand_ins=[*added.values()])


def _distance(cells: Tag, tag: Tag) -> int:
    """Count what the tag lacks, or has too much, in the cells that are not empty. The UPOS counts most."""
    features = {*feats_by_name(cells[2] or tag[2]).values()} ^ {*feats_by_name(tag[2]).values()}
    return 100 * (cells[0] not in ("", tag[0])) + (cells[1] not in ("", tag[1])) + len(features)


def fits(entry: Entry, tags: np.ndarray) -> np.ndarray:
    """Say which of the (tags, 3) strings have the UPOS, XPOS and FEATS that the entry names."""
    named = [column for column, value in enumerate(entry[1:]) if value]
    return (tags[:, named] == np.array(entry[1:], object)[named]).all(axis=1)


def entries_of(lexicon: UserLexicon, forms: Sequence[str]) -> list[tuple[Entry, ...]]:
    """Look up a sentence's words. A capital that is the sentence's, or a heading's, may not be the word's."""
    if not lexicon:
        return [()] * len(forms)
    forms = [*map(normalise, forms)]
    first = next((word for word, form in enumerate(forms) if any(map(str.isalnum, form))), 0)
    found = []
    for word, (form, in_run) in enumerate(zip(forms, is_in_capitals(forms), strict=True)):
        entries = lexicon.get(form, ())
        if form.isupper() and (in_run or (len(form) > LONGEST_ACRONYM and not entries)):
            entries += lexicon.get(form.title(), ()) + lexicon.get(form.lower(), ())
        elif word == first and form[:1].isupper():
            entries += lexicon.get(form[0].replace("İ", "i").lower() + form[1:], ())
        found.append(entries)
    return found
