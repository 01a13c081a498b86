"""The size of a treebank and the shapes of its trees."""

import re
from collections import Counter
from dataclasses import dataclass, field

from gibbsdep.evaluation.inputs import Treebank, sentences_of
from gibbsdep.treebank import trees
from gibbsdep.treebank.metadata import MULTIWORD_LINE
from gibbsdep.treebank.sentence import Sentence

_EMPTY_NODE = re.compile(r"\d+\.\d")


@dataclass
class Stats:
    """These are the keys of `gibbsdep stats --json`. From `arcs` on, they count complete trees alone.

    A word's *yield* is the word with all its descendants (Kuhlmann and Nivre 2006).

    Attributes:
        sentences: in all.
        words: in all.
        longest_sentence: its words.
        multiword_tokens: such as French *du*.
        empty_nodes: of the enhanced graph.
        labels: distinct ones.
        trees: sentences that are complete trees.
        partial_sentences: those in which a HEAD is `_`.
        broken_sentences: those with a cycle, or a head out of range.
        arcs: one for each word.
        crossing_arcs: those that pass over a word outside their head's yield.
        non_projective_trees: those with such an arc.
        ill_nested_trees: those in which two disjoint yields interleave, as in A … B … A … B.
        trees_by_roots: by their number of roots.
        trees_by_block_degree: by the most unbroken stretches in any one yield.
    """

    sentences: int = 0
    words: int = 0
    longest_sentence: int = 0
    multiword_tokens: int = 0
    empty_nodes: int = 0
    labels: int = 0
    trees: int = 0
    partial_sentences: int = 0
    broken_sentences: int = 0
    arcs: int = 0
    crossing_arcs: int = 0
    non_projective_trees: int = 0
    ill_nested_trees: int = 0
    trees_by_roots: dict[int, int] = field(default_factory=dict)
    trees_by_block_degree: dict[int, int] = field(default_factory=dict)


def stats(sentences: Treebank) -> Stats:
    """Describe a treebank.

    Args:
        sentences: a path, an open file, or sentences.

    Returns:
        The counts.

    Raises:
        GibbsdepError: if it cannot be read.
    """
    totals = Stats()
    labels: set[str] = set()
    roots: Counter[int] = Counter()
    block_degrees: Counter[int] = Counter()
    for sentence in sentences_of(sentences):
        _count_size(totals, sentence)
        heads = sentence.heads
        labels.update(label for head, label in zip(heads, sentence.labels, strict=True) if head is not None)
        if trees.is_tree(heads):
            _count_tree(totals, heads)
            roots[sum(1 for head in heads if head == 0)] += 1
            block_degrees[trees.block_degree(heads)] += 1
        elif trees.is_tree([head or 0 for head in heads]):
            totals.partial_sentences += 1
        else:
            totals.broken_sentences += 1
    totals.labels = len(labels)
    totals.trees_by_roots = dict(sorted(roots.items()))
    totals.trees_by_block_degree = dict(sorted(block_degrees.items()))
    return totals


def _count_size(totals: Stats, sentence: Sentence) -> None:
    totals.sentences += 1
    totals.words += len(sentence)
    totals.longest_sentence = max(totals.longest_sentence, len(sentence))
    for _, line in sentence.other_lines:
        totals.multiword_tokens += bool(MULTIWORD_LINE.match(line))
        totals.empty_nodes += bool(_EMPTY_NODE.match(line))


def _count_tree(totals: Stats, heads: trees.Heads) -> None:
    totals.trees += 1
    totals.arcs += len(heads)
    if crossing := sum(trees.crossing_arcs(heads)):
        totals.crossing_arcs += crossing
        totals.non_projective_trees += 1
        totals.ill_nested_trees += not trees.is_well_nested(heads)
