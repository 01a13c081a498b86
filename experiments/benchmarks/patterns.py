"""How far samples can be trusted about constructions, and whether they are valid UD. The words are gold.

A pattern is two or three words, each with its UPOS, and the labelled arcs between them. The patterns tried
are the commonest of each kind in the training data.
"""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from statistics import fmean
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank, find_treebanks
from experiments.common.udtools import sentences_with_syntax_errors
from experiments.internals import samples_of
from experiments.tables import markdown_table
from gibbsdep import Sentence
from gibbsdep.evaluation import expected_calibration_error

KINDS = ("arc", "siblings", "chain")
SAMPLES, PATTERNS, MOST_SENTENCES = 100, 30, 500
#: A match counts towards the calibration error from this probability on. The many below it would hide errors.
LEAST_PROBABILITY = 0.05

Pattern = tuple[str, ...]


def matches(tree: Sentence) -> Iterator[tuple[Pattern, tuple[int, ...]]]:
    """List each pattern that the tree holds, with its words. Punctuation is left out."""
    tags = ["", *tree.upos]
    children: dict[int, list[tuple[str, str, int]]] = {}
    for word, (head, label) in enumerate(zip(tree.heads, tree.labels, strict=True), 1):
        if head and label != "punct":
            children.setdefault(head, []).append((label, tags[word], word))
    for head, own in children.items():
        for label, tag, word in own:
            yield ("arc", tags[head], label, tag), (head, word)
            for *lower, grandchild in children.get(word, ()):
                yield ("chain", tags[head], label, tag, *lower), (head, word, grandchild)
        for (*first, one), (*second, other) in combinations(sorted(own), 2):
            yield ("siblings", tags[head], *first, *second), (head, one, other)


def commonest_patterns(training: Sequence[Sentence]) -> set[Pattern]:
    ranked = [
        each for each, _ in Counter(each for tree in training for each, _ in matches(tree)).most_common()
    ]
    return {each for kind in KINDS for each in [own for own in ranked if own[0] == kind][:PATTERNS]}


def measure_samples(
    gold: Sequence[Sentence], samples: Sequence[Sequence[Sentence]], patterns: set[Pattern]
) -> dict[str, Any]:
    """For each kind: the calibration error, and the mean error of the expected counts, both in percent."""
    claims: dict[str, list[tuple[float, bool]]] = {kind: [] for kind in KINDS}
    true, expected = Counter[Pattern](), defaultdict[Pattern, float](float)
    for tree, drawn in zip(gold, samples, strict=True):
        right = {each for each in matches(tree) if each[0] in patterns}
        true.update(pattern for pattern, _ in right)
        for match, count in Counter(
            each for own in drawn for each in matches(own) if each[0] in patterns
        ).items():
            expected[match[0]] += count / len(drawn)
            if count >= LEAST_PROBABILITY * len(drawn):
                claims[match[0][0]].append((count / len(drawn), match in right))
    results = {}
    for kind in KINDS:
        own = [each for each in true if each[0] == kind]
        bias = sum(expected[each] for each in own) / sum(true[each] for each in own) - 1
        results[kind] = [
            round(expected_calibration_error(*zip(*claims[kind], strict=True)), 1),
            round(100 * bias, 1),
        ]
    return results


def percent_invalid(trees: Sequence[Sentence]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        gibbsdep.write(trees, path := Path(folder, "samples.conllu"))
        return round(100 * len(sentences_with_syntax_errors(path)) / len(trees), 1)


def spread_sample(path: Path) -> list[Sentence]:
    sentences = gibbsdep.read(path)
    return sentences[:: 1 + (len(sentences) - 1) // MOST_SENTENCES]


def measure_model(model: Path, training: Path, held_out: Path) -> dict[str, Any]:
    gold = spread_sample(held_out)
    samples = samples_of(gibbsdep.load(model), gold, SAMPLES, retag=True)
    results = measure_samples(gold, samples, commonest_patterns(gibbsdep.read(training)))
    return results | {"invalid": percent_invalid([each[0] for each in samples])}


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, Any]:
    return measure_model(run.model(treebank), treebank.train, run.held_out(treebank))


def measure_gold(run: Run, treebank: Treebank) -> float:
    return percent_invalid(spread_sample(run.held_out(treebank)))


def measure(run: Run) -> dict[str, Any]:
    of_gold = run.each(measure_gold)
    results = {name: own | {"gold": of_gold[name]} for name, own in run.each(measure_treebank).items()}
    if run.genre is not None:
        [english] = find_treebanks(run.folder, ["en_ewt"])
        gold = {"gold": percent_invalid(spread_sample(run.genre))}
        results["English PUD"] = measure_model(run.model(english), english.train, run.genre) | gold
    return results


def tables(results: dict[str, Any]) -> dict[str, str]:
    header = [f"{kind}: {figure}" for kind in KINDS for figure in ("calibration error", "expected count, %")]
    rows = {
        name: [*(each for kind in KINDS for each in own[kind]), own["invalid"], own["gold"]]
        for name, own in results.items()
    }
    if usual := [row for name, row in rows.items() if name != "English PUD"]:
        rows[f"**mean of the {len(usual)} treebanks**"] = [*map(fmean, zip(*usual, strict=True))]
    shown = [[name, *(f"{each:.1f}" for each in row)] for name, row in rows.items()]
    return {"patterns": markdown_table(["", *header, "Invalid samples, %", "Invalid gold trees, %"], shown)}
