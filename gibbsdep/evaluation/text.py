"""A treebank as one run of characters, in which each sentence, token and word has its place."""

import unicodedata
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain

from gibbsdep.treebank.metadata import multiwords_of
from gibbsdep.treebank.sentence import Sentence

#: The first character, and the one after the last.
Span = tuple[int, int]


class Text:
    """Words are numbered from 0 through the whole treebank. White space has no place in the text.

    With `decomposed`, the characters are in NFD. Without `multiwords`, each word is a token.
    """

    def __init__(self, sentences: Sequence[Sentence], *, decomposed: bool, multiwords: bool) -> None:
        self.sentences = sentences
        #: The number of each sentence's first word.
        self.first_words: list[int] = []
        self.sentence_spans: list[Span] = []
        self.token_spans: list[Span] = []
        #: A word of a multiword token has the span of the whole token.
        self.word_spans: list[Span] = []
        self.in_multiword: list[bool] = []
        self.forms = self.column("forms")
        pieces, end = [], 0
        for sentence in sentences:
            self.first_words.append(len(self.word_spans))
            start = end
            for form, words, is_multiword in _tokens(sentence, multiwords):
                piece = plain(form) if decomposed else "".join(form.split())
                span = end, end + len(piece)
                end = span[1]
                pieces.append(piece)
                self.token_spans.append(span)
                self.word_spans += [span] * words
                self.in_multiword += [is_multiword] * words
            self.sentence_spans.append((start, end))
        self.characters = "".join(pieces)

    def column(self, name: str) -> list:
        """One column of `Sentence`, for all the words."""
        return [*chain.from_iterable(getattr(sentence, name) for sentence in self.sentences)]

    def words_of(self, sentence: int) -> range:
        first = self.first_words[sentence]
        return range(first, first + len(self.sentences[sentence]))

    def word_at(self, character: int) -> int:
        """The first word whose token holds this character, or the last word if the text is shorter."""
        word = bisect_right(self.word_spans, character, key=lambda span: span[1])
        return min(word, len(self.word_spans) - 1)

    def place(self, word: int) -> str:
        """The file and line of a word, or its position if it comes from no file."""
        number = bisect_right(self.first_words, word) - 1
        sentence, word_id = self.sentences[number], word - self.first_words[number] + 1
        if not (sentence.source and sentence.line):
            return f"word {word_id} of sentence {number + 1}"
        return f"{sentence.source}:{sentence.line_of(word_id)}"


def plain(form: str) -> str:
    """A form without the differences that tools make and readers cannot see."""
    return unicodedata.normalize("NFD", "".join(form.split()))


def _tokens(sentence: Sentence, multiwords: bool) -> Iterator[tuple[str, int, bool]]:
    """Each token's form, its number of words, and whether it is a multiword token."""
    done = 0
    for token in multiwords_of(sentence) if multiwords else ():
        yield from ((form, 1, False) for form in sentence.forms[done : token.start])
        yield token.form, token.end - token.start, True
        done = token.end
    yield from ((form, 1, False) for form in sentence.forms[done:])
