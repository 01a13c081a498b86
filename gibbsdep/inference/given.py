"""The heads and labels that the input already has, for the sampler to hold fixed."""

from collections.abc import Sequence

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.ruled_out import root_label
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.treebank.annotation import check_heads, name_words
from gibbsdep.treebank.problems import sentence_error
from gibbsdep.treebank.sentence import Sentence, relation_of

Labels = Sequence[str | None]


def read_given(model: ParserModel, sentences: Sequence[Sentence]) -> KnownArcs:
    return as_known(model, sentences, [given_labels(model, sentence) for sentence in sentences])


def given_labels(model: ParserModel, sentence: Sentence) -> list[str | None]:
    """None where there is no label.

    `_` is a label if the model knows it as one, the word has a head, and the sentence has other labels.
    """
    is_label = "_" in model.label_numbers and any(label != "_" for label in sentence.labels)
    return [
        label if label != "_" or (is_label and head is not None) else None
        for head, label in zip(sentence.heads, sentence.labels, strict=True)
    ]


def as_known(model: ParserModel, sentences: Sequence[Sentence], labels: Sequence[Labels]) -> KnownArcs:
    """The given heads and labels, with the root if they imply it. Raises unless some tree has them all."""
    heads: list[int] = []
    numbers: list[int] = []
    for sentence, names in zip(sentences, labels, strict=True):
        check_heads(sentence, model.single_root)
        own_heads = [UNKNOWN if head is None else head for head in sentence.heads]
        own_numbers = [_number(model, name) for name in names]
        if root_label(model) != UNKNOWN:
            _settle_root(model, sentence, own_heads, own_numbers)
        else:
            _attach_roots(model, own_heads, own_numbers)
        heads += own_heads
        numbers += own_numbers
    return KnownArcs(np.array(heads, np.int32), np.array(numbers, np.int32))


def keep_labels(sentence: Sentence, predicted: Sequence[str]) -> list[str]:
    """Puts back the labels that the model does not know."""
    return [new if old == "_" else old for old, new in zip(sentence.labels, predicted, strict=True)]


def _number(model: ParserModel, label: str | None) -> int:
    """An unknown subtype, like `obl:agent`, stands for its type. Other unknown labels say nothing."""
    if label is None:
        return UNKNOWN
    return model.label_numbers.get(label, model.label_numbers.get(relation_of(label), UNKNOWN))


def _attach_roots(model: ParserModel, heads: list[int], labels: list[int]) -> None:
    """A word whose label the model has seen only on roots is a root, if the given heads leave room."""
    for row, label in enumerate(labels):
        is_root_label = label != UNKNOWN and model.label_bans[0, label] < 0
        if is_root_label and heads[row] == UNKNOWN and not (model.single_root and 0 in heads):
            heads[row] = 0


def _settle_root(model: ParserModel, sentence: Sentence, heads: list[int], labels: list[int]) -> None:
    """Where `root` is the label of roots and of nothing else, it is as good as a head."""

    def refuse(words: list[int], cause: str) -> GibbsdepError:
        named = f"word{'s' * (len(words) > 1)} {name_words(sentence, words)}"
        return sentence_error(sentence, f"{named} {cause}; correct HEAD or DEPREL, or put _", words[-1])

    root = root_label(model)
    for word, (head, label) in enumerate(zip(heads, labels, strict=True), 1):
        if label == root and head > 0:
            raise refuse([word], f"has the label root but HEAD {head}, and only HEAD 0 goes with that label")
        if head == 0 and label not in (root, UNKNOWN):
            raise refuse([word], f"has HEAD 0 but the label {sentence.labels[word - 1]:.40}, not root")
        if label == root:
            heads[word - 1] = 0
    roots = [word for word, head in enumerate(heads, 1) if head == 0]
    if model.single_root and len(roots) > 1:
        raise refuse(roots, "all have HEAD 0 or the label root, and this model allows one root")
    if not roots:
        free = [word for word, head in enumerate(heads, 1) if head == UNKNOWN]
        possible = [word for word in free if labels[word - 1] == UNKNOWN]
        if not possible:
            raise refuse(free, "cannot be the root with the label given, and every other word has a head")
        if len(possible) == 1:
            heads[possible[0] - 1] = 0
