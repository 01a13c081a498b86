"""What the live page asks of a worker. The page sends each sentence as CoNLL-U, so nothing is kept here."""

import gc
import inspect
import io
import warnings
from collections.abc import Callable
from typing import Any

import regex

from gibbsdep.display.page.explanations import explanation_record
from gibbsdep.display.page.records import Record, StringTable, parse_record, unparsed_record
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.parser import Parser, model_of
from gibbsdep.posterior import Posterior
from gibbsdep.serving import edits, segmentation
from gibbsdep.serving.checked import (
    ARC_COLUMNS,
    as_text,
    checked_columns,
    is_draft,
    mark_as_guessed,
    opened,
    set_checked,
    state_of,
)
from gibbsdep.serving.drafts import doubt_of, parse_drafts, parser_input, ranked_values
from gibbsdep.serving.limits import PAGE_WORDS, SENTENCE_WORDS, within_limits
from gibbsdep.serving.rows import ConlluRow, EditableSentence, read_sentence
from gibbsdep.serving.workers import held_parser, hold_parsers
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.sample import SAMPLE_TEST
from gibbsdep.treebank.sentence import Sentence

#: Each takes the sentences and then the page's arguments, and changes the first or returns the new ones.
_EDITS: dict[str, Callable[..., list[EditableSentence] | None]] = {
    "set": edits.set_value,
    "confirm": edits.confirm,
    "release": edits.release,
    "approve": edits.approve,
    "markAsGuessed": mark_as_guessed,
    "splitWord": segmentation.split_word,
    "joinWords": segmentation.join_words,
    "splitSentence": segmentation.split_sentence,
    "joinSentences": segmentation.join_sentences,
}
_WORD_OR_SYMBOL = regex.compile(r"(\w+(?:[-'’]\w+|[.,]\d+)*|\S)(\s*)")


def answer(call: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """The page's call of this name. Its argument `model` names the parser."""
    parser = held_parser(str(arguments.pop("model", None) or ""))
    function: Callable[..., dict[str, Any]] = _CALLS[call]
    check_arguments(function, parser, **arguments)
    return function(parser, **arguments)


def check_arguments(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
    """By the function's own signature, as far as its annotations are plain classes or lists of strings."""
    signature = inspect.signature(function)
    try:
        bound = signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise GibbsdepError(f"the request is malformed: {error}") from None
    for name, value in bound.arguments.items():
        kind = signature.parameters[name].annotation
        is_list = isinstance(value, list) and all(isinstance(each, str) for each in value)
        if not (is_list if kind == list[str] else not isinstance(kind, type) or isinstance(value, kind)):
            raise GibbsdepError(f"the request is malformed: {name} has the wrong type")


def show(parser: Parser | None, conllu: str, with_local: bool = False) -> dict[str, Any]:
    """`with_local` adds the per-word model's parse."""
    return _view(parser, _opened(conllu), with_local)


def edit(
    parser: Parser | None, sentences: list[str], name: str, arguments: dict, with_local: bool = False
) -> dict[str, Any]:
    """The sentences that take the place of these, each as `show` gives it."""
    old = [*map(_opened, sentences)]
    if name not in _EDITS:
        raise GibbsdepError(f"there is no edit {name!r:.40}")
    check_arguments(_EDITS[name], *old, **arguments)
    new = _EDITS[name](*old, **arguments) or old[:1]
    for sentence in new:
        edits.drop_probabilities(sentence)
        sentence.renumber()
    return {"sentences": [_view(parser, sentence, with_local) for sentence in new]}


def candidates(parser: Parser | None, conllu: str, word: int, column: str) -> dict[str, Any]:
    try:
        ranked = ranked_values(parser, _opened_for_parser(conllu), word, column) if parser else []
    except GibbsdepError:  # the rest is no tree; the page then offers the values in its own order
        ranked = []
    return {"candidates": ranked}


def explain(parser: Parser | None, conllu: str, word: int) -> dict[str, Any]:
    """The word's head against the likeliest other, as the model sees them with that head not given."""
    if parser is None:
        raise GibbsdepError("there is no model yet to explain a head")
    sentence, strings = _opened_for_parser(conllu), StringTable()
    row = sentence.word(word)
    set_checked(row, checked_columns(row) - {*ARC_COLUMNS})
    posterior = Posterior(model_of(parser), *parser_input(parser, sentence))
    head = int(row.head) if row.head.isdecimal() else None
    return {"explanation": explanation_record(posterior, word, head, None, strings), "strings": [*strings]}


def read_text(parser: Parser | None, text: str, first_id: int = 1) -> dict[str, Any]:
    """The sentences of plain text or of CoNLL-U, parsed if there is a model."""
    if regex.search(r"^1\t", text, regex.MULTILINE):
        found = iter(read(io.StringIO(text)))
    elif parser and model_of(parser).has("tokeniser"):
        found = model_of(parser).tokeniser.tokenise(text)
    else:
        found = (_split_at_symbols(line) for line in text.splitlines() if line.strip())
    sentences = [*map(opened, within_limits(found, PAGE_WORDS))]
    parses = parse_drafts(parser, sentences) if parser else [None] * len(sentences)
    entries = []
    for number, (sentence, parsed) in enumerate(zip(sentences, parses, strict=True), first_id):
        if (sentence.comment("sent_id") or "0").isdecimal():
            sentence.set_comment("sent_id", str(number))
        if parsed and is_draft(sentence):
            edits.fill_guesses(sentence, EditableSentence.of(parsed))
        entries.append(_entry(sentence) | {"doubt": parsed and doubt_of(parsed)})
    return {"sentences": entries}


_CALLS: dict[str, Any] = {each.__name__: each for each in (show, edit, candidates, explain, read_text)}
CALL_NAMES = tuple(_CALLS)


def _opened(conllu: str) -> EditableSentence:
    return opened(read_sentence(conllu))


def _opened_for_parser(conllu: str) -> EditableSentence:
    return opened(*within_limits([read_sentence(conllu)], SENTENCE_WORDS))


def _split_at_symbols(line: str) -> Sentence:
    """For want of a tokeniser: words, numbers and single other characters."""
    text = edits.cell_text(line, "form")
    rows = [
        ConlluRow(str(number), form, misc="_" if space else "SpaceAfter=No")
        for number, (form, space) in enumerate(_WORD_OR_SYMBOL.findall(f"{text} "), 1)
    ]
    return EditableSentence(["# sent_id = 0", f"# text = {text}"], rows).to_sentence()


def _entry(sentence: EditableSentence) -> dict[str, Any]:
    conllu = as_text(sentence)
    return {"conllu": conllu, "state": state_of(read_sentence(conllu))}


def _view(parser: Parser | None, sentence: EditableSentence, with_local: bool) -> dict[str, Any]:
    """The sentence with the parser's guesses, if it is a draft, and the record from which it is drawn."""
    strings = StringTable()
    record = parser and _parsed_record(parser, sentence, strings, with_local)
    record = record or unparsed_record(sentence.to_sentence(), strings)
    return _entry(sentence) | {"record": record, "strings": [*strings]}


def _parsed_record(
    parser: Parser, sentence: EditableSentence, strings: StringTable, with_local: bool
) -> Record | None:
    """An edit must go through even if the parser cannot follow it."""
    try:
        given, options = parser_input(parser, sentence)
        within_limits([given], SENTENCE_WORDS)
        record, parsed = parse_record(parser, given, options, strings, with_local)
    except GibbsdepError as error:
        warnings.warn(
            f"this sentence is not parsed: {getattr(error, 'cause', error)}", GibbsdepWarning, stacklevel=1
        )
        return None
    if is_draft(sentence):
        edits.fill_guesses(sentence, EditableSentence.of(parsed))
    return record


def load_and_warm_up(pickled: dict[str, bytes]) -> None:
    """Hold these parsers, and use each in every way, so that no request waits for anything to load."""
    hold_parsers(pickled)
    samples = read(SAMPLE_TEST)[:4]
    for parser in filter(None, map(held_parser, pickled)):
        list(parser.parse_many(samples))
        if model_of(parser).has("tokeniser"):
            list(parser.parse_text(" ".join(sample.text for sample in samples), ranges=True))
        if model_of(parser).parser.has_probabilities:
            for entry in read_text(parser, "\n".join(sample.text for sample in samples))["sentences"]:
                pin = {"word": 1, "column": "head", "value": "0"}
                edit(parser, [entry["conllu"]], "set", pin, with_local=True)
            explain(parser, str(samples[0]), 1)
    gc.freeze()
