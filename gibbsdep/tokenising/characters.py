"""What Unicode says of each character: the symbol that stands for it, its kind, and how it clings."""

import unicodedata
import zlib

import numpy as np
import regex

from gibbsdep.errors import GibbsdepError

# Kinds. Models hold features of these numbers, so they never change.
BREAK = 1
SPACE = 2
TERMINAL = 3
OPENING = 4
CLOSING = 5
QUOTE = 6
DASH = 7
PAUSE = 8
PUNCTUATION = 9
SYMBOL = 10
CURRENCY = 11
ADDRESS = 12
IDEOGRAPH = 13
#: This kind, and all after it, make runs: words and numbers.
DIGIT = 14
UPPER = 15
LOWER = 16
#: Letters without case get a kind from here on, by their script.
_FIRST_SCRIPT = 17

KIND_SHIFT = 24
SYMBOL_MASK = (1 << KIND_SHIFT) - 1

# How a character takes part in a grapheme cluster (Unicode's annex 29).
CLINGS_LEFT = 1 << 32
CLINGS_RIGHT = 1 << 33
#: A virama, which joins the next letter even past other marks.
LINKS = 1 << 34
HALF_A_FLAG = 1 << 35
#: A soft hyphen, a direction mark or the like, which features do not see.
INVISIBLE = 1 << 36

_FLAGS = {
    CLINGS_LEFT: regex.compile(r"[\p{M}\p{GCB=Extend}\p{GCB=SpacingMark}\p{GCB=ZWJ}\p{GCB=V}\p{GCB=T}]"),
    CLINGS_RIGHT: regex.compile(r"[\p{GCB=Prepend}\p{GCB=ZWJ}\p{GCB=L}]"),
    LINKS: regex.compile(r"\p{InCB=Linker}"),
    HALF_A_FLAG: regex.compile(r"\p{GCB=Regional_Indicator}"),
    INVISIBLE: regex.compile(r"\p{Cf}"),
}
_KINDS_BY_PROPERTY = {
    TERMINAL: regex.compile(r"\p{Sentence_Terminal}"),
    PAUSE: regex.compile(r"\p{Terminal_Punctuation}"),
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
_STRAIGHT = {**dict.fromkeys("“”„‟", '"'), **dict.fromkeys("‘’‚‛´", "'"), "‐": "-", "‑": "-", "…": "."}

#: Filled as characters are met. Threads can only write the same values.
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
    """For each code point, its symbol, its kind (from bit `KIND_SHIFT`) and its flags, in one number."""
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
    compatible = _STRAIGHT.get(character) or unicodedata.normalize("NFKC", character)
    return compatible if len(compatible) == 1 else character


def _symbol(character: str) -> str:
    return "0" if character.isdecimal() else _plain(character).lower()[0]
