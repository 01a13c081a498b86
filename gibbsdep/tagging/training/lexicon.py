"""Building the lexicon from the whole treebank, or for jackknifing from all of its blocks but one."""

import bisect
import difflib
import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.segments import offsets, ranges
from gibbsdep.tagging import lexicon as kinds
from gibbsdep.tagging.hashing import HashMultimap, build_table, mix_arrays, rows_of, stored_bits
from gibbsdep.tagging.lemmatiser import AS_WRITTEN, FIRST_CAPITAL, LOWER_CASE
from gibbsdep.tagging.letters import code_points, decomposed, encode_letters, hash_words, lowered
from gibbsdep.tagging.lexicon import LONGEST_BACK, LONGEST_ENDING, LONGEST_FRONT, TagLexicon
from gibbsdep.tagging.tagset import Tagset
from gibbsdep.tagging.training.corpus import MISSING, TaggedCorpus
from gibbsdep.treebank.spelling import normalise

#: The letters that are cut, and those that are added.
Edit = tuple[str, str]
_NO_EDIT = ("", "")
_LONGEST_ALIGNED = 60
_MARKS, _MARK_COUNT = '.,;:!?"()[]{}', 20
#: An edit is kept if it was right for this share of the words that it fits.
_LEAST_EDIT_SHARE = 0.002


class _PairCounts:
    """Counts of (key, value), from which any block's can be left out. A base model's are in no block."""

    def __init__(self, base: HashMultimap | None) -> None:
        self._batches: list[tuple[np.ndarray, ...]] = []
        self._known_bits = -1 if base is None else stored_bits(base)
        if base is not None:
            keys, values, counts = rows_of(base)
            self.add(keys, values, np.full(len(keys), MISSING), counts)

    def add(
        self, keys: np.ndarray, values: np.ndarray, blocks: np.ndarray, counts: np.ndarray | int = 1
    ) -> None:
        self._batches.append(
            (
                keys & self._known_bits,
                values.astype(np.int32),
                blocks,
                np.broadcast_to(np.float32(counts), len(keys)),
            )
        )

    def close(self) -> None:
        keys, values, blocks, counts = map(np.concatenate, zip(*self._batches, strict=True))
        self._batches.clear()
        order = np.lexsort((values, keys))
        keys, values, self._blocks, self._counts = keys[order], values[order], blocks[order], counts[order]
        is_first = np.append(True, (keys[1:] != keys[:-1]) | (values[1:] != values[:-1]))[: len(keys)]
        self._pair_of = np.cumsum(is_first, dtype=np.int32) - 1
        self._keys, self._values = keys[is_first], values[is_first]

    def table(self, left_out: int | None) -> HashMultimap:
        counts = np.bincount(self._pair_of, self._counts * (self._blocks != left_out), len(self._keys))
        kept = np.flatnonzero(counts)
        kept = kept[np.lexsort((-counts[kept], self._keys[kept]))]
        return build_table(self._keys[kept], self._values[kept], counts[kept], self._known_bits)


class LexiconEntries(NamedTuple):
    """The distinct (block, form, tag, lemma) among the tagged words."""

    blocks: np.ndarray
    forms: np.ndarray
    tags: np.ndarray
    lemmas: np.ndarray
    counts: np.ndarray


def distinct_rows(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first index of each distinct row, in the rows' sorted order, and how often it occurs."""
    order = np.lexsort(columns[::-1])
    is_first = np.arange(len(order)) == 0
    for column in columns:
        is_first[1:] |= np.diff(column[order]) != 0
    return order[is_first], np.diff(np.flatnonzero(is_first), append=len(order))


def _entries(corpus: TaggedCorpus, form_of: np.ndarray, is_chosen: np.ndarray) -> LexiconEntries:
    columns = [each[is_chosen] for each in (corpus.block_of, form_of, corpus.tag_of, corpus.lemma_of)]
    firsts, counts = distinct_rows(*columns)
    return LexiconEntries._make([*(column[firsts] for column in columns), counts])


class LexiconBuilder:
    def __init__(self, corpus: TaggedCorpus, tagset: Tagset, base: TagLexicon | None = None) -> None:
        self._tagset = tagset
        entries = _entries(corpus, corpus.form_of, corpus.tag_of != MISSING)
        has_lemma = (corpus.tag_of != MISSING) & (corpus.lemma_of != MISSING)
        self.with_lemmas = _entries(corpus, corpus.lemma_form_of, has_lemma)
        forms, lemmas = encode_letters(corpus.forms), encode_letters([*map(normalise, corpus.lemmas)])
        self._cased, self._lower = (hash_words(each, forms.starts) for each in (forms.cased, forms.lower))
        self._lemma_hashes = hash_words(lemmas.lower, lemmas.starts)
        pair_of, edits = _edits_of(corpus, self.with_lemmas)
        # The file holds these in the clear, so their order must not be the text's.
        texts = sorted({"", *corpus.lemmas, *(text for side in edits.values() for _, text in side)})
        if base:  # whose texts keep their numbers
            old = base.letters.tobytes().decode("utf-32-le", "surrogatepass").split("\t")[:-1]
            texts = [*old, *sorted({*texts} - {*old})]
        self._texts, self._letters = {text: number for number, text in enumerate(texts)}, code_points(texts)
        self._tags, self._text_counts, self._facts = map(
            _PairCounts, (base.tags, base.texts, base.facts) if base else [None] * 3
        )
        for kind, hashes in ((kinds.FORM, self._cased), (kinds.LOWER_FORM, self._lower)):
            self._tags.add(
                mix_arrays(kind, hashes[entries.forms]), entries.tags, entries.blocks, entries.counts
            )
        if not base:
            self._add_missing_marks(corpus)
        self._add_lemmas(corpus)
        self._add_lemma_letters(corpus)
        for kind, own in edits.items():
            self._add_edits(kind, own, pair_of)
        for pairs in (self._tags, self._text_counts, self._facts):
            pairs.close()

    def without(self, block: int | None) -> TagLexicon:
        tags, texts, facts = (each.table(block) for each in (self._tags, self._text_counts, self._facts))
        return TagLexicon(self._tagset, tags, texts, facts, *self._letters)

    def _text_numbers(self, texts: Sequence[str]) -> np.ndarray:
        return np.array([self._texts[text] for text in texts], np.int32)

    def _add_missing_marks(self, corpus: TaggedCorpus) -> None:
        """Give the usual tag of punctuation to the marks that a small treebank happens to lack."""
        marks = sorted({*_MARKS} - {*corpus.forms})
        for tag in [number for number, tag in enumerate(corpus.tags) if tag[0] == "PUNCT"][:1]:
            for kind in kinds.FORM, kinds.LOWER_FORM:
                keys = mix_arrays(kind, hash_words(*code_points(marks)))
                self._tags.add(keys, np.full(len(keys), tag), np.full(len(keys), MISSING), _MARK_COUNT)

    def _add_lemmas(self, corpus: TaggedCorpus) -> None:
        blocks, forms, tags, lemmas, counts = self.with_lemmas
        upos, hashes = self._tagset.upos[tags], self._lemma_hashes[lemmas]
        texts = self._text_numbers(corpus.lemmas)[lemmas]
        self._tags.add(mix_arrays(kinds.LEMMA, hashes), tags, blocks)
        form_and_upos = mix_arrays(mix_arrays(kinds.FORM_AND_UPOS, self._cased[forms]), upos)
        self._text_counts.add(form_and_upos, texts, blocks, counts)
        # The whole tag is needed only where the UPOS leaves a choice of lemmas.
        keys, lemma_counts = np.unique(
            form_and_upos[distinct_rows(form_and_upos, texts)[0]], return_counts=True
        )
        varies = np.isin(form_and_upos, keys[lemma_counts > 1])
        form_and_tag = mix_arrays(mix_arrays(kinds.FORM_AND_TAG, self._cased[forms]), tags)
        self._text_counts.add(form_and_tag[varies], texts[varies], blocks[varies], counts[varies])
        self._facts.add(
            mix_arrays(mix_arrays(kinds.FORM_AND_LEMMA, self._lower[forms]), hashes), upos, blocks
        )
        casings = np.array([_casing(decomposed(lemma)) for lemma in corpus.lemmas])
        self._facts.add(mix_arrays(mix_arrays(kinds.LEMMA_CASING, hashes), upos), casings[lemmas], blocks)

    def _add_lemma_letters(self, corpus: TaggedCorpus) -> None:
        """What lemmas look like: their endings, from the empty one on, and their runs of three letters."""
        blocks, _, tags, lemmas, _ = self.with_lemmas
        firsts = distinct_rows(blocks, lemmas, self._tagset.upos[tags])[0]
        blocks, lemmas, upos = blocks[firsts], lemmas[firsts], self._tagset.upos[tags[firsts]]
        words = [lowered(decomposed(lemma)) for lemma in corpus.lemmas]
        endings = [[word[start:] for start in range(len(word) + 1)][-1 - LONGEST_ENDING :] for word in words]
        trigrams = [[word[start : start + 3] for start in range(len(word) - 2)] for word in words]
        for kind, pieces, values in (
            (kinds.LEMMA_ENDING, endings, upos),
            (kinds.LEMMA_TRIGRAM, trigrams, 0 * upos),
        ):
            keys = mix_arrays(kind, hash_words(*code_points([piece for own in pieces for piece in own])))
            starts = offsets([*map(len, pieces)])
            sizes = np.diff(starts)[lemmas]
            self._facts.add(keys[ranges(starts[lemmas], sizes)], values.repeat(sizes), blocks.repeat(sizes))

    def _add_edits(self, kind: int, edits: Sequence[Edit], pair_of: np.ndarray) -> None:
        keys = mix_arrays(kind, hash_words(*code_points([cut for cut, _ in edits])))
        added = self._text_numbers([text for _, text in edits])
        is_used = np.array([edit != _NO_EDIT for edit in edits], bool)[pair_of]
        used = pair_of[is_used]
        self._text_counts.add(keys[used], added[used], self.with_lemmas.blocks[is_used])


def _edits_of(corpus: TaggedCorpus, entries: LexiconEntries) -> tuple[np.ndarray, dict[int, list[Edit]]]:
    """The number of each entry's pair of form and lemma; and by side, each pair's edit if it is useful."""
    pair_codes = entries.forms.astype(np.int64) * len(corpus.lemmas) + entries.lemmas
    _, firsts, pair_of = np.unique(pair_codes, return_index=True, return_inverse=True)
    forms = [lowered(decomposed(corpus.forms[form])) for form in entries.forms[firsts].tolist()]
    lemmas = [lowered(decomposed(corpus.lemmas[lemma])) for lemma in entries.lemmas[firsts].tolist()]
    by_side = {}
    for kind, edits in zip((kinds.FRONT, kinds.BACK), choose_edits(forms, lemmas), strict=True):
        useful = _useful_edits(edits, forms, 1 if kind == kinds.FRONT else -1)
        by_side[kind] = [edit if edit in useful else _NO_EDIT for edit in edits]
    return pair_of, by_side


def _casing(lemma: str) -> int:
    if lemma == lowered(lemma):
        return LOWER_CASE
    return FIRST_CAPITAL if lemma[1:] == lowered(lemma[1:]) else AS_WRITTEN


def choose_edits(forms: Sequence[str], lemmas: Sequence[str]) -> tuple[list[Edit], list[Edit]]:
    """The front and back edits of each pair. Of two alignments, that with commoner edits wins."""
    alignments = [*map(_alignments, forms, lemmas)]
    fronts = Counter(front for each in alignments for front, _ in each)
    backs = Counter(back for each in alignments for _, back in each)
    chosen = [max(each, key=lambda edits: min(fronts[edits[0]], backs[edits[1]])) for each in alignments]
    return [front for front, _ in chosen], [back for _, back in chosen]


def _alignments(form: str, lemma: str) -> list[tuple[Edit, Edit]]:
    """The edits that keep the common start, and those that keep the longest common run."""
    shared = sum(itertools.takewhile(bool, map(str.__eq__, form, lemma)))
    alignments = [(_NO_EDIT, (form[shared:], lemma[shared:]))]
    if shared + 1 < min(len(form), len(lemma)) and len(form) + len(lemma) < 2 * _LONGEST_ALIGNED:
        matcher = difflib.SequenceMatcher(None, form, lemma, autojunk=False)
        in_form, in_lemma, size = matcher.find_longest_match(shared, len(form), shared, len(lemma))
        if size > 1 and in_form <= LONGEST_FRONT:
            front = form[:in_form], lemma[:in_lemma]
            back = form[in_form + size :], lemma[in_lemma + size :]
            alignments.insert(0 if size > shared else 1, (front, back))
    return alignments


def _useful_edits(edits: Sequence[Edit], forms: Sequence[str], direction: int) -> set[Edit]:
    """Those right for enough of the forms that they fit. `direction` is 1 (front) or -1 (back)."""
    ordered = sorted(form[::direction] for form in forms)

    def fitting(cut: str) -> int:
        start = cut[::direction]
        return bisect.bisect(ordered, start + "\U0010ffff") - bisect.bisect_left(ordered, start)

    return {
        edit
        for edit, count in Counter(edits).items()
        if len(edit[0]) <= LONGEST_BACK and count >= _LEAST_EDIT_SHARE * fitting(edit[0])
    }
