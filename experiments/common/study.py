"""What the papers' experiments share: their command line, timed parses and tests of significance."""

import argparse
import dataclasses
import re
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

import gibbsdep
from experiments.common import store
from experiments.common.treebanks import SAMPLE, Treebank, find_treebanks
from experiments.results import report
from gibbsdep.evaluation import compare

Results = dict[str, Any]

_LANGUAGES = {
    **{"ar": "arabic", "cs": "czech", "da": "danish", "de": "german", "en": "english", "es": "spanish"},
    **{"ja": "japanese", "nl": "dutch", "pt": "portuguese", "sl": "slovene", "sv": "swedish"},
    **{"eu": "basque", "tr": "turkish", "zh": "chinese"},
}
_LEVEL = 0.05
#: Stands beside the names of treebanks, for all their sentences together.
POOLED = "together"


@dataclasses.dataclass(frozen=True)
class StudySize:
    """How far a run is cut down. None is no cut."""

    train_words: int | None = None
    test_words: int | None = None
    longest: int | None = None
    epochs: int = 10
    time_limit: float = 10.0

    def read(self, path: Path, words: int | None) -> list[gibbsdep.Sentence]:
        """Sentences evenly spaced through the file, with about so many words."""
        kept = [each for each in gibbsdep.read(path) if len(each) <= (self.longest or len(each))]
        share = min(1, (words or np.inf) / max(1, sum(map(len, kept))))
        return [kept[int(place)] for place in np.linspace(0, len(kept), int(share * len(kept)), False)]

    def train(self, sentences: list[gibbsdep.Sentence], recipe: str, **options: Any) -> gibbsdep.Parser:
        return gibbsdep.train(sentences, recipe=recipe, settings={"online_epochs": self.epochs}, **options)


def with_size(results: Results, tables: dict[str, str]) -> dict[str, str]:
    """Each table under a line that says how far the run was cut down, if it was."""
    changes = [
        f"`--{name.replace('_', '-')} {value:g}`"
        for name, value in results["size"].items()
        if value != getattr(StudySize, name)
    ]
    note = f"**Cut down** by {', '.join(changes)}.\n\n" if changes else ""
    return {name: note + table for name, table in tables.items()}


class TimedParse(NamedTuple):
    trees: list[gibbsdep.Sentence]
    seconds: list[float]  #: of CPU, scoring included
    counts: list[Counter[str]]

    def count(self, key: str) -> int:
        return sum(each[key] for each in self.counts)


def timed_parse(
    parser: gibbsdep.Parser, sentences: Sequence[gibbsdep.Sentence], **options: Any
) -> TimedParse:
    parser.parse(min(sentences, key=len), counts=Counter(), **options)  # loads the kernels
    parse = TimedParse([], [], [])
    for sentence in sentences:
        counts: Counter[str] = Counter()
        start = time.process_time()
        parse.trees.append(parser.parse(sentence, counts=counts, **options))
        parse.seconds.append(time.process_time() - start)
        parse.counts.append(counts)
    return parse


def difference(gold: Any, before: Any, after: Any, convention: str, metric: str = "uas") -> dict[str, float]:
    return dataclasses.asdict(getattr(compare(gold, before, after, convention), metric))


def as_plain(trees: Sequence[gibbsdep.Sentence]) -> list[list[Any]]:
    return [[each.heads, each.labels] for each in trees]


def pooled_difference(
    gold: Results, before: Results, after: Results, convention: str, metric: str = "uas"
) -> dict[str, float]:
    """Over the sentences of all treebanks in `gold`. Parses are by treebank, as from `as_plain`."""
    sentences = [each for own in gold.values() for each in own]

    def parsed(parses: Results) -> list[gibbsdep.Sentence]:
        trees = (tree for name in gold for tree in parses[name])
        return [sentence.with_parse(*tree) for sentence, tree in zip(sentences, trees, strict=True)]

    return difference(sentences, parsed(before), parsed(after), convention, metric)


def differences(
    gold: Results, before: Results, after: Results, convention: str, metric: str = "uas"
) -> Results:
    """For each treebank, and POOLED."""
    groups = {name: {name: own} for name, own in gold.items()} | {POOLED: gold}
    return {name: pooled_difference(own, before, after, convention, metric) for name, own in groups.items()}


def treebanks_in(tests: Results) -> list[str]:
    return [name for name in tests if name != POOLED]


def with_interval(test: Mapping[str, float]) -> str:
    return "{difference:+.2f} ({low:+.2f} to {high:+.2f}), p = {p_value:.2g}".format_map(test)


def starred(test: Mapping[str, float]) -> str:
    return f"{test['difference']:+.2f}" + r"\*" * (test["p_value"] < _LEVEL)


TEST_HEADER = ["difference", "95% interval", "p", "verdict"]


def verdict_cells(test: Mapping[str, float]) -> list[str]:
    verdict = "not significant" if test["p_value"] >= _LEVEL else "gain" if test["difference"] > 0 else "loss"
    interval = f"{test['low']:+.2f} to {test['high']:+.2f}"
    return [f"{test['difference']:+.2f}", interval, f"{test['p_value']:.2g}", verdict]


def published(figures: Mapping[str, Any], treebank: str) -> Any:
    """A paper's figures for a folder named like `nl_alpino` or `dutch`; None if it has none."""
    name = treebank.lower().partition("_")[0]
    return figures.get(_LANGUAGES.get(name, name))


class Study:
    """One run of the experiment `name`, with the flags `given`. `quick` is its size under `--quick`."""

    def __init__(self, name: str, given: argparse.Namespace, quick: StudySize) -> None:
        self.name, self.is_quick, self.jobs = name, given.quick, given.jobs
        sizes = {field.name: getattr(given, field.name, None) for field in dataclasses.fields(StudySize)}
        changes: dict[str, Any] = {field: value for field, value in sizes.items() if value is not None}
        self.size = dataclasses.replace(quick if given.quick else StudySize(), **changes)
        self.treebanks = [SAMPLE] if given.quick else find_treebanks(given.treebanks, given.only)

    def measure(self, steps: Mapping[str, Callable[[Treebank, StudySize], Any]]) -> Results:
        """By treebank and step. Each is kept when done; the largest treebanks go first, to end together."""
        largest_first = sorted(self.treebanks, key=lambda each: -each.train.stat().st_size)
        tasks = [(treebank, step) for treebank in largest_first for step in steps]
        found = Parallel(self.jobs)(delayed(self._remembered)(*task, steps[task[1]]) for task in tasks)
        by_task = dict(zip(tasks, found, strict=True))
        return {each.name: {step: by_task[each, step] for step in steps} for each in self.treebanks}

    def test_sets(self) -> dict[str, list[gibbsdep.Sentence]]:
        return {each.name: self.size.read(each.test, self.size.test_words) for each in self.treebanks}

    def report(self, results: Results) -> Results:
        results = {"size": dataclasses.asdict(self.size), **results}
        report(self.name, results, self.treebanks, save=not self.is_quick)
        return results

    def _remembered(
        self, treebank: Treebank, step: str, measure: Callable[[Treebank, StudySize], Any]
    ) -> Any:
        if self.is_quick:
            return measure(treebank, self.size)
        key = "-".join(map(str, (self.name, re.sub(r"\W+", "_", step), *dataclasses.astuple(self.size))))
        return store.remembered(key, treebank, partial(measure, treebank, self.size))


def flags(description: str | None) -> argparse.ArgumentParser:
    command = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("treebanks", type=Path, nargs="?", help="a folder with a subfolder for each treebank")
    source.add_argument("--quick", action="store_true", help="run on the bundled sample, and only print")
    command.add_argument("--only", nargs="+", default=[], metavar="NAME", help="these subfolders")
    command.add_argument("--jobs", type=_positive, default=1, help="processes")
    command.add_argument("--train-words", type=_positive, metavar="N", help="train on about N words")
    command.add_argument("--test-words", type=_positive, metavar="N", help="the same for test and dev")
    return command


def online_flags(description: str | None) -> argparse.ArgumentParser:
    """With those of the recipes that learn online: Riedel's, Martins's and Corro's."""
    command = flags(description)
    command.add_argument("--longest", type=_positive, metavar="N", help="leave out sentences of more words")
    command.add_argument("--epochs", type=_positive)
    command.add_argument("--time-limit", type=float, help="seconds a sentence")
    return command


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number, 1 or more, not {text!r}")
    return int(text)
