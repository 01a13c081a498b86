"""Whole analyses, drawn for a batch: heads, then labels given those, then tags and lemmas given both.

Each of these draws is exact. A sample that then breaks one of the treebank's rules is mended.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gibbsdep.decoding.constraints.conflicts import LabelledArcs
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.annotating import annotate, with_new_tree
from gibbsdep.inference.default_rules import takes_ud_rules
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.distribution.inside_outside import draw_projective_trees
from gibbsdep.inference.distribution.mending import barred_tags, mend
from gibbsdep.inference.distribution.sums import ALL_TREES, PROJECTIVE_TREES
from gibbsdep.inference.distribution.wilson import draw_trees
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.predicted_tags import changed_tags
from gibbsdep.inference.rule_repair import BatchRules
from gibbsdep.numerics.generators import draw_index, new_generators
from gibbsdep.numerics.jit import kernel
from gibbsdep.numerics.segments import offsets, segment_ids
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.treebank.sentence import Sentence, with_columns

_LEAST_LABEL_PROBABILITY = 1e-5


class Samples(NamedTuple):
    """Each array is (samples, words of the batch)."""

    heads: np.ndarray
    labels: np.ndarray  #: their numbers in the table of the rules
    readings: np.ndarray | None  #: of tags and lemmas; None where those were given


def sampled_sentences(
    analysis: Analysis, distribution: TreeDistribution, options: ParseOptions, count: int, seed: int
) -> list[list[Sentence]]:
    """Give each sentence `count` samples. Equal ones are the same object."""
    model, tags = analysis.model, analysis.tags
    has_rules = options.constraints is not None or takes_ud_rules(model)
    ruled = options if has_rules else replace(options, constraints="none")
    first_tags = tags.sentences if tags else analysis.as_read
    rules = BatchRules(model, first_tags, analysis.given.labels, ruled)
    heads, labels, readings = draw_samples(analysis, distribution, rules, count, seed)
    plain = tags.for_output(first_tags, None, noted=False) if tags else first_tags
    changes = tags.shown_changes(readings) if tags and readings is not None else {}
    noted = []  # with `confidence`: each sample of the whole batch, with its probabilities
    for sample in range(count * options.confidence):
        known = np.minimum(labels[sample], len(model.labels.names) - 1)  # a given label may be no such one
        scores = analysis.label(heads[sample], revise=False)[1]
        noted.append(annotate(analysis, plain, heads[sample], known, scores, options, distribution))
    names, samples = np.array(rules.table.label_names, object)[labels], []
    for number, (first, end) in enumerate(pairwise(analysis.words.starts.tolist())):
        trees = [*zip(heads[:, first:end].tolist(), names[:, first:end].tolist(), strict=True)]
        # The samples share all but their own columns with this one.
        shared = with_new_tree(plain[number], *trees[0], options) if trees else plain[number]
        distinct: dict[tuple, Sentence] = {}
        samples.append(own := list[Sentence]())
        for sample, tree in enumerate(trees):
            changed = changes.get((sample, number), ())
            if (found := distinct.get(key := (*tree[0], *tree[1], *changed))) is None:
                rest = noted[sample][number] if noted else shared
                found = distinct[key] = with_columns(rest, changed_tags(rest, changed), *tree)
            own.append(found)
    return samples


def draw_samples(
    analysis: Analysis, distribution: TreeDistribution, rules: BatchRules, count: int, seed: int
) -> Samples:
    trees, starts, every_arc = distribution.trees, analysis.words.starts, analysis.filtered
    generators = new_generators(seed, (each.forms for each in analysis.as_read))
    heads, masses = np.tile(trees.features.decoded, (count, 1)), trees.masses.T.copy()
    _draw_heads(trees.weights, masses, starts, analysis.model.single_root, generators, heads)

    # Labels are worked out for the arcs that were drawn, and for those that mending may take.
    cells, is_used = every_arc.starts[:-1] + heads, np.zeros(len(every_arc.heads), bool)
    is_used[cells] = is_used[stages.cells_of(every_arc, analysis.arcs)] = True
    used = np.flatnonzero(is_used)
    words = segment_ids(every_arc.starts)[used]
    rows, labels, odds = _likely_labels(distribution.labels.probabilities(used), rules.given[words])
    drawn = (np.cumsum(is_used) - 1)[cells]
    _draw_labels(offsets(np.bincount(rows)), odds, starts, generators, drawn)
    labels_drawn, readings = labels[drawn], None

    tag_bits, table = np.tile(rules.tag_bits, (count, 1)), rules.table
    if (tags := analysis.tags) is not None:
        of_readings = tags.rule_bits(table, rules.tag_bits)
        readings = tags.draw(heads, labels_drawn, (of_readings, barred_tags(table)), generators)
        tag_bits = of_readings[readings]

    word_ids = (words - starts[segment_ids(starts)][words] + 1).astype(np.int32)
    columns = word_ids[rows], every_arc.heads[used][rows], labels, odds * trees.marginals[used][rows]
    arcs = LabelledArcs(*columns, rules.tag_bits, table.rules, table.selectors, analysis.model.single_root)
    mend(arcs, np.searchsorted(words[rows], starts), starts, tag_bits, barred_tags(table), generators, drawn)
    return Samples(arcs.heads[drawn], labels[drawn], readings)


def _likely_labels(probabilities: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the row, the label and the probability of each pair that may be drawn."""
    probabilities[given != UNKNOWN] = np.arange(probabilities.shape[1]) == 0
    rows, labels = np.nonzero(probabilities > _LEAST_LABEL_PROBABILITY)
    held = np.where(given[rows] == UNKNOWN, labels, given[rows])
    return rows, held.astype(np.int32), probabilities[rows, labels]


@kernel
def _draw_heads(
    weights: np.ndarray,
    masses: np.ndarray,
    starts: np.ndarray,
    single_root: bool,
    generators: np.ndarray,
    heads: np.ndarray,
) -> None:
    """Each sample draws a component of the mixture first. `heads` starts as the third, the decoded tree."""
    components, end = np.empty(len(heads), np.int64), 0
    for sentence in range(len(masses)):
        length, generator, odds = (
            starts[sentence + 1] - starts[sentence],
            generators[sentence],
            masses[sentence],
        )
        first, end = end, end + length * (length + 1)
        own, counts = weights[first:end].reshape(length, length + 1), np.zeros(len(odds), np.int64)
        for sample in range(len(heads)):
            components[sample] = draw_index(odds, odds[0] + odds[1] + odds[2], generator)
            counts[components[sample]] += 1
        for component in range(PROJECTIVE_TREES + 1):
            if counts[component] == 0:
                continue
            if component == ALL_TREES:
                trees = draw_trees(own, single_root, counts[component], generator)
            else:
                trees = draw_projective_trees(own, single_root, counts[component], generator)
            for sample in range(len(heads)):
                if components[sample] == component:
                    counts[component] -= 1
                    for row in range(length):
                        heads[sample, starts[sentence] + row] = trees[counts[component], row]


@kernel
def _draw_labels(
    row_starts: np.ndarray, odds: np.ndarray, starts: np.ndarray, generators: np.ndarray, drawn: np.ndarray
) -> None:
    """Replace each arc's row in `drawn` with the position of one of its labels in `odds`."""
    for sentence in range(len(generators)):
        generator = generators[sentence]
        for word in range(starts[sentence], starts[sentence + 1]):
            for sample in range(len(drawn)):
                first, end = row_starts[drawn[sample, word]], row_starts[drawn[sample, word] + 1]
                drawn[sample, word] = first + draw_index(odds[first:end], 1.0, generator)
