"""Marks each gold word's head and label in a parse as right or wrong."""

from collections.abc import Sequence
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.alignment import Alignment, align
from gibbsdep.evaluation.conventions import Convention
from gibbsdep.evaluation.text import Text
from gibbsdep.treebank.sentence import Sentence

ROOT, OUT_OF_RANGE = -1, -2


class ScoredWord(NamedTuple):
    """A gold word that counts. Its labels are as the convention compares them."""

    id: int
    gold_head: int
    gold_label: str
    #: The numbers, in their `Text`, of this word and of its partner in the parse.
    number: int
    partner: int | None
    parsed_label: str | None
    head_is_right: bool

    @property
    def label_is_right(self) -> bool:
        return self.gold_label == self.parsed_label

    @property
    def is_right(self) -> bool:
        return self.head_is_right and self.gold_label == self.parsed_label


class ScoredSentence(NamedTuple):
    gold: Sentence
    words: list[ScoredWord]
    #: The labels of the parsed words that start in this sentence and have no partner.
    strays: list[str]

    @property
    def parsed_labels(self) -> list[str]:
        return [word.parsed_label for word in self.words if word.parsed_label is not None] + self.strays


class Marking(NamedTuple):
    alignment: Alignment
    #: The gold words whose partner has the right head, whether the convention scores them or not.
    attached: set[int]
    #: The sentences that have a word to score, and all those words.
    sentences: list[ScoredSentence]
    words: list[ScoredWord]


def mark(gold: Sequence[Sentence], parsed: Sequence[Sentence], convention: Convention) -> Marking:
    alignment = align(gold, parsed)
    attached, strays = _attached(alignment), _strays(alignment, convention)
    parsed_labels = [*map(convention.label, alignment.parsed.column("labels"))]
    scored = []
    for index, sentence in enumerate(gold):
        numbers, words = alignment.gold.words_of(index), []
        columns = zip(numbers, sentence.forms, sentence.heads, sentence.labels, strict=True)
        for word_id, (number, form, head, label) in enumerate(columns, 1):
            if head is not None and convention.scores(form):
                partner = alignment.partners.get(number)
                guess = None if partner is None else parsed_labels[partner]
                truth = convention.label(label)
                words.append(ScoredWord(word_id, head, truth, number, partner, guess, number in attached))
        if words:
            own_strays = [parsed_labels[stray] for word in words for stray in strays.get(word.number, ())]
            scored.append(ScoredSentence(sentence, words, own_strays))
    if not scored:
        source = gold[0].source if gold and gold[0].source else "the gold treebank"
        raise GibbsdepError(
            f"nothing to score: {source} has no word with a HEAD that the {convention.name} convention "
            "counts. Give the annotated treebank first and the parse second."
        )
    return Marking(alignment, attached, scored, [word for sentence in scored for word in sentence.words])


def head_numbers(text: Text) -> list[int | None]:
    """Each word's head as a word's number in the text, ROOT or OUT_OF_RANGE; None where it is unknown."""
    numbers: list[int | None] = []
    for index, sentence in enumerate(text.sentences):
        by_id = dict(enumerate([ROOT, *text.words_of(index)]))
        numbers += [None if head is None else by_id.get(head, OUT_OF_RANGE) for head in sentence.heads]
    return numbers


def _attached(alignment: Alignment) -> set[int]:
    gold_heads, parsed_heads = head_numbers(alignment.gold), head_numbers(alignment.parsed)
    partners = {**alignment.partners, ROOT: ROOT}
    return {
        word
        for word, partner in alignment.partners.items()
        if (head := gold_heads[word]) in partners and partners[head] == parsed_heads[partner]
    }


def _strays(alignment: Alignment, convention: Convention) -> dict[int, list[int]]:
    """The parsed words without a partner, by the gold word in which they start."""
    gold, parsed, partners, _ = alignment
    strays: dict[int, list[int]] = {}
    for word in sorted(set(range(len(parsed.forms))).difference(partners.values())):
        if convention.scores(parsed.forms[word]):
            strays.setdefault(gold.word_at(parsed.word_spans[word][0]), []).append(word)
    return strays
