"""Reading and changing a `Sentence` in place: one cell, one item of MISC, or one comment at a time."""

from dataclasses import dataclass
from typing import Any

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.blocks import Block, read_block
from gibbsdep.treebank.drafts import ANNOTATION_COLUMNS, ATTRIBUTES, marked_columns
from gibbsdep.treebank.metadata import multiwords_of, without_items
from gibbsdep.treebank.reader import only_valid
from gibbsdep.treebank.sentence import Sentence

#: The attribute of `Sentence` for each column of CoNLL-U after the ID.
COLUMNS = {"form": "forms", **ATTRIBUTES, "deps": "deps", "misc": "misc"}


@dataclass(frozen=True)
class Word:
    """A view of one word's cells, as in `word["lemma"]`. Its head is a number or None."""

    sentence: Sentence
    id: int

    def __post_init__(self) -> None:
        if not 1 <= self.id <= len(self.sentence):
            raise GibbsdepError(f"the sentence has no word {self.id}")

    def __getitem__(self, column: str) -> Any:
        return getattr(self.sentence, COLUMNS[column])[self.id - 1]

    def __setitem__(self, column: str, value: Any) -> None:
        values = [*getattr(self.sentence, COLUMNS[column])]  # a copy, since sentences may share a column
        values[self.id - 1] = value
        setattr(self.sentence, COLUMNS[column], values)

    @property
    def marks(self) -> set[str]:
        """The columns that MISC names as checked."""
        return marked_columns(self["misc"])

    def mark(self, columns: set[str]) -> None:
        names = [column.capitalize() for column in ANNOTATION_COLUMNS if column in columns]
        value = "All" if len(names) == len(ANNOTATION_COLUMNS) else ",".join(names)
        if value != (item(self["misc"], "Checked") or ""):
            self["misc"] = with_item(self["misc"], "Checked", value)


def words_of(sentence: Sentence) -> list[Word]:
    return [Word(sentence, number) for number in range(1, len(sentence) + 1)]


def tokens_of(sentence: Sentence) -> dict[int, tuple[str, str]]:
    """Return the FORM and MISC of each surface token, by the ID of its first word."""
    tokens = dict(enumerate(zip(sentence.forms, sentence.misc, strict=True), 1))
    for token in multiwords_of(sentence):
        tokens[token.start + 1] = token.form, token.other_columns.rpartition("\t")[2]
        for word in range(token.start + 2, token.end + 1):
            del tokens[word]
    return tokens


def item(misc: str, name: str) -> str | None:
    return next((each[len(name) + 1 :] for each in misc.split("|") if each.startswith(f"{name}=")), None)


def with_item(misc: str, name: str, value: str | None) -> str:
    """Return MISC with this value of an item, or for no value without the item."""
    (others,) = without_items([misc], (f"{name}=",))
    return f"{others}|{name}={value}".removeprefix("_|") if value else others


def comment_name(line: str) -> str | None:
    return line[1:].partition("=")[0].strip() if line.startswith("#") else None


def comment(sentence: Sentence, name: str) -> str | None:
    lines = (line for _, line in sentence.other_lines if comment_name(line) == name)
    return next((line.partition("=")[2].strip() for line in lines), None)


def set_comment(sentence: Sentence, name: str, value: str | None) -> None:
    """Put the comment in its old place, or else after the others. None removes it."""
    names = [*(comment_name(line) for _, line in sentence.other_lines), None]
    lines = [each for each in sentence.other_lines if comment_name(each[1]) != name]
    if value is not None:
        lines.insert(names.index(name if name in names else None), (0, f"# {name} = {value}"))
    sentence.other_lines = lines


def read_sentence(text: str, source: str = "", line: int = 1) -> Sentence:
    """Read the one sentence of this CoNLL-U text."""
    sentences = list(only_valid(read_block(Block(text, source, line), {})))
    if len(sentences) != 1:
        place = f"{source}:{line}: " if source else ""
        raise GibbsdepError(f"{place}expected one sentence, not {len(sentences)}; a blank line ends each")
    return sentences[0]
