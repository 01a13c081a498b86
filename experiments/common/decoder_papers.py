"""What the experiments on Riedel's, Martins's and Corro's papers share: cuts, runs and significance."""

import argparse
import dataclasses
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
    **{"tr": "turkish", "zh": "chinese"},
}
_LEVEL = 0.05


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
    """Each table under a line that says how far the run was cut down."""
    changes = [
        f"`--{name.replace('_', '-')} {value:g}`"
        for name, value in results["size"].items()
        if value != getattr(Size, name)
    ]
    note = f"**Cut down** by {', '.join(changes)}." if changes else "A full run."
    return {name: f"{note}\n\n{table}" for name, table in tables.items()}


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


TEST_HEADER = ["difference", "95% interval", "p", "verdict"]


def verdict_cells(test: Mapping[str, float]) -> list[str]:
    verdict = "not significant" if test["p_value"] >= _LEVEL else "gain" if test["difference"] > 0 else "loss"
    interval = f"{test['low']:+.2f} to {test['high']:+.2f}"
    return [f"{test['difference']:+.2f}", interval, f"{test['p_value']:.2g}", verdict]


def published(figures: Mapping[str, Any], treebank: str) -> Any:
    """A paper's figures for a folder named like `nl_alpino` or `dutch`; None if it has none."""
    name = treebank.lower().partition("_")[0]
    return figures.get(_LANGUAGES.get(name, name))


def run(
    name: str,
    description: str | None,
    measure: Callable[[Treebank, Size], Results],
    quick: Size,
    arguments: Sequence[str] | None,
) -> Results:
    """The command line of the experiment `name`. It returns the results by treebank."""
    given = _read_arguments(description, arguments)
    if given.quick:
        size, treebanks, measured = quick, [SAMPLE], [measure(SAMPLE, quick)]
    else:
        size = Size(**{field.name: getattr(given, field.name) for field in dataclasses.fields(Size)})
        treebanks = find_treebanks(given.treebanks, given.only)
        key = "-".join(map(str, (name, *dataclasses.astuple(size))))
        tasks = (delayed(store.remembered)(key, each, partial(measure, each, size)) for each in treebanks)
        measured = Parallel(given.jobs)(tasks)
    results = {treebank.name: own for treebank, own in zip(treebanks, measured, strict=True)}
    report(name, {"size": dataclasses.asdict(size), "treebanks": results}, treebanks, save=not given.quick)
    return results


def _read_arguments(description: str | None, arguments: Sequence[str] | None) -> argparse.Namespace:
    command = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("treebanks", type=Path, nargs="?", help="a folder with a subfolder for each treebank")
    source.add_argument("--quick", action="store_true", help="run on the bundled sample, and only print")
    command.add_argument("--only", nargs="+", default=[], metavar="NAME", help="these subfolders")
    command.add_argument("--jobs", type=int, default=1, help="treebanks at once")
    command.add_argument(
        "--train-words", type=int, metavar="N", help="thin the training set to about N words"
    )
    command.add_argument("--test-words", type=int, metavar="N", help="the same for the test and dev sets")
    command.add_argument("--longest", type=int, metavar="N", help="leave out sentences of more words")
    command.add_argument("--epochs", type=int, default=Size.epochs)
    command.add_argument("--time-limit", type=float, default=Size.time_limit, help="seconds a sentence")
    return command.parse_args(arguments)
