"""The parser's part in editing: it fills a draft around what is checked, and ranks the alternatives."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from statistics import mean

from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import batches, parse_batch
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.model import Model
from gibbsdep.posterior import Posterior
from gibbsdep.serving.cells import Word, item, set_comment, words_of
from gibbsdep.serving.checked import MAKER_COMMENT, is_open_draft, make_draft, maker_words, mark_as_guessed
from gibbsdep.serving.references import attach, connect_graph, drop_stale_graph, has_graph
from gibbsdep.treebank.drafts import (
    ANNOTATION_COLUMNS,
    ARC_COLUMNS,
    ATTRIBUTES,
    TAG_COLUMNS,
    checksum,
    without_guesses,
)
from gibbsdep.treebank.sentence import Sentence

_CHANCES = {"head": "HeadProb", "deprel": "LabelProb"}
#: A model with this share of another's words counts as its equal, since a few sentences come and go.
_NEARLY = 0.9


def words_learned(model: Model) -> int:
    return model.parser.words_learned


def is_weaker(words: float, draft: Sentence) -> bool:
    """Say whether a model of so many words may be worse than the one that made the draft's guesses."""
    return words < _NEARLY * maker_words(draft)


def may_replace_guesses(model: Model, draft: Sentence) -> bool:
    """It may if it is no weaker than their maker, or if it makes the very same guesses."""
    if not is_weaker(words_learned(model), draft):
        return True
    (parsed,) = parse_drafts(model, [draft])
    return parsed is not None and checksum(parsed) == checksum(draft) and math.isinf(maker_words(draft))


def parser_input(model: Model, sentence: Sentence) -> tuple[Sentence, ParseOptions]:
    """A draft is parsed given what is checked. Any other sentence is parsed from its tags, for comparison."""
    if not is_open_draft(sentence):
        return sentence, ParseOptions(confidence=True)
    learned = {*TAG_COLUMNS} & {*model.parser.lexicon.columns} if model.has("tagger") else set()
    unlearned = {ATTRIBUTES[each]: getattr(sentence, ATTRIBUTES[each]) for each in {*TAG_COLUMNS} - learned}
    retag = any(learned - word.marks for word in words_of(sentence))
    options = ParseOptions(confidence=True, keep_given=True, retag=retag, keep_tags=True)
    return replace(without_guesses(sentence), **unlearned), options


def parse_drafts(model: Model, sentences: Sequence[Sentence]) -> list[Sentence | None]:
    """Return the parses, with probabilities; None where no tree of this model has the checked values."""
    inputs = [parser_input(model, sentence) for sentence in sentences]
    parses: dict[int, Sentence | None] = {}
    for options in {options for _, options in inputs}:
        numbers = [number for number, (_, own) in enumerate(inputs) if own == options]
        parses |= zip(numbers, _parsed(model, [inputs[each][0] for each in numbers], options), strict=True)
    return [parses[number] for number in range(len(inputs))]


def _parsed(model: Model, sentences: list[Sentence], options: ParseOptions) -> Iterator[Sentence | None]:
    for batch in batches(sentences):
        try:
            yield from parse_batch(model, batch, options)
        except GibbsdepError:
            for sentence in batch:
                yield from _parsed(model, [sentence], options) if batch[1:] else [None]


def fill_guesses(
    model: Model, draft: Sentence, parsed: Sentence, columns: Collection[str] = ANNOTATION_COLUMNS
) -> None:
    """Take from `parsed` the values in these columns that are not checked. No other code writes a guess."""
    drop_stale_graph(draft)
    for word, guess in zip(words_of(draft), words_of(parsed), strict=True):
        free = {*columns} - word.marks
        for column in free & {*TAG_COLUMNS}:
            word[column] = guess[column]
        attach(word, *((guess if column in free else word)[column] for column in ARC_COLUMNS))
    if has_graph(draft):
        connect_graph(draft)
    set_comment(draft, MAKER_COMMENT, str(words_learned(model)))


def doubt_of(parsed: Sentence) -> float:
    """Return the expected share of words with a wrong head or label, from a parse with probabilities."""
    chances = (
        math.prod(
            float(item(word["misc"], name) or 1)
            for column, name in _CHANCES.items()
            if column not in word.marks
        )
        for word in words_of(parsed)
    )
    return round(1 - mean(chances), 4)


def ranked_values(model: Model, sentence: Sentence, word: int, column: str) -> list[tuple[str, float]]:
    """Return a cell's values and their probabilities, the likeliest first, given the other checked cells."""
    make_draft(sentence)
    mark_as_guessed(sentence)
    target = Word(sentence, word)
    if column == "upos":
        if not model.has("tagger"):
            return []
        target.mark(target.marks - {*TAG_COLUMNS})
        given, _ = parser_input(model, sentence)
        pairs = TaggedBatch(model, [given], retag=True, keep_tags=True).tag_rivals(0)[word - 1]
    else:
        target.mark((target.marks - {*ARC_COLUMNS}) | ({"head"} if column == "deprel" else set()))
        posterior = Posterior(model, *parser_input(model, sentence))
        names = posterior.labels if column == "deprel" else map(str, range(len(sentence) + 1))
        matrix = posterior.label_probabilities if column == "deprel" else posterior.marginals
        pairs = list(zip(names, matrix[word - 1].tolist(), strict=True))
    return sorted(pairs, key=lambda pair: -pair[1])
