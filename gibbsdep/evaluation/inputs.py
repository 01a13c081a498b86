"""What the functions that score or audit accept as a treebank."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.checked_part import checked_values, describe_drafts, warn_of_drafts
from gibbsdep.treebank.drafts import checked_cells, is_draft
from gibbsdep.treebank.reader import OnInvalid, Source, iter_sentences
from gibbsdep.treebank.sentence import Sentence

Treebank = Source | Iterable[Sentence]


def sentences_of(
    treebank: Treebank, encoding: str | None = None, on_invalid: OnInvalid = None
) -> Iterator[Sentence]:
    """Return the sentences of a path, of an open file, or of a collection of them."""
    if isinstance(treebank, str | os.PathLike) or hasattr(treebank, "read"):
        yield from iter_sentences(cast(Source, treebank), encoding=encoding, on_invalid=on_invalid)
        return
    if not isinstance(treebank, Iterable):
        raise GibbsdepError(f"expected a path or a list of sentences, not a {type(treebank).__name__}")
    for sentence in treebank:
        if not isinstance(sentence, Sentence):
            raise GibbsdepError(f"expected a list of sentences, but it holds a {type(sentence).__name__}")
        yield sentence


class GoldStandard(NamedTuple):
    sentences: list[Sentence]  #: without guesses
    #: For each word of a draft, by its number in the whole text, the columns that a person has checked.
    checked: dict[int, set[str]]


def read_gold_standard(treebank: Treebank) -> GoldStandard:
    """An arc of a draft counts only if both its head and its label are checked."""
    given, gold, first_word = list(sentences_of(treebank)), GoldStandard([], {}), 0
    for sentence in given:
        if is_draft(sentence):
            cells, sentence = checked_cells(sentence), checked_values(sentence)
            gold.checked.update(enumerate(cells, first_word))
            heads = [
                head if "deprel" in own else None for head, own in zip(sentence.heads, cells, strict=True)
            ]
            sentence = sentence.with_parse(heads, sentence.labels)
        gold.sentences.append(sentence)
        first_word += len(sentence)
    if gold.checked and all(head is None for each in gold.sentences for head in each.heads):
        raise GibbsdepError(
            f"{describe_drafts(given, 'of the gold treebank')}, and no arc is checked, so there is nothing "
            "to score. Give the annotated treebank first and the parse second."
        )
    warn_of_drafts(given, "of the gold treebank")
    return gold
