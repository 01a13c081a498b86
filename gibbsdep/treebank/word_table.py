"""Sentences as a table with a row for each word."""

import re
from collections.abc import Iterable
from typing import Any

from gibbsdep.treebank.metadata import token_ranges
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.writer import require_sentence

WORD_COLUMNS = (
    "doc_id",
    "sent_id",
    "id",
    "form",
    "lemma",
    "upos",
    "xpos",
    "feats",
    "head",
    "deprel",
    "start",
    "end",
)
PROBABILITY_COLUMNS = ("tag_prob", "head_prob", "label_prob", "tree_prob")

_MISC_PROBABILITIES = [
    re.compile(rf"(?:^|\|){name}Prob=([0-9]+\.?[0-9]*)").search for name in ("Tag", "Head", "Label")
]
_TREE_PROBABILITY = re.compile(r"#\s*tree_prob\s*=\s*([0-9]+\.?[0-9]*(?:e-?[0-9]+)?)")


def to_table(sentences: Iterable[Sentence]) -> dict[str, list[Any]]:
    """Turn sentences into a table with a row for each word.

    Args:
        sentences: from any method of a `Parser`, or from `read`.

    Returns:
        A dictionary of columns, such as `pandas.DataFrame` takes: doc_id, sent_id, id, form, lemma, upos,
        xpos, feats, head, deprel, start and end; and, after `confidence=True`, tag_prob, head_prob,
        label_prob and tree_prob. `text[start:end]` is the word in its document. What is not known is None.
        For sentences that were read, doc_id is that of the last `# newdoc id`, or else the file's path.

    Raises:
        GibbsdepError: for anything but sentences.

    Examples:
        >>> table = gibbsdep.to_table(gibbsdep.load("my.model").parse_text("She saw him."))
        >>> table["deprel"], table["start"]
        (['nsubj', 'root', 'obj', 'punct'], [0, 4, 8, 11])
    """
    table: dict[str, list[Any]] = {name: [] for name in WORD_COLUMNS + PROBABILITY_COLUMNS}
    for number, sentence in enumerate(sentences if isinstance(sentences, Iterable) else [sentences], 1):
        require_sentence(sentence)
        path = None if sentence.source.startswith("<") else sentence.source or None  # not "<stdin>"
        own_id = path if sentence.doc_id is None else sentence.doc_id
        ids: list[Any] = [[own_id] * len(sentence), [sentence.sent_id or str(number)] * len(sentence)]
        columns = ids + word_columns(sentence) + probability_columns(sentence)
        for column, values in zip(table.values(), columns, strict=True):
            column += values
    has_probabilities = any(value is not None for value in table["head_prob"])
    return table if has_probabilities else {name: table[name] for name in WORD_COLUMNS}


def word_columns(sentence: Sentence) -> list[Any]:
    """A sequence for each of WORD_COLUMNS but the first two."""
    spans: Any = sentence.spans or [span or (None, None) for span in token_ranges(sentence)]
    starts, ends = zip(*spans, strict=True)
    tags = sentence.upos, sentence.xpos, sentence.feats
    ids = [*range(1, len(sentence) + 1)]
    return [ids, sentence.forms, sentence.lemmas, *tags, sentence.heads, sentence.labels, starts, ends]


def probability_columns(sentence: Sentence) -> list[Any]:
    """A list for each of PROBABILITY_COLUMNS, as `confidence` wrote them in MISC and in a comment."""
    if "Prob=" not in "".join(sentence.misc):
        return [[None] * len(sentence)] * len(PROBABILITY_COLUMNS)
    of_words = [
        [found and float(found[1]) for found in map(search, sentence.misc)] for search in _MISC_PROBABILITIES
    ]
    comments = (_TREE_PROBABILITY.match(line) for _, line in sentence.other_lines)
    return [*of_words, [next((float(found[1]) for found in comments if found), None)] * len(sentence)]
