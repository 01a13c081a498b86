"""What Unicode says of words that a treebank seldom shows: symbols, emoji, and text in capitals."""

from collections.abc import Sequence
from itertools import groupby

import regex

#: A longer word in capitals is more likely to be stressed than to be an acronym.
LONGEST_ACRONYM = 3
_LEAST_RUN = 3
#: Other signs of ASCII, such as `&` and `-->`, are left to the model, since treebanks differ on them.
_CATEGORIES = regex.compile(
    r"(?V1)(?P<SYM>[$%+=]|[[\p{S}§‰]--\p{ASCII}][\p{S}\p{M}\p{Cf}]*|[\d#*]\ufe0f?\u20e3|[‼⁉ℹ〰]\ufe0f)"
    r"|(?P<PUNCT>[\p{P}--\p{ASCII}]+)"
    r"|(?P<NUM>[-−+]?\.\d+)"
)


def upos_by_category(form: str) -> str:
    """The UPOS that an unknown word's characters settle, or else an empty string."""
    found = _CATEGORIES.fullmatch(form)
    return found.lastgroup or "" if found else ""


def is_in_capitals(forms: Sequence[str]) -> list[bool]:
    """For each word, whether it is in a run of words in capitals, which other marks do not break."""
    found = [False] * len(forms)
    if sum(map(str.isupper, forms)) < 2:
        return found
    words = [word for word, form in enumerate(forms) if any(map(str.isalpha, form))]
    for is_upper, group in groupby(words, lambda word: forms[word].isupper()):
        run = [*group]
        is_prose = len(run) >= _LEAST_RUN and any(len(forms[word]) > LONGEST_ACRONYM for word in run)
        is_whole = len(run) == len(words) > 1 and run[1] == run[0] + 1
        if is_upper and (is_prose or is_whole):
            for word in run:
                found[word] = True
    return found


def casings_of(form: str, has_dotless_i: bool) -> tuple[str, str, str]:
    """A word in capitals as it may usually be written: in small letters, with one capital, or as it is."""
    small = (form.replace("I", "ı") if has_dotless_i else form).replace("İ", "i").lower()
    return small, form[0] + small[1:], form
