"""A batch of sentences made ready for the parser: through the network once, and tagged if need be."""

import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gibbsdep.features.input_tags import Fault
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.annotating import misc_items, with_items
from gibbsdep.inference.guess_marks import has_marks, with_guesses_marked
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.model import Model, has_no_tags
from gibbsdep.treebank.metadata import without_items
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.inference.network_scores import NetworkScores
    from gibbsdep.tagging.tagger import Emissions, Tagging

_DRAWN_TAGGINGS = 8  # under the effort `thorough`
_TAG_COLUMNS = {"lemma", "upos", "xpos", "feats"}


def needs_tagging(model: Model, sentence: Sentence) -> bool:
    """Say whether the model has a tagger, and the sentence no tags, or some that would mislead the parser."""
    return model.has("tagger") and (has_no_tags(sentence) or bool(model.parser.tag_checker.faults(sentence)))


class TaggedBatch:
    """The model tags all of its sentences, or none. With `confidence`, predicted tags get TagProb.

    The parser reads `as_read`. `sentences` is for the output: it has all the input's values, unless `retag`.
    """

    def __init__(
        self,
        model: Model,
        sentences: Sequence[Sentence],
        retag: bool = False,
        confidence: bool = False,
        keep_tags: bool = False,
        needs_tags: bool | None = None,  # by default, with `retag` or if no sentence has any tags
    ) -> None:
        self._model, self.parser = model, model.parser
        self.sentences = self.as_read = self._usable = sentences
        self._retag, self._keep_tags = retag, keep_tags
        self._learned = _TAG_COLUMNS.intersection(model.parser.lexicon.columns)
        if needs_tags is None:
            needs_tags = retag or all(map(model.would_tag, sentences))
        self.network: NetworkScores | None = None
        if model.has("network"):
            from gibbsdep.inference import network_scores

            # The network sees given tags, and never predicted ones, whose errors it would copy.
            shows_tags = np.array([not (needs_tags or has_no_tags(each)) for each in sentences])
            self.network = network_scores.NetworkScores(model, sentences, shows_tags)
        #: None if the tags were given.
        self.tagging: Tagging | None = None
        if needs_tags:
            self.parser = model.text_parser  # the one that was trained on predicted tags
            self._tag(sentences, confidence)

    @property
    def tag_probabilities(self) -> np.ndarray | None:
        """For each word, the chance that its UPOS, XPOS and FEATS are all right. None if they were given."""
        return None if self.tagging is None else self.tagging.tag_probabilities

    def analysis(self, options: ParseOptions, given: KnownArcs | None = None) -> Analysis:
        seed, schedule = int(options.seed), options.schedule(self.parser.settings)
        # `local` asks for the per-word model alone, without sampling.
        weighs_tags = self.tagging is not None and options.effort == "thorough" and not options.local
        draws = self._drawn_taggings(seed) if weighs_tags else ()
        of_tags = self.tag_probabilities, draws
        analysis = Analysis(self.parser, self.as_read, schedule, seed, given, None, *of_tags, self.network)
        analysis.sentences = self.sentences
        return analysis

    def tag_rivals(self, number: int) -> list[list[tuple[str, float]]]:
        """For each word of a sentence that the model tagged: its UPOS tags and their probabilities."""
        return self._model.tagger.rivals(self._usable[number], self._emissions(number), keep_upos=True)

    def _emissions(self, sentence: int | None = None) -> "Emissions | None":
        """The network's scores for the tags of one sentence, or of all."""
        return partial(self.network.tag_scores, sentence) if self.network else None

    def _tag(self, sentences: Sequence[Sentence], confidence: bool) -> None:
        tag = partial(self._model.tagger.tag, emissions=self._emissions())
        self._usable = [*map(self._usable_part, sentences)]
        self.tagging = shown = tag(self._usable, keep_upos=any(map(_has_upos, self._usable)))
        self.as_read = [*map(self._filled, self._usable, shown.sentences)]
        kept = self._usable if self._retag and not self._keep_tags else sentences
        filled = self.as_read
        if any(map(operator.is_not, kept, self._usable)):
            shown = tag(kept, keep_upos=True)  # so that what fills a word's gaps fits the UPOS that it shows
            filled = [*map(self._filled, kept, shown.sentences)]
        has_note = confidence and "upos" in self.parser.lexicon.columns
        notes = misc_items("TagProb", shown.upos_probabilities).tolist() if has_note else []
        by_sentence = (notes[first:end] for first, end in itertools.pairwise(shown.starts.tolist()))
        self.sentences = [*map(self._for_output, filled, sentences, by_sentence)]

    def _usable_part(self, sentence: Sentence) -> Sentence:
        """Blank what the parser is not to read. A fault in UPOS, or foreign FEATS, puts all tags in doubt."""
        if self._retag and not self._keep_tags:
            return self._blanked(sentence, _TAG_COLUMNS)
        if has_no_tags(sentence):
            return sentence
        checker = self._model.parser.tag_checker
        faults = {fault.column: fault.values for fault in checker.faults(sentence)}
        if not self._keep_tags and ("upos" in faults or faults.get("feats")):
            return self._blanked(sentence, _TAG_COLUMNS)
        usable = self._blanked(sentence, [column for column in faults if column != "upos" and faults[column]])
        if foreign := faults.get("upos"):
            usable.upos = ["_" if tag in foreign else tag for tag in sentence.upos]
        return usable

    def _blanked(self, sentence: Sentence, columns: Iterable[str]) -> Sentence:
        """A column that the model never learned is left as it is."""
        names = (COLUMNS[column] for column in self._learned.intersection(columns))
        blanks: dict[str, Any] = {name: ["_"] * len(sentence) for name in names}
        return replace(sentence, **blanks)

    def _filled(self, given: Sentence, tagged: Sentence) -> Sentence:
        """Put back into the tagger's copy the given values, and the columns that the model never learned."""
        for column in _TAG_COLUMNS:
            own, guesses = getattr(given, COLUMNS[column]), getattr(tagged, COLUMNS[column])
            if column not in self._learned:
                setattr(tagged, COLUMNS[column], own)
            elif {*own} != {"_"}:
                gaps = self._feats_gaps(given) if column == "feats" else [value == "_" for value in own]
                values = [new if gap else old for old, new, gap in zip(own, guesses, gaps, strict=True)]
                setattr(tagged, COLUMNS[column], values)
        return tagged

    def _feats_gaps(self, given: Sentence) -> list[bool]:
        """Where FEATS is filled in as usual, `_` beside a UPOS means that the word has no features."""
        is_sparse = self._retag or Fault("feats", []) in self._model.parser.tag_checker.faults(given)
        words = zip(given.upos, given.feats, strict=True)
        return [feats == "_" and (is_sparse or tag == "_") for tag, feats in words]

    def _for_output(self, filled: Sentence, source: Sentence, notes: list[str]) -> Sentence:
        """Bring MISC up to date. TagProb is about the model's own tags, so it stands beside no other."""
        if "TagProb=" in "".join(filled.misc):
            filled.misc = without_items(filled.misc, ("TagProb=",))
        if notes:
            known = {*self.parser.lexicon.tags}
            words = zip(filled.misc, with_items(filled.misc, notes), filled.upos, strict=True)
            filled.misc = [noted if tag in known else plain for plain, noted, tag in words]
        return with_guesses_marked(filled, source, _changed(source, filled)) if has_marks(source) else filled

    def _drawn_taggings(self, seed: int) -> list[list[Sentence]]:
        """The batch several times over, each time with tags that are drawn from the tagger's distribution."""
        by_sentence = []
        for number, (usable, best) in enumerate(zip(self._usable, self.as_read, strict=True)):
            if _has_upos(usable):  # a draw would not hold the given tags
                by_sentence.append([best] * _DRAWN_TAGGINGS)
                continue
            draws = self._model.tagger.draws(usable, _DRAWN_TAGGINGS, seed, self._emissions(number))
            by_sentence.append([self._filled(usable, drawn) for drawn in draws])
        return [*map(list, zip(*by_sentence, strict=True))]


def _has_upos(sentence: Sentence) -> bool:
    return {*sentence.upos} != {"_"}


def _changed(old: Sentence, new: Sentence) -> Iterator[list[str]]:
    """Name the columns that differ, word by word."""
    for word in range(len(old)):
        yield [name for name, own in COLUMNS.items() if getattr(old, own)[word] != getattr(new, own)[word]]
