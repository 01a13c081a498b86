"""CoNLL text is cut between sentences into blocks, which can then be read in any process."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gibbsdep.treebank.conll import parse_sentence
from gibbsdep.treebank.layout import BLANK_CHARACTERS, Layout, detect_layout
from gibbsdep.treebank.metadata import NEWDOC, newdoc_id
from gibbsdep.treebank.problems import SENTENCE_TOO_LONG, FormatError, Guesses
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.sniffing import has_conll_rows, why_not_conll
from gibbsdep.treebank.text import TextStream
from gibbsdep.treebank.tidying import Line, tidy_sentences

#: A corpus run resumes at a block, so a change here makes unfinished runs start afresh.
BLOCK_CHARACTERS = 1 << 15
_MOST_SENTENCE_CHARACTERS = 4_000_000

_BLANK = f"[{BLANK_CHARACTERS}]*+"
#: The last row of a sentence: before a blank line, or else before the first row of the next.
#: Comments are never cut off from the sentence that follows them.
_SENTENCE_END = re.compile(
    rf"\n(?=[^\n#])(?:{_BLANK}[^#\n][^\n]*+\n{_BLANK}\n"
    r'|[ "]*+[1-9][0-9.]*+[\t ,;"][^\n#]*+\n(?=(?:[\ufeff"]?#[^\n]*+\n)*+[ "]*+(?:1|0\.1)[-\t ,;"]))'
)
_ENDS_WITH_SENTENCE = re.compile(r"(?m)^[0-9]+\t.*\n\n+\Z").search
_split_at_blank_lines = re.compile("\n\n").split  # twice as fast as str.split


class Block(NamedTuple):
    """Whole sentences, not yet read."""

    text: str
    source: str
    line: int
    layout: Layout = Layout()
    #: That of the `# newdoc` which is open where the block starts, and that for a sentence with none.
    doc_id: str | None = None
    file_id: str | None = None


def cut_blocks(stream: TextStream, file_id: str | None = None) -> Iterator[Block | None]:
    """A None comes wherever a pipe's sender has paused. The samples of a sentence stay in one block."""
    doc_id, held = None, None
    for block in _cut_between_sentences(stream):
        if held and block:
            block, held = held._replace(text=held.text + block.text), None
        if block and (last := block.text.rfind("# sample = 1\n")) >= 0:
            start = before + 2 if (before := block.text.rfind("\n\n", 0, last)) >= 0 else 0
            held = block._replace(text=block.text[start:], line=block.line + block.text.count("\n", 0, start))
            block = block._replace(text=block.text[:start])
        yield block and block._replace(doc_id=doc_id, file_id=file_id)
        if block and "newdoc" in block.text and (ids := NEWDOC.findall(block.text)):
            doc_id = ids[-1].rstrip()
    if held:
        yield held._replace(doc_id=doc_id, file_id=file_id)


def _cut_between_sentences(stream: TextStream) -> Iterator[Block | None]:
    """The cuts depend on the text alone, but for a cut and a None where a pipe pauses after a sentence."""
    layout, pending, line = detect_layout(stream.start(_ENDS_WITH_SENTENCE), stream.name), "", 1
    for text in stream:
        pending, start = pending + text, 0
        is_paused = stream.is_paused and _ENDS_WITH_SENTENCE(pending)
        size = 0 if len(pending) > _MOST_SENTENCE_CHARACTERS else BLOCK_CHARACTERS
        while end := _SENTENCE_END.search(pending, start + size):
            yield Block(pending[start : end.end()], stream.name, line, layout)
            start, line = end.end(), line + pending.count("\n", start, end.end())
        pending = pending[start:]
        if is_paused:
            yield from (Block(pending, stream.name, line, layout), None)
            pending, line = "", line + pending.count("\n")
        if len(pending) > _MOST_SENTENCE_CHARACTERS:
            rows = pending[:BLOCK_CHARACTERS]
            raise FormatError(
                SENTENCE_TOO_LONG if has_conll_rows(rows) else why_not_conll(rows), stream.name, line
            )
    yield Block(pending, stream.name, line, layout)


def read_block(block: Block, guesses: Guesses) -> list[Sentence | FormatError]:
    """Its sentences, with the error in the place of a broken one. Guesses are added to `guesses`."""
    found, doc_id, has_newdoc = _parse_block(block, guesses), block.doc_id, "newdoc" in block.text
    for each in found:
        if isinstance(each, Sentence):
            if has_newdoc and (opened := newdoc_id(each)) is not None:
                doc_id = opened
            each.doc_id = doc_id or block.file_id
    return found


def _parse_block(block: Block, guesses: Guesses) -> list[Sentence | FormatError]:
    *texts, rest = _split_at_blank_lines(block.text)
    if block.layout == Layout() and not rest:
        sentences: list[Sentence | FormatError] = []
        line = block.line
        try:
            for lines in (text.split("\n") for text in texts):
                sentences.append(parse_sentence(lines, block.source, line, ()))
                line += len(lines) + 1
            return sentences
        except FormatError:
            pass  # tidying takes four times as long, so it is kept for the blocks that need it
    return [
        _read_tidied(lines, block) for lines in tidy_sentences(block.text, block.line, block.layout, guesses)
    ]


def _read_tidied(lines: list[Line], block: Block) -> Sentence | FormatError:
    rows = [line for line in lines if not line.tidy.startswith("#")] or lines
    start = rows[0].number - lines.index(rows[0])  # so that `line_of` is right after a stray blank line
    typed = "".join(line.typed + "\n" for line in lines)
    if _is_cut_short(lines[-1], block):
        cause = "the last line stops in the middle: the file seems to be cut short; copy it again"
        return FormatError(cause, block.source, lines[-1].number, typed + "\n")
    try:
        return parse_sentence([line.tidy for line in lines], block.source, start, block.layout.extra_columns)
    except FormatError as error:
        is_conll = rows[0].tidy.startswith("#") or has_conll_rows("".join(row.typed + "\n" for row in rows))
        cause = error.cause if is_conll else why_not_conll(typed, block.text[:4096])
        return FormatError(cause, block.source, lines[error.line - start].number, typed + "\n")


def _is_cut_short(last: Line, block: Block) -> bool:
    layout = block.layout
    if (
        not block.text.endswith(last.typed)
        or not last.tidy[0].isdigit()
        or layout.separator not in last.typed
    ):
        return False
    return len(layout.split(last.typed if layout.spreadsheet else last.typed.rstrip("\t"))) < layout.width
