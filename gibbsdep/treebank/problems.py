"""What can be wrong with a file: errors, which stop a sentence, and repairs, which earn a warning."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.treebank.sentence import MAX_WORDS, Sentence

MAX_LINE_CHARACTERS = 200_000

LINE_TOO_LONG = f"the line is longer than {MAX_LINE_CHARACTERS:,} characters; CoNLL-U has one word a line"
SENTENCE_TOO_LONG = (
    f"the sentence is too long (the limit is {MAX_WORDS:,} words); "
    "split it, with a blank line after each sentence and IDs that start again from 1"
)
NOT_CONLL = (
    "this looks like plain text, not CoNLL-U, which has one word a line; "
    "`gibbsdep parse MODEL --input text` and Parser.parse_text turn text into CoNLL-U"
)
MISSING_BLANK = "no blank line between sentences, so a new one starts at each ID 1"


class FormatError(GibbsdepError):
    """Input that cannot be read.

    Args:
        cause: what is wrong, and the remedy.
        source: the file's name.
        line: the line at fault.
        text: the broken sentence, ready to be copied to an output file.
    """

    def __init__(self, cause: str, source: str, line: int, text: str = "") -> None:
        super().__init__(cause, source, line, text)
        self.cause = cause
        self.source = source
        self.line = line
        self.text = text

    def __str__(self) -> str:
        return f"{self.source}:{self.line}: {self.cause}" if self.source else f"<sentence>: {self.cause}"


def sentence_error(sentence: Sentence, cause: str, word: int | None = None) -> FormatError:
    """For a sentence that was read but cannot be used. It is placed at its start, or at a word's ID."""
    line = sentence.line if word is None else sentence.line_of(word)
    return FormatError(cause, sentence.source, line, str(sentence))


class Repair(NamedTuple):
    """A guess that the reader made.

    Attributes:
        source: the file's name.
        line: where it first had to.
        guess: in words.
    """

    source: str
    line: int
    guess: str


class RepairLog:
    """Gathers repairs, from any number of blocks and files, into one warning a file.

    A worker passes `on_repair=repairs.append` to `parse_block` and returns that list with its result.
    The main process gives each list to `extend`, and calls `warn` at the end.
    """

    def __init__(self) -> None:
        self._first_lines: dict[str, dict[str, int]] = {}

    def add(self, repair: Repair) -> None:
        """Note a repair.

        Args:
            repair: of each kind in a file, the earliest is kept.
        """
        lines = self._first_lines.setdefault(repair.source, {})
        lines[repair.guess] = min(repair.line, lines.get(repair.guess, repair.line))

    def extend(self, repairs: Iterable[Repair]) -> None:
        """Note several.

        Args:
            repairs: as for `add`.
        """
        for repair in repairs:
            self.add(repair)

    def warn(self) -> None:
        """Issue the warnings, and forget them."""
        files, self._first_lines = self._first_lines, {}
        for source, lines in files.items():
            (line, guess), *others = sorted((line, guess) for guess, line in lines.items())
            more = "".join(f". From line {line}: {guess}" for line, guess in others)
            warnings.warn(f"{source}:{line}: {guess}{more}", GibbsdepWarning, stacklevel=2)
