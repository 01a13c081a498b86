"""What the live page asks of a worker. The page sends each sentence as CoNLL-U, so nothing is kept here.

An answer's `conllu` is all that the page may draw, and the page stores it before it does.
"""

import gc
import inspect
import warnings
from collections.abc import Callable, Collection
from typing import Any

from gibbsdep.display.page.records import StringTable, explanation_record, parse_records, unparsed_record
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.evaluation.conventions import choose_convention
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import parse_batch
from gibbsdep.model.model import Model
from gibbsdep.posterior import Posterior
from gibbsdep.serving import changes, guessing
from gibbsdep.serving.cells import Word, read_sentence
from gibbsdep.serving.checked import as_text, is_open_draft, opened
from gibbsdep.serving.limits import PAGE_WORDS, SENTENCE_WORDS, within_limits
from gibbsdep.serving.new_text import is_conllu, sentences_in
from gibbsdep.serving.validation import objections
from gibbsdep.serving.workers import held_model, hold_models
from gibbsdep.treebank.drafts import ANNOTATION_COLUMNS, ARC_COLUMNS, checked_cells, marked_columns, state_of
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.sample import SAMPLE_TEST
from gibbsdep.treebank.sentence import Sentence


def answer(call: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """Answer the page's call of this name. Its argument `model` names the model."""
    model = held_model(str(arguments.pop("model", None) or ""))
    check_arguments(CALLS[call], model, **arguments)
    return CALLS[call](model, **arguments)


def check_arguments(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
    """Go by the function's own signature, as far as its annotations are plain classes or lists of strings."""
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


def show(
    model: Model | None, conllu: str, fills: bool = True, is_ud: bool = True, with_local: bool = False
) -> dict[str, Any]:
    """Give the sentence as it is, or with `fills` parsed if it has no tree."""
    sentence = opened(read_sentence(conllu))
    fills = fills and None in sentence.heads and _may_follow(model, sentence)
    return _view(model, sentence, ANNOTATION_COLUMNS * fills, is_ud, with_local, conllu)


def edit(
    model: Model | None,
    sentences: list[str],
    name: str,
    arguments: dict,
    is_confirmed: bool = False,
    is_ud: bool = True,
    with_local: bool = False,
) -> dict[str, Any]:
    """Give the sentences that take the place of these, as `show` does, or a `question` for the person."""
    if name not in changes.EDITS or not sentences:
        raise GibbsdepError(f"there is no edit {name!r:.40}")
    old = [*map(read_sentence, sentences)]
    check_arguments(changes.EDITS[name], *old, **arguments)
    change = changes.change(old, name, arguments, is_ud)
    if change.question and not is_confirmed:
        return {"question": change.question}
    columns = change.to_guess
    if name == "guess" and not model:
        raise GibbsdepError("there is no model yet; approve some sentences, and then train")
    notes = []
    if columns and name != "guess" and not all(_may_follow(model, opened(each)) for each in old):
        columns = ()
        notes = ["A parser that may be better made this draft, so the rest stays."] if model else []
    views = [_view(model, sentence, columns, is_ud, with_local) for sentence in change.sentences]
    return {"sentences": views, "notes": notes}


def candidates(model: Model | None, conllu: str, word: int, column: str) -> dict[str, Any]:
    try:
        ranked = guessing.ranked_values(model, _opened_for_parser(conllu), word, column) if model else []
    except GibbsdepError:  # the rest is no tree; the page then offers the values in its own order
        ranked = []
    return {"candidates": ranked}


def explain(model: Model | None, conllu: str, word: int) -> dict[str, Any]:
    """Weigh the word's head against the likeliest other, as the model sees them with that head not given."""
    if model is None:
        raise GibbsdepError("there is no model yet to explain a head")
    target, strings = Word(_opened_for_parser(conllu), word), StringTable()
    target.mark(target.marks - {*ARC_COLUMNS})
    posterior = Posterior(model, *guessing.parser_input(model, target.sentence))
    explanation = explanation_record(posterior, word, target["head"], None, strings)
    return {"explanation": explanation, "strings": [*strings]}


def read_text(model: Model | None, text: str, earlier: list[str]) -> dict[str, Any]:
    """Give the sentences of plain text or CoNLL-U. Words keep what was checked in the `earlier` sentences."""
    sentences = sentences_in(text, model, within_limits(map(read_sentence, earlier), PAGE_WORDS))
    drafts = [*map(opened, sentences)]
    parses = guessing.parse_drafts(model, drafts) if model else [None] * len(drafts)
    entries = []
    for sentence, draft, parsed in zip(sentences, drafts, parses, strict=True):
        conllu = str(sentence)
        if model and parsed and (earlier or None in draft.heads) and _may_follow(model, draft):
            guessing.fill_guesses(model, draft, parsed)
            conllu = as_text(draft)
        entries.append(_entry(conllu, parsed))
    return {"sentences": entries, "isConllu": is_conllu(text)}


CALLS: dict[str, Any] = {each.__name__: each for each in (show, edit, candidates, explain, read_text)}


def _opened_for_parser(conllu: str) -> Sentence:
    return opened(*within_limits([read_sentence(conllu)], SENTENCE_WORDS))


def _may_follow(model: Model | None, sentence: Sentence) -> bool:
    if model is None or len(sentence) > SENTENCE_WORDS:
        return False
    return not is_open_draft(sentence) or guessing.may_replace_guesses(model, sentence)


def _entry(conllu: str, parsed: Sentence | None) -> dict[str, Any]:
    doubt = parsed and guessing.doubt_of(parsed)
    return {"conllu": conllu, "state": state_of(read_sentence(conllu)), "doubt": doubt}


def _view(
    model: Model | None,
    sentence: Sentence,
    to_guess: Collection[str],
    is_ud: bool,
    with_local: bool,
    unchanged: str | None = None,
) -> dict[str, Any]:
    """Guess these columns of a draft, and describe the result. `unchanged` is the text to give otherwise."""
    strings, record, parsed = StringTable(), None, None
    try:
        if model:
            given, options = guessing.parser_input(model, *within_limits([sentence], SENTENCE_WORDS))
            convention = choose_convention(None, [given])
            [(record, parsed)] = parse_records(model, [given], options, convention, strings, with_local)
    except GibbsdepError as error:  # an edit must go through even if the parser cannot follow it
        cause = getattr(error, "cause", error)
        warnings.warn(f"this sentence is not parsed: {cause}", GibbsdepWarning, stacklevel=1)
    if model and parsed and to_guess and is_open_draft(sentence):
        guessing.fill_guesses(model, sentence, parsed, to_guess)
        unchanged = None
    stored = read_sentence(conllu := unchanged or as_text(sentence))
    checked = zip(checked_cells(stored), map(marked_columns, stored.misc), strict=True)
    return _entry(conllu, parsed) | {
        "record": record or unparsed_record(stored, strings),
        "strings": [*strings],
        "checked": [sorted(cells | marks) for cells, marks in checked],
        "objections": objections(stored, is_ud),
    }


def load_and_warm_up(files: dict[str, bytes]) -> None:
    """Hold these models, and use each in every way, so that no request waits for anything to load."""
    hold_models(files)
    samples = read(SAMPLE_TEST)[:4]
    text = "\n".join(sample.text for sample in samples)
    show(None, str(samples[0]))
    with warnings.catch_warnings(action="ignore"):  # the samples are English, whatever the model
        for model in filter(None, map(held_model, files)):
            parse_batch(model, samples, ParseOptions())
            if model.has("tokeniser"):
                parse_batch(model, sentences_in(text, model, []), ParseOptions())
            if model.parser.has_probabilities:
                for entry in read_text(model, text, [])["sentences"]:
                    pin = {"word": 1, "column": "head", "value": "0"}
                    edit(model, [entry["conllu"]], "set", pin, with_local=True)
                explain(model, str(samples[0]), 1)
    gc.freeze()
