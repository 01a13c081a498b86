"""The lines of one well-formed CoNLL sentence as a `Sentence`. `tidying.py` makes other lines well formed."""

import re
from collections.abc import Sequence

from gibbsdep.treebank.layout import COLUMNS, WIDTHS
from gibbsdep.treebank.problems import SENTENCE_TOO_LONG, FormatError
from gibbsdep.treebank.sentence import MAX_WORDS, WORD_IDS, Sentence

#: A multiword token (`2-3`) or an empty node (`6.1`).
_OTHER_ID = re.compile(r"(0|[1-9][0-9]{0,8})([-.])([1-9][0-9]{0,8})")
_DATE = re.compile(r"[0-9]+[-. ]+[^\W\d]+\.?|[^\W\d]+[- ][0-9]+|[0-9]+([-/.])[0-9]+\1[0-9]+")
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
#: No row starts with a line break, so a sentence cannot grow beyond its limit.
_ROW_STARTS = [*(f"{word_id}\t" for word_id in WORD_IDS), "\n"]
_IDS = [f"\n{word_id}" for word_id in WORD_IDS]
_USUAL_HEADS: dict[str, int | None] = {"_": None} | {str(head): head for head in range(MAX_WORDS + 1)}


def parse_sentence(lines: list[str], source: str, first_line: int, extra_names: Sequence[str]) -> Sentence:
    """The rows have CoNLL-U's columns, and then those named. The first fault raises a FormatError."""
    other_lines: list[tuple[int, str]] = []
    for line in lines:
        if line[:1] != "#":
            break
        other_lines.append((0, line))
    rows, width, others_are_sound = lines[len(other_lines) :], len(COLUMNS) + len(extra_names), True
    if not 0 < len(rows) <= MAX_WORDS or not lines[-1].startswith(_ROW_STARTS[len(rows) - 1]):
        mixed, rows = rows, []  # there are multiword tokens or empty nodes among them
        for line in mixed:
            if line.startswith(_ROW_STARTS[len(rows)]):
                rows.append(line)
            else:
                others_are_sound &= line[:1] == "#" or not _fault_of(line, len(rows), width, lines)
                other_lines.append((len(rows), line))
    # One split for all words is twice as fast. Each ID keeps its line break, which proves the rows' width.
    cells = ("\n" + "\t\n".join(rows)).split("\t")
    are_words = len(cells) == width * len(rows) and cells[::width] == _IDS[: len(rows)] and all(cells)
    if not (are_words and others_are_sound):
        raise _first_fault(lines, width, source, first_line)
    sentence = Sentence(
        cells[1::width], cells[2::width], cells[3::width], cells[4::width], cells[5::width], [],
        cells[7::width], cells[8::width], cells[9::width], other_lines, source, first_line,
    )  # fmt: skip
    if extra_names:
        sentence.extra_columns = [
            (name, cells[at::width]) for at, name in enumerate(extra_names, len(COLUMNS))
        ]
    heads = cells[6::width]
    try:
        sentence.heads = [*map(_USUAL_HEADS.__getitem__, heads)]
    except KeyError:
        sentence.heads = [_head(cell, sentence, word) for word, cell in enumerate(heads, 1)]
    return sentence


def _head(cell: str, sentence: Sentence, word: int) -> int | None:
    """Any integer will do, since parsing replaces it. Training checks the range."""
    if cell != "_" and not _INTEGER.fullmatch(cell):
        cause = f"the HEAD (column 7) is {cell!r:.40}; it must be a word's ID, 0 or _"
        raise FormatError(cause, sentence.source, sentence.line_of(word))
    return None if cell == "_" else int(cell)


def _first_fault(lines: list[str], width: int, source: str, first_line: int) -> FormatError:
    words = 0
    for number, line in enumerate(lines, first_line):
        if line[:1] != "#" and (cause := _fault_of(line, words, width, lines)):
            return FormatError(cause, source, first_line if cause == SENTENCE_TOO_LONG else number)
        words += line.startswith(_ROW_STARTS[words])
    return FormatError(
        "the sentence has no words; remove it, unless the file is cut short", source, first_line
    )


def _fault_of(line: str, words_before: int, width: int, lines: list[str]) -> str | None:
    """What is wrong with the row of a word, a multiword token or an empty node, if anything."""
    cells = line.split("\t")
    row_id, other = cells[0], _OTHER_ID.fullmatch(cells[0])
    if not (other or row_id.isdecimal()):
        if _DATE.fullmatch(row_id[:40]):
            return (
                f"the ID is {row_id!r:.40}; a spreadsheet may have made a date of a range: import it as text"
            )
        return f"the line starts with {row_id!r:.40}; it must start with a word's ID, or with # if a comment"
    if len(cells) != width:
        return _wrong_width(len(cells), width)
    if not all(cells):
        return "the FORM is empty; fill it in, or remove the word"
    if line.startswith(_ROW_STARTS[words_before]):
        return None
    if not other:
        misplaced = (
            f"word ID {row_id:.40} where {words_before + 1} should be; number each sentence 1, 2, 3, ..."
        )
        return SENTENCE_TOO_LONG if words_before == MAX_WORDS else misplaced
    first, last = int(other[1]), int(other[3])
    if other[2] == ".":
        return None if first == words_before else f"empty node {row_id} must come right after word {first}"
    if first != words_before + 1 or last < first:
        return f"multiword token {row_id} must be a range that starts at the next word, {words_before + 1}"
    if not any(each.startswith(f"{last}\t") for each in lines[last:]):
        return f"multiword token {row_id} runs past the last word; is the file cut short?"
    return None


def _wrong_width(found: int, expected: int) -> str:
    if expected > max(WIDTHS):
        return f"the line does not have the {expected} columns that the file declares"
    cause = f"the line has {found} column{'s' * (found != 1)} where {expected} should be"
    if found >= 13:
        return f"{cause}; convert CoNLL-2009 to CoNLL-U, or add a missing line break"
    if found > expected:
        return (
            f"{cause}; remove the others, or name them all in a first line, `# global.columns = ID FORM ...`"
        )
    return f"{cause} ({' '.join(COLUMNS)}); put one tab between columns, and _ in empty ones"
