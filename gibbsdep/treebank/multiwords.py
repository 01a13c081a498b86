"""A sentence's multiword tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gibbsdep.treebank.sentence import Sentence

MULTIWORD_LINE = re.compile(r"[0-9]+-([0-9]+)\t([^\t]*)(.*)")


class Multiword(NamedTuple):
    start: int  #: the index of its first word
    end: int  #: the index after its last
    form: str
    other_columns: str


def multiwords_of(sentence: Sentence) -> Iterator[Multiword]:
    """In order. One that has no form, overlaps the one before or runs past the end is left out."""
    done = 0
    for before, line in sentence.other_lines:
        match = MULTIWORD_LINE.match(line)
        if match and match[2].strip() and done <= before < int(match[1]) <= len(sentence):
            done = int(match[1])
            yield Multiword(before, done, match[2], match[3])
