"""A person's changes to the annotation of one sentence. Each leaves a tree a tree."""

import re
import unicodedata

from gibbsdep.errors import GibbsdepError
from gibbsdep.serving.checked import (
    ANNOTATION_COLUMNS,
    ARC_COLUMNS,
    TAG_COLUMNS,
    checked_columns,
    is_draft,
    make_draft,
    mark_as_approved,
    set_checked,
)
from gibbsdep.serving.rows import ROOT, ConlluRow, EditableSentence
from gibbsdep.treebank.annotation import check_heads

_FEATURE = re.compile(r"[^\s=|]+=[^\s=|]+")


def set_value(sentence: EditableSentence, word: int, column: str, value: str) -> None:
    """Set a cell, and mark it as checked."""
    row = sentence.word(word)
    if column not in ANNOTATION_COLUMNS:
        raise GibbsdepError(f"the column {column!r:.20} cannot be set")
    value = cell_text(value, column)
    if column == "head":
        _set_head(sentence, row, value)
    elif column == "deprel":
        _set_label(sentence, row, value)
    else:
        setattr(row, column, _sorted_features(sentence, value) if column == "feats" else value)
    set_checked(row, {column, *checked_columns(row)})


def confirm(sentence: EditableSentence, word: int, column: str = "") -> None:
    """Mark a word's value as checked, as it is; with no `column`, all that it has."""
    row = sentence.word(word)
    blank = {name for name in ("upos", *ARC_COLUMNS) if getattr(row, name) == "_"}
    set_checked(row, checked_columns(row) | ({*([column] if column else ANNOTATION_COLUMNS)} - blank))


def release(sentence: EditableSentence, word: int) -> None:
    """Leave all of a word's values to the parser."""
    make_draft(sentence)
    set_checked(sentence.word(word), ())


def approve(sentence: EditableSentence) -> None:
    is_tagged = any(word.upos != "_" for word in sentence.words)
    for word in sentence.words:
        for column in ("upos",) * is_tagged + ARC_COLUMNS:
            if getattr(word, column) == "_":
                name = "label" if column == "deprel" else column.upper()
                raise GibbsdepError(f"word {word.id} {word.form!r:.40} has no {name} yet; give it one")
    parsed = sentence.to_sentence()
    check_heads(parsed, single_root="root" in parsed.labels)
    mark_as_approved(sentence)


def fill_guesses(draft: EditableSentence, parsed: EditableSentence) -> None:
    """Take from `parsed` every value that is not checked."""
    for word, guess in zip(draft.words, parsed.words, strict=True):
        checked = checked_columns(word)
        for column in {*TAG_COLUMNS} - checked:
            setattr(word, column, getattr(guess, column))
        word.attach(*(getattr(word if column in checked else guess, column) for column in ARC_COLUMNS))
    drop_probabilities(draft)
    draft.renumber()


def drop_probabilities(sentence: EditableSentence) -> None:
    """Those that `parse --confidence` wrote no longer hold once the sentence has changed."""
    sentence.set_comment("tree_prob", None)
    for word in sentence.words:
        for name in ("TagProb", "HeadProb", "LabelProb") if "Prob=" in word.misc else ():
            word.set_item(name, None)


def cell_text(value: object, column: str) -> str:
    text = unicodedata.normalize("NFC", " ".join(str(value).split())) or "_"
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise GibbsdepError(f"{column.upper()} cannot hold a control character")
    if " " in text and column not in ("form", "lemma", "feats"):
        raise GibbsdepError(f"{column.upper()} cannot hold a space")
    return text


def _sorted_features(sentence: EditableSentence, value: str) -> str:
    """In the order that CoNLL-U demands. Spaces serve as well as bars."""
    features = {*value.replace("|", " ").split()} - {"_"}
    usual = [feature for word in sentence.words if word.feats != "_" for feature in word.feats.split("|")]
    if not all(map(_FEATURE.fullmatch, usual)):  # a treebank with conventions of its own
        return "|".join(value.split())
    for feature in features:
        if not _FEATURE.fullmatch(feature):
            raise GibbsdepError(f"a feature is written like Case=Nom, not {feature!r:.40}")
    if len({feature.partition("=")[0] for feature in features}) < len(features):
        raise GibbsdepError("a feature is named twice; write several values like Case=Acc,Nom")
    return "|".join(sorted(features, key=str.lower)) or "_"


def _set_head(sentence: EditableSentence, word: ConlluRow, head: str) -> None:
    if head == word.id:
        raise GibbsdepError("a word cannot be its own head")
    if head != ROOT and head not in [each.id for each in sentence.words]:
        raise GibbsdepError(f"the sentence has no word {head:.20}")
    if head == word.head:
        return
    root_label = next((each.deprel for each in sentence.words if each.head == ROOT), "root")
    label = word.deprel
    if other := _displaced_word(sentence, word, head):
        # The two words change places: the other one takes over this one's arc, or comes under the new root.
        arc = (word.id, _as_non_root(label)) if head == ROOT else (word.head, label)
        if word.head == ROOT:
            label = other.deprel
        other.attach(*arc)
        set_checked(other, checked_columns(other) - {*ARC_COLUMNS})
    label = root_label if head == ROOT else _as_non_root(label)
    if label != word.deprel:
        set_checked(word, checked_columns(word) - {"deprel"})
    word.attach(head, label)


def _displaced_word(sentence: EditableSentence, word: ConlluRow, head: str) -> ConlluRow | None:
    """The word that must move if `word` gets this head: the old root, or one on the cycle that arises."""
    if head == ROOT:  # a treebank that calls its roots otherwise may allow several
        return next((each for each in sentence.words if (each.head, each.deprel) == (ROOT, "root")), None)
    by_id = {each.id: each for each in sentence.words}
    path: list[ConlluRow] = []
    while head in by_id and head != word.id and by_id[head] not in path:
        path.append(by_id[head])
        head = path[-1].head
    if head != word.id:
        return None
    guessed = [each for each in path if is_draft(sentence) and "head" not in checked_columns(each)]
    return (guessed or path)[0]


def _as_non_root(label: str) -> str:
    return "dep" if label == "root" else label


def _set_label(sentence: EditableSentence, word: ConlluRow, label: str) -> None:
    if label == "_":
        raise GibbsdepError("a label cannot be empty")
    if label == "root":
        _set_head(sentence, word, ROOT)
    elif (word.head, word.deprel) == (ROOT, "root"):
        guessed = [each for each in sentence.words if "head" not in checked_columns(each)]
        new_root = next((each for each in guessed if each.head == word.id), None)
        if not (is_draft(sentence) and word in guessed and new_root):
            raise GibbsdepError("this word is the root, whose label is root; give it another head first")
        _set_head(sentence, word, new_root.id)
    word.attach(word.head, label)
