"""Well-formed CoNLL text to the parser's input and back, as bytes, with no string for each cell.

Without it, a tagged treebank takes 15% longer to parse, and 35% longer at `--effort fast` (en_ewt, CPU time).
Whatever is accepted here, `fast_parser.py` accepts too and reads alike. Anything else is left to the reader.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import inner_kernel, kernel, unsigned
from gibbsdep.treebank.blocks import Block
from gibbsdep.treebank.fast_parser import parse_well_formed
from gibbsdep.treebank.layout import Layout
from gibbsdep.treebank.metadata import may_hold_probabilities
from gibbsdep.treebank.problems import MAX_LINE_CHARACTERS
from gibbsdep.treebank.sentence import MAX_WORDS, Sentence

_TAB, _NEWLINE, _HASH, _HYPHEN, _DOT, _UNDERSCORE, _ZERO, _COLON = b"\t\n#-._0:"
_COLUMNS, _FORM, _UPOS, _HEAD, _DEPS = 10, 1, 3, 6, 8
_SHORTEST_ROW = 2 * _COLUMNS
_MALFORMED = -1
_MOST_ARCS = 600_000  # a text with more must be parsed in batches
_SAMPLE_SENTENCES = 24


class Scan(NamedTuple):
    text: np.ndarray  #: uint8
    tokens: list[str]  #: each word's FORM to FEATS, with their tabs
    starts: np.ndarray  #: (sentences + 1,) the words before each sentence
    tree_spans: np.ndarray  #: (words, 2) where each word's HEAD begins, and where its DEPREL ends
    has_deps: bool  #: whether DEPS holds an enhanced graph
    sample: list[Sentence]  #: a few of the sentences, from all over the text


def scan_blocks(blocks: Sequence[Block]) -> Scan | None:
    """None unless they are whole tagged sentences of ten columns, with nothing to repair or to remove."""
    text = "".join(block.text for block in blocks)
    is_plain = all(not block.repairs and block.layout == Layout() for block in blocks)
    if not is_plain or not text.endswith("\n\n") or may_hold_probabilities(text):
        return None
    encoded = text.encode()
    data = np.frombuffer(encoded, np.uint8)
    most = len(data) // _SHORTEST_ROW + 1
    starts, tree_spans, tokens = (
        np.zeros(most + 1, np.int64),
        np.empty((most, 2), np.int64),
        np.empty_like(data),
    )
    sentences, size, has_deps = _scan(data, starts, tree_spans, tokens, np.empty(_COLUMNS + 1, np.int64))
    starts = starts[: sentences + 1]
    if sentences == _MALFORMED or (np.diff(starts) ** 2).sum() > _MOST_ARCS:
        return None
    words = tokens[: size - 1].tobytes().decode().split("\n")
    chosen = random.Random(0).sample(range(sentences), min(sentences, _SAMPLE_SENTENCES))
    sample = [
        _sentence_at(encoded, offset, blocks[0].source) for offset in tree_spans[starts[chosen], 0].tolist()
    ]
    return Scan(data, words, starts, tree_spans[: len(words)], has_deps, [*filter(None, sample)])


def _sentence_at(text: bytes, offset: int, source: str) -> Sentence | None:
    """From the line that holds this offset to the next blank line."""
    first, end = text.rfind(b"\n", 0, offset) + 1, text.find(b"\n\n", offset)
    return parse_well_formed(text[first:end].decode(), source, 0)


def splice(scanned: Scan, heads: np.ndarray, labels: np.ndarray, names: Sequence[str]) -> bytes:
    """The text, with these heads and the `names` of these labels."""
    encoded = [name.encode() for name in names]
    name_starts = np.cumsum([0, *map(len, encoded)])
    room = len(scanned.text) + len(heads) * (len(f"{MAX_WORDS}\t") + max(map(len, encoded)))
    output, name_bytes = np.empty(room, np.uint8), np.frombuffer(b"".join(encoded), np.uint8)
    return output[
        : _splice(scanned.text, scanned.tree_spans, heads, labels, name_bytes, name_starts, output)
    ].tobytes()


@kernel
def _scan(
    text: np.ndarray, starts: np.ndarray, tree_spans: np.ndarray, tokens: np.ndarray, cells: np.ndarray
) -> tuple[int, int, bool]:
    """Fill `starts`, `tree_spans` and `tokens` as `Scan` has them, from a text that ends in a blank line.

    Returns the numbers of sentences (or _MALFORMED) and of bytes in `tokens`, and `has_deps`.
    """
    at = sentences = words = size = 0
    has_deps = False
    while at < len(text):
        beginning, length, last_spanned = at, 0, 0
        while text[at] == _HASH:
            while text[at] != _NEWLINE:
                at += 1
            at += 1
        while text[at] != _NEWLINE:
            if not _find_cells(text, at, cells):
                return _MALFORMED, 0, False
            if _number(text, at, cells[1] - 1) == length + 1:
                if text[cells[_UPOS]] == _UNDERSCORE or not _is_head(
                    text, cells[_HEAD], cells[_HEAD + 1] - 1
                ):
                    return _MALFORMED, 0, False
                size = _copy(text, cells[_FORM], cells[_HEAD], tokens, size)
                tokens[size - 1] = _NEWLINE
                tree_spans[words + length, 0], tree_spans[words + length, 1] = cells[_HEAD], cells[_DEPS] - 1
                for offset in range(cells[_DEPS], cells[_DEPS + 1]):
                    has_deps |= text[offset] == _COLON
                length += 1
            else:
                spanned = _last_word_spanned(text, at, cells[1] - 1, length)
                if spanned == _MALFORMED:
                    return _MALFORMED, 0, False
                last_spanned = max(last_spanned, spanned)
            at = cells[_COLUMNS]
        if not max(last_spanned, 1) <= length <= MAX_WORDS or at - beginning > MAX_LINE_CHARACTERS:
            return _MALFORMED, 0, False
        at, sentences, words = at + 1, sentences + 1, words + length
        starts[sentences] = words
    return sentences, size, has_deps


@inner_kernel
def _find_cells(text: np.ndarray, at: int, cells: np.ndarray) -> bool:
    """Note where each cell, and the next line, begins. False unless there are ten cells and none is empty."""
    for column in range(_COLUMNS):
        cells[column] = at
        while text[unsigned(at)] != _TAB and text[unsigned(at)] != _NEWLINE:
            at += 1
        if at == cells[column] or (text[at] == _NEWLINE) != (column == _COLUMNS - 1):
            return False
        at += 1
    cells[_COLUMNS] = at
    return True


@inner_kernel
def _number(text: np.ndarray, first: int, end: int) -> int:
    """Up to four digits with no leading zero, or _MALFORMED."""
    if not 0 < end - first <= 4 or (text[first] == _ZERO and end - first > 1):
        return _MALFORMED
    value = 0
    for at in range(first, end):
        if not _ZERO <= text[at] <= _ZERO + 9:
            return _MALFORMED
        value = 10 * value + text[at] - _ZERO
    return value


@inner_kernel
def _is_head(text: np.ndarray, first: int, end: int) -> bool:
    return (end - first == 1 and text[first] == _UNDERSCORE) or 0 <= _number(text, first, end) <= MAX_WORDS


@inner_kernel
def _last_word_spanned(text: np.ndarray, first: int, end: int, words_before: int) -> int:
    """For the ID of a multiword token; 0 for that of an empty node; otherwise _MALFORMED."""
    for mark in range(first, end):
        before, after = _number(text, first, mark), _number(text, mark + 1, end)
        if text[mark] == _HYPHEN and before == words_before + 1 and after >= before:
            return after
        if text[mark] == _DOT and before == words_before and after > 0:
            return 0
    return _MALFORMED


@inner_kernel
def _copy(source: np.ndarray, first: int, end: int, target: np.ndarray, at: int) -> int:
    for offset in range(unsigned(end - first)):
        target[unsigned(at) + offset] = source[unsigned(first) + offset]
    return at + end - first


@kernel
def _splice(
    text: np.ndarray,
    tree_spans: np.ndarray,
    heads: np.ndarray,
    labels: np.ndarray,
    names: np.ndarray,
    name_starts: np.ndarray,
    output: np.ndarray,
) -> int:
    """Copy `text` to `output` with each word's head and label in its span. Returns the size."""
    size = copied = 0
    for word in range(len(tree_spans)):
        size, copied = _copy(text, copied, tree_spans[word, 0], output, size), tree_spans[word, 1]
        for place in (1000, 100, 10, 1):
            if heads[word] >= place or place == 1:
                output[size], size = _ZERO + heads[word] // place % 10, size + 1
        output[size] = _TAB
        size = _copy(names, name_starts[labels[word]], name_starts[labels[word] + 1], output, size + 1)
    return _copy(text, copied, len(text), output, size)
