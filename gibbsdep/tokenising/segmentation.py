"""Applying a model to a text: the best path of the word CRF, and then that of the sentence CRF."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.tokenising import crf
from gibbsdep.tokenising.boundaries import (
    HARD_BREAK,
    IN_TOKEN,
    NO_BOUNDARY,
    PLAIN_CUT,
    SPACED,
    UNSPACED,
    boundary_candidates,
)
from gibbsdep.tokenising.characters import SPACE, composed
from gibbsdep.tokenising.contractions import contraction_features, contraction_numbers
from gibbsdep.tokenising.line_breaks import find_lines, line_evidence
from gibbsdep.tokenising.listed_forms import ListedForms
from gibbsdep.tokenising.model import TokeniserModel
from gibbsdep.tokenising.pieces import TextLayout, hard_break, starts_after
from gibbsdep.tokenising.sentence_lattice import end_features, sentence_lattice
from gibbsdep.tokenising.symbols import BREAK_WIDTH, read_symbols
from gibbsdep.tokenising.typography import typographic_biases
from gibbsdep.tokenising.unwrapping import blank_zero_width, unwrap, without
from gibbsdep.tokenising.word_lattice import WORD_ATTRIBUTES, word_lattice
from gibbsdep.tokenising.words import TAG_COLUMN, valid_boundaries, words_between
from gibbsdep.treebank.sentence import MAX_WORDS

#: Within so many characters of a text's ends, the model has too little context to choose a cut.
_MARGIN = 100
#: A line break with such log odds for the end of a sentence was probably made on purpose; or surely.
_DELIBERATE, _SURELY_DELIBERATE = 4.0, 8.0
#: A stop with such log odds against it does not count as one in the sentence CRF's features.
_OVERRULED = -8.0
#: The log odds of a word's ending at each edge of a form that the user has listed.
_CERTAIN = 200.0


class BoundaryPosteriors(NamedTuple):
    """The places in a text where a word may end, but for the ends of paragraphs."""

    text: str  #: in NFC, and with the words that were broken over two lines mended
    breaks: np.ndarray  #: where the paragraphs after the first start in that text
    offsets: np.ndarray  #: in that text, ascending: where the word before would end
    word: np.ndarray  #: the probability that a word ends there
    sentence: np.ndarray  #: that a sentence does, given the best words; 0 inside one of those


#: Gives the log odds to add at each offset: to a word's ending there, and to a sentence's. Or None.
Rescorer = Callable[[BoundaryPosteriors], tuple[np.ndarray, np.ndarray] | None]


class TokeniserOptions(NamedTuple):
    #: Running text; a paragraph a line; a sentence a line (`lines`); or that, with spaces between its words.
    layout: TextLayout = "text"
    ranges: bool = False  #: add each token's place in the text to MISC
    source: str = ""  #: the text's name, for messages
    abbreviations: frozenset[str] = frozenset()  #: the user's, with or without their final stops
    probabilities: bool = False  #: fill each sentence's `word_probabilities` and `boundary_probabilities`
    listed: ListedForms | None = None


class Segmentation:
    """The words and sentences of a text in NFC that has something visible.

    Boundary `b` lies before word `b`, and one more after the last word. Offsets count in `unwrapped.text`.
    """

    def __init__(
        self,
        text: str,
        model: TokeniserModel,
        options: TokeniserOptions,
        column: int = 0,
        rescore: Rescorer | None = None,
    ) -> None:
        """`column` is where on its line the text starts."""
        self._model, self._layout = model, options.layout
        text = blank_zero_width(text)
        breaks = np.array(starts_after(hard_break(self._layout), text), np.int64)
        self.unwrapped = unwrap(text, model.lexicon) if self._layout == "text" else without(text, [])
        self._lines = find_lines(text, breaks, column) if self._layout == "text" else None
        self._symbols = symbols = read_symbols(self.unwrapped.text, self.unwrapped.unwrapped(breaks))
        abbreviations = options.abbreviations | (options.listed.abbreviations if options.listed else set())
        self._biases = typographic_biases(self.unwrapped.text, symbols, model, abbreviations)
        self._score_words()
        self._is_kept_whole = np.zeros(len(self._biases.words), bool)  # by the offset of a word's start
        if options.listed:
            self._keep_whole(options.listed)
        self._decode()
        if rescore and self._layout != "words":
            posteriors = self._posteriors(self.unwrapped.unwrapped(breaks))
            if extra := rescore(posteriors):
                self._biases.words[posteriors.offsets] += extra[0]
                self._biases.sentences[posteriors.offsets] += extra[1]
                self._decode()

    def multiword_tokens(self) -> dict[int, list[str]]:
        """The words of each, by the boundary at which it starts."""
        text, types = self.unwrapped.text, self.words.boundaries.types
        found = {}
        for word in self._listed[self._contraction_scores > 0].tolist():
            token = text[self.starts[word] : self.ends[word + 1]]
            found[word] = self._model.contractions.words_of(self._contraction_numbers[word], token)
        bounds, rules = np.flatnonzero(types < IN_TOKEN), [PLAIN_CUT] * IN_TOKEN + [*self._model.rules]
        for split in np.flatnonzero(np.diff(bounds) > 1).tolist():
            first, last = bounds[split : split + 2].tolist()
            cased = str.upper if text[self.starts[first] : self.ends[last]].isupper() else str
            found[first] = [
                composed(
                    cased(rules[types[at]].beginning)
                    + text[self.starts[at] : self.ends[at + 1]]
                    + cased(rules[types[at + 1]].ending)
                )
                for at in range(first, last)
            ]
        return found

    def ends_sentence(self, multiword_tokens: dict[int, list[str]]) -> np.ndarray:
        """For each boundary. Where a line is a sentence, only one with too many words is cut."""
        is_hard = self.words.boundaries.types == HARD_BREAK
        may_cut: np.ndarray | bool = True
        if self._layout in ("lines", "words"):
            sizes = (self.words.boundaries.types[:-1] < IN_TOKEN).astype(np.int64)
            sizes[list(multiword_tokens)] = [*map(len, multiword_tokens.values())]
            breaks = np.flatnonzero(is_hard)
            is_long = np.add.reduceat(sizes, breaks[:-1]) > MAX_WORDS
            may_cut = np.append(np.repeat(is_long, np.diff(breaks)), False)
        is_end = np.zeros_like(is_hard)
        is_end[self._nodes] = crf.best_path(self._sentence_scores)
        return is_hard | (is_end & may_cut)

    def word_probabilities(self) -> np.ndarray:
        """For each word, that its segment is one; for a listed contraction, and that it is read rightly."""
        first_edges, fixed, _, _ = self._word_scores
        has_edge, edges = crf.edges_along(first_edges, self._path)
        probabilities = (fixed[self._path[:-1]] & fixed[self._path[1:]]).astype(np.float64)
        probabilities[has_edge] = crf.marginals(self._word_scores)[1][edges]
        probabilities[self._listed] *= _sigmoid(abs(self._contraction_scores))
        return np.minimum(probabilities, 1)

    def end_probabilities(self) -> np.ndarray:
        """For each boundary, that a sentence ends there."""
        probabilities = (self.words.boundaries.types == HARD_BREAK).astype(np.float64)
        if self._layout not in ("lines", "words"):
            probabilities[self._nodes] = crf.marginals(self._sentence_scores)[0]
        return np.minimum(probabilities, 1)

    def likeliest_cut(self) -> int:
        """Where in the text as given the surest sentence starts; failing that, a token or a letter."""
        symbols, (_, ends, types) = self._symbols, self.words.boundaries
        # In tiers: a node of the sentence CRF, else a token's end, else a grapheme cluster's, else any.
        preferences = np.where(symbols.in_cluster, -4e4, -3e4)
        preferences[ends[types < IN_TOKEN][1:-1]] = -1e4
        scores = self._sentence_scores.nodes + 1e3 * crf.best_path(self._sentence_scores)
        preferences[ends[self._nodes[1:-1]]] = scores[1:-1]
        preferences -= 5e3 * (
            np.minimum(symbols.offsets, len(self.unwrapped.text) - symbols.offsets) < _MARGIN
        )
        letters = slice(BREAK_WIDTH, -BREAK_WIDTH)
        return int(self.unwrapped.wrapped_starts(symbols.offsets[letters][preferences[letters].argmax()]))

    def _score_words(self, whole: Sequence[tuple[int, int]] = ()) -> None:
        """Each of the spans in `whole` is made one word."""
        model, symbols = self._model, self._symbols
        is_barred, edges = (
            np.zeros(len(symbols.codes), bool),
            np.full(len(symbols.codes), NO_BOUNDARY, np.int8),
        )
        may_split = ~is_barred
        for start, end in whole:
            first, last = symbols.offsets.searchsorted([start, end])
            is_barred[first + 1 : last], edges[[first, last]] = True, UNSPACED
            # A multiword token may hold no space.
            may_split[[first, last]] &= not (symbols.kinds[first:last] == SPACE).any()
        found = boundary_candidates(symbols, model.candidate_filter, edges)
        is_allowed = ~is_barred[found.starts] & (may_split[found.starts] | (found.types < IN_TOKEN))
        if self._layout == "words":  # the tokens are given, but one may still be several words
            is_allowed &= found.types != UNSPACED
        self._candidates = found.chosen(is_allowed)
        lattice = word_lattice(symbols, self._candidates, model.candidate_filter, model.lexicon, None)
        if self._layout == "words":
            has_space = lattice.edge_rows[:, WORD_ATTRIBUTES.edges.index("spaces")] > 0
            lattice.edge_priors[has_space] = crf.IMPOSSIBLE
        self._word_scores = crf.score_lattice(lattice, model.word_crf)

    def _keep_whole(self, listed: ListedForms) -> None:
        """Find the listed forms among the model's own words, and score again if it could cut any."""
        biases = self._biases.words.copy()
        self._choose_words()
        starts, ends, types = self.starts, self.ends, self.words.boundaries.types
        is_known = self.words.rows[:, TAG_COLUMN] > 0
        words = [*zip(starts[:-1].tolist(), ends[1:].tolist(), is_known.tolist(), strict=True)]
        spans = np.array([*listed.spans_in(self.unwrapped.text, words)], np.int64).reshape(-1, 2)
        self._is_kept_whole[spans[:, 0]] = True

        def have_inside(places: np.ndarray) -> np.ndarray:
            return places.searchsorted(spans[:, 0], "right") < places.searchsorted(spans[:, 1])

        given = ends[types <= (SPACED if self._layout == "words" else HARD_BREAK)]
        may_end = self._symbols.offsets[self._candidates.starts]
        if len(cut := spans[have_inside(may_end) & ~have_inside(given)]):
            biases[cut] = _CERTAIN
            self._biases.words[:] = biases
            self._score_words(cut.tolist())

    def _decode(self) -> None:
        """Choose the words, and score the sentences that they might make."""
        self._choose_words()
        from_lines = self._line_biases()
        cuts_word = from_lines >= _SURELY_DELIBERATE
        cuts_word[self.ends] = False
        if cuts_word.any():
            self._biases.words[cuts_word] += from_lines[cuts_word]
            self._choose_words()
        biases, from_lines = self._biases.sentences[self.ends], from_lines[self.ends]
        is_deliberate = from_lines >= _DELIBERATE
        biases[is_deliberate & (biases < 0)] = 0  # "Part I." on a line of its own has no initial
        priors = np.where(biases > _OVERRULED, self._end_priors, -abs(self._end_priors))
        end_scores = np.where(is_deliberate, 0, self._end_scores + np.maximum(biases + from_lines, 0))
        lattice, self._nodes = sentence_lattice(self.words, end_scores, priors)
        self._sentence_scores = scores = crf.score_lattice(lattice, self._model.sentence_crf)
        if is_deliberate.any():
            # The CRF expects a full stop, which a line may lack, so its log odds against an end are halved.
            ends = crf.marginals(scores)[0].clip(1e-9, 0.5)
            biases[self._nodes] -= is_deliberate[self._nodes] * np.log(ends / (1 - ends)) / 2
        scores.nodes[:] += (biases + from_lines)[self._nodes] * ~lattice.fixed

    def _choose_words(self) -> None:
        model, symbols, candidates = self._model, self._symbols, self._candidates
        # The biases move into the scores, so that choosing again adds only the new ones.
        biases = self._biases.words[symbols.offsets[candidates.starts]]
        self._word_scores.nodes[:] += biases * ~self._word_scores.fixed
        self._biases.words[:] = 0
        self._path = valid_boundaries(symbols, candidates, crf.best_path(self._word_scores))
        chosen = candidates.chosen(self._path)
        self.words = words = words_between(symbols, chosen, model.candidate_filter, model.lexicon)
        #: For each boundary, where the word after it starts and where the word before it ends.
        self.starts, self.ends = (
            symbols.offsets.take(chosen.ends, mode="clip"),
            symbols.offsets[chosen.starts],
        )
        self._contraction_numbers = contraction_numbers(words, model.contractions.numbers)
        self._contraction_numbers[self._is_kept_whole[self.starts[:-1]]] = 0
        self._listed = np.flatnonzero(self._contraction_numbers)
        features = contraction_features(words, self._listed)
        self._contraction_scores = crf.log_odds(*features, model.contraction_classifier)
        rows, self._end_priors = end_features(words)
        self._end_scores = crf.log_odds(rows, self._end_priors, model.end_filter)

    def _line_biases(self) -> np.ndarray:
        """For each offset, the log odds that the layout of the lines adds to a sentence's ending there."""
        biases = np.zeros_like(self._biases.sentences)
        if self._lines is None or not len(self._lines.starts):
            return biases
        starts, ends = map(self.unwrapped.unwrapped, (self._lines.starts, self._lines.ends))
        ends_token = self.words.boundaries.types < IN_TOKEN
        offsets = self.ends[ends_token]
        probabilities = _sigmoid(self._end_scores[ends_token] + self._biases.sentences[offsets])
        last = offsets.searchsorted(ends).clip(max=len(offsets) - 1)
        at_break = probabilities[last] * (offsets[last] == ends)
        line = starts.searchsorted(offsets) - 1
        is_inside = (line >= 0) & (offsets < ends[line])
        inside = np.zeros(len(starts))
        np.maximum.at(inside, line[is_inside], probabilities[is_inside])
        biases[ends], inner_biases = line_evidence(self._lines, at_break, inside)
        biases[offsets[is_inside]] = inner_biases[line[is_inside]]
        return biases

    def _posteriors(self, breaks: np.ndarray) -> BoundaryPosteriors:
        is_open = self._candidates.types != HARD_BREAK
        offsets, which = np.unique(
            self._symbols.offsets[self._candidates.starts[is_open]], return_inverse=True
        )
        of_sentence = np.zeros(len(is_open))
        of_sentence[self._path] = self.end_probabilities()
        of_word = crf.marginals(self._word_scores)[0]
        sums = (np.bincount(which, each[is_open]).clip(0, 1) for each in (of_word, of_sentence))
        return BoundaryPosteriors(self.unwrapped.text, breaks, offsets, *sums)


def _sigmoid(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds.astype(np.float64) / 2)
