"""What can be wrong with a file: errors, which stop a sentence, and guesses, which earn a warning."""

import warnings

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.treebank.sentence import MAX_WORDS, Sentence

SENTENCE_TOO_LONG = (
    f"the sentence is too long (the limit is {MAX_WORDS:,} words); "
    "split it, with a blank line after each sentence and IDs that start again from 1"
)
NOT_CONLL = (
    "this looks like plain text, not CoNLL-U, which has one word a line; "
    "`gibbsdep parse MODEL --input text` and Parser.parse_text turn text into CoNLL-U"
)

#: Each guess that reading a file took, in words, with the line where it was first needed.
Guesses = dict[str, int]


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
    """The error for a sentence that was read but cannot be used. It names the first line, or a word's."""
    line = sentence.line if word is None else sentence.line_of(word)
    return FormatError(cause, sentence.source, line, str(sentence))


def warn_of_guesses(source: str, guesses: Guesses) -> None:
    """Give one warning for the whole file."""
    if guesses:
        (line, guess), *others = sorted((line, guess) for guess, line in guesses.items())
        more = "".join(f". From line {line}: {guess}" for line, guess in others)
        warnings.warn(f"{source}:{line}: {guess}{more}", GibbsdepWarning, stacklevel=2)
