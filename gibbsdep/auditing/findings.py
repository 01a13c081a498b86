"""What an audit reports about single sentences: broken trees, and suspect heads and labels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gibbsdep.auditing.arcs import suggest_arcs, without_refused_arcs
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.model import Model
from gibbsdep.posterior import Posterior
from gibbsdep.treebank.sentence import Sentence, relation_of
from gibbsdep.treebank.trees import find_cycles

#: The least share of its relation's probability that a subtype gets: the model may hardly have seen it.
_SUBTYPE_SHARE = 0.05
_DIGITS = 6


@dataclass(frozen=True)
class Finding:
    """A finding is a suspect word or sentence. The fields are the keys of `gibbsdep audit --json`.

    Attributes:
        sentence: its position in the treebank, from 1.
        word: the word's ID; None if the sentence cannot be read.
        line: the word's line; None if the sentence is not from a file.
        kind: `head`, `label` or `tag`; `tree` for a cycle, a second root or a head out of range; `format`
            for a sentence that cannot be read. The last two are listed first.
        form: the word.
        annotated: the treebank's head ID, label or UPOS.
        suggestion: the parser's.
        annotated_probability: for a label, that of the label together with the annotated head.
        suggestion_probability: likewise.
        suspicion: the difference of the two, by which findings are ranked; 1 for `tree` and `format`.
        note: what is wrong, for `tree` and `format`.
    """

    sentence: int  #: its position in the treebank, from 1
    word: int | None
    line: int | None
    kind: str
    form: str | None = None
    annotated: int | str | None = None
    suggestion: int | str | None = None
    annotated_probability: float | None = None
    suggestion_probability: float | None = None
    suspicion: float = 1.0
    note: str | None = None


def faults(sentence: Sentence, single_root: bool) -> list[tuple[list[int], str]]:
    """Return each group of words whose heads cannot all be right, with the reason."""
    heads = list(enumerate(sentence.heads, 1))
    found = [
        ([word], "the head is outside the sentence")
        for word, head in heads
        if head is not None and not 0 <= head <= len(heads)
    ]
    for cycle in find_cycles(sentence.heads):
        found.append((cycle, f"a cycle of words {_listed(cycle)}" if cycle[1:] else "it is its own head"))
    roots = [word for word, head in heads if head == 0]
    if single_root and roots[1:]:
        found.append((roots, f"words {_listed(roots)} are all roots"))
    return found


def without_faults(sentence: Sentence, single_root: bool) -> Sentence:
    faulty = {word for words, _ in faults(sentence, single_root) for word in words}
    heads = [None if word in faulty else head for word, head in enumerate(sentence.heads, 1)]
    return sentence.with_parse(heads, sentence.labels)


def tree_findings(
    model: Model, position: int, sentence: Sentence, single_root: bool, seed: int
) -> Iterator[Finding]:
    """Give a finding for each fault, at the word whose head the model believes least."""
    if not (found := faults(sentence, single_root)):
        return
    usable = without_refused_arcs(model.parser, without_faults(sentence, single_root))
    posterior = Posterior(model, usable, ParseOptions(keep_given=True, seed=seed))
    repaired, marginals = posterior.best().heads, posterior.marginals
    for words, note in found:
        if words[1:]:
            words.sort(key=lambda word: marginals[word - 1, sentence.heads[word - 1]])
        word = next((word for word in words if repaired[word - 1] != sentence.heads[word - 1]), words[0])
        head = repaired[word - 1]
        values = sentence.heads[word - 1], head, 0.0, round(float(marginals[word - 1, head]), _DIGITS)
        yield Finding(
            position, word, _line(sentence, word), "tree", sentence.forms[word - 1], *values, 1.0, note
        )


def arc_findings(
    model: Model, positions: Sequence[int], sentences: Sequence[Sentence], seed: int
) -> Iterator[Finding]:
    """Give at most one finding a word: its head or its label, if the model prefers another."""
    words = (
        (position, sentence, word)
        for position, sentence in zip(positions, sentences, strict=True)
        for word in range(1, len(sentence) + 1)
    )
    # For each word: the suggestion, the probability of what is annotated, and that of the suggestion.
    on_heads, on_labels = (
        zip(*(column.tolist() for column in suggestions), strict=True)
        for suggestions in suggest_arcs(TaggedBatch(model, sentences), seed)
    )
    for (position, sentence, word), on_head, on_label in zip(words, on_heads, on_labels, strict=True):
        head, label = sentence.heads[word - 1], sentence.labels[word - 1]
        if head is None:
            continue
        doubts: list[tuple] = [("head", head, *on_head)]
        if label != "_" or "_" in model.parser.label_numbers:
            number, own, rival = on_label
            name = model.parser.labels.names[number]
            if relation_of(name) == relation_of(label):
                own = max(own, _SUBTYPE_SHARE * rival)
            doubts.append(("label", label, name, own, rival))
        yield from suspect(position, sentence, word, *max(doubts, key=lambda doubt: doubt[4] - doubt[3]))


def suspect(
    position: int,
    sentence: Sentence,
    word: int,
    kind: str,
    annotated: int | str,
    suggestion: int | str,
    own: float,
    rival: float,
) -> Iterator[Finding]:
    """Give a finding if the suggestion's probability (`rival`) is above the annotation's (`own`)."""
    if (suspicion := round(rival - own, _DIGITS)) > 0:
        place = position, word, _line(sentence, word), kind, sentence.forms[word - 1]
        yield Finding(*place, annotated, suggestion, round(own, _DIGITS), round(rival, _DIGITS), suspicion)


def _line(sentence: Sentence, word: int) -> int | None:
    return sentence.line_of(word) if sentence.line else None


def _listed(words: list[int]) -> str:
    return ", ".join(map(str, words))
