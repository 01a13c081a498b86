"""A treebank's tokens, and the spaces between them: as its text or MISC gives them, or else guessed."""

import functools
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import regex

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.tokenising.characters import (
    CLOSING,
    COMMA_LIKE,
    CURRENCY,
    OPENING,
    TERMINAL,
    composed,
    folded,
    kind_of,
)
from gibbsdep.treebank.metadata import multiwords_of
from gibbsdep.treebank.sentence import Sentence

#: Scripts that are written without spaces, by Unicode's rules for breaking lines.
_SPACELESS = regex.compile(r"[\p{Line_Break=ID}\p{Line_Break=CJ}\p{Line_Break=SA}]")
_JOINING_UNDERSCORE = regex.compile(r"(?<=[^\s_])_(?=[^\s_])")
_SAMPLE_SIZE = 2000


class GoldToken(NamedTuple):
    form: str
    words: tuple[str, ...]
    tags: tuple[str, ...]  #: each word's UPOS
    is_spaced: bool
    is_typo: bool = False  #: whether the treebank says so of one of its words


class SpacedSentence(NamedTuple):
    tokens: list[GoldToken]
    opens_paragraph: bool


def spaced_sentences(sentences: Sequence[Sentence], warn: bool = False) -> Iterator[SpacedSentence]:
    """Each sentence's tokens. The last has a space if running text would have one there."""
    sample = [_written_tokens(sentence) for sentence in sentences[:: 1 + len(sentences) // _SAMPLE_SIZE]]
    has_spacing = any(not token.is_spaced for tokens in sample for token in tokens[:-1])
    has_text = any(map(_text_of, sentences))
    if warn and sentences and not has_spacing and not has_text:
        warnings.warn(
            "the treebank does not say where its spaces were (no `# text`, no SpaceAfter=No), so the "
            "tokeniser learns from guessed spacing; plain text is split better after training on a treebank "
            "that does",
            GibbsdepWarning,
            stacklevel=3,
        )
    ends_are_unspaced = 2 * sum(not tokens[-1].is_spaced for tokens in sample if tokens) > len(sample)
    for number, sentence in enumerate(sentences):
        tokens = _written_tokens(sentence)
        if not _text_of(sentence) and all(token.is_spaced for token in tokens):
            tokens = _with_guessed_spaces(_without_placeholders(tokens), number)
        elif not has_spacing and number % 3 != 2:
            # The text may be just the tokens with spaces between, which running text is not.
            tokens = _with_guessed_spaces(tokens, number)
        if not tokens:
            continue
        # In a script without spaces, one sentence in five gets a space after it, so that both are learned.
        if _SPACELESS.match(tokens[len(tokens) // 3].form) and not all(
            token.is_spaced for token in tokens[:2]
        ):
            tokens[-1] = tokens[-1]._replace(is_spaced=number % 5 == 4)
        elif ends_are_unspaced:
            tokens[-1] = tokens[-1]._replace(is_spaced=True)
        opens = any(line.startswith(("# newpar", "# newdoc")) for _, line in sentence.other_lines)
        yield SpacedSentence(tokens, opens)


def _text_of(sentence: Sentence) -> str:
    for _, line in sentence.other_lines:
        name, _, value = line.partition("=")
        if name.startswith("#") and name[1:].strip() == "text":
            return value.strip()
    return ""


def _cleaned(form: str) -> str:
    return form if form.isascii() and form.isalnum() else composed(" ".join(form.split()))


def _written_tokens(sentence: Sentence) -> list[GoldToken]:
    """The tokens, spaced as in the text if they spell it, and otherwise as MISC says."""
    multiword = {
        start: (end, _cleaned(form), other_columns)
        for start, end, form, other_columns in multiwords_of(sentence)
        if end > start + 1
    }
    words = tuple(map(_cleaned, sentence.forms))
    tags = tuple(sentence.upos)
    tokens = []
    start = 0
    while start < len(words):
        end, form, misc = multiword.get(start) or (start + 1, words[start], sentence.misc[start])
        if form:
            is_spaced, is_typo = "SpaceAfter=No" not in misc, "Typo=Yes" in "".join(sentence.feats[start:end])
            tokens.append(GoldToken(form, words[start:end], tags[start:end], is_spaced, is_typo))
        start = end
    return _spaced_as_in(_cleaned(_text_of(sentence)), tokens)


def _spaced_as_in(text: str, tokens: list[GoldToken]) -> list[GoldToken]:
    spaced = []
    position = 0
    for token in tokens:
        if not text.startswith(token.form, position):
            return tokens
        position += len(token.form)
        is_spaced = text[position] == " " if position < len(text) else token.is_spaced
        spaced.append(token if is_spaced == token.is_spaced else token._replace(is_spaced=is_spaced))
        position += is_spaced
    return spaced


def _without_placeholders(tokens: list[GoldToken]) -> list[GoldToken]:
    """CoNLL-X has `_` for a part of a word, and `New_York` for words that text would have apart."""
    kept = []
    for token in tokens:
        if "_" not in token.form or len(token.words) > 1:
            kept.append(token)
        elif token.form != "_":
            kept += [
                GoldToken(part, (part,), token.tags, True) for part in _JOINING_UNDERSCORE.split(token.form)
            ]
    return kept or tokens[:1]


@functools.lru_cache(maxsize=1 << 16)
def _attaches(form: str) -> tuple[bool, bool]:
    """Whether a token is usually written against the one before, and the one after."""
    if _SPACELESS.match(form):
        return True, True
    letters = folded(form)
    first, last = kind_of(form[0]), kind_of(form[-1])
    is_word = any(map(str.isalnum, form))
    attaches_left = (first in (TERMINAL, COMMA_LIKE, CLOSING) and not is_word) or form in ("%", "''")
    attaches_right = (last in (OPENING, CURRENCY) and not is_word) or form in ("``", "¿", "¡")
    if is_word and "'" in letters:  # an apostrophe at or near an edge marks an elision there
        return "'" in letters[:2] and len(letters) in (2, 3) and letters[-1] != "'", letters[-1] == "'"
    return attaches_left, attaches_right


def _with_guessed_spaces(tokens: list[GoldToken], number: int) -> list[GoldToken]:
    """Space as punctuation usually is. Hyphens and slashes, which vary, are spaced in odd sentences."""
    attachments = []
    open_quotes: set[str] = set()
    for token in tokens:
        mark = folded(token.form) if len(token.form) == 1 else ""
        if mark in ('"', "'"):
            attachments.append((mark in open_quotes, mark not in open_quotes))
            open_quotes ^= {mark}
        elif mark in ("-", "/"):
            attachments.append((number % 2 == 0, number % 2 == 0))
        else:
            attachments.append(_attaches(token.form))
    following = [attaches_left for attaches_left, _ in attachments[1:]] + [False]
    return [
        token._replace(is_spaced=not (own[1] or next_attaches))
        for token, own, next_attaches in zip(tokens, attachments, following, strict=False)
    ]
