"""Splitting and joining words and sentences. The text stays as it is, and a tree stays a tree.

The results are drafts, in which the values that had to be invented are not checked.
"""

import re

from gibbsdep.errors import GibbsdepError
from gibbsdep.serving.checked import ARC_COLUMNS, TAG_COLUMNS, checked_columns, make_draft, set_checked
from gibbsdep.serving.edits import cell_text
from gibbsdep.serving.rows import ROOT, ConlluRow, EditableSentence, comment_name
from gibbsdep.treebank.sentence import MAX_WORDS

#: The items of MISC that describe what follows a token.
_SPACING = ("SpaceAfter", "SpacesAfter")
#: Added to the IDs of new rows, and of a second sentence's, to keep them unique until they are renumbered.
_ID_OFFSET = 10 * MAX_WORDS


def split_word(sentence: EditableSentence, word: int, forms: list[str], multiword: bool = False) -> None:
    """Into tokens if the forms spell the word, and otherwise into the words of a multiword token."""
    first, forms = sentence.word(word), [cell_text(form, "form") for form in forms]
    if len(forms) < 2:
        raise GibbsdepError("put a space where the word is to be split")
    make_draft(sentence)
    parts = [first]
    for number, form in enumerate(forms[1:]):
        arc = {"head": first.id, "deprel": "dep"} if first.head != "_" else {}
        parts.append(ConlluRow(str(_ID_OFFSET + number), form, upos=first.upos, **arc))
    token, at = sentence.multiword_of(first), sentence.rows.index(first)
    gaps = re.fullmatch("( ?)".join(map(re.escape, forms)), first.form)
    sentence.rows[at : at + 1] = parts
    if token:
        start, end = token.id.split("-")
        token.id = f"{start}-{parts[-1].id if end == first.id else end}"
    elif multiword or not gaps:
        if " " in first.form:
            raise GibbsdepError("a multiword token cannot hold a space; first split the word at its spaces")
        token = ConlluRow(f"{first.id}-{parts[-1].id}", first.form)
        _move_items(first, token, (*_SPACING, "SpacesBefore", "SpacesInToken", "TokenRange"))
        sentence.rows.insert(at, token)
    else:
        _move_items(first, parts[-1], _SPACING)
        _drop_items(first, ("SpacesInToken", "TokenRange"))
        for part, gap in zip(parts, gaps.groups(), strict=False):
            part.set_item("SpaceAfter", None if gap else "No")
    first.form, first.lemma = forms[0], "_"
    set_checked(first, ())
    sentence.renumber()


def join_words(sentence: EditableSentence, word: int) -> None:
    """Join a word with the next. The arc of the one that is nearer to the root stays."""
    first = sentence.word(word)
    if word == len(sentence.words):
        raise GibbsdepError("this is the last word; select the first of the two words to join")
    second = sentence.word(word + 1)
    token = sentence.multiword_of(first)
    if token is not sentence.multiword_of(second):
        raise GibbsdepError(
            "only one of the two is in this multiword token; join the token's own words first"
        )
    make_draft(sentence)
    if _depth(sentence, second) < _depth(sentence, first):
        for column in (*TAG_COLUMNS, *ARC_COLUMNS, "deps"):
            setattr(first, column, getattr(second, column))
    if token and token.id == f"{first.id}-{second.id}":
        first.form, first.misc = token.form, token.misc
        sentence.rows.remove(token)
    else:
        first.form += ("" if token or first.item("SpaceAfter") == "No" else " ") + second.form
        _move_items(second, first, _SPACING)
        _drop_items(first, ("SpacesInToken", "TokenRange"))
    first.lemma = "_"
    set_checked(first, ())
    sentence.rows.remove(second)
    sentence.rename({second.id: first.id})
    sentence.renumber()


def split_sentence(sentence: EditableSentence, word: int, new_id: str) -> list[EditableSentence]:
    """The second sentence starts at `word`, and gets the `sent_id` `new_id` if the first has one."""
    start = sentence.word(word)
    token = sentence.multiword_of(start)
    if word == 1 or (token and not token.id.startswith(f"{start.id}-")):
        raise GibbsdepError("select the word that is to start the second sentence, outside a multiword token")
    make_draft(sentence)
    depths = {row.id: _depth(sentence, row) for row in sentence.words}
    root_label = next((row.deprel for row in sentence.words if row.head == ROOT), "root")
    at = sentence.rows.index(token or start)
    second = EditableSentence([], sentence.rows[at:])
    del sentence.rows[at:]
    if start.item("NewPar"):
        start.set_item("NewPar", None)
        second.comments.append("# newpar")
    for name, value in (("sent_id", cell_text(new_id, "sent_id")), ("text", ""), ("checked", "no")):
        if sentence.comment(name) is not None:
            second.set_comment(name, value)
    for half in (sentence, second):
        own = {row.id for row in half.words}
        orphans = sorted(
            (row for row in half.words if row.head not in {*own, "_"}), key=lambda row: depths[row.id]
        )
        for row in orphans:
            if row.head != ROOT:
                _reattach(row, *((ROOT, root_label) if row is orphans[0] else (orphans[0].id, row.deprel)))
        half.renumber()
        _rewrite_text(half)
    return [sentence, second]


def join_sentences(first: EditableSentence, second: EditableSentence) -> None:
    """Append `second` to `first`. Its root comes under the first's, as parataxis."""
    make_draft(first)
    make_draft(second)
    names = [*map(comment_name, second.comments)]
    if any(name.startswith("newdoc") for name in names):
        raise GibbsdepError("the next sentence starts a new document, so the two cannot be joined")
    if any(name.startswith("newpar") for name in names):
        second.rows[0].set_item("NewPar", "Yes")
    for line, name in zip(second.comments, names, strict=True):
        if first.comment(name) is None and not name.startswith("newpar"):
            first.comments.append(line)
        elif name.startswith(("text_", "translit")):
            first.set_comment(name, f"{first.comment(name)} {second.comment(name)}")
    second.rename({row.id: f"{_ID_OFFSET}{row.id}" for row in second.rows if not row.is_multiword})
    root = next((row for row in first.words if row.head == ROOT), None)
    for row in second.words:
        if root and row.head == ROOT:
            _reattach(row, root.id, "parataxis" if row.deprel == "root" else "dep")
    first.rows += second.rows
    first.renumber()
    _rewrite_text(first)


def _reattach(word: ConlluRow, head: str, label: str) -> None:
    word.attach(head, label)
    set_checked(word, checked_columns(word) - {*ARC_COLUMNS})


def _depth(sentence: EditableSentence, word: ConlluRow) -> int:
    """The number of the word's ancestors. A cycle ends the count."""
    heads = {row.id: row.head for row in sentence.words}
    depth, head = 0, word.head
    while head in heads:
        depth, head = depth + 1, heads.pop(head)
    return depth


def _move_items(source: ConlluRow, target: ConlluRow, names: tuple[str, ...]) -> None:
    for name in names:
        target.set_item(name, source.item(name))
    _drop_items(source, names)


def _drop_items(row: ConlluRow, names: tuple[str, ...]) -> None:
    for name in names:
        row.set_item(name, None)


def _rewrite_text(sentence: EditableSentence) -> None:
    if sentence.comment("text") is not None:
        pieces = (token.form + " " * (token.item("SpaceAfter") != "No") for token, _ in sentence.tokens())
        sentence.set_comment("text", "".join(pieces).rstrip(" "))
