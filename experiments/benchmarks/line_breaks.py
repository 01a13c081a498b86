"""How well sentences are found in one text laid out in several ways, with no flag to say which."""

import textwrap
from itertools import accumulate, pairwise
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.internals import tokenised
from experiments.tables import markdown_table

_SENTENCES_IN_PARAGRAPH = 4


def layouts(sentences: list[str]) -> dict[str, str]:
    starts = range(0, len(sentences), _SENTENCES_IN_PARAGRAPH)
    paragraphs = [" ".join(sentences[start : start + _SENTENCES_IN_PARAGRAPH]) for start in starts]
    wrapped = (textwrap.fill(each, 60, break_long_words=False, break_on_hyphens=False) for each in paragraphs)
    return {
        "a sentence a line": "\n".join(sentences),
        "a paragraph a line": "\n".join(paragraphs),
        "wrapped at 60": "\n\n".join(wrapped),
        "no break in a paragraph": "\n\n".join(paragraphs),
    }


def share_whole(gold: list[str], found: list[str]) -> float:
    """The percentage of the gold sentences that were found with both their ends."""

    def spans(sentences: list[str]) -> set[tuple[int, int]]:
        return set(pairwise(accumulate((len("".join(each.split())) for each in sentences), initial=0)))

    return round(100 * len(spans(gold) & spans(found)) / len(gold), 1)


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, float]:
    parser = gibbsdep.load(run.model(treebank))
    gold = [sentence.text for sentence in gibbsdep.read(run.held_out(treebank))]
    return {
        name: share_whole(gold, [sentence.text for sentence in tokenised(parser, text)])
        for name, text in layouts(gold).items()
    }


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "en_ewt", "hu_szeged")


def tables(results: dict[str, Any]) -> dict[str, str]:
    rows = [[name, *shares.values()] for name, shares in results.items()]
    return {"line_breaks": markdown_table(["Sentences that come out whole, %", *layouts([])], rows)}
