"""One sentence, held by column."""

from collections.abc import Sequence
from dataclasses import dataclass, field

MAX_WORDS = 2000


@dataclass(slots=True)
class Sentence:
    """The syntactic words of a sentence, one sequence per CoNLL column; item `d` is word `d + 1`.

    A head is None where unknown. Every other column holds the file's text, `_` included.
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
    #: Comments, multiword tokens and empty nodes, each with the number of words that precede it.
    other_lines: Sequence[tuple[int, str]] = ()
    #: The file, and the line in it, where the sentence starts.
    source: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)

    def __len__(self) -> int:
        return len(self.forms)
