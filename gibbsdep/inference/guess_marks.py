"""Keeping a sentence's marks of a person's work true, once the model has written into it."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from operator import itemgetter

from gibbsdep.treebank.drafts import ANNOTATION_COLUMNS, CHECKSUM_COMMENT, checked_cells, marked_columns
from gibbsdep.treebank.metadata import without_items
from gibbsdep.treebank.sentence import Sentence

_TEXT = itemgetter(1)  # of a comment line


def has_marks(sentence: Sentence) -> bool:
    """This is the quick test that spares most sentences the rest."""
    return "Checked=" in "".join(sentence.misc) or "checked" in "".join(map(_TEXT, sentence.other_lines))


def with_guesses_marked(sentence: Sentence, source: Sentence, guessed: Iterable[Collection[str]]) -> Sentence:
    """`sentence` is `source` with the model's values in the `guessed` columns of each word.

    An approved sentence becomes a draft, in which the values that are still the person's are marked.
    """
    guessed = list(guessed)
    if not any(guessed):
        return sentence
    has_verdict = "checked" in map(_comment_name, source.other_lines)
    checked = checked_cells(source) if has_verdict else [*map(marked_columns, source.misc)]
    cells = zip(without_items(sentence.misc, ("Checked=",)), checked, guessed, strict=True)
    lines = [
        (line[0], "# checked = no") if _comment_name(line) == "checked" else line
        for line in sentence.other_lines
        if _comment_name(line) != CHECKSUM_COMMENT
    ]
    misc = [_with_mark(cell, own.difference(lost)) for cell, own, lost in cells]
    return replace(sentence, misc=misc, other_lines=lines)


def _with_mark(misc: str, columns: set[str]) -> str:
    names = [column.capitalize() for column in ANNOTATION_COLUMNS if column in columns]
    mark = "Checked=" + ("All" if len(names) == len(ANNOTATION_COLUMNS) else ",".join(names))
    return misc if not names else mark if misc == "_" else f"{misc}|{mark}"


def _comment_name(line: tuple[int, str]) -> str:
    return line[1][1:].partition("=")[0].strip()
