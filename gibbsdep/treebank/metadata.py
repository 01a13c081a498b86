"""What a sentence holds beside its words and tree: comments, multiword tokens, MISC items and DEPS."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from gibbsdep.treebank.sentence import Sentence

MULTIWORD_LINE = re.compile(r"[0-9]+-([0-9]+)\t([^\t]*)(.*)")
_EMPTY_NODE = re.compile(r"[0-9]+\.")
_TREE_ITEMS = ("HeadProb=", "LabelProb=")
_TREE_COMMENT = re.compile(r"#\s*tree_prob\s*=")
_SENT_ID = re.compile(r"#\s*sent_id\s*=")
_STARTS_PASSAGE = re.compile(r"#\s*(newdoc|newpar|global\.columns)\b")
NEWDOC = re.compile(r"#(?<![^\n]#)[ \t]*newdoc\b(?:[ \t]+id[ \t]*=[ \t]*(.*))?")
_BREAKS_LINE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
#: A longer cell is another text, which would swell every sentence of its document.
_LONGEST_METADATA = 500
#: A column of one of these names must not pass for CoNLL-U's own comment, or for one of ours.
_RESERVED_COMMENT = re.compile(
    r"text|sent_id|new(doc|par).*|parallel_id|checked|draft_checksum|sample|tree_prob"
)
_TOKEN_RANGE = re.compile(r"(?:^|[|\t])TokenRange=([0-9]+):([0-9]+)")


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


def with_comment(sentence: Sentence, comment: str) -> Sentence:
    """A copy with this line after the comments that open it."""
    lines = list(sentence.other_lines)
    lines.insert(sum(before == 0 and line.startswith("#") for before, line in lines), (0, comment))
    return replace(sentence, other_lines=lines)


def with_sent_id(sentence: Sentence, sent_id: str) -> Sentence:
    """Changes the `# sent_id` that the tokeniser gave the sentence, and returns the sentence."""
    lines = sentence.other_lines = list(sentence.other_lines)
    for at, (before, line) in enumerate(lines):
        if line.startswith("# sent_id = "):
            lines[at] = before, f"# sent_id = {sent_id}"
            break
    return sentence


def newdoc_comment(doc_id: str) -> str:
    return f"# newdoc id = {_on_one_line(doc_id)}"


def _on_one_line(text: str) -> str:
    """With escapes such as \\n for what would end the line."""
    return text if text.isprintable() else _BREAKS_LINE.sub(lambda found: ascii(found[0])[1:-1], text)


def newdoc_id(sentence: Sentence) -> str | None:
    """Of the document that the sentence opens: empty if that has no id, and None if it opens none."""
    for _, line in sentence.other_lines:
        if "newdoc" in line and (found := NEWDOC.match(line)):
            return (found[1] or "").rstrip()
    return None


def as_sample(tree: Sentence, number: int) -> Sentence:
    """With a `# sample` comment, and an ID of its own, which CoNLL-U demands."""
    lines = [
        (before, f"{line.rstrip()}-sample{number}" if _SENT_ID.match(line) else line)
        for before, line in tree.other_lines
        if number == 1 or not _STARTS_PASSAGE.match(line)
    ]
    return with_comment(replace(tree, other_lines=lines), f"# sample = {number}")


def sample_number(sentence: Sentence) -> int:
    """The number that `as_sample` gave it, or else 0."""
    numbers = (line.removeprefix("# sample = ") for _, line in sentence.other_lines)
    return next((int(each) for each in numbers if each.isdecimal()), 0)


def without_sample_number(sent_id: str) -> str:
    return re.sub(r"-sample[0-9]+\s*$", "", sent_id)


def document_comments(columns: Iterable[tuple[str, str]]) -> list[str]:
    """The other cells of a document's row, as comments for each of its sentences."""
    comments = []
    for column, cell in columns:
        name = re.sub(r"\W+", "_", column.strip())
        if name and cell.strip() and len(cell) <= _LONGEST_METADATA:
            prefix = "meta::" * bool(_RESERVED_COMMENT.fullmatch(name))
            comments.append(f"# {prefix}{name} = {_on_one_line(cell.strip())}")
    return comments


def token_ranges(sentence: Sentence) -> list[tuple[int, int] | None]:
    """Each word's TokenRange, which for the words of a multiword token is that of the token."""
    holders = list(sentence.misc)
    for token in multiwords_of(sentence):
        holders[token.start : token.end] = [token.other_columns] * (token.end - token.start)
    return [(int(found[1]), int(found[2])) if found else None for found in map(_TOKEN_RANGE.search, holders)]


def may_hold_probabilities(text: str) -> bool:
    """False only if `without_probabilities` would change no sentence of this CoNLL text."""
    return "HeadProb=" in text or "LabelProb=" in text or "tree_prob" in text


def without_probabilities(sentence: Sentence) -> Sentence:
    """Without HeadProb, LabelProb and `# tree_prob`. TagProb stays, since the tags do."""
    lines = sentence.other_lines
    if not may_hold_probabilities("".join([*sentence.misc, *[line for _, line in lines]])):
        return sentence
    other_lines = [(before, line) for before, line in lines if not _TREE_COMMENT.match(line)]
    return replace(sentence, misc=without_items(sentence.misc, _TREE_ITEMS), other_lines=other_lines)


def without_items(misc: Sequence[str], starts: tuple[str, ...]) -> list[str]:
    """The MISC column without the items that start in one of these ways."""
    return [
        "|".join([item for item in cell.split("|") if not item.startswith(starts)]) or "_" for cell in misc
    ]


def without_deps(sentence: Sentence) -> Sentence:
    """Without the enhanced graph: DEPS, and the empty nodes, which only DEPS attaches."""
    other_lines = [(before, line) for before, line in sentence.other_lines if not _EMPTY_NODE.match(line)]
    return replace(sentence, deps=["_"] * len(sentence), other_lines=other_lines)


def has_enhanced_graph(sentence: Sentence) -> bool:
    """CoNLL-X's PHEAD, which stands in the same column, is no such graph."""
    return ":" in "".join(sentence.deps)
