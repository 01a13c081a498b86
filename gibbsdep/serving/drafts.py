"""The parser's part in editing: it fills a draft around what is checked, and ranks the alternatives."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import mean

from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import batches, parse_batch
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.parser import Parser, model_of
from gibbsdep.posterior import Posterior
from gibbsdep.serving.checked import (
    ARC_COLUMNS,
    TAG_COLUMNS,
    checked_columns,
    is_draft,
    make_draft,
    set_checked,
    without_guesses,
)
from gibbsdep.serving.rows import EditableSentence
from gibbsdep.treebank.sentence import Sentence

_ARC_PROBABILITIES = re.compile(r"HeadProb=([\d.]+)\|LabelProb=([\d.]+)")


def parser_input(parser: Parser, sentence: EditableSentence) -> tuple[Sentence, ParseOptions]:
    """A draft is parsed given what is checked. Any other sentence is parsed from its tags, for comparison."""
    if not is_draft(sentence):
        return sentence.to_sentence(), ParseOptions(clear_deps=True)
    learned = (
        {*TAG_COLUMNS} & {*model_of(parser).parser.lexicon.columns}
        if model_of(parser).has("tagger")
        else set()
    )
    retag = any(learned - checked_columns(word) for word in sentence.words)
    given = without_guesses(sentence, [*learned, *ARC_COLUMNS]).to_sentence()
    return given, ParseOptions(clear_deps=True, keep_given=True, retag=retag, keep_tags=True)


def parse_drafts(parser: Parser, sentences: Sequence[EditableSentence]) -> list[Sentence | None]:
    """The parses, with probabilities; None where no tree of this model has the checked values."""
    inputs = [parser_input(parser, sentence) for sentence in sentences]
    parses: dict[int, Sentence | None] = {}
    for options in {options for _, options in inputs}:
        numbers = [number for number, (_, own) in enumerate(inputs) if own == options]
        group = [inputs[number][0] for number in numbers]
        parses |= zip(numbers, _parsed(parser, group, replace(options, confidence=True)), strict=True)
    return [parses[number] for number in range(len(inputs))]


def _parsed(parser: Parser, sentences: list[Sentence], options: ParseOptions) -> Iterator[Sentence | None]:
    for batch in batches(sentences):
        try:
            yield from parse_batch(model_of(parser), batch, options)
        except GibbsdepError:
            for sentence in batch:
                yield from _parsed(parser, [sentence], options) if batch[1:] else [None]


def doubt_of(parsed: Sentence) -> float:
    """The expected share of words with a wrong head or label, from a parse with probabilities."""
    pairs = _ARC_PROBABILITIES.findall("\t".join(parsed.misc))
    return round(1 - mean(float(head) * float(label) for head, label in pairs), 4)


def ranked_values(
    parser: Parser, sentence: EditableSentence, word: int, column: str
) -> list[tuple[str, float]]:
    """A cell's values with their probabilities, the likeliest first, given the other checked cells."""
    make_draft(sentence)
    row = sentence.word(word)
    checked = checked_columns(row)
    if column == "upos":
        if not model_of(parser).has("tagger"):
            return []
        set_checked(row, checked - {*TAG_COLUMNS})
        given, _ = parser_input(parser, sentence)
        pairs = TaggedBatch(model_of(parser), [given], retag=True, keep_tags=True).tag_rivals(0)[word - 1]
    else:
        set_checked(row, (checked - {*ARC_COLUMNS}) | ({"head"} if column == "deprel" else set()))
        posterior = Posterior(model_of(parser), *parser_input(parser, sentence))
        names = posterior.labels if column == "deprel" else map(str, range(len(sentence.words) + 1))
        matrix = posterior.label_probabilities if column == "deprel" else posterior.marginals
        pairs = list(zip(names, matrix[word - 1].tolist(), strict=True))
    return sorted(pairs, key=lambda pair: -pair[1])
