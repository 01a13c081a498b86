"""What a few sentences give, by themselves or with some help: gold words, predicted tags, no dev set."""

import random
import time
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import gibbsdep
from experiments.internals import held_out_scores
from experiments.tables import markdown_table
from gibbsdep import Parser, Sentence

DRAWS = 3


def shuffled(sentences: Sequence[Sentence], draw: int) -> list[Sentence]:
    return random.Random(draw).sample(sentences, len(sentences))


def scores_of(parser: Parser, gold: Sequence[Sentence]) -> dict[str, Any]:
    words = [Sentence.from_words(each.forms) for each in gold]
    parses = [*parser.parse_many(words, confidence=True)]
    scores = gibbsdep.evaluate(gold, parses)
    assert scores.head_calibration and scores.tag_calibration
    return {
        "las": scores.las,
        "upos": scores.upos,
        "head_error": scores.head_calibration.error,
        "tag_error": scores.tag_calibration.error,
        "values": sorted(_values(parses)),
    }


def trained_and_scored(own: Sequence[Sentence], gold: Sequence[Sentence], **options: Any) -> dict[str, Any]:
    """The printed interval is about the LAS from plain text, so it is compared with that."""
    start = time.process_time()
    parser = gibbsdep.train(own, **options)
    seconds, scores, printed = time.process_time() - start, scores_of(parser, gold), held_out_scores(parser)
    from_text = gibbsdep.evaluate(gold, parser.parse_text(" ".join(each.text for each in gold))).las
    new_values = len({*scores.pop("values")} - _values(own) - {"SYM"})
    figures = scores | {"from_text": from_text, "seconds": seconds, "new_values": new_values}
    figures |= {name: printed[name] for name in ("las_low", "las_high")}
    return {name: round(figure, 2) for name, figure in figures.items()}


def _values(sentences: Sequence[Sentence]) -> set[str]:
    columns = (column for each in sentences for column in (each.labels, each.upos, each.xpos, each.feats))
    return {value for column in columns for values in column for value in values.split("|")}


def _is_held(draw: dict[str, float]) -> bool:
    return draw["las_low"] <= draw["from_text"] <= draw["las_high"]


def table_of(title: str, results: dict[str, list[dict[str, Any]]]) -> str:
    """Each row is the mean of its draws."""
    rows = (
        [
            name,
            *(fmean(each[key] for each in draws) for key in ("las", "upos", "head_error", "tag_error")),
            f"{sum(map(_is_held, draws))} of {len(draws)}" if "from_text" in draws[0] else "",
        ]
        for name, draws in results.items()
    )
    return markdown_table(
        [title, "LAS", "UPOS", "`HeadProb` error", "`TagProb` error", "Interval held"], rows
    )
