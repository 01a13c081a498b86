"""Holding a whole treebank in a third of the memory, with one copy of each distinct value."""

from collections.abc import Iterable, Iterator

from gibbsdep.treebank.sentence import Sentence

_TEXT_COLUMNS = ("forms", "lemmas", "upos", "xpos", "feats", "labels", "deps", "misc")


def with_shared_strings(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """The same sentences, changed in place. Not by `sys.intern`, whose strings may never be freed."""
    first_copies: dict[str, str] = {}
    for sentence in sentences:
        for name in _TEXT_COLUMNS:
            column = getattr(sentence, name)
            shared = [*map(first_copies.setdefault, column, column)]
            setattr(sentence, name, shared.copy())  # a copy has no spare room
        yield sentence
