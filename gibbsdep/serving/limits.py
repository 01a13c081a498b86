"""What one request may cost, and how many may wait. docs/reference/server.md states them too."""

from collections.abc import Iterable

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.sentence import Sentence

BODY_BYTES = 4 << 20
#: For a request's body to arrive.
BODY_SECONDS = 30
REQUEST_WORDS = 100_000
#: In the page's text box.
PAGE_WORDS = 2_000
#: The time that a sentence takes grows faster than its length.
SENTENCE_WORDS = 500
#: The requests that are being served or are waiting: in all, and of the large ones.
REQUESTS, LARGE_REQUESTS = 128, 112
#: So many large requests are served at once, since their sentences take much memory. The others wait.
LARGE_AT_ONCE = 8


class TooLarge(GibbsdepError):
    """Answered with the status 413."""


class TooBusy(GibbsdepError):
    """Answered with the status 503."""


def within_limits(sentences: Iterable[Sentence], most_words: int) -> list[Sentence]:
    """Raises as soon as a limit is passed, so that the rest of a stream is never read."""
    kept, words = [], 0
    for sentence in sentences:
        words += len(sentence)
        kept.append(sentence)
        if len(sentence) > SENTENCE_WORDS:
            raise TooLarge(
                f"the sentence at line {sentence.line} has {len(sentence):,} words, and the limit is "
                f"{SENTENCE_WORDS}; split it"
            )
        if words > most_words:
            raise TooLarge(
                f"the text has more than {most_words:,} words; send it in parts, or use `gibbsdep parse`"
            )
    return kept
