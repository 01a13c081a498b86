"""Conventions of writing that few treebanks show often enough to be learned, as log odds for boundaries.

They cover abbreviations, numbers, footnote marks, lists, chats, ellipses, quoted speech and _emphasis_.
"""

import re
from typing import NamedTuple

import numpy as np
import regex

from gibbsdep.tokenising.abbreviations import LIKELY, PLAUSIBLE, SURE, judge_stops
from gibbsdep.tokenising.boundaries import boundary_candidates
from gibbsdep.tokenising.characters import ADDRESS, LOWER
from gibbsdep.tokenising.crf import best_path, score_lattice
from gibbsdep.tokenising.model import TokeniserModel
from gibbsdep.tokenising.pieces import LINE_BREAK, PARAGRAPH_BREAK, SPACE_IN_PARAGRAPH, count_line_breaks
from gibbsdep.tokenising.symbols import Symbols, read_symbols
from gibbsdep.tokenising.word_lattice import word_lattice
from gibbsdep.treebank.spelling import MISDECODED

_CLOSERS = "\"'”’»«“)\\]"
_FOOTNOTE = r"(?: ?\[(?:\^?\d[\d, –-]{0,20}|[a-z]|[a-z]+ \d+|[a-z]+ needed)\])+|[⁰¹²³⁴-⁹][⁰¹²³⁴-⁹,˒–]*|[†‡]"
#: What follows the punctuation that may end a sentence. Plain digits are a footnote only after a word.
_AFTER_STOP = re.compile(
    rf"[.!?…。！？](?:[{_CLOSERS}]{{0,2}}+(?P<note>{_FOOTNOTE}|(?<=[^\W\d_]{{4}}\.)\d{{1,2}}(?=\s))"
    rf"(?=(?:{SPACE_IN_PARAGRAPH})?(?P<after_note>.?))"
    rf"|(?P<dots>(?: \.){{2,}}+[{_CLOSERS}]?)"
    rf"|[{_CLOSERS}]{{1,2}}+(?={SPACE_IN_PARAGRAPH}(?P<after_quote>\w)))"
)
_MAY_START_SENTENCE = regex.compile(r"[\p{Lu}\p{Lo}\d\p{Pi}\"„]")
_BULLETS = "•◦▪▫‣⁃●○■□►➢✓"
#: The mark of a list's item, such as `-`, `#`, `2.1.` or `(a)`. It is found by its last character, for speed.
_MARK_END = re.compile(
    rf"[.)*#–—+\-{_BULLETS}](?:(?<=[{_BULLETS}])(?: ?\d\d?[.)])?|(?<![^\W\d]{{5}}.)(?=[ \t]+\S))"
)
_MARK = re.compile(
    r"(?<!\S)(?:[-*+–—]|#{1,6}|\(?(?P<label>(?:\d\d?\.)*\d\d?|[a-z]|[ivx]{2,4})(?:\.\)|[.)]))\Z"
)
#: A line's number, without a stop after it.
_LINE_NUMBER = re.compile(r"^[ \t]*+(?P<label>\d{1,5})(?=\t+\S| +[^\W\da-z])", re.MULTILINE)
_LONGEST_ITEM = 400
#: What opens a line of a chat or an interview: perhaps a time, and then `<name>` or `Name:`.
_SPEAKER = re.compile(
    r"(?:\[?\d[\d/., -]{0,16}:\d\d[\d: ]{0,4}(?:[apAP][mM])?\]?[ -]{1,3})?"
    r"(?:<[\w@+.-]{1,30}>|[^\W\d][\w.-]{0,30}+(?: (?![a-z])[\w.-]{1,20}+){0,2}:)[ \t]+(?=\S)"
)
_EMPHASIS = re.compile(r"_(?<![^\s(\"“‘—]_)(?=[^\W_])[^_]{1,200}_(?<=\S_)(?!\w)")
# Each of these patterns starts with a set of characters, by which `re` finds it quickly.
_DATE = re.compile(
    r"\d(?<![\w./-]\d)(?:\d{3}([-/.])[01]?\d\1[0-3]?\d|\d?([-/.])[0-3]?\d\2[12]\d{3})(?![-/.]?\d)"
)
_LEADING_POINT = re.compile(r"\.(?<![^\s(\[=<>≤≥≈~±+−$£€¥-]\.)(?<![^\s(\[=]-\.)\d+")
_DEGREES = re.compile(r"°[CF]\b")
#: An ending on a sign, as in `21%-kal` or `5€'ya`.
_SIGN_ENDING = re.compile(r"[%‰°§$£¥€₺₽](?P<ending>[-'’:][^\W\d_]{1,12})\b")


class BoundaryBiases(NamedTuple):
    """For each offset in a text, log odds to add to a word's ending there, and to a sentence's."""

    words: np.ndarray
    sentences: np.ndarray


def typographic_biases(
    text: str, symbols: Symbols, model: TokeniserModel, abbreviations: frozenset[str]
) -> BoundaryBiases:
    biases = BoundaryBiases(*np.zeros((2, len(text) + 1), np.float32))
    for start, stop, log_odds, is_listed in judge_stops(text, model.lexicon, abbreviations):
        biases.sentences[stop + 1] += log_odds
        biases.sentences[start + 1 : stop + 1] -= SURE
        if log_odds < 0 and (is_listed or model.abbreviations_keep_period):
            biases.words[start + 1 : stop + 1] += 2 * log_odds  # the word CRF is the surer of the two
        elif log_odds >= LIKELY:
            biases.words[stop] += log_odds
    _numbers(text, model, biases)
    _after_stops(text, biases)
    _lists(text, biases)
    _turns(text, biases)
    for found in _EMPHASIS.finditer(text):
        if not PARAGRAPH_BREAK.search(found[0]):
            biases.words[[found.start() + 1, found.end() - 1]] += SURE
    for found in MISDECODED.finditer(text):
        biases.words[found.start() : found.end() + text[found.end() : found.end() + 1].isalpha()] -= 2 * SURE
    # In a treebank of the web most addresses stand on a line of their own, and so end a sentence.
    after = np.flatnonzero(symbols.kinds == ADDRESS) + 1
    biases.sentences[symbols.offsets[after[symbols.kinds[after + 1] == LOWER]]] -= PLAUSIBLE
    return biases


def _numbers(text: str, model: TokeniserModel, biases: BoundaryBiases) -> None:
    """A date is one word, and so are `.75` and `°C`. A sign keeps an ending that a number would keep."""
    for pattern in _DATE, _LEADING_POINT, _DEGREES:
        for found in pattern.finditer(text):
            biases.words[found.start()] += LIKELY * (text[found.start() - 1] in "=<>")
            biases.words[found.start() + 1 : found.end()] -= 2 * SURE
    for found in _SIGN_ENDING.finditer(text):
        if _is_one_word("10" + found["ending"], model):
            biases.words[found.start() + 1 : found.end()] -= 2 * SURE


def _is_one_word(token: str, model: TokeniserModel) -> bool:
    symbols = read_symbols(token)
    candidates = boundary_candidates(symbols, model.candidate_filter)
    lattice = word_lattice(symbols, candidates, model.candidate_filter, model.lexicon, None)
    return not best_path(score_lattice(lattice, model.word_crf))[1:-1].any()


def _after_stops(text: str, biases: BoundaryBiases) -> None:
    for found in _AFTER_STOP.finditer(text):
        start, end = found.span()
        biases.sentences[start + 1 : end] -= SURE
        if found["note"]:
            biases.words[[found.start("note"), end]] += SURE
            if _MAY_START_SENTENCE.match(found["after_note"]):
                biases.words[start] += LIKELY
                biases.sentences[end] += SURE
        elif (found["after_quote"] or "").islower():  # as in "Why?" she asked
            biases.sentences[end] -= LIKELY


def _turns(text: str, biases: BoundaryBiases) -> None:
    """Where two neighbouring lines name a speaker, each starts a sentence, which goes on past the name."""
    first = len(text) - len(text.lstrip())
    previous = _SPEAKER.match(text, first)
    for gap in LINE_BREAK.finditer(text, first):
        turn = _SPEAKER.match(text, gap.end())
        if turn and previous and not PARAGRAPH_BREAK.search(gap[0]):
            biases.sentences[_end_of_word_before(text, gap.start())] = SURE
            for each in previous, turn:
                biases.sentences[each.start() + 1 : each.end()] = -SURE
        previous = turn


class _ListMark(NamedTuple):
    start: int
    end: int
    style: str  #: the mark without its number or letter
    number: int | None
    gap_start: int  #: of the white space before it
    line_breaks: int  #: in that white space; two at the start of the text


def _lists(text: str, biases: BoundaryBiases) -> None:
    """An item starts a sentence, and its mark ends none.

    A number or a dash may be running text, so it counts only at a paragraph's start, in a series,
    or on a new line after a stop.
    """
    latest: dict[str, _ListMark] = {}
    for mark in _list_marks(text):
        previous = latest.get(mark.style)
        is_bullet = mark.style[0] in _BULLETS
        may_be_inline = is_bullet or (mark.number is not None and text[mark.end + 1 : mark.end + 2].isupper())
        items = []
        follows_stop = mark.style != "0" and mark.style[0] in "0(" and text[mark.gap_start - 1] in ".:;"
        if mark.line_breaks > 1 or (mark.line_breaks and (is_bullet or follows_stop)):
            items = [mark]
        elif previous and (mark.line_breaks or may_be_inline) and _is_next(text, previous, mark):
            items = [previous, mark]
        for item in items:
            biases.sentences[item.gap_start] = SURE if item.number or is_bullet else LIKELY
            biases.sentences[item.start + 1 : item.end + 1] = -SURE
            if item.style == "0":  # the stop before it was taken for that of "fig. 2"
                biases.words[item.gap_start - 1] = max(biases.words[item.gap_start - 1], 0)
        if items or mark.line_breaks:
            latest[mark.style] = mark


def _is_next(text: str, previous: _ListMark, mark: _ListMark) -> bool:
    is_near = mark.start - previous.end < _LONGEST_ITEM
    is_in_order = previous.number is None or mark.number == previous.number + 1
    return is_near and is_in_order and not PARAGRAPH_BREAK.search(text, previous.end, mark.start)


def _list_marks(text: str) -> list[_ListMark]:
    marks = []
    for last in _MARK_END.finditer(text):
        end = last.end()
        found = last if last[0][0] in _BULLETS else _MARK.search(text, max(end - 12, 0), end)
        if not found:
            continue
        start = found.start()
        gap_start = _end_of_word_before(text, start)
        label = found.groupdict().get("label") or ""
        number = int(label) if label.isdigit() else ord(label) if len(label) == 1 else None
        line_breaks = count_line_breaks(text[gap_start:start]) if gap_start else 2
        style = found[0].replace(label, "0" if label[0].isdigit() else "a") if label else found[0]
        marks.append(
            _ListMark(start, end, style[0] if found is last else style, number, gap_start, line_breaks)
        )
    for found in _LINE_NUMBER.finditer(text):
        gap_start = _end_of_word_before(text, found.start())
        marks.append(_ListMark(*found.span("label"), "0", int(found["label"]), gap_start, 1))
    return marks


def _end_of_word_before(text: str, offset: int) -> int:
    while offset and text[offset - 1].isspace():
        offset -= 1
    return offset
