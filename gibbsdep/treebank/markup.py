"""The text that a reader would see of a scraped document, whose HTML tags and entities are no words."""

import html
import re
from bisect import bisect_right
from html.entities import html5

from gibbsdep.treebank.sentence import Sentence

#: These end a sentence, and need no partner to be known for markup.
_BREAKS = "br|hr|p|li|div|tr|td|th|h[1-6]|ul|ol|dl|dt|dd|table|blockquote|pre|body|html|title|section|article"
_ATTRIBUTES = r"""(?:\s+[\w:-]+(?:\s*=\s*(?:"[^"]*"|'[^']*'|[^\s"'<>]+))?)*+\s*/?"""
_MARKUP = re.compile(
    r"<!--.*?-->|<!doctype[^>]*>|<(?P<hidden>script|style)\b[^>]*>.*?</(?P=hidden)>"
    rf"|(?P<break></?(?:{_BREAKS})(?=\s*/?>|\s[^<>]*=){_ATTRIBUTES}>)"
    rf"|</?(?P<tag>[a-z][a-z0-9]*){_ATTRIBUTES}>"
    r"|(?P<entity>&(?:#[0-9]{1,7}|#x[0-9a-f]{1,6}|[a-z][a-z0-9]*);)",
    re.IGNORECASE | re.DOTALL,
)
_TOKEN_RANGE = re.compile(r"(?<=TokenRange=)([0-9]+):([0-9]+)")


class VisibleText:
    """A text without its markup, and the way from a place in it back to the place in the source."""

    def __init__(self, source: str) -> None:
        #: For each replacement: its start and end in `text`, and its start and end in the source.
        self._changes: list[tuple[int, int, int, int]] = []
        parts, copied, length = list[str](), 0, 0
        for found in _MARKUP.finditer(source) if "<" in source or "&" in source else ():
            if (seen := _as_seen(found, source)) != found[0]:
                parts += source[copied : found.start()], seen
                length += found.start() - copied + len(seen)
                self._changes.append((length - len(seen), length, *found.span()))
                copied = found.end()
        self.text = "".join([*parts, source[copied:]])

    def restore_offsets(self, sentence: Sentence) -> Sentence:
        """Make the spans and the TokenRange items of a sentence of `text` slice the source."""
        if self._changes:
            sentence.spans = [self._span(*span) for span in sentence.spans or ()]
            sentence.misc = [*map(self._with_range, sentence.misc)]
            sentence.other_lines = [
                (before, line if line.startswith("#") else self._with_range(line))
                for before, line in sentence.other_lines
            ]
        return sentence

    def _with_range(self, cell: str) -> str:
        return _TOKEN_RANGE.sub(lambda old: "{}:{}".format(*self._span(int(old[1]), int(old[2]))), cell)

    def _span(self, start: int, end: int) -> tuple[int, int]:
        return self._character(start)[0], self._character(end - 1)[1]

    def _character(self, at: int) -> tuple[int, int]:
        """Where the source spells this character: an entity is several there."""
        changes_before = bisect_right(self._changes, at, key=lambda change: change[0])
        _, end, source_start, source_end = (
            self._changes[changes_before - 1] if changes_before else (0, 0, 0, 0)
        )
        place = source_end + at - end
        return (source_start, source_end) if at < end else (place, place + 1)


def _as_seen(markup: re.Match[str], source: str) -> str:
    if entity := markup["entity"]:
        return html.unescape(entity) if entity[1] == "#" or entity[1:] in html5 else entity
    if tag := markup["tag"]:
        # With no partner and no attribute, as in `</sarcasm>` or `<name>`, it is the writer's own word.
        partner = f"<{tag}" if markup[0].startswith("</") else f"</{tag}>"
        return "" if partner in source or re.search(r"=\s*[\"']|/>$", markup[0]) else markup[0]
    return "\n\n" if markup["break"] else ""
