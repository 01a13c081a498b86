"""Telling the user when the input is unlike the training data, in its language or in its tags."""

import warnings
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.features.input_tags import Fault
from gibbsdep.features.lexicon import fold, is_plain_word
from gibbsdep.inference.options import ParseOptions
from gibbsdep.model.model import Model, has_no_tags
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.treebank.sentence import Sentence

#: The language is judged by so many different words at most, and not on fewer running words than so many.
_MOST_WORDS, _FEWEST_WORDS = 100, 20
#: In the model's language, more of them than this are among its commonest, as a share of what training had.
_LEAST_KNOWN = 0.2
#: Sentences that come one at a time are pooled until there are so many.
_POOLED = 20


class Mismatch(NamedTuple):
    column: str  #: `form` or `tags`
    message: str


def find_mismatches(model: Model, sentences: Sequence[Sentence], options: ParseOptions) -> list[Mismatch]:
    """Judge a batch that has not been through the tagger."""
    messages = {"form": _language(model.parser, sentences), "tags": _tags(model, sentences, options)}
    return [Mismatch(column, message) for column, message in messages.items() if message]


def _language(model: ParserModel, sentences: Sequence[Sentence]) -> str | None:
    """Each word counts once, since two languages may well share a few short words of high frequency."""
    if "form" not in model.lexicon.columns or not sentences:
        return None
    forms = [*islice(chain.from_iterable(each.forms for each in sentences), 10 * _MOST_WORDS)]
    place = f"{sentences[0].source}: " if sentences[0].source else ""
    if len(forms) > 1 and {*forms} == {"_"}:
        return f"{place}FORM is empty, so accuracy will suffer; train a model with --ignore form"
    plain = [*filter(is_plain_word, forms)]
    if len(sentences) < 3 or len(plain) < _FEWEST_WORDS:
        return None
    words = [*dict.fromkeys(map(fold, plain))][:_MOST_WORDS]
    unknown = [word for word in words if word not in model.lexicon.form_shares]
    known, usual = len(words) - len(unknown), sum(model.lexicon.form_shares.values()) * len(words)
    if known >= int(_LEAST_KNOWN * usual + 0.5):
        return None
    return (
        f"{place}hardly any word is known to the model (the input has {_listed(unknown)}), so accuracy will "
        "suffer. Check that the model is one for the input's language and script"
    )


def _tags(model: Model, sentences: Sequence[Sentence], options: ParseOptions) -> str | None:
    can_tag = model.has("tagger")
    if options.retag:
        return None
    for sentence in sentences:
        if (can_tag and has_no_tags(sentence)) or not (faults := model.parser.tag_checker.faults(sentence)):
            continue
        if can_tag and options.keep_tags and not any(fault.values for fault in faults):
            continue  # the user has asked for the gaps to be filled
        place = f"{sentence.place}: " if sentence.source else ""
        effect = (
            "The model tags such sentences for the parse; the output keeps your values and fills the gaps"
            if can_tag
            else "The model has no tagger, so accuracy will suffer. Tag the input as the training data were "
            f"tagged, or train a model with --ignore {','.join(fault.column for fault in faults)}"
        )
        return f"{place}{'; '.join(map(_finding, faults))}. {effect}"
    return None


def _finding(fault: Fault) -> str:
    what = f"values that the model cannot use ({_listed(fault.values)})" if fault.values else "gaps"
    return f"{fault.column.upper()} has {what}"


def _listed(values: Iterable[str]) -> str:
    return " ".join(f"{value!r:.40}" for value in islice(dict.fromkeys(values), 5))


class MismatchLog:
    """Warns once of the language, and once of the tags."""

    def __init__(self) -> None:
        self._columns: set[str] = set()
        self._waiting: list[Sentence] = []

    def check(self, model: Model, batch: Sequence[Sentence], options: ParseOptions) -> None:
        """One sentence says little of the language, so single ones are also judged together."""
        self.warn(find_mismatches(model, batch, options))
        if len(batch) == 1:
            self._waiting.append(batch[0])
            if len(self._waiting) >= _POOLED:
                pooled, self._waiting = self._waiting, []
                if message := _language(model.parser, pooled):
                    self.warn([Mismatch("form", message)])

    def warn(self, mismatches: Iterable[Mismatch]) -> None:
        for column, message in mismatches:
            if column not in self._columns:
                self._columns.add(column)
                warnings.warn(message, GibbsdepWarning, stacklevel=3)
