"""Finding URLs and e-mail addresses, which are never split."""

import functools
import re

import regex

# A host or user name has no caseless letters, since Chinese or Thai text may touch an address.
_NAME = r"\p{Lu}\p{Ll}\p{M}\d"
_HOST = rf"[{_NAME}][{_NAME}_-]*+(?:\.[{_NAME}][{_NAME}_-]*+)"
_CASELESS = r"\p{Lo}(?:[・·\u200c]?[\p{Lo}\p{Lm}\p{M}])*+"
_IN_PATH = rf"[{_NAME}/=#_%&+~@$*-]|(?<=[/=#_.–-]){_CASELESS}"
_BRACKETED = r"\([^\s()]{0,200}+\)|\[[^\s\[\]]{0,200}+\]"
_PATH = rf"(?:[.,;:!?'’|–]{{0,8}}+(?:{_IN_PATH})|{_BRACKETED})"
#: As in `s3` or `chrome-extension`; but a hyphen before `http` is the text's own.
_SCHEME = r"(?<=-)https?|[A-Za-z][A-Za-z0-9]*(?:[+-][A-Za-z0-9]+)*"

#: For each kind of address: an anchor that is quick to find, the pattern before it, and that from it on.
_KINDS = [
    (re.compile("://"), _SCHEME, rf"://{_PATH}++"),
    (re.compile("@"), rf"(?:mailto:)?[{_NAME}_](?:[{_NAME}._%+-]|['’](?=\p{{L}}))*", rf"@{_HOST}++"),
    (
        re.compile(r"\.(?:(?<=www\.|WWW\.)|(?:com|org|net|edu|gov)\b|[a-z]{2,3}/[\w~])"),
        rf"[{_NAME}][{_NAME}-]*(?:\.[{_NAME}-]+)*",
        rf"(?:\.[{_NAME}][{_NAME}-]*+)++(?::\d++)?(?:(?=[/?#]){_PATH}++)?",
    ),
]
_LONGEST_START = 256
_compiled = functools.cache(regex.compile)  # when first needed, since it takes milliseconds


def find_addresses(text: str) -> list[tuple[int, int]]:
    """The start and end of each address, in order."""
    spans = []
    for anchor, before, after in _KINDS:
        done = 0
        for found in anchor.finditer(text):
            middle = found.start()
            if middle < done:
                continue
            start = _compiled("(?r)" + before).match(text, max(done, middle - _LONGEST_START), middle)
            if start and (end := _compiled(after).match(text, middle)):
                done = end.end()
                spans.append((start.start(), done))
    return _merged(spans)


def _merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if merged and start < merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged
