"""What the experiments on Riedel's, Martins's and Corro's papers share: cuts, runs and significance."""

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
from experiments.tables import report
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
class Size:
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
        if value != getattr(Size, name)
    ]
    note = f"**Cut down** by {', '.join(changes)}.\n\n" if changes else ""
    return {name: note + table for name, table in tables.items()}


class Parse(NamedTuple):
    trees: list[gibbsdep.Sentence]
    seconds: list[float]  #: of CPU, scoring included
    counts: list[Counter[str]]

    def count(self, key: str) -> int:
        return sum(each[key] for each in self.counts)


def timed_parse(parser: gibbsdep.Parser, sentences: Sequence[gibbsdep.Sentence], **options: Any) -> Parse:
    parser.parse(min(sentences, key=len), counts=Counter(), **options)  # loads the kernels
    parse = Parse([], [], [])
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


def differences(gold: Results, before: Results, after: Results, metric: str) -> Results:
    """By treebank, and POOLED, without punctuation. Parses are by treebank, as from `as_plain`."""

    def sentences(parses: Results, names: Sequence[str]) -> list[gibbsdep.Sentence]:
        pairs = (pair for name in names for pair in zip(gold[name], parses[name], strict=True))
        return [sentence.with_parse(*parse) for sentence, parse in pairs]

    def tested(names: Sequence[str]) -> dict[str, float]:
        right = [each for name in names for each in gold[name]]
        return difference(right, sentences(before, names), sentences(after, names), "conll2006", metric)

    return {name: tested([name]) for name in gold} | {POOLED: tested(list(gold))}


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
    """The command line of the experiment `name`."""

    def __init__(
        self, name: str, description: str | None, quick: Size, arguments: Sequence[str] | None
    ) -> None:
        given = _read_arguments(description, arguments)
        self.name, self.is_quick, self.jobs = name, given.quick, given.jobs
        if given.quick:
            self.size, self.treebanks = quick, [SAMPLE]
        else:
            self.size = Size(**{field.name: getattr(given, field.name) for field in dataclasses.fields(Size)})
            self.treebanks = find_treebanks(given.treebanks, given.only)

    def measure(self, steps: Mapping[str, Callable[[Treebank, Size], Any]]) -> Results:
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

    def _remembered(self, treebank: Treebank, step: str, measure: Callable[[Treebank, Size], Any]) -> Any:
        if self.is_quick:
            return measure(treebank, self.size)
        key = "-".join(map(str, (self.name, re.sub(r"\W+", "_", step), *dataclasses.astuple(self.size))))
        return store.remembered(key, treebank, partial(measure, treebank, self.size))


def _read_arguments(description: str | None, arguments: Sequence[str] | None) -> argparse.Namespace:
    command = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("treebanks", type=Path, nargs="?", help="a folder with a subfolder for each treebank")
    source.add_argument("--quick", action="store_true", help="run on the bundled sample, and only print")
    command.add_argument("--only", nargs="+", default=[], metavar="NAME", help="these subfolders")
    command.add_argument("--jobs", type=int, default=1, help="processes")
    command.add_argument(
        "--train-words", type=int, metavar="N", help="thin the training set to about N words"
    )
    command.add_argument("--test-words", type=int, metavar="N", help="the same for the test and dev sets")
    command.add_argument("--longest", type=int, metavar="N", help="leave out sentences of more words")
    command.add_argument("--epochs", type=int, default=Size.epochs)
    command.add_argument("--time-limit", type=float, default=Size.time_limit, help="seconds a sentence")
    return command.parse_args(arguments)
