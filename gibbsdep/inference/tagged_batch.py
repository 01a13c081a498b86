"""A batch of sentences made ready for the parser: through the network once, and tagged if need be."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gibbsdep.features.input_tags import Fault
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.model import Model, has_no_tags
from gibbsdep.model.settings import Schedule
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.inference.network_scores import NetworkScores
    from gibbsdep.inference.predicted_tags import PredictedTags
    from gibbsdep.tagging.tagger import Emissions

_DRAWN_TAGGINGS = 8  # under the effort `thorough`
_TAG_COLUMNS = {"lemma", "upos", "xpos", "feats"}


def needs_tagging(model: Model, sentence: Sentence) -> bool:
    """Say whether the model has a tagger, and the sentence no tags of the user's, or misleading ones."""
    if not model.has("tagger"):
        return False
    return (
        has_no_tags(sentence)
        or _has_guessed_tags(model, sentence)
        or bool(model.parser.tag_checker.faults(sentence))
    )


def _has_guessed_tags(model: Model, sentence: Sentence) -> bool:
    """Say whether this model gave the sentence its tags and lemmas, and nobody has changed them since."""
    return sentence._guessed_tags is not None and sentence._guessed_tags == model.tag_record(sentence)


class TaggedBatch:
    """The model tags all of its sentences, or none. With `confidence`, predicted tags get TagProb.

    The parser reads `as_read`, in which the tagger has filled the gaps of `usable`.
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
        self.as_read = self.usable = sentences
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
        self.tags: PredictedTags | None = None
        if needs_tags:
            self.parser = model.text_parser  # the one that was trained on predicted tags
            self._tag(sentences, confidence)

    @property
    def sentences(self) -> Sequence[Sentence]:
        """These are for output without a parse. They have all the input's values, unless `retag`."""
        return self.tags.for_output(self.as_read, None) if self.tags else self.as_read

    def analysis(self, options: ParseOptions, given: KnownArcs | None = None) -> Analysis:
        seed, schedule = int(options.seed), options.schedule(self.parser.settings)
        parser, sentences, tags, network, draws = self.parser, self.as_read, self.tags, self.network, []
        if tags and schedule and options.effort == "thorough":
            # A first parse informs the tags that the second reads. A parser that cannot read their doubts
            # averages over taggings instead.
            first = self.analysis_by(parser.settings.default, seed, given) if parser.reads_doubt else None
            if first and first.tag_choice:
                sentences, tags = first.retagged, tags.informed_by(first.tag_choice)
            else:
                draws = self._drawn_taggings(seed)
        return Analysis(parser, sentences, schedule, seed, given, None, tags, draws, network)

    def analysis_by(self, schedule: Schedule | None, seed: int, given: KnownArcs | None = None) -> Analysis:
        return Analysis(self.parser, self.as_read, schedule, seed, given, None, self.tags, (), self.network)

    def tag_rivals(self, number: int, options: ParseOptions | None = None) -> list[list[tuple[str, float]]]:
        """For each word of a sentence that the model tagged: its UPOS tags and their probabilities."""
        if self.tags and self.tags.sees_tree:
            choice = self.analysis(options or ParseOptions()).tag_choice
            if choice is not None:
                return self.tags.upos_rivals(number, choice)
        return self.tags.tagging.rivals(number) if self.tags else []

    def _emissions(self, sentence: int | None = None) -> "Emissions | None":
        """The network's scores for the tags of one sentence, or of all."""
        return partial(self.network.tag_scores, sentence) if self.network else None

    def _tag(self, sentences: Sequence[Sentence], confidence: bool) -> None:
        from gibbsdep.inference.predicted_tags import PredictedTags, Shown

        tag = partial(self._model.tagger.tag, emissions=self._emissions())
        given = [*map(self._without_guesses, sentences)]
        self.usable = [*map(self._usable_part, given)]
        tagging = shown = tag(self.usable, keep_upos=any(map(_has_upos, self.usable)))
        self.as_read = [*map(self._filled, self.usable, tagging.sentences)]
        kept = self.usable if self._retag and not self._keep_tags else given
        # Tags that the parser cannot use stay in the output, where the gaps are filled to fit them.
        apart = [
            number
            for number, each in enumerate(kept)
            if each is not self.usable[number] and each != self.usable[number]
        ]
        if apart:
            shown = tag(kept, keep_upos=True)
        others = {number: self._filled(kept[number], shown.sentences[number]) for number in apart}
        is_guess = [*map(_is_blank, kept)]
        is_open = np.ones(tagging.starts[-1], bool)
        for number, usable in enumerate(self.usable):
            if not is_guess[number]:
                is_open[slice(*tagging.starts[number : number + 2])] = self._open_words(usable)
        output = Shown(sentences, others, is_guess, shown.upos_probabilities if confidence else None)
        self.tags = PredictedTags(self._model, tagging, self.as_read, is_open, output)

    def _without_guesses(self, sentence: Sentence) -> Sentence:
        is_guess = not self._keep_tags and _has_guessed_tags(self._model, sentence)
        return self._blanked(sentence, _TAG_COLUMNS) if is_guess else sentence

    def _open_words(self, given: Sentence) -> list[bool]:
        """Say of which words a tree may choose the tags and lemma: the input has none, or only a UPOS."""
        columns = [
            getattr(given, COLUMNS[name]) for name in self._learned if name != "upos" or not self._retag
        ]
        return [{*values} <= {"_"} for _, *values in zip(given.forms, *columns, strict=True)]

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
        """Put back into the tagger's copy the values that were given."""
        if _is_blank(given):
            return tagged
        for column in _TAG_COLUMNS:
            own, guesses = getattr(given, COLUMNS[column]), getattr(tagged, COLUMNS[column])
            if {*own} != {"_"}:
                gaps = self._feats_gaps(given) if column == "feats" else [value == "_" for value in own]
                values = [new if gap else old for old, new, gap in zip(own, guesses, gaps, strict=True)]
                setattr(tagged, COLUMNS[column], values)
        return tagged

    def _feats_gaps(self, given: Sentence) -> list[bool]:
        """Where FEATS is filled in as usual, `_` beside a UPOS means that the word has no features."""
        is_sparse = self._retag or Fault("feats", []) in self._model.parser.tag_checker.faults(given)
        words = zip(given.upos, given.feats, strict=True)
        return [feats == "_" and (is_sparse or tag == "_") for tag, feats in words]

    def _drawn_taggings(self, seed: int) -> list[list[Sentence]]:
        """The batch several times over, each time with tags that are drawn from the tagger's distribution."""
        by_sentence = []
        for number, (usable, best) in enumerate(zip(self.usable, self.as_read, strict=True)):
            if _has_upos(usable):  # a draw would not hold the given tags
                by_sentence.append([best] * _DRAWN_TAGGINGS)
                continue
            draws = self._model.tagger.draws(usable, _DRAWN_TAGGINGS, seed, self._emissions(number))
            by_sentence.append([self._filled(usable, drawn) for drawn in draws])
        return [*map(list, zip(*by_sentence, strict=True))]


def _is_blank(sentence: Sentence) -> bool:
    return {*sentence.lemmas, *sentence.upos, *sentence.xpos, *sentence.feats} == {"_"}


def _has_upos(sentence: Sentence) -> bool:
    return {*sentence.upos} != {"_"}
