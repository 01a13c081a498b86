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
_NEXT_IDS = [*WORD_IDS, None]
_USUAL_HEADS: dict[str, int | None] = {"_": None} | {str(head): head for head in range(MAX_WORDS + 1)}


def parse_sentence(lines: list[str], source: str, first_line: int, extra_names: Sequence[str]) -> Sentence:
    """The rows have CoNLL-U's columns, and then those named. The first fault raises a FormatError."""
    words: list[list[str]] = []
    other_lines: list[tuple[int, str]] = []
    width = len(COLUMNS) + len(extra_names)
    for line in lines:
        cells = line.split("\t")
        if cells[0] == _NEXT_IDS[len(words)] and len(cells) == width and all(cells):
            words.append(cells)
        elif line[:1] != "#" and (cause := _fault_of(cells, len(words), width, lines)):
            lines_before = 0 if cause == SENTENCE_TOO_LONG else len(words) + len(other_lines)
            raise FormatError(cause, source, first_line + lines_before)
        else:
            other_lines.append((len(words), line))
    if not words:
        raise FormatError(
            "the sentence has no words; remove it, unless the file is cut short", source, first_line
        )
    _, forms, lemmas, upos, xpos, feats, heads, labels, deps, misc, *extra = map(
        list, zip(*words, strict=True)
    )
    sentence = Sentence(
        forms, lemmas, upos, xpos, feats, [], labels, deps, misc, other_lines, source, first_line,
        tuple(zip(extra_names, extra, strict=True)),
    )  # fmt: skip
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


def _fault_of(cells: list[str], words_before: int, width: int, lines: list[str]) -> str | None:
    """What is wrong with a row that is not the next word. None for a sound multiword token or empty node."""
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
    if not any(line.startswith(f"{last}\t") for line in lines[last:]):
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
