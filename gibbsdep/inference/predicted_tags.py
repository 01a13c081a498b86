"""The tags that a model predicted for a batch, with their rivals, among which a tree then chooses."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gibbsdep.decoding.constraints.table import RuleTable
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.features.tag_doubt import doubt_attributes
from gibbsdep.features.token_attributes import DOUBTS, TOKEN_ATTRIBUTES, EncodedWords
from gibbsdep.inference.guess_marks import has_marks, with_guesses_marked
from gibbsdep.inference.misc_items import misc_items, with_items
from gibbsdep.inference.stages import word_rows
from gibbsdep.model.model import Model
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.tagging.tagger import Tagging, ranked_rivals
from gibbsdep.tagging.tree_crf import (
    NO_LEMMA,
    WORD_COLUMNS,
    Readings,
    draw_readings,
    likeliest_readings,
    tag_marginals,
)
from gibbsdep.treebank.metadata import without_items
from gibbsdep.treebank.sentence import Sentence, with_columns

#: The tree tagger learns from gold trees. A parse partly echoes the tags that it read, so it counts for less.
_POWER_OF_A_PARSE = 0.5

#: A column (LEMMA, UPOS, XPOS or FEATS, from 0), a word's place in its sentence, and its new value there.
Change = tuple[int, int, str]


class TagChoice(NamedTuple):
    """The probabilities are uncalibrated."""

    readings: np.ndarray  #: by word: the likeliest reading within the likeliest UPOS
    upos_marginals: np.ndarray  #: by reading: the probability of its UPOS
    marginals: np.ndarray  #: and its own


class Shown(NamedTuple):
    """This is what the output needs beside the tags that the parser reads."""

    sources: Sequence[Sentence]  #: the input
    others: dict[int, Sentence]  #: by number, those that keep tags which the parser could not use
    is_guess: Sequence[bool]  #: for each sentence, whether all its tags and lemmas are the model's
    upos_probabilities: np.ndarray | None  #: the tagger's, if TagProb is wanted


class PredictedTags:
    """The `sentences` have the tagger's own choice. Only the words that are open have rivals."""

    def __init__(
        self, model: Model, tagging: Tagging, sentences: Sequence[Sentence], is_open: np.ndarray, shown: Shown
    ) -> None:
        self._model, self.tagging, self.sentences, self._shown = model, tagging, sentences, shown
        self._rivals, self._is_open = tagging.rival_tags.only_for(is_open), is_open
        self.sees_tree = model.has("tree_tagger")
        names = enumerate(("lemma", "upos", "xpos", "feats"))
        self._learned = [column for column, name in names if name in model.parser.lexicon.columns]

    @cached_property
    def words(self) -> EncodedWords:
        """They are the parser's input, with the attributes that show it the tagger's doubt."""
        return self._encoded(self.sentences, *self._rivals)

    def _encoded(
        self, sentences: Sequence[Sentence], starts: np.ndarray, tags: np.ndarray, marginals: np.ndarray
    ) -> EncodedWords:
        words = self._model.parser.encoder.encode(sentences)
        if self._model.text_parser.reads_doubt:
            doubts = doubt_attributes(starts, self._model.tag_attributes[tags], marginals)
            words.rows[word_rows(words), DOUBTS] = doubts
        return words

    def informed_by(self, choice: TagChoice) -> "PredictedTags":
        """Give the same rivals, for a second parse that reads the tags and doubts that the first left."""
        readings, informed, ranks = self.readings, copy(self), choice.marginals.copy()
        ranks[choice.readings] = 2
        order = np.lexsort((-ranks, segment_ids(readings.starts)))
        informed.words = self._encoded(
            self.retagged(choice), readings.starts, readings.tags[order], choice.marginals[order]
        )
        return informed

    @cached_property
    def readings(self) -> Readings:
        hashes = self.words.rows[word_rows(self.words)[:, None], [*map(TOKEN_ATTRIBUTES.index, WORD_COLUMNS)]]
        return self._model.tree_tagger.readings(
            self._rivals, hashes, self.words.starts, hashes[:, 0] * self._is_open
        )

    def choose(self, heads: np.ndarray, labels: np.ndarray) -> TagChoice:
        model, readings = self._model.tree_tagger, self.readings
        marginals = tag_marginals(model.crf, readings, heads, labels.astype(np.int32), _POWER_OF_A_PARSE)
        return TagChoice(*likeliest_readings(model.crf, readings, marginals), marginals)

    def retagged(self, choice: TagChoice | None) -> Sequence[Sentence]:
        changes = self.changes(choice.readings[None]) if choice else {}
        retagged = [*self.sentences]
        for (_, number), own in changes.items():
            old = retagged[number]
            retagged[number] = with_columns(old, changed_tags(old, own), old.heads, old.labels)
        return retagged

    def for_output(
        self, retagged: Sequence[Sentence], choice: TagChoice | None, noted: bool = True
    ) -> list[Sentence]:
        """Put back the user's own tags, and bring MISC up to date."""
        sources, others, is_guess, chances = self._shown
        notes, starts = [], self.tagging.starts.tolist()
        if noted and chances is not None and "upos" in self._model.parser.lexicon.columns:
            notes = misc_items("TagProb", self._upos_chances(choice, chances)).tolist()
        output = []
        for number, sentence in enumerate(retagged):
            sentence = self._with_notes(
                others.get(number, sentence), notes[starts[number] : starts[number + 1]]
            )
            sentence._guessed_tags = self._model.tag_record(sentence) if is_guess[number] else None
            if has_marks(source := sources[number]):
                sentence = with_guesses_marked(sentence, source, _changed_columns(source, sentence))
            output.append(sentence)
        return output

    def _with_notes(self, sentence: Sentence, notes: list[str]) -> Sentence:
        """TagProb is about the model's own tags, so it stands beside no other."""
        if "TagProb=" in "".join(sentence.misc):
            sentence = replace(sentence, misc=without_items(sentence.misc, ("TagProb=",)))
        if not notes:
            return sentence
        known = self._model.tagger.upos_numbers
        words = zip(sentence.misc, with_items(sentence.misc, notes), sentence.upos, strict=True)
        return replace(sentence, misc=[noted if tag in known else plain for plain, noted, tag in words])

    def _upos_chances(self, choice: TagChoice | None, by_tagger: np.ndarray) -> np.ndarray:
        """The tagger's own chances hold where the tree had no say: it gives 1 to a UPOS that was given."""
        if choice is None:
            return by_tagger
        chances = self._model.tree_tagger.calibration(choice.upos_marginals[choice.readings])
        is_apart = np.isin(segment_ids(self.tagging.starts), [*self._shown.others])
        return np.where(self._is_open & ~is_apart & (by_tagger < 1), chances, by_tagger)

    def upos_rivals(self, number: int, choice: TagChoice) -> list[list[tuple[str, float]]]:
        """Do for one sentence as `Tagger.rivals` does, but given its tree."""
        readings, tags, rivals = self.readings, self._model.tree_tagger.tags, []
        chances = self._upos_chances(choice, self.tagging.upos_probabilities).tolist()
        for word in range(*self.tagging.starts[number : number + 2]):
            own = range(*readings.starts[word : word + 2])
            marginals = {tags[readings.tags[each]][0]: float(choice.upos_marginals[each]) for each in own}
            rivals.append(
                ranked_rivals(marginals, tags[readings.tags[choice.readings[word]]][0], chances[word])
            )
        return rivals

    def draw(
        self,
        heads: np.ndarray,
        labels: np.ndarray,
        bits: tuple[np.ndarray, np.ndarray],
        generators: np.ndarray,
    ) -> np.ndarray:
        """Draw readings for (samples, words) trees, as `draw_readings` describes."""
        return draw_readings(self._model.tree_tagger.crf, self.readings, (heads, labels), bits, generators)

    def rule_bits(self, table: RuleTable, of_words: np.ndarray) -> np.ndarray:
        """Give each reading's tag bits. Those `of_words` are for the tagger's own choice."""
        upos, _, feats = zip(*self._model.tree_tagger.tags, strict=True)
        bits = table.word_bits(upos, feats)[self.readings.tags]
        bits[self.readings.starts[:-1]] = of_words
        return bits

    def changes(self, chosen: np.ndarray) -> dict[tuple[int, int], list[Change]]:
        """Say where (samples, words) readings differ from the tagger's choice, by sample and sentence."""
        model, readings, starts = self._model.tree_tagger, self.readings, self.words.starts
        samples, words = np.nonzero((chosen != readings.starts[:-1]) | (readings.lemmas[chosen] != NO_LEMMA))
        distinct, firsts, uses = np.unique(chosen[samples, words], return_index=True, return_inverse=True)
        tags, rival_lemmas, words = readings.tags[distinct], readings.lemmas[distinct].tolist(), words[firsts]
        numbers = segment_ids(starts)[words]
        found, places = [], (words - starts[numbers]).tolist()
        rivals = ["" if rival == NO_LEMMA else model.lemmas[rival] for rival in rival_lemmas]
        lemmas = self.tagging.lemmas_of(words, tags, rivals)
        for number, place, lemma, tag in zip(numbers.tolist(), places, lemmas, tags.tolist(), strict=True):
            found.append((number, self._differences(number, place, lemma, *model.tags[tag])))
        changes: dict[tuple[int, int], list[Change]] = defaultdict(list)
        for sample, use in zip(samples.tolist(), uses.tolist(), strict=True):
            changes[sample, found[use][0]] += found[use][1]
        return changes

    def shown_changes(self, chosen: np.ndarray) -> dict[tuple[int, int], list[Change]]:
        """Leave out those of the sentences whose output has other tags than the parser read."""
        return {key: own for key, own in self.changes(chosen).items() if key[1] not in self._shown.others}

    def _differences(self, number: int, place: int, *values: str) -> list[Change]:
        """In a column that the model never learned, the input's own value stays."""
        sentence, source = self.sentences[number], self._shown.sources[number]
        old = sentence.lemmas, sentence.upos, sentence.xpos, sentence.feats
        given = source.lemmas, source.upos, source.xpos, source.feats
        return [
            (column, place, value)
            for column, value in enumerate(values)
            if value != old[column][place] and (column in self._learned or given[column][place] == "_")
        ]


def changed_tags(sentence: Sentence, changes: Sequence[Change]) -> list[Sequence[str]]:
    """Give the four columns. Only those that change are copies."""
    columns = old = [sentence.lemmas, sentence.upos, sentence.xpos, sentence.feats]
    if changes:
        columns = [*old]
        for column, place, value in changes:
            if columns[column] is old[column]:
                columns[column] = [*old[column]]
            columns[column][place] = value  # type: ignore[index]
    return columns


def _changed_columns(old: Sentence, new: Sentence) -> Iterator[list[str]]:
    """Name the columns that differ, word by word."""
    for word in range(len(old)):
        yield [name for name, own in COLUMNS.items() if getattr(old, own)[word] != getattr(new, own)[word]]
