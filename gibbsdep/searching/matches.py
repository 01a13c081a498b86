"""The matches of a request in a sentence's samples, and how likely each is."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean, pstdev
from typing import TYPE_CHECKING, NamedTuple

from gibbsdep.searching.matcher import Matcher, NodeIds
from gibbsdep.treebank.metadata import sample_number, without_sample_number
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.inference.options import ParseOptions
    from gibbsdep.model.model import Model

#: So many samples tell probabilities apart in steps of 0.05.
DEFAULT_SAMPLES = 20


class Match(NamedTuple):
    """One place where a request matches.

    Attributes:
        sentence: a tree that holds the match. It is the best tree if that does, and otherwise a sample.
        nodes: for each node of the pattern, the ID of its word. The anchor, which heads the root, is 0.
        probability: the share of the samples that hold the match. In a treebank it is 1.
    """

    sentence: Sentence
    nodes: dict[str, int]
    probability: float


class Analyses(NamedTuple):
    """What is known of one sentence: the given or best tree, and any samples."""

    tree: Sentence
    samples: Sequence[Sentence] = ()

    def distinct_samples(self) -> Iterable[tuple[Sentence, int]]:
        """Each with its number of draws. Equal samples are one object, and need be searched only once."""
        draws = Counter(map(id, self.samples))
        return ((sample, draws[key]) for key, sample in {id(each): each for each in self.samples}.items())

    def count_moments(self, matcher: Matcher) -> tuple[float, float]:
        """The mean and the standard deviation of the number of matches."""
        trees = self.distinct_samples() if self.samples else [(self.tree, 1)]
        counts = [count for tree, times in trees for count in [len(matcher.find(tree))] * times]
        return fmean(counts), pstdev(counts) if len({*counts}) > 1 else 0.0

    def matches(self, matcher: Matcher, least: float) -> list[Match]:
        """Those that are at least so likely, in the order of their words."""
        names, in_tree = matcher.names, matcher.find(self.tree)
        if not self.samples:
            return [Match(self.tree, dict(zip(names, match, strict=True)), 1.0) for match in in_tree]
        holders, draws = dict.fromkeys(in_tree, self.tree), Counter[NodeIds]()
        for sample, times in self.distinct_samples():
            for match in matcher.find(sample):
                holders.setdefault(match, sample)
                draws[match] += times
        return [
            Match(holders[match], dict(zip(names, match, strict=True)), probability)
            for match in sorted(holders)
            if (probability := draws[match] / len(self.samples)) >= least
        ]


def analyses_of(
    sentences: Sequence[Sentence], model: "Model | None", options: "ParseOptions", samples: int
) -> list[Analyses | None]:
    """For each sentence; but in a file from `gibbsdep sample`, the first of its samples stands for all."""
    if model is not None:
        from gibbsdep.inference.parsing import parse_and_sample  # late, since a treebank needs no Numba

        return [Analyses(*each) for each in parse_and_sample(model, sentences, options, samples)]
    if not any(sample_number(each) for each, after in pairwise(sentences) if each.forms == after.forms):
        return [Analyses(each) for each in sentences]
    found: list[Analyses | None] = []
    for group in grouped_samples(sentences):
        found += [_of_samples(group) if group[1:] else Analyses(group[0]), *[None] * (len(group) - 1)]
    return found


def grouped_samples(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    """Each sentence alone, unless it is a later sample of the one before."""
    group: list[Sentence] = []
    for sentence in sentences:
        if group and not (sentence.forms == group[0].forms and sample_number(sentence) > 1):
            yield group
            group = []
        group.append(sentence)
    if group:
        yield group


def _of_samples(drawn: list[Sentence]) -> Analyses:
    """The file has no best tree, so the sample that agrees most with the others serves as one."""
    lines = [
        (before, without_sample_number(line))
        for before, line in drawn[0].other_lines
        if not line.startswith("# sample =")
    ]
    samples = [replace(each, other_lines=lines) for each in drawn]
    words = [list(enumerate(zip(each.heads, each.labels, each.upos, strict=True))) for each in samples]
    votes = Counter(word for own in words for word in own)
    agreement = [sum(map(votes.__getitem__, own)) for own in words]
    return Analyses(samples[agreement.index(max(agreement))], samples)
