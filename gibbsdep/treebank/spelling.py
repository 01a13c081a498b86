"""One spelling for all the ways of typing a word. Every model reads words in it; FORM stays as typed."""

import re
import unicodedata
from collections.abc import Callable

import regex

#: From a word as it is typed to the word as a model reads it.
Spelling = Callable[[str], str]


def _compatibility_forms(*blocks: tuple[int, int]) -> dict[str, str]:
    """Unicode's plain equivalent (NFKC) of each character in these ranges, unless it has a space."""
    characters = (chr(code) for first, last in blocks for code in range(first, last + 1))
    forms = {character: unicodedata.normalize("NFKC", character) for character in characters}
    return {character: plain for character, plain in forms.items() if plain != character and " " not in plain}


#: Marks for line breaking and text direction, and the byte-order mark. They say nothing of a word.
INVISIBLE = (
    "\u00ad\u034f\u061c\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e"
    "\u2060\u2061\u2062\u2063\u2064\u2066\u2067\u2068\u2069\ufeff"
)
#: What is read in place of a character, wherever it stands. Not all of NFKC: m² is not m2.
REPLACEMENTS = {
    **dict.fromkeys(INVISIBLE, ""),
    **dict.fromkeys("‘’‚‛´ʼ＇", "'"),
    **dict.fromkeys("“”„‟", '"'),
    **dict.fromkeys("‐‑", "-"),
    **dict.fromkeys("\u00a0\u2007\u2009\u202f", " "),
    **_compatibility_forms(
        (0x0132, 0x0133),  # the ligature ij
        (0x017F, 0x017F),  # long s
        (0x01C4, 0x01CC),  # digraphs such as lj
        (0x2F00, 0x2FD5),  # Kangxi radicals, which text from a PDF has for the ideographs that look the same
        (0xFB00, 0xFDFF),  # ligatures, and the presentation forms of Hebrew and Arabic
        (0xFE70, 0xFEFC),
        (0xFF10, 0xFF19),  # full-width digits and letters; full-width punctuation is Chinese's own
        (0xFF21, 0xFF3A),
        (0xFF41, 0xFF5A),
        (0xFF66, 0xFF9F),  # half-width katakana
        (0x1D400, 0x1D7FF),  # bold and italic letters
    ),
}
_TRANSLATION = str.maketrans(REPLACEMENTS)
_MAY_CHANGE = frozenset([*REPLACEMENTS, *"`′\u200c\u200d"])

#: Alone, these are a quotation mark and a sign for minutes.
APOSTROPHE = regex.compile(r"(?<=\p{L})[`′](?![`′])|(?<![`′])[`′](?=\p{L})")
#: ZWNJ and ZWJ are spelling in Persian, in Indic scripts and in emoji. In these scripts they are typography.
_NEEDLESS_JOINERS = regex.compile(
    r"(?<=^|[\p{ASCII}\p{P}\p{Latin}\p{Greek}\p{Cyrillic}\p{Han}\p{Hangul}\u0300-\u036f])[\u200c\u200d]+"
)
#: An accented letter in UTF-8 that was read as Latin-1: `Ã«` for `ë`. No word has Ã after a small letter.
MISDECODED = re.compile("Ã(?<=[a-z]Ã)[\xa1-\xbf]")
#: No language stacks over 30 marks (Unicode's annex 15), and NFC takes quadratic time to sort a long run.
_MOST_MARKS = 30
_EXCESS_MARKS = regex.compile(rf"(\p{{M}}{{{_MOST_MARKS}}})\p{{M}}+")


def normalise(form: str) -> str:
    """The word in NFC, without invisible characters, and with plain letters, quotes and hyphens.

    Case is kept. A word that would become blank stays as it is.
    """
    if form.isascii() and "`" not in form:
        return form
    form = _composed(form)
    if "Ã" in form:
        form = MISDECODED.sub(lambda found: found[0].encode("latin-1").decode(), form)
    return form if _MAY_CHANGE.isdisjoint(form) else APOSTROPHE.sub("'", translated(form, _TRANSLATION))


def translated(form: str, table: dict[int, str]) -> str:
    """The word in NFC, with the characters in `table` replaced and without needless joiners."""
    form = _composed(form)
    plain = _composed(_NEEDLESS_JOINERS.sub("", form.translate(table)))
    return plain if plain.strip() else form


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", _EXCESS_MARKS.sub(r"\1", text) if len(text) > _MOST_MARKS else text)
