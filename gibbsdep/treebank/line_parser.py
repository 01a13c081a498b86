"""The slow path: text to sentences line by line, with repairs and with errors that name the cause."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from gibbsdep.treebank import problems
from gibbsdep.treebank.blocks import Block
from gibbsdep.treebank.fast_parser import OTHER_ID
from gibbsdep.treebank.layout import BLANK_CHARACTERS, COLUMNS, COLUMNS_COMMENT, WIDTHS, columns_comment
from gibbsdep.treebank.problems import FormatError, Repair
from gibbsdep.treebank.sentence import MAX_WORDS, Sentence
from gibbsdep.treebank.sniffing import why_not_conll

_WORD_ID = re.compile(r"[0-9]{1,9}")
_OTHER_ID = re.compile(OTHER_ID)
_FIRST_ID = re.compile(r"1|1-[0-9]+|0\.1")
_HEAD = re.compile(r"([-+]?[0-9]{1,18})(?:\.0)?")  # pandas writes 2.0 in a column with gaps
_DATE = re.compile(r"[0-9]+[-. ]+[^\W\d]+\.?|[^\W\d]+[- ][0-9]+|[0-9]+([-/.])[0-9]+\1[0-9]+")
_SENTENCE_COMMENT = re.compile(r"# *(sent_id|text) *=")
_GLUED_COMMENT = re.compile(r"\ufeff?(# (?:sent_id|text|newdoc|newpar|global\.columns)\b[^\t]*)$")
_ROW = re.compile(r"[^\w\t]*[0-9][^\t]*(?:\t[^\t]*){5}")
_TABLE_SIGN = re.compile(r"[\t_=|]")
#: How Python, pandas, R, spreadsheets and people write a missing value.
_NULLS = ("none", "na", "n/a", "<na>", "#n/a", "nan", "null", "nil", "undefined", "-", "--", "?")
_SAMPLE_CHARACTERS = 4096
_NO_WORDS = "the sentence has no words; remove it"
_CUT_SHORT = "the file seems to be cut short; copy or download it again"


class _SourceLine(NamedTuple):
    number: int
    text: str
    #: A comment is one cell.
    cells: list[str]
    #: Those of CoNLL-U Plus.
    extra_cells: Sequence[str] = ()

    @property
    def is_comment(self) -> bool:
        return len(self.cells) == 1 and self.cells[0].startswith("#")


class LineParser:
    """Parses what the fast path declines in one block. A broken sentence is yielded as its error."""

    def __init__(self, block: Block, on_repair: Callable[[Repair], object]) -> None:
        #: Lines of no finished sentence yet. Between pieces, these are comments that stood alone.
        self.pending: list[_SourceLine] = []
        self._source = block.source
        self._layout = block.layout
        self._start = block.text[:_SAMPLE_CHARACTERS]
        self._extra_names = block.layout.extra_columns
        self._unended_line = 0 if block.text.endswith("\n") else block.line + block.text.count("\n")
        self._on_repair = on_repair
        self._guesses: set[str] = set()

    def parse(self, text: str, first_line: int) -> Iterator[Sentence | FormatError]:
        """The sentences of `text`, whose end counts as a blank line."""
        has_words = has_rows = False
        for number, raw in enumerate([*text.split("\n"), ""], first_line):
            raw = raw.lstrip("\ufeff")  # `cat` leaves the byte-order marks of later files
            if not raw.strip(BLANK_CHARACTERS) or raw == self._layout.header:
                if has_rows:
                    yield from self._finish_sentence()
                has_words = has_rows = False
                continue
            line = self._line(raw, number)
            if has_words and _FIRST_ID.fullmatch(line.cells[0]):
                yield from self._finish_without_blank(number)
                has_words = False
            self.pending.append(line)
            has_rows = has_rows or not line.is_comment
            has_words = has_words or bool(_WORD_ID.fullmatch(line.cells[0]))

    def finish(self) -> Iterator[Sentence | FormatError]:
        """Deal with comments that end the file."""
        comments, self.pending = self.pending, []
        if any(_SENTENCE_COMMENT.match(line.cells[0]) for line in comments):
            yield self._error(f"the last sentence has no words: {_CUT_SHORT}", comments[-1], comments)
        elif comments:
            self._repair("comments after the last sentence are left out", comments[0].number)

    def _repair(self, guess: str, number: int) -> None:
        if guess not in self._guesses:
            self._guesses.add(guess)
            self._on_repair(Repair(self._source, number, guess))

    def _error(self, cause: str, line: _SourceLine, lines: list[_SourceLine]) -> FormatError:
        return FormatError(cause, self._source, line.number, "\n".join(line.text for line in lines) + "\n\n")

    def _line(self, text: str, number: int) -> _SourceLine:
        cells, names = self._cells(text, number), self._layout.columns
        line = _SourceLine(number, text, cells)
        if line.is_comment:
            return line
        if names and not any(cells[len(names) :]):
            line = self._in_usual_order(line)
        return line._replace(cells=self._tidied(line.cells, text, number))

    def _cells(self, text: str, number: int) -> list[str]:
        layout = self._layout
        if len(text) > problems.MAX_LINE_CHARACTERS:
            return [""]
        if layout.spreadsheet:
            self._repair("read as a table saved by a spreadsheet, with quoted cells", number)
            cells = layout.split(text)
            filled = [cell for cell in cells if cell]
            if cells[0].startswith("#") or (len(filled) == 1 and filled[0].startswith("#")):
                return [self._comment(layout.separator.join(cells).strip(layout.separator))]
        elif text.lstrip(" \t").startswith("#"):
            return [self._comment(text.lstrip(" \t"))]
        elif "\t" in text.strip(" \t"):
            cells = text.lstrip(" \t").split("\t")
        else:
            self._repair("no tabs, so columns are split at spaces", number)
            cells = _split_at_spaces(text.strip(" \t"))
        return cells

    def _comment(self, text: str) -> str:
        if self._layout.columns and COLUMNS_COMMENT.match(text):
            return columns_comment(self._extra_names)
        return text

    def _in_usual_order(self, line: _SourceLine) -> _SourceLine:
        names = self._layout.columns
        if len(line.cells) < len(names) and not self._layout.spreadsheet:
            return line._replace(cells=line.cells[:1])
        if names[: len(COLUMNS)] != COLUMNS:
            self._repair("the named columns are put in the order of CoNLL-U", line.number)
        named = dict(zip(names, line.cells, strict=False))
        usual, extra = ([named.get(name, "_") for name in part] for part in (COLUMNS, self._extra_names))
        return line._replace(cells=usual, extra_cells=extra)

    def _tidied(self, cells: list[str], text: str, number: int) -> list[str]:
        spaceless = cells[:1] + cells[3:8] if self._layout.spreadsheet else cells[:7:6]  # else ID and HEAD
        is_aligned = text.startswith(" ") or any(cell != cell.strip(" ") for cell in spaceless)
        if is_aligned and "\t" in text:
            self._repair("spaces around cells are removed", number)
        if is_aligned:
            cells = [cell.strip(" ") for cell in cells]
        while len(cells) > 1 and len(cells) not in WIDTHS and not cells[-1].strip(" "):
            cells.pop()
        narrowest = self._layout.width if number == self._unended_line else min(WIDTHS)
        if self._layout.spreadsheet and len(cells) >= narrowest:
            cells += ["_"] * (len(COLUMNS) - len(cells))  # some leave out the empty cells that end a row
        if len(cells) < len(COLUMNS):
            cells[-1] = cells[-1].rstrip(" ")
        return cells

    def _finish_without_blank(self, number: int) -> Iterator[Sentence | FormatError]:
        end = len(self.pending)
        while self.pending[end - 1].is_comment:
            end -= 1
        self.pending, comments = self.pending[:end], self.pending[end:]
        self._repair(problems.MISSING_BLANK, comments[0].number if comments else number)
        last = self.pending[-1]
        if glued := _GLUED_COMMENT.search(last.text):  # `cat` of a file that lacks its last line break
            text = last.text[: glued.start()]
            self.pending[-1] = self._line(text, last.number)
            comments.insert(0, _SourceLine(last.number, glued[1], [glued[1]]))
        yield from self._finish_sentence()
        self.pending = comments

    def _finish_sentence(self) -> Iterator[Sentence | FormatError]:
        lines, self.pending = self.pending, []
        start = _end_of_wordless_sentences(lines)
        if start:
            yield self._error(_NO_WORDS, lines[0], lines[:start])
        try:
            yield self._sentence(lines[start:])
        except FormatError as error:
            yield error

    def _sentence(self, lines: list[_SourceLine]) -> Sentence:
        words: list[list[str]] = []
        other_lines: list[tuple[int, str]] = []
        rows = [line for line in lines if not line.is_comment]
        length = sum(bool(_WORD_ID.fullmatch(row.cells[0])) for row in rows)
        width = next((len(row.cells) for row in rows if _WORD_ID.fullmatch(row.cells[0])), len(COLUMNS))
        if width == min(WIDTHS) and not any(map(_TABLE_SIGN.search, (row.text for row in rows))):
            raise self._error(self._not_conll(rows), rows[0], lines)  # such as a numbered line of five words
        for line in lines:
            if line.is_comment:
                other_lines.append((len(words), line.cells[0]))
                continue
            if cause := self._row_error(line, len(words), length, width):
                raise self._error(cause if _is_conll(rows) else self._not_conll(rows), line, lines)
            if "" in line.cells or "" in line.extra_cells:
                self._repair("empty cells are read as _", line.number)
            cells = [cell or "_" for cell in line.cells] + ["_"] * (len(COLUMNS) - len(line.cells))
            cells += [cell or "_" for cell in line.extra_cells]
            if _WORD_ID.fullmatch(cells[0]):
                words.append(self._without_nulls(cells, line.number))
            else:
                other_lines.append((len(words), "\t".join(cells)))
        if not words:
            raise self._error(_NO_WORDS, lines[0], lines)
        columns = map(list, zip(*words, strict=True))
        _, forms, lemmas, upos, xpos, feats, head_cells, labels, deps, misc, *extra = columns
        heads = [None if head == "_" else int(head.removesuffix(".0")) for head in head_cells]
        start = rows[0].number - lines.index(rows[0])  # so that `line_of` is right after a stray blank line
        return Sentence(
            forms, lemmas, upos, xpos, feats, heads, labels, deps, misc, other_lines, self._source, start,
            tuple(zip(self._extra_names, extra, strict=True)),
        )  # fmt: skip

    def _not_conll(self, rows: list[_SourceLine]) -> str:
        return why_not_conll("\n".join(row.text for row in rows), self._start)

    def _without_nulls(self, cells: list[str], number: int) -> list[str]:
        if cells[6].lower() in _NULLS:
            self._repair("a HEAD of None, NA or the like is read as unknown", number)
            cells[6:8] = "_", "_" if cells[7].lower() in _NULLS else cells[7]
        return cells

    def _row_error(self, line: _SourceLine, words_before: int, length: int, width: int) -> str | None:
        """What is wrong with a row of a sentence that has `length` words in `width` columns."""
        cells = line.cells
        if len(line.text) > problems.MAX_LINE_CHARACTERS:
            return problems.LINE_TOO_LONG
        if any("\t" in cell for cell in cells):
            return "a cell holds a tab; remove it"
        if len(line.extra_cells) != len(self._extra_names):
            return f"the line does not have the {len(self._layout.columns)} columns that the file declares"
        if not _WORD_ID.fullmatch(cells[0]):
            return _other_row_error(cells, words_before, length)
        if self._is_cut_short(line, width if words_before else len(COLUMNS)):
            return f"the last line stops in column {len(cells)}: {_CUT_SHORT}"
        if len(cells) != width or width not in WIDTHS:
            return _width_error(len(cells), width if width in WIDTHS else len(COLUMNS))
        if int(cells[0]) != words_before + 1:
            return f"word ID {cells[0]} where {words_before + 1} should be; number each sentence 1, 2, 3, ..."
        if length > MAX_WORDS:
            return problems.SENTENCE_TOO_LONG
        if not cells[1]:
            return "the FORM is empty; fill it in, or remove the word"
        if width > 6 and cells[6].lower() not in ("_", "", *_NULLS) and not _HEAD.fullmatch(cells[6]):
            return f"the HEAD (column 7) is {cells[6]!r:.40}; it must be a word's ID, 0 or _"
        return None

    def _is_cut_short(self, line: _SourceLine, width: int) -> bool:
        stops_at_tab = not line.cells[-1] and not self._layout.spreadsheet
        filled = len(line.cells) - stops_at_tab
        return line.number == self._unended_line and filled < min(width, self._layout.width)


def _split_at_spaces(text: str) -> list[str]:
    wide = re.split(" {2,}", text)  # a single space may be part of a word
    return wide if len(wide) in WIDTHS and len(text.split(" ")) != len(COLUMNS) else re.split(" +", text)


def _end_of_wordless_sentences(lines: list[_SourceLine]) -> int:
    """Where the real sentence starts: after a blank line, if its `# sent_id` or `# text` is a second one."""
    start = after_blank = 0
    first_seen: dict[str, int] = {}
    for index, line in enumerate(takewhile(lambda line: line.is_comment, lines)):
        if index and line.number > lines[index - 1].number + 1:
            after_blank = index
        key = _SENTENCE_COMMENT.match(line.cells[0])
        if key and first_seen.setdefault(key[1], index) < after_blank:
            start = after_blank
            first_seen = {name: seen for name, seen in first_seen.items() if seen >= start} | {key[1]: index}
    return start


def _other_row_error(cells: list[str], words_before: int, length: int) -> str | None:
    match = _OTHER_ID.fullmatch(cells[0])
    if not match and _DATE.fullmatch(cells[0][:40]):
        return f"the ID is {cells[0]!r:.40}; a spreadsheet may have made a date of a range: import it as text"
    if not match:
        return (
            f"the line starts with {cells[0]!r:.40}; it must start with a word's ID, or with # if a comment"
        )
    if not 2 <= len(cells) <= len(COLUMNS):
        return _width_error(len(cells), len(COLUMNS))
    first, last = int(match[1]), int(match[3])
    if match[2] == ".":
        return None if first == words_before else f"empty node {cells[0]} must come right after word {first}"
    if first != words_before + 1 or last < first:
        return f"multiword token {cells[0]} must be a range that starts at the next word, {words_before + 1}"
    if last > length:
        return f"multiword token {cells[0]} runs past the last word, {length}; is the file cut short?"
    return None


def _width_error(found: int, expected: int) -> str:
    cause = f"the line has {found} column{'s' * (found != 1)} where {expected} should be"
    if found >= 13:
        return f"{cause}; convert CoNLL-2009 to CoNLL-U, or add a missing line break"
    if found > len(COLUMNS):
        return (
            f"{cause}; remove the others, or name them all in a first line, `# global.columns = ID FORM ...`"
        )
    return f"{cause} ({' '.join(COLUMNS[:expected])}); put one tab between columns, and _ in empty ones"


def _is_conll(rows: list[_SourceLine]) -> bool:
    """Whether the fault of one line is worth naming, rather than what kind of file this is."""
    return any(
        (row.cells[0].isdigit() and "_" in row.cells)
        or _ROW.match(row.text)
        or len(row.text) > problems.MAX_LINE_CHARACTERS
        for row in rows
    )
