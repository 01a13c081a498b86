"""Whether each gold word's head and label are right in a parse; and warnings about misleading scores."""

import warnings
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.evaluation.alignment import Alignment, TreebankText
from gibbsdep.evaluation.conventions import UD_RELATIONS, Convention
from gibbsdep.treebank.sentence import Sentence

ROOT, OUT_OF_RANGE = -1, -2


class ScoredWord(NamedTuple):
    """This is a gold word that counts. Its labels are as the convention compares them."""

    id: int
    gold_head: int
    gold_label: str
    #: The numbers, in their `TreebankText`, of this word and of the parsed word aligned with it.
    number: int
    aligned: int | None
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
    #: The labels of the parsed words that start in this sentence and are aligned with no gold word.
    unaligned: list[str]

    @property
    def parsed_labels(self) -> list[str]:
        return [word.parsed_label for word in self.words if word.parsed_label is not None] + self.unaligned


class ScoredParse(NamedTuple):
    alignment: Alignment
    #: The gold words whose aligned word has the right head, whether the convention scores them or not.
    attached: set[int]
    #: The sentences that have a word to score, and all those words.
    sentences: list[ScoredSentence]
    words: list[ScoredWord]


def score_words(alignment: Alignment, convention: Convention) -> ScoredParse:
    gold = alignment.gold.sentences
    attached, unaligned = _attached(alignment), _unaligned(alignment, convention)
    parsed_labels = [*map(convention.label, alignment.parsed.column("labels"))]
    scored = []
    for index, sentence in enumerate(gold):
        numbers, words = alignment.gold.words_of(index), []
        columns = zip(numbers, sentence.forms, sentence.heads, sentence.labels, strict=True)
        for word_id, (number, form, head, label) in enumerate(columns, 1):
            if head is not None and convention.scores(form):
                aligned = alignment.pairs.get(number)
                parsed_label = None if aligned is None else parsed_labels[aligned]
                gold_label = convention.label(label)
                words.append(
                    ScoredWord(word_id, head, gold_label, number, aligned, parsed_label, number in attached)
                )
        if words:
            own_unaligned = [
                parsed_labels[extra] for word in words for extra in unaligned.get(word.number, ())
            ]
            scored.append(ScoredSentence(sentence, words, own_unaligned))
    if not scored:
        source = gold[0].source if gold and gold[0].source else "the gold treebank"
        raise GibbsdepError(
            f"nothing to score: {source} has no word with a HEAD that the {convention.name} convention "
            "counts. Give the annotated treebank first and the parse second."
        )
    return ScoredParse(alignment, attached, scored, [word for sentence in scored for word in sentence.words])


def head_numbers(text: TreebankText) -> list[int | None]:
    """Return each head as a word's number in the text, ROOT or OUT_OF_RANGE, or None if it is unknown."""
    numbers: list[int | None] = []
    for index, sentence in enumerate(text.sentences):
        by_id = dict(enumerate([ROOT, *text.words_of(index)]))
        numbers += [None if head is None else by_id.get(head, OUT_OF_RANGE) for head in sentence.heads]
    return numbers


def _attached(alignment: Alignment) -> set[int]:
    gold_heads, parsed_heads = head_numbers(alignment.gold), head_numbers(alignment.parsed)
    pairs = {**alignment.pairs, ROOT: ROOT}
    return {
        word
        for word, aligned in alignment.pairs.items()
        if (head := gold_heads[word]) in pairs and pairs[head] == parsed_heads[aligned]
    }


def _unaligned(alignment: Alignment, convention: Convention) -> dict[int, list[int]]:
    """Return the unaligned parsed words, by the gold word in which they start."""
    gold, parsed, pairs, _ = alignment
    unaligned: dict[int, list[int]] = {}
    for word in sorted(set(range(len(parsed.forms))).difference(pairs.values())):
        if convention.scores(parsed.forms[word]):
            unaligned.setdefault(gold.word_at(parsed.word_spans[word][0]), []).append(word)
    return unaligned


def warn_of_misleading_scores(parse: ScoredParse) -> None:
    for warning in (_unparsed_words(parse), _labels_in_another_case(parse), _labels_cut_short(parse)):
        if warning:
            warnings.warn(warning, GibbsdepWarning, stacklevel=3)


def _unparsed_words(parse: ScoredParse) -> str | None:
    parsed = parse.alignment.parsed
    heads = parsed.column("heads")
    unparsed = [word.aligned for word in parse.words if word.aligned is not None]
    unparsed = [aligned for aligned in unparsed if heads[aligned] is None]
    if not unparsed:
        return None
    return (
        f"the parse has no HEAD for {len(unparsed):,} of the scored words, "
        f"first at {parsed.place(unparsed[0])}; they count as wrong"
    )


def _labels_in_another_case(parse: ScoredParse) -> str | None:
    """A treebank may use case to tell labels apart, so a label that the gold has is no sign of this."""
    gold_labels = {word.gold_label for word in parse.words}
    found = [
        (word.aligned, word.parsed_label, word.gold_label)
        for word in parse.words
        if word.aligned is not None and word.head_is_right and word.parsed_label not in gold_labels
        if str(word.parsed_label).casefold() == word.gold_label.casefold()
    ]
    if not found:
        return None
    aligned, parsed_label, gold_label = found[0]
    return (
        f"{parse.alignment.parsed.place(aligned)}: the label {parsed_label!r:.40} differs from the "
        f"gold {gold_label!r:.40} only in case. Such labels count as wrong, which costs "
        f"{_share(found, parse)}; spell the labels as the gold treebank does"
    )


def _labels_cut_short(parse: ScoredParse) -> str | None:
    gold, parsed = parse.alignment.gold, parse.alignment.parsed
    gold_labels, parsed_labels = gold.column("labels"), parsed.column("labels")
    found = [
        (word.aligned, parsed_labels[word.aligned], gold_labels[word.number])
        for word in parse.words
        if word.aligned is not None and word.gold_label not in UD_RELATIONS and word.is_right
        if parsed_labels[word.aligned] != gold_labels[word.number]
    ]
    if not found:
        return None
    aligned, parsed_label, gold_label = found[0]
    return (
        f"{parsed.place(aligned)}: {parsed_label!r:.40} counts as right for {gold_label!r:.40}, since "
        "the ud convention cuts labels at the colon, but these are not UD labels. That adds "
        f"{_share(found, parse)}; to compare labels whole, use --convention conll2007"
    )


def _share(found: list, parse: ScoredParse) -> str:
    return f"{100 * len(found) / len(parse.words):.2f} points of LAS"
