"""A batch's heads, labels and probabilities, written into its sentences."""

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.given import keep_labels
from gibbsdep.inference.guess_marks import has_marks, with_guesses_marked
from gibbsdep.inference.misc_items import misc_items, with_items
from gibbsdep.inference.options import ParseOptions
from gibbsdep.treebank.metadata import has_enhanced_graph, with_comment, without_deps, without_probabilities
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.inference.distribution import TreeDistribution


def annotate(
    analysis: Analysis,
    sentences: Sequence[Sentence],
    heads: np.ndarray,
    labels: np.ndarray,
    label_scores: np.ndarray,
    options: ParseOptions,
    distribution: "TreeDistribution | None" = None,
) -> list[Sentence]:
    """The sentences with these heads and label numbers. Pass the `distribution` if it is at hand."""
    head_list, names = heads.tolist(), [*map(analysis.model.labels.names.__getitem__, labels.tolist())]
    if options.confidence:
        from gibbsdep.inference.distribution import TreeDistribution

        distribution = distribution or TreeDistribution(analysis)
        of_trees = iter(distribution.tree_probabilities(heads).tolist())
        label_probabilities = np.exp(label_scores[np.arange(len(labels)), labels])
        if options.keep_given:  # a given label is certain, even one that the model does not know
            label_probabilities[[label != "_" for each in sentences for label in each.labels]] = 1
        of_heads = misc_items("HeadProb", distribution.head_probabilities(heads))
        notes = (of_heads + misc_items("|LabelProb", label_probabilities)).tolist()
    parsed = []
    for sentence, (first, end) in zip(
        sentences, itertools.pairwise(analysis.words.starts.tolist()), strict=True
    ):
        own_labels = keep_labels(sentence, names[first:end]) if options.keep_given else names[first:end]
        tree = with_new_tree(sentence, head_list[first:end], own_labels, options)
        if options.confidence:
            tree.misc = with_items(tree.misc, notes[first:end])
            tree = with_comment(tree, f"# tree_prob = {next(of_trees):.3g}")
        parsed.append(tree)
    return parsed


def with_new_tree(
    sentence: Sentence, heads: Sequence[int], labels: Sequence[str], options: ParseOptions
) -> Sentence:
    """A copy with this tree, and without what described an earlier one."""
    tree = without_probabilities(sentence).with_parse(heads, labels)
    if has_marks(sentence):
        tree = with_guesses_marked(tree, sentence, _guessed_arcs(sentence, labels, options.keep_given))
    # Even a tree that comes out as it was loses its graph, or a gold graph would be scored as the parser's.
    is_stale = has_enhanced_graph(sentence) and (
        not options.keep_given or any(_guessed_arcs(sentence, labels, True))
    )
    return without_deps(tree) if is_stale or options.clear_deps else tree


def _guessed_arcs(sentence: Sentence, labels: Sequence[str], keep_given: bool) -> Iterator[list[str]]:
    """For each word, name those of HEAD and DEPREL that the parser has filled."""
    for head, given, label in zip(sentence.heads, sentence.labels, labels, strict=True):
        is_given = {"head": head is not None, "deprel": given == label}
        yield [column for column in is_given if not (keep_given and is_given[column])]
