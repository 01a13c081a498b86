"""What the experiments on Riedel's, Martins's and Corro's papers share: cuts, runs and significance."""

import argparse
import dataclasses
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

import gibbsdep
from experiments import common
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

    @property
    def note(self) -> str:
        changes = [
            f"`--{name.replace('_', '-')} {value:g}`"
            for name, value in dataclasses.asdict(self).items()
            if value != getattr(Size, name)
        ]
        return f"**Cut down** by {', '.join(changes)}." if changes else "A full run."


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
    measure: Callable[[common.Treebank, Size], Results],
    tables: Callable[[Results], dict[str, str]],
    quick: Size,
    arguments: Sequence[str] | None,
) -> Results:
    """One experiment's command line. `tables` turns the results, by treebank, into Markdown, by name."""
    given = _read_arguments(description, arguments)
    if given.quick:
        results = {common.SAMPLE.name: measure(common.SAMPLE, quick)}
        print(*tables(results).values(), sep="\n\n")
        return results
    size = Size(**{field.name: getattr(given, field.name) for field in dataclasses.fields(Size)})
    treebanks = common.find_treebanks(given.treebanks, given.only)
    key = "-".join(map(str, (name, *dataclasses.astuple(size))))
    measured = Parallel(given.jobs)(delayed(_resumed)(key, measure, each, size) for each in treebanks)
    results = {treebank.name: own for treebank, own in zip(treebanks, measured, strict=True)}
    common.save_results(name, {"size": dataclasses.asdict(size), "treebanks": results}, treebanks)
    for table, markdown in tables(results).items():
        common.write_table(table, f"{size.note}\n\n{markdown}")
    return results


def _resumed(key: str, measure: Callable[..., Results], treebank: common.Treebank, size: Size) -> Results:
    return common.remembered(key, treebank, lambda: measure(treebank, size))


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
