"""A person's changes to the values of one opened sentence. Each leaves a tree a tree."""

import unicodedata

from gibbsdep.errors import GibbsdepError
from gibbsdep.serving.cells import COLUMNS, Word, words_of
from gibbsdep.serving.checked import is_open_draft, make_draft, mark_as_guessed
from gibbsdep.serving.references import attach, edges_in
from gibbsdep.treebank.drafts import ANNOTATION_COLUMNS, ARC_COLUMNS
from gibbsdep.treebank.sentence import Sentence


def set_value(sentence: Sentence, word: int, column: str, value: str) -> None:
    """Set a cell, and mark it as checked."""
    if column not in COLUMNS or column == "form":
        raise GibbsdepError(f"the column {column!r:.20} cannot be set")
    target, value = Word(sentence, word), cell_text(value, column)
    marks = target.marks
    if column == "head":
        if not (value.isdecimal() and int(value) <= len(sentence)):
            raise GibbsdepError(f"the sentence has no word {value:.20}")
        _set_head(target, int(value))
    elif column == "deprel":
        _set_label(target, value)
    elif column == "deps" and value != "_" and "|".join(map(":".join, edges_in(value))) != value:
        raise GibbsdepError("DEPS is written like 2:nsubj|4:nsubj")
    else:
        target[column] = value
    target.mark(marks if column == "misc" else {column, *target.marks})


def confirm(sentence: Sentence, word: int, column: str = "") -> None:
    """Mark a word's value as checked, as it is; with no `column`, all that it has."""
    target = Word(sentence, word)
    filled = {name for name in ANNOTATION_COLUMNS if target[name] not in ("_", None)}
    if "upos" in filled and {*sentence.feats} != {"_"}:  # then `_` means that the word has no features
        filled.add("feats")
    target.mark(target.marks | (filled & {column} if column else filled))


def release(sentence: Sentence, word: int) -> None:
    """Leave all of a word's values to the parser."""
    make_draft(sentence)
    mark_as_guessed(sentence)
    Word(sentence, word).mark(set())


def move(word: Word, head: int | None, label: str) -> None:
    """Give a word an arc that nobody chose. What that changes is no longer checked."""
    changed = {column for column, new in zip(ARC_COLUMNS, (head, label), strict=True) if word[column] != new}
    attach(word, head, label)
    word.mark(word.marks - changed)


def cell_text(value: object, column: str) -> str:
    text = unicodedata.normalize("NFC", " ".join(str(value).split())) or "_"
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise GibbsdepError(f"{column.upper()} cannot hold a control character")
    if column == "feats":
        return "|".join(text.replace("|", " ").split()) or "_"
    if " " in text and column not in ("form", "lemma", "misc"):
        raise GibbsdepError(f"{column.upper()} cannot hold a space")
    return text


def _set_head(word: Word, head: int) -> None:
    if head == word.id:
        raise GibbsdepError("a word cannot be its own head")
    if head == word["head"]:
        return
    root_label = next((each["deprel"] for each in words_of(word.sentence) if each["head"] == 0), "root")
    label = word["deprel"]
    if other := _displaced_word(word, head):
        # The two words change places: the other one takes over this one's arc, or comes under the new root.
        is_pinned = is_open_draft(word.sentence) and "deprel" in other.marks
        if head == 0:
            move(other, word.id, _as_non_root(label))
        elif word["head"] == 0:
            label = other["deprel"]
            move(other, 0, word["deprel"])
        else:
            move(other, word["head"], other["deprel"] if is_pinned else label)
    move(word, head, root_label if head == 0 else _as_non_root(label))


def _displaced_word(word: Word, head: int | None) -> Word | None:
    """Find the word that must move if `word` gets this head: the old root, or one on the new cycle."""
    sentence = word.sentence
    if head == 0:  # a treebank that calls its roots otherwise may allow several
        return next((each for each in words_of(sentence) if _is_root(each)), None)
    path: list[Word] = []
    while head and head != word.id and 0 < head <= len(sentence) and len(path) < len(sentence):
        path.append(Word(sentence, head))
        head = path[-1]["head"]
    if head != word.id:
        return None
    return min(path, key=_pinned) if is_open_draft(sentence) else path[0]


def _set_label(word: Word, label: str) -> None:
    if label == "_":
        raise GibbsdepError("a label cannot be empty")
    if label == "root":
        _set_head(word, 0)
    elif _is_root(word):
        others = [each for each in words_of(word.sentence) if each.id != word.id and not any(_pinned(each))]
        if not (is_open_draft(word.sentence) and "head" not in word.marks and others):
            raise GibbsdepError("this word is the root, whose label is root; give it another head first")
        _set_head(min(others, key=lambda each: each["head"] != word.id), 0)
    attach(word, word["head"], label)


def _pinned(word: Word) -> list[bool]:
    return [column in word.marks for column in ARC_COLUMNS]


def _is_root(word: Word) -> bool:
    return (word["head"], word["deprel"]) == (0, "root")


def _as_non_root(label: str) -> str:
    return "dep" if label == "root" else label
