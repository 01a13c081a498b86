"""The tagger, run on those sentences of a batch that need it."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.model import ParserModel
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.stale import without_items

_DRAWS = 8


class Tagged(NamedTuple):
    model: ParserModel  #: the one to parse them with
    sentences: Sequence[Sentence]
    predicted: Sequence[int] = ()  #: the positions of the sentences that the model tagged
    #: For each word of the batch, the chance that its whole tag is right; 1 only if it was given.
    probabilities: np.ndarray | None = None

    def analysis(self, options: ParseOptions, given: KnownArcs | None) -> Analysis:
        model, seed = self.model, int(options.seed)
        weighs_tags = self.predicted and options.effort == "thorough" and not options.local
        draws = _drawn_taggings(model, self.sentences, seed) if weighs_tags else ()
        schedule = options.schedule(model.settings)
        return Analysis(model, self.sentences, schedule, seed, given, None, self.probabilities, draws)


def tag_where_needed(model: ParserModel, sentences: Sequence[Sentence], options: ParseOptions) -> Tagged:
    """Tag the sentences that have no tags, or with `retag` all. With `confidence`, note TagProb in MISC."""
    predicted = [at for at, each in enumerate(sentences) if options.retag or model.would_tag(each)]
    if not predicted:
        return Tagged(model, sentences)
    tagging = model.tagger.tag([sentences[at] for at in predicted])
    has_note = options.confidence and "upos" in model.lexicon.columns
    notes = [f"TagProb={each:.3f}" for each in tagging.upos_probabilities.tolist()] if has_note else []
    merged, spans = list(sentences), itertools.pairwise(tagging.starts.tolist())
    for at, tagged, (first, end) in zip(predicted, tagging.sentences, spans, strict=True):
        merged[at] = with_tags_of(model, sentences[at], tagged, options.retag)
        merged[at].misc = _with_notes(tagged.misc, notes[first:end])
    is_predicted = np.repeat(np.isin(np.arange(len(merged)), predicted), [*map(len, merged)])
    probabilities = np.ones(len(is_predicted))
    probabilities[is_predicted] = tagging.tag_probabilities
    return Tagged(model.text_parser if is_predicted.all() else model, merged, predicted, probabilities)


def _drawn_taggings(model: ParserModel, sentences: Sequence[Sentence], seed: int) -> list[list[Sentence]]:
    """The batch several times over, each time with tags that are drawn from the tagger's distribution."""
    by_sentence = (
        [with_tags_of(model, sentence, drawn, True) for drawn in model.tagger.draws(sentence, _DRAWS, seed)]
        for sentence in sentences
    )
    return [*map(list, zip(*by_sentence, strict=True))]


def with_tags_of(model: ParserModel, sentence: Sentence, tagged: Sentence, retag: bool) -> Sentence:
    """A column that the model has not learned stays as it is, and so does a given lemma unless `retag`."""
    columns = {COLUMNS[name]: getattr(tagged, COLUMNS[name]) for name in model.lexicon.columns}
    if not retag and "lemmas" in columns and {*sentence.lemmas} != {"_"}:
        pairs = zip(sentence.lemmas, tagged.lemmas, strict=True)
        columns["lemmas"] = [guess if given == "_" else given for given, guess in pairs]
    return replace(sentence, **columns)


def _with_notes(misc: Sequence[str], notes: list[str]) -> Sequence[str]:
    """An earlier run's TagProb goes, since it was about other tags."""
    if "TagProb=" in "".join(misc):
        misc = without_items(misc, ("TagProb=",))
    if not notes:
        return misc
    return [note if cell == "_" else f"{cell}|{note}" for cell, note in zip(misc, notes, strict=True)]
