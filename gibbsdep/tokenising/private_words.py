"""Addresses and long numbers, which training replaces by random stand-ins, so that no model can hold them.

Leaving them out of a model's lists would not be enough: a telephone number is soon found from its hash.
"""

import random
from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from string import ascii_lowercase, ascii_uppercase

import regex

from gibbsdep.tokenising.addresses import find_addresses
from gibbsdep.treebank.metadata import multiwords_of
from gibbsdep.treebank.sentence import Sentence

#: Five digits or more, in one word or with only spaces, dashes, brackets and the like between them.
_LONG_NUMBER = regex.compile(r"\d(?:(?:[\s\p{Pd}\p{Ps}\p{Pe}\p{Cf}./:+_·−]{0,6}+|[^\s\d]{1,4}+)\d){4,}")
#: What the tokeniser does not take for an address: `Roe@CORP`, `@roe`, `clinic.example` and `/home/roe`.
_LOOSE_ADDRESS = regex.compile(r"[@＠]\w|\w\w\.\p{Ll}{2}|\w{3}\.\p{Lu}{2}|://|^(?:~|[A-Z]:)?[/\\]\w+[/\\]")
#: A treebank that splits an address does so at these, and may not say that there was no space.
_ADDRESS_MARKS = "@.:/"
#: A part that makes an address look like one and says nothing else; or a character to be replaced.
_ADDRESS_PART = regex.compile(r"(?i)\b(?P<kept>https?|ftp|mailto|www|com|org|net|edu|gov|html?)\b|[^\W_]")
_AT_HOST = regex.compile(r"\w[@＠]\p{L}")
_DIGIT = regex.compile(r"\d")


def is_private(word: str) -> bool:
    """Whether the word, seen alone, holds an address or a long number."""
    return not word.isalpha() and bool(
        _LONG_NUMBER.search(word) or _LOOSE_ADDRESS.search(word) or find_addresses(word)
    )


def with_stand_ins(sentences: Iterable[Sentence]) -> list[Sentence]:
    """Each private word becomes a random one of the same shape, and loses its lemma.

    Every occurrence gets its own stand-in, so the model learns them as the unknown words that they will be.
    """
    generator = random.Random(0)
    return [_with_stand_ins(sentence, generator) for sentence in sentences]


def _with_stand_ins(sentence: Sentence, generator: random.Random) -> Sentence:
    def replaced(found: regex.Match[str]) -> str:
        old = found[0]
        if old.isdecimal():
            return chr(ord(old) - int(old) + generator.randrange(10))  # a digit of the same script
        letters = ascii_uppercase if old.isupper() else ascii_lowercase
        return old if found.lastgroup else generator.choice(letters)

    patterns = dict.fromkeys(_words_in_numbers(sentence), _DIGIT)
    patterns |= dict.fromkeys(_words_in_addresses(sentence), _ADDRESS_PART)
    forms, lemmas = [*sentence.forms], ["_" if is_private(lemma) else lemma for lemma in sentence.lemmas]
    for word, pattern in sorted(patterns.items()):
        if pattern.search(forms[word]):
            forms[word], lemmas[word] = pattern.sub(replaced, forms[word]), "_"
    # `# text` stays, since only its spacing is read, and only if the words spell it.
    respelled = {
        f"{start + 1}-{end}\t{form}{columns}": f"{start + 1}-{end}\t{''.join(forms[start:end])}{columns}"
        for start, end, form, columns in multiwords_of(sentence)
        if is_private(form) or not patterns.keys().isdisjoint(range(start, end))
    }
    lines = [(before, respelled.get(line, line)) for before, line in sentence.other_lines]
    return replace(sentence, forms=forms, lemmas=lemmas, other_lines=lines)


def _words_in_numbers(sentence: Sentence) -> set[int]:
    pieces = [form + " " for form in sentence.forms]
    return _words_in(pieces, (found.span() for found in _LONG_NUMBER.finditer("".join(pieces))))


def _words_in_addresses(sentence: Sentence) -> set[int]:
    forms, pieces = sentence.forms, []
    for word, (form, following) in enumerate(pairwise([*forms, "."])):
        is_joined = (
            "SpaceAfter=No" in sentence.misc[word]
            or not (form.strip(_ADDRESS_MARKS) and following.strip(_ADDRESS_MARKS))
            or sentence.labels[word + 1] == "goeswith"
        )
        pieces.append(form if is_joined else form + " ")
    loose = {word for word, form in enumerate(forms) if not form.isalpha() and _LOOSE_ADDRESS.search(form)}
    text = "".join(pieces)
    return loose | _words_in(
        pieces, [*find_addresses(text), *(each.span() for each in _AT_HOST.finditer(text))]
    )


def _words_in(pieces: Sequence[str], spans: Iterable[tuple[int, int]]) -> set[int]:
    """The indices of the pieces that overlap these spans of the text that they spell."""
    ends = [*accumulate(map(len, pieces))]
    return {word for start, end in spans for word in range(bisect(ends, start), bisect(ends, end - 1) + 1)}
