"""The comments and MISC items that gibbsdep itself writes or reads back."""

import re
from dataclasses import replace

from gibbsdep.treebank.multiwords import multiwords_of
from gibbsdep.treebank.sentence import Sentence

_SENT_ID = re.compile(r"#\s*sent_id\s*=")
_STARTS_PASSAGE = re.compile(r"#\s*(newdoc|newpar|global\.columns)\b")
_TOKEN_RANGE = re.compile(r"(?:^|[|\t])TokenRange=([0-9]+):([0-9]+)")


def with_comment(sentence: Sentence, comment: str) -> Sentence:
    """A copy with this line after the comments that open it."""
    lines = list(sentence.other_lines)
    lines.insert(sum(before == 0 and line.startswith("#") for before, line in lines), (0, comment))
    return replace(sentence, other_lines=lines)


def with_sent_id(sentence: Sentence, sent_id: str) -> Sentence:
    """Changes the sentence's `# sent_id`, and returns it."""
    sentence.other_lines = [
        (before, f"# sent_id = {sent_id}" if _SENT_ID.match(line) else line)
        for before, line in sentence.other_lines
    ]
    return sentence


def as_sample(tree: Sentence, number: int) -> Sentence:
    """With a `# sample` comment, and an ID of its own, which CoNLL-U demands."""
    lines = [
        (before, f"{line.rstrip()}-sample{number}" if _SENT_ID.match(line) else line)
        for before, line in tree.other_lines
        if number == 1 or not _STARTS_PASSAGE.match(line)
    ]
    return with_comment(replace(tree, other_lines=lines), f"# sample = {number}")


def token_ranges(sentence: Sentence) -> list[tuple[int, int] | None]:
    """Each word's TokenRange, which for the words of a multiword token is that of the token."""
    holders = list(sentence.misc)
    for token in multiwords_of(sentence):
        holders[token.start : token.end] = [token.other_columns] * (token.end - token.start)
    return [(int(found[1]), int(found[2])) if found else None for found in map(_TOKEN_RANGE.search, holders)]
