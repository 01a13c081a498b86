"""Pairs the words of a parse with those of its gold standard, as the CoNLL 2018 shared task did.

Words pair up if they cover the same characters. Around multiword tokens, whose words have no characters of
their own, they pair up by their forms (Zeman et al. 2018).
"""

import unicodedata
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.metadata import multiwords_of
from gibbsdep.treebank.sentence import Sentence

#: The first character, and the one after the last.
Span = tuple[int, int]
#: Ways to read both texts, in the order tried: as written; in one normal form; by their words alone, for a
#: parse that has lost the lines of its multiword tokens.
_NORMALISATIONS = (
    {"decomposed": False, "multiwords": True},
    {"decomposed": True, "multiwords": True},
    {"decomposed": True, "multiwords": False},
)
_WORDS_QUOTED = 4


class TreebankText:
    """This is a treebank as one run of characters without white space. Words count from 0 throughout.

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
                piece = _normalised(form) if decomposed else "".join(form.split())
                span = end, end + len(piece)
                end = span[1]
                pieces.append(piece)
                self.token_spans.append(span)
                self.word_spans += [span] * words
                self.in_multiword += [is_multiword] * words
            self.sentence_spans.append((start, end))
        self.characters = "".join(pieces)

    def column(self, name: str) -> list:
        """Return one column of `Sentence`, for all the words."""
        return [*chain.from_iterable(getattr(sentence, name) for sentence in self.sentences)]

    def words_of(self, sentence: int) -> range:
        first = self.first_words[sentence]
        return range(first, first + len(self.sentences[sentence]))

    def word_at(self, character: int) -> int:
        """Return the first word whose token holds this character, or the last word if the text is shorter."""
        word = bisect_right(self.word_spans, character, key=lambda span: span[1])
        return min(word, len(self.word_spans) - 1)

    def place(self, word: int) -> str:
        """Return the file and line of a word, or its position if it comes from no file."""
        number = bisect_right(self.first_words, word) - 1
        sentence, word_id = self.sentences[number], word - self.first_words[number] + 1
        if not (sentence.source and sentence.line):
            return f"word {word_id} of sentence {number + 1}"
        return f"{sentence.source}:{sentence.line_of(word_id)}"


def _normalised(form: str) -> str:
    """Return a form without the differences that tools make and readers cannot see."""
    return unicodedata.normalize("NFD", "".join(form.split()))


def _tokens(sentence: Sentence, multiwords: bool) -> Iterator[tuple[str, int, bool]]:
    """Return each token's form, its number of words, and whether it is a multiword token."""
    done = 0
    for token in multiwords_of(sentence) if multiwords else ():
        yield from ((form, 1, False) for form in sentence.forms[done : token.start])
        yield token.form, token.end - token.start, True
        done = token.end
    yield from ((form, 1, False) for form in sentence.forms[done:])


class Alignment(NamedTuple):
    gold: TreebankText
    parsed: TreebankText
    #: From the number of each aligned gold word to that of its word in the parse.
    pairs: dict[int, int]
    #: False if only the words agree, so that the tokens cannot be compared.
    has_tokens: bool


def align(gold: Sequence[Sentence], parsed: Sequence[Sentence]) -> Alignment:
    """Pair the words of two texts, or raise an error at the first place where they differ."""
    attempts = []
    for normalisation in _NORMALISATIONS:
        gold_text, parsed_text = TreebankText(gold, **normalisation), TreebankText(parsed, **normalisation)
        if gold_text.characters == parsed_text.characters:
            return Alignment(
                gold_text, parsed_text, dict(_pairs(gold_text, parsed_text)), normalisation["multiwords"]
            )
        attempts.append(
            (_first_difference(gold_text.characters, parsed_text.characters), gold_text, parsed_text)
        )
    character, gold_text, parsed_text = max(attempts, key=lambda attempt: attempt[1].word_at(attempt[0]))
    raise GibbsdepError(
        "the parse does not line up with the gold treebank: the parse "
        f"{_describe(parsed_text, character)}, but the gold {_describe(gold_text, character)}. "
        "They may be tokenised differently, but must hold the same text, in the same order."
    )


def _first_difference(one: str, other: str) -> int:
    shared = min(len(one), len(other))
    return next((at for at in range(shared) if one[at] != other[at]), shared)


def _describe(text: TreebankText, character: int) -> str:
    if not text.forms:
        return "is empty"
    word = text.word_at(character)
    if character == len(text.characters):
        return f"ends after {text.place(word)}"
    return f"has {' '.join(text.forms[word : word + _WORDS_QUOTED])!r:.80} at {text.place(word)}"


def _pairs(gold: TreebankText, parsed: TreebankText) -> Iterator[tuple[int, int]]:
    gold_at = parsed_at = 0
    while gold_at < len(gold.forms) and parsed_at < len(parsed.forms):
        if gold.in_multiword[gold_at] or parsed.in_multiword[parsed_at]:
            gold_words, parsed_words = _multiword_stretch(gold, parsed, gold_at, parsed_at)
            gold_forms = [_normalised(gold.forms[word]).lower() for word in gold_words]
            parsed_forms = [_normalised(parsed.forms[word]).lower() for word in parsed_words]
            for one, other in _common_subsequence(gold_forms, parsed_forms):
                yield gold_words[one], parsed_words[other]
            gold_at, parsed_at = gold_words.stop, parsed_words.stop
        elif gold.word_spans[gold_at] == parsed.word_spans[parsed_at]:
            yield gold_at, parsed_at
            gold_at, parsed_at = gold_at + 1, parsed_at + 1
        elif gold.word_spans[gold_at][0] <= parsed.word_spans[parsed_at][0]:
            gold_at += 1
        else:
            parsed_at += 1


def _multiword_stretch(
    gold: TreebankText, parsed: TreebankText, gold_at: int, parsed_at: int
) -> tuple[range, range]:
    """Return each side's words in the shortest stretch from here that cuts no multiword token."""
    if gold.in_multiword[gold_at]:
        start, end = gold.word_spans[gold_at]
        parsed_at += not parsed.in_multiword[parsed_at] and parsed.word_spans[parsed_at][0] < start
    else:
        start, end = parsed.word_spans[parsed_at]
        gold_at += gold.word_spans[gold_at][0] < start
    first_gold, first_parsed = gold_at, parsed_at
    while _is_within(gold, gold_at, end) or _is_within(parsed, parsed_at, end):
        if _start(gold, gold_at) <= _start(parsed, parsed_at):
            text, word, gold_at = gold, gold_at, gold_at + 1
        else:
            text, word, parsed_at = parsed, parsed_at, parsed_at + 1
        if text.in_multiword[word]:
            end = max(end, text.word_spans[word][1])
    return range(first_gold, gold_at), range(first_parsed, parsed_at)


def _start(text: TreebankText, word: int) -> float:
    return text.word_spans[word][0] if word < len(text.forms) else float("inf")


def _is_within(text: TreebankText, word: int, end: int) -> bool:
    """Say whether a word ends by `end`, or is in a multiword token that starts before it."""
    if word == len(text.forms):
        return False
    first, last = text.word_spans[word]
    return first < end if text.in_multiword[word] else last <= end


def _common_subsequence(one: list[str], other: list[str]) -> Iterator[tuple[int, int]]:
    """Return the positions of a longest common subsequence. A tie passes over an item of `one`."""
    longest = [[0] * (len(other) + 1) for _ in range(len(one) + 1)]  # of one[i:] and other[j:]
    for i in reversed(range(len(one))):
        for j in reversed(range(len(other))):
            if one[i] == other[j]:
                longest[i][j] = longest[i + 1][j + 1] + 1
            else:
                longest[i][j] = max(longest[i + 1][j], longest[i][j + 1])
    i = j = 0
    while i < len(one) and j < len(other):
        if one[i] == other[j]:
            yield i, j
            i, j = i + 1, j + 1
        elif longest[i][j] == longest[i + 1][j]:
            i += 1
        else:
            j += 1
