"""The text that a reader would see of a scraped document, whose HTML tags and entities are no words."""

import html
import re
from bisect import bisect_right
from html.entities import html5

from gibbsdep.treebank.sentence import Sentence

_ENDS_SENTENCE = re.compile(
    "address|article|aside|blockquote|body|br|caption|center|d[dlt]|details|div|fig(caption|ure)|footer|form"
    "|h[1-6r]|header|html|li|main|nav|[ou]l|option|p|pre|section|summary|t[dhr]|table|tbody|thead|title"
)
#: These need no closing tag.
_UNPAIRED = re.compile("br|embed|hr|img|input|li|link|meta|p|source|t[dr]|wbr")
_ATTRIBUTES = r"""(?:\s+[\w:-]+(?:\s*=\s*(?:"[^"]*"|'[^']*'|[^\s"'<>]+))?)*+\s*/?"""
_MARKUP = re.compile(
    r"<!--.*?-->|<!doctype[^>]*>|<(?P<hidden>script|style|noscript)\b[^>]*>.*?</(?P=hidden)>"
    rf"|</?(?P<tag>[a-z][\w:-]*){_ATTRIBUTES}>"
    r"""|<[a-z]+\s+[\w-]+=["'][^<>]*\Z"""  # cut off at the cell's end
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
    if not (tag := markup["tag"]):
        return ""
    partner = f"<{tag}" if markup[0].startswith("</") else f"</{tag}>"
    is_void = _UNPAIRED.fullmatch(tag.lower()) and re.search(r"=|^\S+\s*/?>$", markup[0])
    if not (is_void or partner in source or re.search(r"=\s*[\"']|/>$", markup[0])):
        return markup[0]  # like `</sarcasm>` or `<name>`, it is the writer's own word
    return "\n\n" if _ENDS_SENTENCE.fullmatch(tag.lower()) else ""
