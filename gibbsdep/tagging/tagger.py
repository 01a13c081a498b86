"""Tagging sentences, and each word's other tags with their probabilities."""

import itertools
import threading
import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from gibbsdep.numerics.saved import Saved
from gibbsdep.numerics.segments import offsets, ranges
from gibbsdep.tagging.crf import TagLattice, choose_tags, new_lattice, sample_tags
from gibbsdep.tagging.guesser import CandidateTags
from gibbsdep.tagging.letters import decomposed
from gibbsdep.tagging.listed_words import entries_of, with_user_lexicon
from gibbsdep.tagging.model import TaggerModel, load_model, save_model
from gibbsdep.tagging.word_cache import WordCache, WordKey
from gibbsdep.treebank.sentence import Sentence, with_columns
from gibbsdep.treebank.user_lexicon import Entry, UserLexicon

_MOST_WORDS = 100_000  # then the tagger forgets them all, so that memory is bounded on any corpus
#: A word has at most so many rival tags, each with at least this marginal. More cost time and gain nothing.
_MOST_RIVALS, _LEAST_RIVAL = 5, 0.005

#: From the words' candidate tags, (words, width) with -1 for none, to further emission scores.
Emissions = Callable[[np.ndarray], np.ndarray]


class RivalTags(NamedTuple):
    """The tags that each word may have: the chosen one, and then the others from the likeliest."""

    starts: np.ndarray  #: (words + 1,) the first rival of each word
    tags: np.ndarray  #: their numbers in the tagger's list
    marginals: np.ndarray  #: under the CRF, uncalibrated

    def only_for(self, is_open: np.ndarray) -> "RivalTags":
        """Leave the other words only their chosen tags."""
        sizes = np.where(is_open, np.diff(self.starts), 1)
        kept = ranges(self.starts[:-1], sizes)
        return RivalTags(offsets(sizes), self.tags[kept], self.marginals[kept])


@dataclass(frozen=True, eq=False)
class Tagging:
    """Tagged sentences. The arrays have one number a word, sentence after sentence."""

    sentences: list[Sentence]
    #: The chance that the UPOS is right, and that UPOS, XPOS and FEATS all are.
    upos_probabilities: np.ndarray
    tag_probabilities: np.ndarray
    rival_tags: RivalTags
    taggers: Sequence["Tagger"] = field(repr=False)  #: of each sentence
    #: From some words, and a rival tag and perhaps lemma of each, to their lemmas. Jackknifing leaves none.
    lemmas_of: Callable[[np.ndarray, np.ndarray, list[str]], list[str]] = field(
        repr=False, default=lambda *_: []
    )

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each sentence's words start in the arrays, and where the last ends."""
        return offsets([len(sentence) for sentence in self.sentences])

    def first(self, count: int) -> "Tagging":
        """Keep only so many sentences."""
        words, (starts, tags, marginals) = self.starts[count], self.rival_tags
        rivals = RivalTags(starts[: words + 1], tags[: starts[words]], marginals[: starts[words]])
        probabilities = self.upos_probabilities[:words], self.tag_probabilities[:words]
        return Tagging(self.sentences[:count], *probabilities, rivals, self.taggers)

    @classmethod
    def joined(cls, parts: Sequence["Tagging"]) -> "Tagging":
        _, tags, marginals = map(np.concatenate, zip(*(each.rival_tags for each in parts), strict=True))
        starts = offsets(np.concatenate([np.diff(each.rival_tags.starts) for each in parts]))
        return cls(
            [sentence for each in parts for sentence in each.sentences],
            np.concatenate([each.upos_probabilities for each in parts]),
            np.concatenate([each.tag_probabilities for each in parts]),
            RivalTags(starts, tags, marginals),
            [tagger for each in parts for tagger in each.taggers],
        )

    def rivals(self, index: int) -> list[list[tuple[str, float]]]:
        """Give each word of a sentence its UPOS tags with their probabilities, the chosen one first."""
        (starts, tags, marginals), names, rivals = self.rival_tags, self.taggers[index].model.tags, []
        for word in range(*self.starts[index : index + 2]):
            sums = defaultdict[str, float](float)
            for rival in range(*starts[word : word + 2]):
                sums[names[tags[rival]][0]] += float(marginals[rival])
            rivals.append(ranked_rivals(sums, next(iter(sums)), float(self.upos_probabilities[word])))
        return rivals


def ranked_rivals(marginals: dict[str, float], best: str, chance: float) -> list[tuple[str, float]]:
    """List the `best` UPOS with its calibrated `chance`, and then the others, which share what is left."""
    others = {name: marginal for name, marginal in marginals.items() if name != best and marginal > 0}
    scale = (1 - chance) / max(sum(others.values()), _LEAST_RIVAL)
    ranked = sorted(others, key=others.__getitem__, reverse=True)
    return [(best, chance), *((name, min(scale * others[name], chance)) for name in ranked)]


class _Decoded(NamedTuple):
    cache: WordCache
    candidates: CandidateTags
    rows: np.ndarray  # each word's row in `candidates`
    starts: np.ndarray  # where each sentence starts
    chosen: np.ndarray  # the index of each word's tag among its candidates
    marginals: np.ndarray  # (2, words): of that tag's UPOS, and of the tag
    of_candidates: np.ndarray  # (words, width): the marginals of all the candidates
    last_lattice: TagLattice

    def rival_tags(self) -> RivalTags:
        ranks = self.of_candidates.copy()
        ranks[np.arange(len(ranks)), self.chosen] = 2
        words, places = np.nonzero(ranks >= _LEAST_RIVAL)
        places = places[np.argsort(4.0 * words - ranks[words, places], kind="stable")]
        is_kept = np.arange(len(words)) - offsets(np.bincount(words))[words] < _MOST_RIVALS
        words, places = words[is_kept], places[is_kept]
        starts, tags = offsets(np.bincount(words)), self.candidates.tags[self.rows[words], places]
        return RivalTags(starts, tags, self.of_candidates[words, places])


class Tagger:
    """Gives words their UPOS, XPOS, FEATS and lemmas. It reads only their forms."""

    def __init__(self, model: TaggerModel) -> None:
        self.model = model
        self._columns = [np.array(column, object) for column in zip(*model.tags, strict=True)]
        self.upos_numbers = dict(zip(self._columns[0], model.crf.tagset.upos.tolist(), strict=True))
        self.upos_numbers.pop("_", None)
        self._cache = WordCache(model)
        self._lock = threading.Lock()

    @cached_property
    def checksum(self) -> int:
        """It tells this tagger from others, in any process."""
        return zlib.crc32(self.model.crf.weights[: 1 << 16].tobytes())

    def saved(self) -> Saved:
        """A description that JSON can hold, and flat arrays."""
        return save_model(self.model)

    @classmethod
    def from_saved(cls, description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        """The tagger that gave these. They are checked, as `saved.py` describes."""
        return cls(load_model(Saved(description, arrays)))

    def with_user_lexicon(self, lexicon: UserLexicon) -> "Tagger":
        return Tagger(with_user_lexicon(self.model, lexicon))

    def tempered(self, power: float) -> "Tagger":
        """With its distribution over taggings raised to this power: an inverse temperature."""
        crf = self.model.crf
        crf = crf._replace(scale=power * crf.scale, guess_weight=power * crf.guess_weight)
        return Tagger(replace(self.model, crf=crf))

    def tag(
        self, sentences: Sequence[Sentence], emissions: Emissions | None = None, keep_upos: bool = False
    ) -> Tagging:
        """`emissions` are added to the tagger's own scores, here and in `draws`.

        With `keep_upos`, a word that has one of the model's UPOS tags keeps it, with probability 1.
        """
        decoded = self._decode(sentences, emissions, keep_upos)
        tagged = self._with_tags(sentences, decoded)
        upos, whole = self.model.calibrations.apply(*decoded.marginals)
        if keep_upos:
            upos[[tag in self.upos_numbers for each in sentences for tag in each.upos]] = 1
        lemmas_of = partial(self._lemmas_of, decoded)
        return Tagging(tagged, upos, whole, decoded.rival_tags(), [self] * len(tagged), lemmas_of)

    def draws(
        self, sentence: Sentence, count: int, seed: int = 0, emissions: Emissions | None = None
    ) -> list[Sentence]:
        """Whole taggings, drawn independently from the model. They depend on the seed and the forms alone."""
        decoded = self._decode([sentence], emissions)
        content = zlib.crc32("\t".join(map(decomposed, sentence.forms)).encode("utf-8", "replace"))
        uniforms = np.random.default_rng([seed % 2**64, content]).random((count, len(sentence)))
        chosen, lattice = np.zeros(uniforms.shape, np.int32), decoded.last_lattice
        sample_tags(decoded.candidates.counts[decoded.rows], lattice.forward, lattice.edges, uniforms, chosen)
        rows, starts = np.tile(decoded.rows, count), np.arange(count + 1) * len(sentence)
        drawn = decoded._replace(rows=rows, starts=starts, chosen=chosen.ravel())
        return self._with_tags([sentence] * count, drawn)

    def _decode(
        self, sentences: Sequence[Sentence], emissions: Emissions | None, keep_upos: bool = False
    ) -> _Decoded:
        model, width = self.model, self.model.guesser.width
        forms = [self._word_keys(sentence, keep_upos) for sentence in sentences]
        lengths = [*map(len, forms)]
        starts = offsets(lengths)
        with self._lock:
            if len(self._cache) > _MOST_WORDS:
                self._cache = WordCache(model)
            cache = self._cache
            rows = cache.rows_of(forms, starts[-1])
            candidates = cache.candidates
        lattice = new_lattice(model.crf, max(lengths, default=0), width)
        chosen, marginals = np.zeros(len(rows), np.int32), np.empty((2, len(rows)))
        scores = np.zeros((0, width), np.float32)
        if emissions is not None and len(rows):
            is_candidate = np.arange(width) < candidates.counts[rows, None]
            scores = emissions(np.where(is_candidate, candidates.tags[rows], -1))
        of_candidates = np.zeros((len(rows), width), np.float32)
        choose_tags(model.crf, candidates, rows, starts, scores, lattice, chosen, marginals, of_candidates)
        return _Decoded(cache, candidates, rows, starts, chosen, marginals, of_candidates, lattice)

    def _lemmas_of(
        self, decoded: _Decoded, words: np.ndarray, tags: np.ndarray, rivals: list[str]
    ) -> list[str]:
        rows = decoded.rows[words]
        with self._lock:
            usual = decoded.cache.lemmas_of(
                rows, (decoded.candidates.tags[rows] == tags[:, None]).argmax(axis=1)
            )
        return [
            decoded.cache.as_listed(row, tag, rival) if rival else lemma
            for row, tag, rival, lemma in zip(rows.tolist(), tags.tolist(), rivals, usual, strict=True)
        ]

    def _word_keys(self, sentence: Sentence, keep_upos: bool) -> Sequence[WordKey]:
        """A UPOS that is kept wins over the user's lexicon."""
        if not (keep_upos or self.model.user_lexicon):
            return sentence.forms
        keys: list[WordKey] = []
        listed = entries_of(self.model.user_lexicon, sentence.forms)
        for form, upos, entries in zip(sentence.forms, sentence.upos, listed, strict=True):
            if keep_upos and upos != "_":
                entries = self._with_upos(entries, upos)
            keys.append((form, entries) if entries else form)
        return keys

    def _with_upos(self, entries: tuple[Entry, ...], upos: str) -> tuple[Entry, ...]:
        if upos not in self.upos_numbers:
            return ()
        alike = (each._replace(upos=upos) for each in entries if each.upos in ("", upos))
        return tuple(filter(self._cache.is_possible, alike)) or (Entry(upos=upos),)

    def _with_tags(self, sentences: Sequence[Sentence], decoded: _Decoded) -> list[Sentence]:
        with self._lock:
            lemmas = decoded.cache.lemmas_of(decoded.rows, decoded.chosen)
        tags, starts = decoded.candidates.tags[decoded.rows, decoded.chosen], decoded.starts
        upos, xpos, feats = (column[tags].tolist() for column in self._columns)
        return [
            with_columns(
                old,
                (lemmas[first:end], upos[first:end], xpos[first:end], feats[first:end]),
                old.heads,
                old.labels,
            )
            for old, (first, end) in zip(sentences, itertools.pairwise(starts.tolist()), strict=True)
        ]
