"""What a tagger learns from a user's lexicon, which the treebank first puts to the test."""

import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.features.lexicon import COLUMNS, fold
from gibbsdep.tagging.listed_words import entries_of, fits, with_user_lexicon
from gibbsdep.tagging.model import TaggerModel
from gibbsdep.tagging.training.corpus import with_sorted_feats
from gibbsdep.tagging.word_cache import WordCache
from gibbsdep.treebank.metadata import multiwords_of
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.user_lexicon import Entry, UserLexicon, without_columns

#: A column follows other conventions if it is wrong for this share of the treebank's words, and a few more.
_MOST_WRONG, _FEW = 0.25, 3
#: Unknown words grow rarer by at most this power of the vocabulary's size (after Heaps's law).
_COVERAGE_EXPONENT = 0.7
_MOST_EXAMPLES = 30_000  # forms, which bounds the time
_LONGEST_PHRASE = 4


class ScreenedLexicon:
    """Forms are compared without regard to case. Each sentence is in one of the jackknife's `blocks`."""

    def __init__(self, lexicon: UserLexicon, sentences: Sequence[Sentence], blocks: np.ndarray) -> None:
        self._whole = _without_foreign_columns(lexicon, sentences)
        empty = [
            name
            for name in Entry._fields
            if all({*getattr(each, COLUMNS[name])} == {"_"} for each in sentences)
        ]
        self._lexicon = without_columns(self._whole, empty)
        # By form: the blocks that have it, and those that split it or give it an analysis that is not listed.
        self._seen_in, self._wrong_in = defaultdict[str, set[int]](set), defaultdict[str, set[int]](set)
        listed = {*map(fold, lexicon)}
        for sentence, block in zip(sentences, blocks.tolist(), strict=True):
            for form, gold, entries in _listed_words(self._lexicon, sentence):
                self._seen_in[form].add(block)
                if entries and not any(_agree(entry, gold) for entry in entries):
                    self._wrong_in[form].add(block)
            for form in listed.intersection(map(fold, _split_forms(sentence))):
                self._wrong_in[form].add(block)
        self._hide_own_words(listed)

    def _hide_own_words(self, listed: set[str]) -> None:
        """A list that was made from the treebank has its rare words, and yet few of those of a new text.

        So each block is shown no more of its own words than a list of this size could be expected to have.
        """
        rare = {form: min(blocks) for form, blocks in self._seen_in.items() if len(blocks) == 1}
        known = len(self._seen_in) / len(listed | self._seen_in.keys())
        shown = int(len(rare) * (1 - known**_COVERAGE_EXPONENT))
        own = sorted(listed & rare.keys(), key=_shuffled)
        self._hidden_in = {form: rare[form] for form in own[shown:]}
        # Such a list never lacks an analysis of a common word either, so the same share of those is dropped.
        common = sorted(listed & self._seen_in.keys() - rare.keys(), key=_shuffled)
        dropped = {*common[: len(common) * len(own[shown:]) // max(len(own), 1)]}
        self._lexicon = {
            form: entries for form, entries in self._lexicon.items() if fold(form) not in dropped
        }

    def examples(self, taggers: Sequence[TaggerModel]) -> list[Sentence]:
        """Deal the entries into a sentence for each block. A tagger that has not seen one fills its gaps."""
        tagged = [form for form, own in self._lexicon.items() if any(any(entry[1:]) for entry in own)]
        by_tagger = defaultdict[int, UserLexicon](dict)
        for form in sorted(tagged, key=_shuffled)[:_MOST_EXAMPLES]:
            by_tagger[min(self._seen_in.get(fold(form), [0]))][form] = self._lexicon[form]
        rows: list[list[tuple[str, ...]]] = [[] for _ in taggers]
        for number, own in sorted(by_tagger.items()):
            tagger = with_user_lexicon(taggers[number], own)
            keys, cache = [(form, (entry,)) for form in own for entry in own[form]], WordCache(tagger)
            found = cache.rows_of([[key] for key in keys], len(keys))
            for (form, (entry,)), tag in zip(keys, cache.candidates.tags[found, 0].tolist(), strict=True):
                block = self._hidden_in.get(fold(form), _shuffled(fold(form)) % len(taggers))
                rows[block].append((form, entry.lemma or "_", *tagger.tags[tag]))
        return [_as_sentence(own) for own in rows]

    def kept(self, block: int | None = None) -> UserLexicon:
        """Return the entries that hold for a block, or for new text: those that no other contradicts."""
        return {
            form: self._whole[form]
            for form in self._lexicon
            if self._wrong_in.get(fold(form), set()) <= {block}
            and self._hidden_in.get(fold(form), -1) != block
        }

    def binding(self, tagger: TaggerModel, block: int | None = None) -> TaggerModel:
        """Make the tagger obey those entries, as far as it can without new tags."""
        tags = np.array(tagger.tags, object)
        is_known = cache(lambda *tag: fits(Entry("", *tag), tags).any())
        own = {form: self._lexicon[form] for form in self.kept(block)}
        return replace(
            tagger,
            user_lexicon={form: own[form] for form in own if all(is_known(*each[1:]) for each in own[form])},
        )


def _shuffled(form: str) -> int:
    return zlib.crc32(form.encode("utf-8", "replace"))


def _as_sentence(rows: Sequence[tuple[str, ...]]) -> Sentence:
    forms, lemmas, upos, xpos, feats = ([row[column] for row in rows] for column in range(5))
    blank = ["_"] * len(rows)
    return Sentence(forms, lemmas, upos, xpos, feats, [None] * len(rows), blank, blank, blank)


def _listed_words(lexicon: UserLexicon, sentence: Sentence) -> Iterator[tuple[str, Entry, tuple[Entry, ...]]]:
    """Give each word's folded form, what the treebank says of it, and its entries."""
    has_feats = {*sentence.feats} != {"_"}
    words = zip(sentence.forms, sentence.lemmas, sentence.upos, sentence.xpos, sentence.feats, strict=True)
    for (form, lemma, *tag), entries in zip(words, entries_of(lexicon, sentence.forms), strict=True):
        *values, feats = lemma, *with_sorted_feats((tag[0], tag[1], tag[2]))
        yield (
            fold(form),
            Entry._make([*("" if each == "_" else each for each in values), feats * has_feats]),
            entries,
        )


def _agree(entry: Entry, gold: Entry) -> bool:
    return all(own == other or not (own and other) for own, other in zip(entry, gold, strict=True))


def _split_forms(sentence: Sentence) -> Iterator[str]:
    """Give the multiword tokens, and each run of a few words as the text has it."""
    yield from (form for _, _, form, _ in multiwords_of(sentence))
    pieces = [
        form + " " * ("SpaceAfter=No" not in misc)
        for form, misc in zip(sentence.forms, sentence.misc, strict=True)
    ]
    for length in range(2, _LONGEST_PHRASE + 1):
        yield from ("".join(pieces[at : at + length]).strip() for at in range(len(pieces) - length + 1))


def _without_foreign_columns(lexicon: UserLexicon, sentences: Sequence[Sentence]) -> UserLexicon:
    """A dictionary may give a noun its gender alone, where the treebank has its number too."""
    words = {word for sentence in sentences for word in _listed_words(lexicon, sentence)}
    foreign = []
    for column, name in enumerate(Entry._fields):
        verdicts = []
        for _, gold, entries in words:
            values = {each[column] for each in entries if name == "upos" or each.upos in ("", gold.upos)}
            if gold[column] and values and "" not in values:
                verdicts.append(gold[column] in values)
        if (wrong := verdicts.count(False)) > _FEW + _MOST_WRONG * len(verdicts):
            foreign.append(name)
            warnings.warn(
                f"the lexicon's column {name} differs from the treebank in {wrong:,} of {len(verdicts):,} "
                "words, so training leaves it out; fill it in as the treebank does",
                GibbsdepWarning,
                stacklevel=2,
            )
    return without_columns(lexicon, foreign)
