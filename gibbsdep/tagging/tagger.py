"""Tagging sentences, and each word's other tags with their probabilities."""

import itertools
import threading
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gibbsdep.numerics.saved import Saved
from gibbsdep.numerics.segments import offsets
from gibbsdep.tagging.crf import TagLattice, choose_tags, new_lattice, sample_tags
from gibbsdep.tagging.guesser import CandidateTags
from gibbsdep.tagging.letters import decomposed
from gibbsdep.tagging.model import TaggerModel, load_model, save_model
from gibbsdep.tagging.word_cache import WordCache, WordKey
from gibbsdep.treebank.sentence import Sentence

_MOST_WORDS = 100_000  # then the tagger forgets them all, so that memory is bounded on any corpus

#: From the words' candidate tags, (words, width) with -1 for none, to further emission scores.
Emissions = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Tagging:
    """Tagged sentences. The arrays have one number a word, sentence after sentence."""

    sentences: list[Sentence]
    #: The chance that the UPOS is right, and that UPOS, XPOS and FEATS all are.
    upos_probabilities: np.ndarray
    tag_probabilities: np.ndarray
    #: The tagger of the sentence with an index.
    tagger_of: Callable[[int], "Tagger"] = field(repr=False)

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each sentence's words start in the arrays, and where the last ends."""
        return offsets([len(sentence) for sentence in self.sentences])

    def rivals(self, index: int) -> list[list[tuple[str, float]]]:
        """`Tagger.rivals` of one of the sentences."""
        return self.tagger_of(index).rivals(self.sentences[index])


class _Decoded(NamedTuple):
    cache: WordCache
    candidates: CandidateTags
    rows: np.ndarray  # each word's row in `candidates`
    starts: np.ndarray  # where each sentence starts
    chosen: np.ndarray  # the index of each word's tag among its candidates
    marginals: np.ndarray  # (2, words): of that tag's UPOS, and of the tag
    last_lattice: TagLattice


class Tagger:
    """Gives words their UPOS, XPOS, FEATS and lemmas. It reads only their forms."""

    def __init__(self, model: TaggerModel) -> None:
        self.model = model
        self._columns = [np.array(column, object) for column in zip(*model.tags, strict=True)]
        self._upos_numbers = dict(zip(self._columns[0], model.crf.tagset.upos.tolist(), strict=True))
        self._upos_numbers.pop("_", None)
        self._cache = WordCache(model)
        self._lock = threading.Lock()

    def saved(self) -> Saved:
        """A description that JSON can hold, and flat arrays."""
        return save_model(self.model)

    @classmethod
    def from_saved(cls, description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        """The tagger that gave these. They are checked, as `saved.py` describes."""
        return cls(load_model(Saved(description, arrays)))

    def tempered(self, power: float) -> "Tagger":
        """With its distribution over taggings raised to this power: an inverse temperature."""
        crf = self.model.crf
        crf = crf._replace(scale=power * crf.scale, guess_weight=power * crf.guess_weight)
        return Tagger(replace(self.model, crf=crf))

    def tag(
        self, sentences: Sequence[Sentence], emissions: Emissions | None = None, keep_upos: bool = False
    ) -> Tagging:
        """`emissions` are added to the tagger's own scores, here and in the methods below.

        With `keep_upos`, a word that has one of the model's UPOS tags keeps it, with probability 1.
        """
        decoded = self._decode(sentences, emissions, keep_upos)
        tagged = self._with_tags(sentences, decoded)
        upos, whole = self.model.calibrations.apply(*decoded.marginals)
        if keep_upos:
            upos[[tag in self._upos_numbers for each in sentences for tag in each.upos]] = 1
        return Tagging(tagged, upos, whole, ([self] * len(tagged)).__getitem__)

    def rivals(
        self, sentence: Sentence, emissions: Emissions | None = None, keep_upos: bool = False
    ) -> list[list[tuple[str, float]]]:
        """Each word's UPOS tags with their probabilities: the chosen one, then the others from the likeliest.

        What is missing from a sum of one belongs to tags that the word was not thought to have.
        """
        decoded = self._decode([sentence], emissions, keep_upos)
        chances = self.model.calibrations.upos(decoded.marginals[0]).tolist()
        lattice, rivals = decoded.last_lattice, []
        for position, row in enumerate(decoded.rows):
            count = decoded.candidates.counts[row]
            names = self._columns[0][decoded.candidates.tags[row, :count]]
            marginals = lattice.forward[position, :count] * lattice.backward[position, :count]
            best, chance = names[decoded.chosen[position]], chances[position]
            chance = 1.0 if keep_upos and sentence.upos[position] == best else chance
            others: dict[str, float] = {}
            for name, marginal in zip(names, marginals.tolist(), strict=True):
                if name != best and marginal > 0:
                    others[name] = others.get(name, 0.0) + marginal
            scale = (1 - chance) / max(sum(others.values()), self.model.crf.least_ratio)
            ranked = sorted(others, key=others.__getitem__, reverse=True)
            rivals.append([(best, chance), *((name, min(scale * others[name], chance)) for name in ranked)])
        return rivals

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
        forms = [self._with_upos(sentence) if keep_upos else sentence.forms for sentence in sentences]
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
        choose_tags(model.crf, candidates, rows, starts, scores, lattice, chosen, marginals)
        return _Decoded(cache, candidates, rows, starts, chosen, marginals, lattice)

    def _with_upos(self, sentence: Sentence) -> Sequence[WordKey]:
        words = zip(sentence.forms, map(self._upos_numbers.get, sentence.upos), strict=True)
        return [form if upos is None else (form, upos) for form, upos in words]

    def _with_tags(self, sentences: Sequence[Sentence], decoded: _Decoded) -> list[Sentence]:
        with self._lock:
            lemmas = decoded.cache.lemmas_of(decoded.rows, decoded.chosen)
        tags, starts = decoded.candidates.tags[decoded.rows, decoded.chosen], decoded.starts
        upos, xpos, feats = (column[tags].tolist() for column in self._columns)
        return [
            Sentence(
                old.forms, lemmas[first:end], upos[first:end], xpos[first:end], feats[first:end], old.heads,
                old.labels, old.deps, old.misc, old.other_lines, old.source, old.line, old.extra_columns,
                doc_id=old.doc_id, spans=old.spans, word_probabilities=old.word_probabilities,
                boundary_probabilities=old.boundary_probabilities,
            )
            for old, (first, end) in zip(sentences, itertools.pairwise(starts.tolist()), strict=True)
        ]  # fmt: skip
