"""A batch of sentences made ready for the parser: through the network once, and tagged if it has no tags."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.annotating import misc_items, with_items
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.model import Model, has_no_tags
from gibbsdep.treebank.metadata import without_items
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.inference.network_scores import NetworkScores
    from gibbsdep.tagging.tagger import Emissions, Tagging

_DRAWN_TAGGINGS = 8  # under the effort `thorough`


class TaggedBatch:
    """Either all of its sentences have tags, or none has. With `confidence`, predicted ones get TagProb."""

    def __init__(
        self,
        model: Model,
        sentences: Sequence[Sentence],
        retag: bool = False,
        confidence: bool = False,
        keep_tags: bool = False,
    ) -> None:
        self._model, self.sentences, self.parser = model, sentences, model.parser
        self._input, self._keep_tags = sentences, keep_tags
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
            self.tagging = model.tagger.tag(sentences, self._emissions(), keep_tags)
            self.sentences = self._with_tags(self.tagging, retag, confidence)

    @property
    def tag_probabilities(self) -> np.ndarray | None:
        """For each word, the chance that its UPOS, XPOS and FEATS are all right. None if they were given."""
        return None if self.tagging is None else self.tagging.tag_probabilities

    def analysis(self, options: ParseOptions, given: KnownArcs | None = None) -> Analysis:
        seed, schedule = int(options.seed), options.schedule(self.parser.settings)
        # `local` asks for the per-word model alone, without sampling.
        weighs_tags = self.tagging is not None and options.effort == "thorough" and not options.local
        draws = self._drawn_taggings(seed) if weighs_tags else ()
        return Analysis(
            self.parser,
            self.sentences,
            schedule,
            seed,
            given,
            None,
            self.tag_probabilities,
            draws,
            self.network,
        )

    def tag_rivals(self, number: int) -> list[list[tuple[str, float]]]:
        """For each word of a sentence that the model tagged: its UPOS tags and their probabilities."""
        return self._model.tagger.rivals(self._input[number], self._emissions(number), self._keep_tags)

    def _emissions(self, sentence: int | None = None) -> "Emissions | None":
        """The network's scores for the tags of one sentence, or of all."""
        return partial(self.network.tag_scores, sentence) if self.network else None

    def _with_tags(self, tagging: "Tagging", retag: bool, confidence: bool) -> list[Sentence]:
        has_note = confidence and "upos" in self.parser.lexicon.columns
        notes = misc_items("TagProb", tagging.upos_probabilities).tolist() if has_note else []
        merged = [*map(partial(self._with_tags_of, retag=retag), self.sentences, tagging.sentences)]
        for sentence, (first, end) in zip(merged, itertools.pairwise(tagging.starts.tolist()), strict=True):
            sentence.misc = _with_notes(sentence.misc, notes[first:end])
        return merged

    def _with_tags_of(self, sentence: Sentence, tagged: Sentence, retag: bool) -> Sentence:
        """Put back into the tagger's copy the columns that the model never learned, and given values.

        Those are the lemmas unless `retag`, and with `keep_tags` all.
        """
        for column, name in COLUMNS.items():
            if column not in self.parser.lexicon.columns:
                setattr(tagged, name, getattr(sentence, name))
            elif self._keep_tags or (name == "lemmas" and not retag and {*sentence.lemmas} != {"_"}):
                pairs = zip(getattr(sentence, name), getattr(tagged, name), strict=True)
                setattr(tagged, name, [guess if given == "_" else given for given, guess in pairs])
        return tagged

    def _drawn_taggings(self, seed: int) -> list[list[Sentence]]:
        """The batch several times over, each time with tags that are drawn from the tagger's distribution."""
        by_sentence = []
        for number, sentence in enumerate(self.sentences):
            draws = self._model.tagger.draws(sentence, _DRAWN_TAGGINGS, seed, self._emissions(number))
            by_sentence.append([self._with_tags_of(sentence, drawn, retag=True) for drawn in draws])
        return [*map(list, zip(*by_sentence, strict=True))]


def _with_notes(misc: Sequence[str], notes: list[str]) -> Sequence[str]:
    """An earlier run's TagProb goes, since it was about other tags."""
    if "TagProb=" in "".join(misc):
        misc = without_items(misc, ("TagProb=",))
    return with_items(misc, notes) if notes else misc
