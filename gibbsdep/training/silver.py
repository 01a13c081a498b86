"""Silver data: sentences that a stronger model has parsed, for a faster one to learn from."""

import re
from collections.abc import Iterable, Sequence

from gibbsdep.training.screening import annotated, as_sentences
from gibbsdep.treebank.sentence import Sentence

#: In each epoch of the parser's training, a gold sentence is taken so many times, and a silver one once.
GOLD_REPEATS = 3
_LEAST_HEAD_PROBABILITY = 0.6
_HEAD_PROBABILITY = re.compile(r"(?:^|\|)HeadProb=(\d+(?:\.\d+)?)")


def silver_sentences(parsed: Iterable[Sentence], gold: Sequence[Sentence]) -> list[Sentence]:
    """Drop doubtful heads, and copies of gold sentences, since those may have to be held out."""
    texts = {tuple(each.forms) for each in gold}
    silver = annotated(as_sentences(parsed, "in the silver data"), "in the silver data")
    new = (each for each in silver if tuple(each.forms) not in texts)
    return [each for each in map(_without_doubtful_heads, new) if set(each.heads) != {None}]


def _without_doubtful_heads(sentence: Sentence) -> Sentence:
    found = map(_HEAD_PROBABILITY.search, sentence.misc)
    heads = [
        None if match and float(match[1]) < _LEAST_HEAD_PROBABILITY else head
        for match, head in zip(found, sentence.heads, strict=True)
    ]
    return sentence.with_parse(heads, sentence.labels)
