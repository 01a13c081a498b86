"""The one way through which every edit goes, and where its promises are kept.

An edit that would touch a person's work beyond its own cell waits for their yes, and so does approving what
the validator objects to. An approved sentence that is changed must be approved again.
"""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from gibbsdep.serving import boundaries, edits, segmentation
from gibbsdep.serving.cells import COLUMNS, Word, comment, set_comment, tokens_of, words_of
from gibbsdep.serving.checked import approve, is_open_draft, mark_as_guessed, opened, protected_cells
from gibbsdep.serving.references import connect_graph, has_graph
from gibbsdep.serving.validation import mend_spelling, objections, require_tree, typed_value
from gibbsdep.treebank.drafts import ANNOTATION_COLUMNS, ARC_COLUMNS, CheckState, state_of
from gibbsdep.treebank.sentence import Sentence

#: Each takes the sentences and then the page's arguments, and changes the first or returns the new ones.
EDITS: dict[str, Callable[..., list[Sentence] | None]] = {
    "set": edits.set_value,
    "accept": edits.set_value,  # an audit's suggestion
    "confirm": edits.confirm,
    "release": edits.release,
    "guess": mark_as_guessed,
    "approve": approve,
    "setForm": segmentation.set_form,
    "splitWord": segmentation.split_word,
    "joinWords": segmentation.join_words,
    "splitSentence": boundaries.split_sentence,
    "joinSentences": boundaries.join_sentences,
    "delete": boundaries.delete_sentence,
}
_MOST_NAMED = 3


class Change(NamedTuple):
    sentences: list[Sentence]
    question: str  #: the person must answer it with yes, unless it is empty
    to_guess: Collection[str]  #: the columns whose guesses the edit has outdated


def change(old: list[Sentence], name: str, arguments: dict[str, Any], is_ud: bool) -> Change:
    """Make an edit of copies of the sentences."""
    before, sentences = opened(old[0]), [*map(opened, old)]
    if name == "set" and is_ud:
        arguments = arguments | {"value": typed_value(arguments["column"], arguments["value"])}
    if name == "approve" and is_ud:
        mend_spelling(sentences[0])
    new = EDITS[name](*sentences, **arguments)
    new = sentences[:1] if new is None else new
    if name == "delete":
        return Change(new, f"Delete the sentence “{before.text:.200}”?", ())
    after = new[0]
    if name == "approve":
        require_tree(after)
        found = [f"{_named(Word(after, word))}: {text}" for word, text in objections(after, is_ud)]
        return Change(new, "\n".join(["Approve it in spite of this?", *found]) if found else "", ())
    if has_graph(before) and (after.heads, after.labels) != (before.heads, before.labels):
        for sentence in new:
            connect_graph(sentence)
    question = _loss(old[0], after, name, arguments) if name in ("set", "accept", "release", "guess") else ""
    if name == "joinSentences":
        approved = " It is approved." * (state_of(old[1]) == CheckState.CHECKED)
        question = f"Join this sentence with the next one in the file, “{old[1].text:.200}”?{approved}"
    is_changed = _values(before) != _values(after)
    if is_changed and comment(after, "checked") == "yes":
        is_sound = {*objections(after, is_ud)} <= {*objections(before, is_ud)}
        if not (name == "accept" and is_sound and not question):
            set_comment(after, "checked", "changed")
    column = arguments.get("column", "")
    if name in ("set", "accept", "confirm") and not (is_changed and column in ("upos", *ARC_COLUMNS)):
        return Change(new, question, ())  # a lemma, or a value that stays, is no reason to parse again
    keeps_tags = column in ARC_COLUMNS and None not in before.heads
    return Change(new, question, ARC_COLUMNS if keeps_tags else ANNOTATION_COLUMNS)


def _loss(before: Sentence, after: Sentence, name: str, arguments: dict[str, Any]) -> str:
    """Ask about the person's values that the edit changes or leaves to the parser, but for its own cell."""
    lost: dict[str, list[str]] = {}
    own = {arguments.get("column")}
    if name == "release" and state_of(before) == CheckState.DRAFT:
        own = {*ANNOTATION_COLUMNS}
    is_open = is_open_draft(after)
    for old, new, protected in zip(words_of(before), words_of(after), protected_cells(before), strict=True):
        for column in ANNOTATION_COLUMNS:
            is_kept = old[column] == new[column] and (not is_open or column in new.marks)
            if (
                column in protected
                and not is_kept
                and not (old.id == arguments.get("word") and column in own)
            ):
                lost.setdefault(_named(old), []).append(_new_value(new, column))
    if not lost:
        return ""
    words = ", ".join([*lost][:_MOST_NAMED]) + f" and {len(lost) - _MOST_NAMED} more" * (
        len(lost) > _MOST_NAMED
    )
    if name in ("guess", "release"):
        return f"This sentence counts as a person's work. Let the parser replace the values of {words}?"
    cells = [f"{word} gets {' and '.join(values)}." for word, values in lost.items()]
    return "\n".join(["To keep a tree, this also changes what a person set. Go on?", *cells])


def _new_value(word: Word, column: str) -> str:
    if column == "head":
        return f"the head {_named(Word(word.sentence, word['head'])) if word['head'] else 'ROOT'}"
    return f"the {'label' if column == 'deprel' else column} {word[column]}"


def _named(word: Word) -> str:
    return f"“{word['form']:.40}” ({word.id})"


def _values(sentence: Sentence) -> list[list]:
    """Return all that an approval covers."""
    forms = [form for form, _ in tokens_of(sentence).values()]
    return [forms, *([*getattr(sentence, name)] for name in COLUMNS.values() if name != "misc")]
