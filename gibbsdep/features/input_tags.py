"""Which of the input's tags and lemmas the parser can read. Each sentence is judged alone."""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gibbsdep.features.lexicon import Lexicon, feat_items, is_punctuation
from gibbsdep.treebank.sentence import Sentence

UNIVERSAL_TAGS = {
    "ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM",
    "PART", "PRON", "PROPN", "PUNCT", "SCONJ", "SYM", "VERB", "X",
}  # fmt: skip
#: A word is expected to have FEATS if training left fewer than this share empty for its tag.
_SELDOM_EMPTY = 0.02
#: A value is a placeholder if so many different words have it: as their lemma, or as the sentence's only tag.
_PLACEHOLDER_LEMMA, _PLACEHOLDER_TAG = 3, 6


class Fault(NamedTuple):
    column: str
    #: The values that the model does not know. If there are none, the column has gaps.
    values: Sequence[str] = ()


class TagChecker:
    """A new text has a few values that training never saw, so only UPOS must be known throughout."""

    def __init__(self, lexicon: Lexicon) -> None:
        checks = {"upos": self._upos, "feats": self._feats, "xpos": self._xpos, "lemma": self._lemmas}
        self._lexicon, self._checks = lexicon, [each for each in checks.items() if each[0] in lexicon.columns]
        self.tags = {*lexicon.tags}
        if len(self.tags - UNIVERSAL_TAGS) <= 1:  # a small treebank may lack a rare tag
            self.tags |= UNIVERSAL_TAGS - ({"CCONJ"} if "CONJ" in self.tags else set())
        self._fine_tags = {*lexicon.fine_tags, "_"}
        self._feat_items = {*lexicon.feat_values}
        self._tags_with_feats = {
            tag for tag in lexicon.tags if lexicon.empty_shares.get(f"feats\t{tag}", 1) < _SELDOM_EMPTY
        }
        self._is_foreign_feats = functools.lru_cache(1 << 14)(self._has_no_known_item)

    def faults(self, sentence: Sentence) -> list[Fault]:
        """List the columns that would mislead the parser. It can guess an empty LEMMA or XPOS by itself."""
        return [
            Fault(column, values) for column, check in self._checks if (values := check(sentence)) is not None
        ]

    # Each check gives None for a sound column, and otherwise the `values` of a `Fault`.

    def _upos(self, sentence: Sentence) -> list[str] | None:
        tags = {*sentence.upos}
        if not tags <= self.tags:
            return [tag for tag in sentence.upos if tag not in self.tags and tag != "_"]
        if len(tags) == 1 < len(self._lexicon.tags) and len({*sentence.forms}) >= _PLACEHOLDER_TAG:
            return [*tags] if {*map(is_punctuation, sentence.forms)} == {True, False} else None
        return None

    def _feats(self, sentence: Sentence) -> list[str] | None:
        filled = [feats for feats in sentence.feats if feats != "_"]
        foreign = [*filter(self._is_foreign_feats, filled)]
        if 2 * len(foreign) > len(filled):
            return foreign
        expected = sum(map(self._tags_with_feats.__contains__, sentence.upos))
        # One word without FEATS proves nothing, unless the sentence has no lemmas either.
        excused = 1 if filled or {*sentence.lemmas} != {"_"} else 0
        return [] if 2 * len(filled) + excused < expected else None

    def _xpos(self, sentence: Sentence) -> list[str] | None:
        if self._fine_tags.issuperset(sentence.xpos):
            return [] if self._needs_xpos and {*sentence.xpos} == {"_"} else None
        foreign = [tag for tag in sentence.xpos if tag not in self._fine_tags]
        known = sum(tag != "_" for tag in sentence.xpos) - len(foreign)
        return foreign if len(foreign) > max(known, 1) else None

    def _lemmas(self, sentence: Sentence) -> list[str] | None:
        """A real lemma's forms mostly start as it does, unlike those of a tagger's `<unknown>`."""
        if len({*sentence.forms}) - len({*sentence.lemmas}) < _PLACEHOLDER_LEMMA - 1:
            return None
        words = zip(sentence.forms, sentence.lemmas, strict=True)
        pairs = {(form.lower(), lemma.lower()) for form, lemma in words if form[:1] != lemma[:1]}
        if len(pairs) < _PLACEHOLDER_LEMMA:
            return None
        uses = Counter(lemma for form, lemma in pairs if form[:1] != lemma[:1] and lemma != "_")
        shared = [lemma for lemma, count in uses.items() if count >= _PLACEHOLDER_LEMMA]
        return [lemma for lemma in shared if lemma not in self._irregular_lemmas] or None

    def _has_no_known_item(self, feats: str) -> bool:
        return bool(self._feat_items) and self._feat_items.isdisjoint(feat_items(feats))

    @functools.cached_property
    def _needs_xpos(self) -> bool:
        """The parser guesses an empty XPOS from FEATS, which fails in a treebank that has next to none."""
        shares = self._lexicon.empty_shares
        usual = self._lexicon.tags[0]
        return shares.get(f"xpos\t{usual}", 1) < _SELDOM_EMPTY and shares.get(f"feats\t{usual}", 1) > 0.9

    @functools.cached_property
    def _irregular_lemmas(self) -> set[str]:
        return {*self._lexicon.usual_lemmas.values()}
