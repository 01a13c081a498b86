"""Whole analyses, drawn for a batch: heads, then labels given those, then tags and lemmas given both.

Each of these draws is exact. A sample that then breaks one of the treebank's rules is mended.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from gibbsdep.decoding.constraints.conflicts import LabelledArcs
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.annotating import annotate, with_new_tree
from gibbsdep.inference.default_rules import takes_ud_rules
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.distribution.mending import mend
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.predicted_tags import changed_tags
from gibbsdep.inference.rule_repair import BatchRules
from gibbsdep.numerics.generators import draw_index, new_generators
from gibbsdep.numerics.jit import kernel
from gibbsdep.numerics.segments import offsets, segment_ids
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.treebank.sentence import Sentence, with_columns

_LEAST_LABEL_PROBABILITY = 1e-5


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
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Draw (samples, words) heads, labels as `rules` numbers them, and readings if the model tagged."""
    trees, starts, every_arc = distribution.trees, analysis.words.starts, analysis.filtered
    generators = new_generators(seed, (each.forms for each in analysis.as_read))
    heads = np.hstack([trees.draw(number, count, each) for number, each in enumerate(generators)])

    # Labels are worked out for the arcs that were drawn, and for those that mending may take.
    cells, is_used = every_arc.starts[:-1] + heads, analysis.kept_arcs != UNKNOWN
    is_used[cells] = True
    used = np.flatnonzero(is_used)
    words = segment_ids(every_arc.starts)[used]
    rows, labels, odds = _likely_labels(distribution.label_probabilities(used), rules.given[words])
    drawn = (np.cumsum(is_used) - 1)[cells]
    _draw_labels(offsets(np.bincount(rows)), odds, starts, generators, drawn)

    tag_bits, table, readings = np.tile(rules.tag_bits, (count, 1)), rules.table, None
    barred, single_root = table.barred_tags(), analysis.model.single_root
    if (tags := analysis.tags) is not None:
        of_readings = tags.rule_bits(table, rules.tag_bits)
        readings = tags.draw(heads, labels[drawn], (of_readings, barred), generators)
        tag_bits = of_readings[readings]

    words, heads, odds = words[rows], every_arc.heads[used][rows], odds * trees.marginals[used][rows]
    for (first, end), generator in zip(pairwise(starts.tolist()), generators, strict=True):
        own = slice(*np.searchsorted(words, (first, end)))
        columns = (words[own] - first + 1).astype(np.int32), heads[own], labels[own], odds[own]
        arcs = LabelledArcs(
            *columns, np.empty(end - first, np.int64), table.rules, table.selectors, single_root
        )
        mended = drawn[:, first:end] - own.start
        mend(arcs, tag_bits[:, first:end].copy(), barred, generator, mended)
        drawn[:, first:end] = mended + own.start
    return heads[drawn], labels[drawn], readings


def _likely_labels(probabilities: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the row, the label and the probability of each pair that may be drawn."""
    probabilities[given != UNKNOWN] = np.arange(probabilities.shape[1]) == 0
    rows, labels = np.nonzero(probabilities > _LEAST_LABEL_PROBABILITY)
    held = np.where(given[rows] == UNKNOWN, labels, given[rows])
    return rows, held.astype(np.int32), probabilities[rows, labels]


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
