"""What the functions that score or audit accept as a treebank."""

import os
from collections.abc import Iterable, Iterator
from typing import cast

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.reader import OnInvalid, Source, iter_sentences
from gibbsdep.treebank.sentence import Sentence

Treebank = Source | Iterable[Sentence]


def sentences_of(
    treebank: Treebank, encoding: str | None = None, on_invalid: OnInvalid = None
) -> Iterator[Sentence]:
    """The sentences of a path, of an open file, or of a collection of them."""
    if isinstance(treebank, str | os.PathLike) or hasattr(treebank, "read"):
        yield from iter_sentences(cast(Source, treebank), encoding=encoding, on_invalid=on_invalid)
        return
    if not isinstance(treebank, Iterable):
        raise GibbsdepError(f"expected a path or a list of sentences, not a {type(treebank).__name__}")
    for sentence in treebank:
        if not isinstance(sentence, Sentence):
            raise GibbsdepError(f"expected a list of sentences, but it holds a {type(sentence).__name__}")
        yield sentence
