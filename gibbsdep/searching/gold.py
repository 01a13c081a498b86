"""How well a request works on parses: its precision and recall against gold trees."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gibbsdep.evaluation.alignment import TreebankText, align
from gibbsdep.searching.matcher import Matcher
from gibbsdep.treebank.sentence import Sentence

_ANCHOR, _UNALIGNED = -1, -2


class RequestScores(NamedTuple):
    in_gold: int
    in_parses: int
    in_both: int

    def columns(self) -> dict[str, float | None]:
        """In percent. Either is None if there is no match to divide by."""
        totals = {"precision": self.in_parses, "recall": self.in_gold}
        return {
            name: round(100 * self.in_both / total, 2) if total else None for name, total in totals.items()
        }


def score_request(matcher: Matcher, gold: Sequence[Sentence], parsed: Sequence[Sentence]) -> RequestScores:
    """The words may be split differently. A match is right if each node has the word that it has in gold."""
    alignment = align(gold, parsed)
    pairs = alignment.pairs | {_ANCHOR: _ANCHOR}
    right = [
        tuple(pairs.get(word, _UNALIGNED) for word in match) for match in _matches(matcher, alignment.gold)
    ]
    found = list(_matches(matcher, alignment.parsed))
    return RequestScores(len(right), len(found), len({*right} & {*found}))


def _matches(matcher: Matcher, text: TreebankText) -> Iterator[tuple[int, ...]]:
    """Words are numbered through the whole text. A match with no word is known by its sentence's first."""
    for sentence, first in zip(text.sentences, text.first_words, strict=True):
        for match in matcher.find(sentence):
            yield tuple(first + word - 1 if word else _ANCHOR for word in match) if any(match) else (first,)


def running_text(gold: Sequence[Sentence]) -> str:
    """A treebank's text, with a blank line before each paragraph."""
    opens_paragraph = (
        any(line.startswith(("# newpar", "# newdoc")) for _, line in each.other_lines) for each in gold
    )
    return "".join(
        ("\n\n" if opens else " ") + each.text for each, opens in zip(gold, opens_paragraph, strict=True)
    )
