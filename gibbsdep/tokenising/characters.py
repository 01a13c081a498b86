"""What Unicode says of each character: its kind (class), its folded form, its part in a grapheme cluster."""

import unicodedata
import zlib
from itertools import groupby

import numpy as np
import regex

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.spelling import REPLACEMENTS

# The kinds of character. Models hold features of these numbers, so they never change.
BREAK = 1  #: white space that no sentence crosses
SPACE = 2
TERMINAL = 3  #: . ! ? and their like
OPENING = 4
CLOSING = 5
QUOTE = 6
DASH = 7
COMMA_LIKE = 8  #: , ; : and their like
PUNCTUATION = 9
SYMBOL = 10
CURRENCY = 11
ADDRESS = 12  #: a whole URL or e-mail address
IDEOGRAPH = 13
DIGIT = 14  #: this kind and all later ones are alphanumeric
UPPER = 15
LOWER = 16
#: Letters without case get a kind from here on, by their script.
_FIRST_SCRIPT = 17

KIND_SHIFT = 24
SYMBOL_MASK = (1 << KIND_SHIFT) - 1

# How a character takes part in a grapheme cluster (Unicode's annex 29).
JOINS_PREVIOUS = 1 << 32
JOINS_NEXT = 1 << 33
VIRAMA = 1 << 34  #: it joins the next letter, even past other marks
REGIONAL_INDICATOR = 1 << 35  #: two of them are a flag
#: A soft hyphen, a direction mark or the like, which features do not see.
INVISIBLE = 1 << 36
LIGATURE = 1 << 37  #: it stands for several letters

_FLAGS = {
    JOINS_PREVIOUS: regex.compile(r"[\p{M}\p{GCB=Extend}\p{GCB=SpacingMark}\p{GCB=ZWJ}\p{GCB=V}\p{GCB=T}]"),
    JOINS_NEXT: regex.compile(r"[\p{GCB=Prepend}\p{GCB=ZWJ}\p{GCB=L}]"),
    VIRAMA: regex.compile(r"\p{InCB=Linker}"),
    REGIONAL_INDICATOR: regex.compile(r"\p{GCB=Regional_Indicator}"),
    INVISIBLE: regex.compile(r"[\p{Cf}\u034f]"),
    LIGATURE: regex.compile(f"[{''.join(key for key, plain in REPLACEMENTS.items() if len(plain) > 1)}]"),
}
_KINDS_BY_PROPERTY = {
    TERMINAL: regex.compile(r"\p{Sentence_Terminal}"),
    COMMA_LIKE: regex.compile(r"\p{Terminal_Punctuation}"),
    QUOTE: regex.compile("[\"'`]"),
    IDEOGRAPH: regex.compile(r"\p{Ideographic}"),
}
_KINDS_BY_CATEGORY = {
    **dict.fromkeys(("Ps", "Pi"), OPENING),
    **dict.fromkeys(("Pe", "Pf"), CLOSING),
    **dict.fromkeys(("Po", "Pc"), PUNCTUATION),
    **dict.fromkeys(("Nd", "Nl", "No"), DIGIT),
    **dict.fromkeys(("Lu", "Lt"), UPPER),
    "Ll": LOWER,
    "Pd": DASH,
    "Sc": CURRENCY,
}
_PLAIN = {**REPLACEMENTS, "…": "."}
_MANY_MARKS = regex.compile(r"\p{M}{30,}")

#: A cache for `describe`, by code point. Threads can only write the same values.
_DESCRIPTIONS = np.zeros(0x110000, np.int64)


def code_points(text: str) -> np.ndarray:
    try:
        return np.frombuffer(text.encode("utf-32-le"), np.uint32)
    except UnicodeEncodeError as error:
        code = ord(text[error.start])
        raise GibbsdepError(
            f"the text holds U+{code:04X}, which is no character; check its encoding"
        ) from None


def describe(codes: np.ndarray) -> np.ndarray:
    """For each code point, its folded form, its kind (from bit `KIND_SHIFT`) and its flags, in one number."""
    descriptions = _DESCRIPTIONS.take(codes)
    if descriptions.all():
        return descriptions
    for code in set(codes[descriptions == 0].tolist()):
        character = chr(code)
        flags = sum(flag for flag, pattern in _FLAGS.items() if pattern.match(character))
        _DESCRIPTIONS[code] = ord(_symbol(character)) | kind_of(character) << KIND_SHIFT | flags
    return _DESCRIPTIONS.take(codes)


def folded(text: str) -> str:
    """The text as features see it: in lower case, with straight quotes and with 0 for every digit."""
    return "".join(map(_symbol, text))


def kind_of(character: str) -> int:
    if character.isspace():
        return SPACE
    plain = _plain(character)
    for kind, pattern in _KINDS_BY_PROPERTY.items():
        if pattern.match(plain):
            return kind
    category = unicodedata.category(plain)
    if category in ("Lo", "Lm"):
        script = unicodedata.name(plain, "").replace("-", " ").partition(" ")[0]
        return _FIRST_SCRIPT + zlib.crc32(script.encode()) % (256 - _FIRST_SCRIPT)
    return _KINDS_BY_CATEGORY.get(category, SYMBOL)


def _plain(character: str) -> str:
    """The usual form of a curly, wide or raised character."""
    compatible = _PLAIN.get(character) or unicodedata.normalize("NFKC", character)
    return compatible if len(compatible) == 1 else character


def _symbol(character: str) -> str:
    return "0" if character.isdecimal() else _plain(character).lower()[0]


def composed(text: str) -> str:
    """CoNLL-U must be in NFC, though offsets count the characters of the text as it came."""
    if unicodedata.is_normalized("NFC", text):
        return text
    return unicodedata.normalize("NFC", _MANY_MARKS.sub(_in_canonical_order, text))


def _in_canonical_order(marks: regex.Match[str]) -> str:
    """`normalize` sorts combining marks by insertion, which takes quadratic time unless they are in order."""
    decomposed = "".join(unicodedata.normalize("NFD", mark) for mark in marks[0])
    runs = groupby(decomposed, lambda mark: unicodedata.combining(mark) > 0)
    return "".join(mark for _, run in runs for mark in sorted(run, key=unicodedata.combining))


def original_offsets(offsets: np.ndarray, text: str, original: str) -> np.ndarray:
    """Where the places between grapheme clusters in `text`, the NFC of `original`, are in `original`."""
    if text == original:
        return offsets
    return _decomposed_offsets(original).searchsorted(_decomposed_offsets(text)[offsets])


def _decomposed_offsets(text: str) -> np.ndarray:
    """Where each character starts in NFD, which equivalent texts have in common."""
    codes, which = np.unique(code_points(text), return_inverse=True)
    lengths = np.array([len(unicodedata.normalize("NFD", chr(code))) for code in codes.tolist()])
    return np.append(0, np.cumsum(lengths[which]))
