"""One sentence, held by column."""

import operator
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, Self

from gibbsdep.errors import GibbsdepError

MAX_WORDS = 2000
#: The ID column of the longest sentence.
WORD_IDS = [str(word_id) for word_id in range(1, MAX_WORDS + 1)]

_HEAD_TEXT: dict[int | None, str] = {None: "_", 0: "0", **dict(enumerate(WORD_IDS, 1))}
_head_text = _HEAD_TEXT.__getitem__
_join_cells = "\t".join
_WORDS_IN_REPR = 12


@dataclass(slots=True, repr=False, eq=False)
class Sentence:
    """The words of a sentence, with one sequence for each CoNLL-U column; item `d` is word `d + 1`.

    A column holds the file's text, `_` included. `str(sentence)` is CoNLL-U. The last four attributes are
    not written, and do not count in `==`. The last three are known only if the sentence was split from text.

    Attributes:
        forms: the words.
        lemmas: their dictionary forms.
        upos: their universal parts of speech.
        xpos: the treebank's own tags.
        feats: their morphological features.
        heads: the ID of each word's head, 0 for the root, or None where it is unknown.
        labels: the relations (DEPREL).
        deps: enhanced dependencies.
        misc: other notes, such as `HeadProb=0.98`.
        other_lines: comments, multiword tokens and empty nodes, each with the number of words before it.
        source: the file that it was read from.
        line: where it starts there.
        extra_columns: the columns of CoNLL-U Plus beyond the usual ten, each with its name.
        doc_id: the id of the document that it comes from.
        spans: each word's start and end in the text, as in a slice.
        word_probabilities: for each word, the tokeniser's probability that it is a word.
        boundary_probabilities: and that a sentence ends after it.
    """

    forms: Sequence[str]
    lemmas: Sequence[str]
    upos: Sequence[str]
    xpos: Sequence[str]
    feats: Sequence[str]
    heads: Sequence[int | None]
    labels: Sequence[str]
    deps: Sequence[str]
    misc: Sequence[str]
    other_lines: Sequence[tuple[int, str]] = ()
    source: str = ""
    line: int = 0
    extra_columns: Sequence[tuple[str, Sequence[str]]] = ()
    _: KW_ONLY
    doc_id: str | None = None
    spans: Sequence[tuple[int, int]] | None = None
    word_probabilities: Sequence[float] | None = None
    boundary_probabilities: Sequence[float] | None = None
    #: If a model gave it all its lemmas and tags: that tagger's checksum, and those columns as they were.
    _guessed_tags: tuple | None = None

    def __post_init__(self) -> None:
        if type(self.heads) is not list:  # such as the array that `decode` gives
            self.heads = _head_column(self.heads, len(self.forms))

    @classmethod
    def from_words(
        cls,
        forms: Iterable[str],
        *,
        lemmas: Iterable[str | None] | None = None,
        upos: Iterable[str | None] | None = None,
        xpos: Iterable[str | None] | None = None,
        feats: Iterable[str | None] | None = None,
        heads: Iterable[int | None] | None = None,
        labels: Iterable[str | None] | None = None,
    ) -> Self:
        """Build a sentence from columns. A missing column or value (None, NaN) becomes `_`.

        Args:
            forms: 1 to 2,000 words.
            lemmas: one for each word, as in the other columns.
            upos: universal parts of speech.
            xpos: the treebank's own tags.
            feats: such as `"Case=Nom|Number=Sing"`.
            heads: IDs from 1, and 0 for the root.
            labels: relations.

        Returns:
            The sentence.

        Raises:
            GibbsdepError: for columns of different lengths, an empty word, or a tab or line break in a value.

        Examples:
            >>> gibbsdep.Sentence.from_words(["It", "rains"], upos=["PRON", "VERB"])
            <Sentence 'It rains', 2 words>
        """
        words = _as_list("forms", forms)
        length = len(words)
        if not 0 < length <= MAX_WORDS:
            raise GibbsdepError(f"a sentence must have 1 to {MAX_WORDS} words, and this one has {length}")
        if any(is_missing(word) or word == "" for word in words):
            hint = "pandas reads the words NA and null as missing, unless given keep_default_na=False"
            raise GibbsdepError(f"forms: a word is empty; leave it out ({hint})")
        return cls(
            forms=_text_column("forms", words, length),
            lemmas=_text_column("lemmas", lemmas, length),
            upos=_text_column("upos", upos, length),
            xpos=_text_column("xpos", xpos, length),
            feats=_text_column("feats", feats, length),
            heads=_head_column(heads, length),
            labels=_text_column("labels", labels, length),
            deps=["_"] * length,
            misc=["_"] * length,
            other_lines=[],
        )

    def with_parse(
        self, heads: Sequence[int | None], labels: Sequence[str], misc: Sequence[str] | None = None
    ) -> "Sentence":
        """Give the words another tree.

        Args:
            heads: one for each word.
            labels: likewise.
            misc: a new MISC column. Default: the old one.

        Returns:
            A new sentence. Changing it leaves this one as it is.

        Raises:
            GibbsdepError: if a column has the wrong length.
        """
        if misc is None:
            misc = self.misc
        if not len(self.forms) == len(heads) == len(labels) == len(misc):
            raise GibbsdepError(f"heads, labels and misc must have one value for each of {len(self)} words")
        return Sentence(
            [*self.forms], [*self.lemmas], [*self.upos], [*self.xpos], [*self.feats], copy(heads), [*labels],
            [*self.deps], [*misc], [*self.other_lines], self.source, self.line,
            [(name, [*column]) for name, column in self.extra_columns] if self.extra_columns else (),
            doc_id=self.doc_id, spans=self.spans, word_probabilities=self.word_probabilities,
            boundary_probabilities=self.boundary_probabilities, _guessed_tags=self._guessed_tags,
        )  # fmt: skip

    def line_of(self, word_id: int) -> int:
        """Find a word in the file.

        Args:
            word_id: its ID, from 1.

        Returns:
            The number of its line.
        """
        return self.line + word_id - 1 + sum(before < word_id for before, _ in self.other_lines)

    @property
    def place(self) -> str:
        """Where the sentence starts, as `file:line`."""
        return f"{self.source}:{self.line}" if self.source else "<sentence>"

    @property
    def sent_id(self) -> str | None:
        """The value of the `# sent_id` comment, if there is one."""
        return self._comment("sent_id")

    @property
    def text(self) -> str:
        """The value of the `# text` comment, or else the words with spaces between."""
        return self._comment("text") or " ".join(self.forms)

    def _comment(self, key: str) -> str | None:
        for _, line in self.other_lines:
            name, equals, value = line.partition("=")
            if equals and name.startswith("#") and name[1:].strip() == key:
                return value.strip(" ")
        return None

    def __eq__(self, other: object) -> bool:
        """By the values of the columns and lines, in whatever sequences, wherever they were read."""
        return self._values() == other._values() if isinstance(other, Sentence) else NotImplemented

    def _values(self) -> list[list]:
        columns = (
            self.forms, self.lemmas, self.upos, self.xpos, self.feats, self.heads, self.labels, self.deps,
            self.misc, self.other_lines, *([name, *column] for name, column in self.extra_columns),
        )  # fmt: skip
        return [list(column) for column in columns]

    def __len__(self) -> int:
        return len(self.forms)

    def __repr__(self) -> str:
        start = " ".join(self.forms[:_WORDS_IN_REPR]) + (" …" if len(self) > _WORDS_IN_REPR else "")
        place = f", {self.place}" if self.source else ""
        return f"<Sentence {start!r}, {len(self)} word{'s' * (len(self) != 1)}{place}>"

    def _repr_html_(self) -> str | None:
        """A notebook draws the tree, if there is one."""
        from gibbsdep.display.svg import draw_tree

        return draw_tree(self)

    def __str__(self) -> str:
        """The sentence as CoNLL text, with the blank line that ends it."""
        try:
            heads = [*map(_head_text, self.heads)]
        except KeyError:
            heads = ["_" if head is None else str(head) for head in self.heads]
        length = len(self.forms)
        ids = WORD_IDS[:length] if length <= MAX_WORDS else map(str, range(1, length + 1))
        rows = zip(
            ids, self.forms, self.lemmas, self.upos, self.xpos, self.feats, heads, self.labels, self.deps,
            self.misc, *[column for _, column in self.extra_columns], strict=True,
        )  # fmt: skip
        lines = [*map(_join_cells, rows), "\n"]
        for before, line in reversed(self.other_lines):
            lines.insert(before, line)
        return "\n".join(lines)


def with_columns(
    old: Sentence, tags: Sequence[Sequence[str]], heads: Sequence[int | None], labels: Sequence[str]
) -> Sentence:
    """Give the words other `tags` (LEMMA, UPOS, XPOS and FEATS) and another tree. The rest is shared.

    This is several times faster than `dataclasses.replace`.
    """
    lemmas, upos, xpos, feats = tags
    return Sentence(
        old.forms, lemmas, upos, xpos, feats, heads, labels, old.deps, old.misc, old.other_lines, old.source,
        old.line, old.extra_columns, doc_id=old.doc_id, spans=old.spans,
        word_probabilities=old.word_probabilities, boundary_probabilities=old.boundary_probabilities,
    )  # fmt: skip


def is_missing(value: object) -> bool:
    """Whether it is None, NaN, or pandas's NA, which cannot be compared."""
    is_nan = isinstance(value, Real) and value != value
    return value is None or is_nan or type(value).__name__ == "NAType"


def _as_list(name: str, values: Iterable, length: int | None = None) -> list:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise GibbsdepError(f"{name} must be a list with one value for each word, not {values!r:.40}")
    column = list(values)
    if length is not None and len(column) != length:
        raise GibbsdepError(f"{name} has {len(column)} values for {length} words")
    return column


def _text_column(name: str, values: Iterable[str | None] | None, length: int) -> list[str]:
    if values is None:
        return ["_"] * length
    column = ["_" if is_missing(value) or value == "" else value for value in _as_list(name, values, length)]
    for word_id, value in enumerate(column, 1):
        if not isinstance(value, str):
            raise GibbsdepError(f"{name}: word {word_id} has {value!r:.40}, which is not a string")
        if not value.isprintable() and any(c in "\t\n\r" or "\ud800" <= c <= "\udfff" for c in value):
            raise GibbsdepError(
                f"{name}: word {word_id} has {value!r:.40}; "
                "CoNLL text cannot hold a tab, a line break or a lone surrogate"
            )
    return column


def _head_column(heads: Iterable[int | None] | None, length: int) -> list[int | None]:
    if heads is None:
        return [None] * length
    try:
        return [*map(_as_head, _as_list("heads", heads, length))]
    except TypeError:
        raise GibbsdepError("heads must be whole numbers (0 for the root), or None where unknown") from None


def _as_head(value: Any) -> int | None:
    """pandas makes floats of a column of integers that has gaps."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return None if is_missing(value) else operator.index(value)


def relation_of(label: str) -> str:
    """Return a label without its subtype: `obl` for `obl:tmod`."""
    return label.partition(":")[0]
