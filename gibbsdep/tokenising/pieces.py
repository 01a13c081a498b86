"""Cutting a stream of text into pieces that can be tokenised apart. It needs no model."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, get_args

from gibbsdep.errors import GibbsdepError

TextLayout = Literal["text", "paragraphs", "lines", "words"]

#: No piece has more characters.
PIECE_SIZE = 60_000
#: Two pieces of one paragraph overlap by at least so many characters.
SHARED_SIZE = 1_200
#: How far each end of the shared text may move to find white space.
SLACK = 4_000

PARAGRAPH_BREAK = re.compile(r"(?:\n|\r\n?+)[^\S\r\n]*+[\r\n]\s*")
LINE_BREAK = re.compile(r"[\r\n]\s*")
#: A pattern for white space with at most one line break.
SPACE_IN_PARAGRAPH = r"(?=\s)[^\S\r\n]*+(?:\r\n?+|\n)?+[^\S\r\n]*+"
_SPACES = re.compile(r"\s+")
_SPACES_IN_LINE = re.compile(r"[^\S\r\n]+")


class Piece(NamedTuple):
    """Whole paragraphs (or lines), or a part of a long one.

    Two parts of a paragraph share some text. Each segments it alone, so both find the same sentence
    boundary in it, and there one ends and the other begins.
    """

    text: str
    #: The number of characters before it, and the line (from 1) on which it starts.
    offset: int = 0
    line: int = 1
    opens_paragraph: bool = True
    #: How many characters it shares with the piece before, and with the piece after.
    shared_before: int = 0
    shared_after: int = 0


def cut_pieces(fragments: Iterable[str], layout: TextLayout = "text") -> Iterator[Piece]:
    """The pieces of the text that the fragments spell. The cuts do not depend on the fragments' sizes."""
    breaks = hard_break(layout)
    stream = _TextBuffer(fragments)
    place = Piece("")
    while head := stream.peek(PIECE_SIZE):
        body = head.rstrip()
        starts = starts_after(breaks, head)
        if len(head) == PIECE_SIZE and starts:
            piece = place._replace(text=head[: starts[-1]])
        elif len(head) == PIECE_SIZE and len(body) > PIECE_SIZE - SLACK:
            start, end = _shared_span(body, len(body) - SHARED_SIZE - 2 * SLACK - 1)
            piece = place._replace(text=head[:end], shared_after=end - start)
        else:
            piece = place._replace(text=head)
        if body:
            yield piece
        place = _move_past(piece, stream, layout)


def hard_break(layout: str) -> re.Pattern[str]:
    """The white space that no sentence crosses."""
    if layout not in get_args(TextLayout):
        raise GibbsdepError(f"the layout of a text must be text, paragraphs, lines or words, not {layout!r}")
    return PARAGRAPH_BREAK if layout == "text" else LINE_BREAK


def paragraph_break(layout: str) -> re.Pattern[str]:
    """The white space after which a sentence is marked `# newpar`."""
    return LINE_BREAK if layout == "paragraphs" else PARAGRAPH_BREAK


def starts_after(breaks: re.Pattern[str], text: str) -> list[int]:
    """Where each paragraph (or line) but the first starts."""
    first = len(text) - len(text.lstrip())
    return [end for found in breaks.finditer(text, first) if (end := found.end()) < len(text)]


def count_line_breaks(text: str) -> int:
    return text.count("\n") + (text.count("\r") - text.count("\r\n") if "\r" in text else 0)


def _shared_span(text: str, earliest: int) -> tuple[int, int]:
    """A stretch that starts and ends at white space if it can, so that it holds whole words."""
    spaces = _SPACES.search(text, earliest, earliest + SLACK)
    start = spaces.end() if spaces else earliest
    least_end = start + SHARED_SIZE
    spaces = _SPACES.search(text, least_end, least_end + SLACK)
    return start, spaces.start() if spaces else least_end


def _move_past(piece: Piece, stream: "_TextBuffer", layout: TextLayout) -> Piece:
    """Consume a piece, and return the place of the next, without its text."""
    own = piece.text[: len(piece.text) - piece.shared_after]
    stream.skip(own)
    if piece.shared_after:
        return Piece("", stream.offset, stream.line, opens_paragraph=False, shared_before=piece.shared_after)
    body = own.rstrip()
    gap = _skip_spaces(stream, own[len(body) :])
    opens_paragraph = paragraph_break(layout).search(gap) is not None if body else piece.opens_paragraph
    return Piece("", stream.offset, stream.line, opens_paragraph)


def _skip_spaces(stream: "_TextBuffer", gap: str) -> str:
    """Consume the rest of a run of white space, however long, and return a short run with its breaks."""
    while spaces := _SPACES.match(stream.peek(SLACK)):
        stream.skip(spaces[0])
        gap = _SPACES_IN_LINE.sub(" ", gap + spaces[0])[:SLACK]
    return gap


class _TextBuffer:
    """Fragments of text as one string that can be looked into and consumed."""

    def __init__(self, fragments: Iterable[str]) -> None:
        self._fragments = iter(fragments)
        self._held = ""
        self._position = 0
        self._after_return = False
        self.offset = 0
        self.line = 1

    def peek(self, size: int) -> str:
        """The next `size` characters, or all that are left."""
        missing = size - (len(self._held) - self._position)
        if missing > 0:
            parts = [self._held[self._position :]]
            for fragment in self._fragments:
                parts.append(fragment)
                missing -= len(fragment)
                if missing <= 0:
                    break
            self._held, self._position = "".join(filter(None, parts)), 0
        return self._held[self._position : self._position + size]

    def skip(self, text: str) -> None:
        """Consume the start of what `peek` gave."""
        self._position += len(text)
        self.offset += len(text)
        self.line += count_line_breaks(text) - (self._after_return and text.startswith("\n"))
        self._after_return = text.endswith("\r")
