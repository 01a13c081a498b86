"""Footnote 12: the UAS of an oracle that may choose among the ranker's best heads."""

import gibbsdep
from experiments.common.study import Results, difference
from experiments.internals import ranked_heads
from experiments.tables import markdown_table

HEADS = (1, 2, 3, 5, 10)


def measure(parser: gibbsdep.Parser, gold: list[gibbsdep.Sentence]) -> list[dict[str, float]]:
    """For each number of heads, the comparison of the oracle with the gold trees."""
    ranked = [ranked_heads(parser, each) for each in gold]
    oracles = ([_oracle(*pair, count) for pair in zip(gold, ranked, strict=True)] for count in HEADS)
    return [difference(gold, gold, each, "conll2006") for each in oracles]


def _oracle(sentence: gibbsdep.Sentence, ranked: list[list[int]], count: int) -> gibbsdep.Sentence:
    heads = [
        head if head in own[:count] else own[0] for head, own in zip(sentence.heads, ranked, strict=True)
    ]
    return sentence.with_parse(heads, sentence.labels)


def table(treebanks: Results) -> str:
    rows = []
    for name, own in treebanks.items():
        most = own["pruning"][-1]
        interval = f"{most['a'] + most['low']:.2f} to {most['a'] + most['high']:.2f}"
        rows.append([name, *(f"{each['b']:.2f}" for each in own["pruning"]), interval])
    return markdown_table(["heads kept", *map(str, HEADS), f"95% interval at {HEADS[-1]}"], rows)
