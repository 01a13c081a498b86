"""Sentences to rows of integers. The hashing here is part of the model format."""

import functools
import itertools
import re
import threading
import unicodedata
import zlib
from collections.abc import Iterable, Sequence

import numpy as np

from gibbsdep.features import token_attributes as layout
from gibbsdep.features.lexicon import (
    COLUMNS,
    Lexicon,
    attribute_of,
    feat_items,
    is_punctuation,
    morphemes,
    with_morphemes,
)
from gibbsdep.features.token_attributes import EncodedWords, laid_out
from gibbsdep.numerics.jit.lanes import WIDTH
from gibbsdep.numerics.segments import offsets
from gibbsdep.treebank.sentence import Sentence

#: FORM, LEMMA, UPOS, XPOS and FEATS: apart, or as one string with their tabs.
Word = tuple[str, ...] | str

_MOST_TYPES = 100_000  # then the encoder forgets them all, so that memory is bounded on any corpus
_UD_MARKERS, _UD_COORDINATORS = {"ADP", "SCONJ", "PART"}, {"CCONJ", "CONJ"}
_ENCLOSERS = (
    dict.fromkeys(("(", "[", "{", "（", "「", "《", "-lrb-", "``"), layout.OPENS)
    | dict.fromkeys((")", "]", "}", "）", "」", "》", "-rrb-", "''"), layout.CLOSES)
    # Languages differ on which of these opens a quotation.
    | dict.fromkeys('"“”„«»', layout.OPENS | layout.CLOSES)
)
# Of Arabic and Hebrew. A form without its vowel points is a better substitute for a missing lemma.
_VOWEL_POINTS = dict.fromkeys([*range(0x05B0, 0x05BE), *range(0x064B, 0x0653), 0x0670])
_DIGIT = re.compile(r"\d")
_MULTIPLIER = 0x9E3779B97F4A7C15


def text_hashes(texts: Iterable[str]) -> np.ndarray:
    """`text_hash` of each, with no step in Python."""
    encoded = map(str.encode, texts, itertools.repeat("utf-8"), itertools.repeat("replace"))
    checksums = np.fromiter(map(zlib.crc32, encoded, itertools.repeat(1)), np.uint64)
    return np.maximum((checksums * np.uint64(_MULTIPLIER) >> np.uint64(24)).astype(np.uint32), 1)


def text_hash(text: str) -> int:
    """Never 0, which marks an absent value."""
    checksum = zlib.crc32(text.encode("utf-8", "replace"), 1) * _MULTIPLIER
    return (checksum >> 24) & 0xFFFFFFFF or 1


class WordEncoder:
    """Computes the token attributes of each word type once, and copies them wherever the type occurs."""

    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        self._is_ignored = [column not in lexicon.columns for column in COLUMNS]
        self._tag_ranks = {tag: rank for rank, tag in enumerate(lexicon.tags[: WIDTH - 1])}
        self._function_ranks = {word: rank for rank, word in enumerate(lexicon.function_words)}
        self._describe_tags = functools.lru_cache(_MOST_TYPES)(self._describe_tags_anew)
        self._type_rows = np.zeros((1024, layout.TAGS_SO_FAR), np.uint32)
        for row, name in enumerate(("\tno word", "\troot")):
            self._type_rows[row, : len(layout.TOKEN_ATTRIBUTES)] = text_hash(name)
            self._type_rows[row, 0] = 1  # the attribute `one`
        self._types = _WordTypeNumbers()
        self._lock = threading.Lock()

    def encode(self, sentences: Sequence[Sentence]) -> EncodedWords:
        return self.encode_tokens(_tokens(sentences), offsets([len(each.forms) for each in sentences]))

    def encode_tokens(self, tokens: Iterable[Word], starts: np.ndarray) -> EncodedWords:
        with self._lock:
            types = self._number(tokens, starts[-1])
            return laid_out(self._type_rows, types, starts)

    def distinct_words(self, sentences: Sequence[Sentence]) -> tuple[np.ndarray, np.ndarray]:
        """For `laid_out`: a row for each distinct word, and which of them each word has."""
        with self._lock:
            types = self._number(_tokens(sentences), sum(map(len, sentences)))
            return self._type_rows[: len(self._types) + _WordTypeNumbers.FIRST].copy(), types.astype(np.int32)

    def upos_and_morph(self, tags: Iterable[tuple[str, str, str]]) -> np.ndarray:
        """Give these two attributes for each UPOS, XPOS and FEATS."""
        rows = np.frombuffer(b"".join(itertools.starmap(self._describe_tags, tags)), np.uint32)
        return rows.reshape(-1, layout.TAGS_SO_FAR)[:, [layout.UPOS, layout.MORPH]]

    def _number(self, tokens: Iterable[Word], count: int) -> np.ndarray:
        if len(self._types) > _MOST_TYPES:
            self._types.clear()
        types = np.fromiter(map(self._types.__getitem__, tokens), np.int64, count)
        self._describe_new_types()
        return types

    def _describe_new_types(self) -> None:
        new, end = self._types.new, len(self._types) + _WordTypeNumbers.FIRST
        if not new:
            return
        if end > len(self._type_rows):
            self._type_rows = np.resize(self._type_rows, (2 * end, layout.TAGS_SO_FAR))
        texts, numbers, tag_rows = zip(*map(self._describe, new), strict=True)
        block = self._type_rows[end - len(new) : end]
        block[:] = np.frombuffer(b"".join(tag_rows), np.uint32).reshape(block.shape)
        block[:, _TEXT_COLUMNS] = text_hashes(itertools.chain.from_iterable(texts)).reshape(len(new), -1)
        block[:, _NUMBER_COLUMNS] = np.fromiter(itertools.chain.from_iterable(numbers), np.uint32).reshape(
            len(new), -1
        )
        new.clear()

    def _describe(self, word: Sequence[str]) -> tuple[tuple[str, ...], tuple[int, ...], bytes]:
        """The values for `_TEXT_COLUMNS`, those for `_NUMBER_COLUMNS`, and the rest of the row."""
        spelling, lemma, tag, fine_tag, feats = (
            ["_" if ignored else text for text, ignored in zip(word, self._is_ignored, strict=True)]
            if any(self._is_ignored)
            else word
        )
        spelling = self._lexicon.spelling(spelling)
        form = spelling.lower()
        if lemma == "_":
            lemma = self._lexicon.usual_lemmas.get(f"{form}\t{tag}", form)
        else:
            lemma = self._lexicon.spelling(lemma).lower()
        if fine_tag == "_":
            usual = self._lexicon.usual_fine_tags
            fine_tag = usual.get(f"{form}\t{tag}\t{feats}") or usual.get(f"{tag}\t{feats}", "_")
        entry = f"{tag}\t{lemma}"
        rank = self._function_ranks.get(entry)
        lexical = tag if rank is None else entry
        if self._lexicon.has_morphemes:
            feats = with_morphemes(feats, lemma, fine_tag)
            lemma, *bound = morphemes(lemma)
            lexical = f"{tag}\t+{bound[-1]}" if bound else lexical
        plain = form if form.isalpha() else _DIGIT.sub("0", form)
        short = len(plain) < 4 and plain > "\u2e80"  # a Chinese character is a morpheme, not a letter
        stem = plain if plain.isascii() else plain.translate(_VOWEL_POINTS) or plain
        suffix, prefix = (plain[-1:], plain[:1]) if short else (plain[-3:], stem[:5])
        texts = plain, stem if lemma == form else lemma, suffix, plain[-2:], prefix, lexical
        shape = 1 + spelling[:1].isupper() + 2 * spelling.isupper() + 4 * ("0" in plain) + 8 * ("-" in plain)
        numbers = shape, WIDTH if rank is None else min(rank, WIDTH), self._flags(form, tag, rank is not None)
        return texts, numbers, self._describe_tags(tag, fine_tag, feats)

    def _flags(self, form: str, tag: str, is_function_word: bool) -> int:
        if is_punctuation(form) or form in _ENCLOSERS:
            return layout.IS_PUNCTUATION | layout.IS_LINKER | _ENCLOSERS.get(form, 0)
        if tag in _UD_MARKERS:
            return layout.IS_MARKER | layout.IS_LINKER
        if tag in _UD_COORDINATORS:
            return layout.IS_COORDINATOR | layout.IS_LINKER
        if tag == self._lexicon.verb_tag:
            return layout.IS_VERB
        return layout.IS_LINKER if is_function_word and "NOUN" not in self._tag_ranks else 0

    def _describe_tags_anew(self, tag: str, fine_tag: str, feats: str) -> bytes:
        items = feat_items(feats)
        predictive = self._lexicon.telling_attributes.get(tag, ())
        row = np.zeros(layout.TAGS_SO_FAR, np.uint32)
        row[0] = 1
        row[layout.UPOS] = text_hash(tag)
        row[layout.FEATS] = text_hash("|".join([tag, *items]))
        row[layout.MORPH] = text_hash(
            "|".join([tag, *(each for each in items if attribute_of(each) in predictive)])
        )
        has_own_fine_tag = fine_tag not in ("_", tag)
        row[layout.XPOS] = (
            text_hash(unicodedata.normalize("NFC", fine_tag)) if has_own_fine_tag else row[layout.FEATS]
        )
        row[layout.TAG_RANK] = self._tag_ranks.get(tag, WIDTH - 1)
        for index, item in enumerate(items[:WIDTH]):
            row[layout.FEAT_ITEMS + index] = text_hash(item)
        values = {attribute_of(item): item for item in items}
        for index, attribute in enumerate(self._lexicon.attributes[:WIDTH]):
            if attribute in values:
                row[layout.ATTRIBUTE_VALUES + index] = text_hash(values[attribute])
        return row.tobytes()


def _tokens(sentences: Sequence[Sentence]) -> Iterable[Word]:
    return itertools.chain.from_iterable(
        zip(each.forms, each.lemmas, each.upos, each.xpos, each.feats, strict=True) for each in sentences
    )


_TEXT_COLUMNS = [
    *map(layout.TOKEN_ATTRIBUTES.index, ("form", "lemma", "suffix", "ending", "prefix", "lexical"))
]
_NUMBER_COLUMNS = [layout.TOKEN_ATTRIBUTES.index("shape"), layout.FUNCTION_WORD_RANK, layout.FLAGS]


class _WordTypeNumbers(dict[Word, int]):
    """Numbers words as they are first looked up."""

    FIRST = 2  # after "no word" and the root

    def __init__(self) -> None:
        self.new: list[Sequence[str]] = []

    def __missing__(self, word: Word) -> int:
        self.new.append(word.split("\t") if isinstance(word, str) else word)
        number = self[word] = len(self) + self.FIRST
        return number
