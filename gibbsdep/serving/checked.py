"""Writing the marks that tell a person's annotation from guesses. `treebank/drafts.py` reads them."""

import math
from dataclasses import replace

from gibbsdep.serving.cells import comment, set_comment, words_of
from gibbsdep.serving.references import drop_stale_graph
from gibbsdep.treebank.drafts import (
    ANNOTATION_COLUMNS,
    CHECKSUM_COMMENT,
    CheckState,
    checked_cells,
    checksum,
    state_of,
)
from gibbsdep.treebank.metadata import without_items
from gibbsdep.treebank.sentence import Sentence

#: This comment says from how many words the model that made a draft's guesses had learned.
MAKER_COMMENT = "draft_model_words"


def opened(sentence: Sentence) -> Sentence:
    """Return a copy to edit. A draft has its marks, and no checksum until `as_text`."""
    copy = replace(sentence)
    if state_of(sentence) == CheckState.DRAFT:
        _mark(copy, checked_cells(sentence))
        mark_as_guessed(copy)
        if None not in copy.heads:
            drop_stale_graph(copy)
        if maker_words(copy) == 0:  # so that a stopgap label like `dep` is not taken for a parser's work
            set_comment(copy, MAKER_COMMENT, "0")
    copy.misc = without_items(copy.misc, ("TagProb=", "HeadProb=", "LabelProb="))  # an edit outdates them
    set_comment(copy, "tree_prob", None)
    return copy


def as_text(sentence: Sentence) -> str:
    """Return the CoNLL-U to store for an opened sentence."""
    copy = replace(sentence)
    if is_open_draft(sentence):
        set_comment(copy, CHECKSUM_COMMENT, checksum(sentence))
    return str(copy)


def is_open_draft(sentence: Sentence) -> bool:
    """Say whether the parser may write in an opened sentence."""
    return comment(sentence, "checked") == "no" and comment(sentence, CHECKSUM_COMMENT) is None


def maker_words(draft: Sentence) -> float:
    """Return the strength of the model behind a draft's guesses, which is infinite for an unknown parser."""
    if (words := comment(draft, MAKER_COMMENT) or "").isdecimal():
        return int(words)
    cells = zip(draft.heads, checked_cells(draft), strict=True)
    return math.inf if any(head is not None and "head" not in own for head, own in cells) else 0


def protected_cells(sentence: Sentence) -> list[set[str]]:
    """Return each word's columns that may hold a person's work. In a finished sentence, that is all."""
    if state_of(sentence) == CheckState.DRAFT:
        return checked_cells(sentence)
    return [{*ANNOTATION_COLUMNS} for _ in sentence.forms]


def make_draft(sentence: Sentence) -> None:
    """Make room for guesses in a finished sentence, all of whose values stay checked."""
    if comment(sentence, "checked") != "no":
        _mark(sentence, protected_cells(sentence))
        mark_as_guessed(sentence)
        set_comment(sentence, MAKER_COMMENT, "0")


def mark_as_guessed(sentence: Sentence) -> None:
    """Let the parser change all but the values that are marked as checked."""
    set_comment(sentence, "checked", "no")
    set_comment(sentence, CHECKSUM_COMMENT, None)


def approve(sentence: Sentence, kept: dict) -> None:
    """`kept` has, by a word's ID, the column that an audit doubts. Approving rejects those findings."""
    is_draft = comment(sentence, "checked") == "no"  # elsewhere the marks stay, as answers to an audit
    for word in words_of(sentence):
        word.mark({str(kept.get(str(word.id))), *(() if is_draft else word.marks)})
    for name, value in ("checked", "yes"), (CHECKSUM_COMMENT, None), (MAKER_COMMENT, None):
        set_comment(sentence, name, value)


def _mark(sentence: Sentence, columns: list[set[str]]) -> None:
    for word, own in zip(words_of(sentence), columns, strict=True):
        word.mark(own)
