"""What the commands share: their flags, their runs, significance tests and the report."""

import argparse
import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from experiments.common.treebanks import SAMPLE, Treebank, find_treebanks
from experiments.nakagawa2007 import paper
from experiments.nakagawa2007.runs import LOCAL, SEED, Data, Runs, Variant, read_splits
from experiments.tables import report
from gibbsdep import Sentence
from gibbsdep.evaluation import compare

CONVENTION = "conll2007"
#: Short sentences, so the cheapest; Basque is also the only one from the shared task.
THREE_LANGUAGES = ("eu", "en", "hu")
#: For the tables that train many models.
FEW_SWEEPS = 50

#: By treebank, parsed test sentences.
Parses = dict[str, list[Sentence]]

_QUICK_TRAIN_WORDS, _QUICK_TEST_WORDS = 500, 60


def flags(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, nargs="?", help="holds a subfolder for each treebank")
    parser.add_argument("names", nargs="*", help="subfolders to use in place of the usual languages")
    parser.add_argument("--train-words", type=_positive, metavar="N", help="train on the first N words only")
    parser.add_argument("--test-words", type=_positive, metavar="N", help="test on the first N words only")
    parser.add_argument("--jobs", type=_positive, default=1, help="processes")
    parser.add_argument(
        "--quick", action="store_true", help="try a little of the bundled sample; save nothing"
    )
    return parser


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number, 1 or more, not {text!r}")
    return int(text)


class Study:
    """The treebanks that a command was given: by default, those in the languages with these `codes`."""

    def __init__(
        self, given: argparse.Namespace, codes: Sequence[str] = (), conjunctions_head: bool = False
    ) -> None:
        if given.quick == bool(given.folder):
            raise SystemExit("name a folder of treebanks, or give --quick, but not both")
        self.is_quick, self.jobs = given.quick, given.jobs
        sizes = given.train_words, given.test_words
        if given.quick:
            self.treebanks = [SAMPLE]
            sizes = sizes[0] or _QUICK_TRAIN_WORDS, sizes[1] or _QUICK_TEST_WORDS
        else:
            found = find_treebanks(given.folder, given.names)
            wanted = [
                each for each in paper.LANGUAGES if not given.names and (each.code in codes or not codes)
            ]
            usual = [
                each for language in wanted for each in found if paper.language_of(each.name) == language
            ]
            self.treebanks = usual or found
        self.data = Data(*sizes, conjunctions_head)
        self.gold = {each.name: read_splits(each, self.data, False)[1] for each in self.treebanks}
        self.costs: dict[str, dict[str, float]] = {}
        self._parses: dict[str, dict[Variant, Any]] = {name: {} for name in self.gold}

    def runs(self, treebank: Treebank) -> Runs:
        return Runs(treebank, self.data, is_kept=not self.is_quick)

    def run(self, *variants: Variant) -> None:
        """These, and Q alone."""
        tasks = (delayed(_run_all)(self.runs(each), (LOCAL, *variants)) for each in self.treebanks)
        for name, (cost, parses) in zip(self.gold, Parallel(self.jobs)(tasks), strict=True):
            self.costs[name] = cost
            self._parses[name] |= parses

    def parses(self, variant: Variant, decoder: str | None = None) -> Parses:
        """The usual decoder is the paper's."""
        parses = {}
        for name, gold in self.gold.items():
            stored = self._parses[name][variant][decoder or paper.decoder_for(name)]
            parses[name] = [each.with_parse(*parse) for each, parse in zip(gold, stored, strict=True)]
        return parses

    def gains(self, variant: Variant, decoder: str | None = None) -> dict[str, dict[str, float]]:
        """From local to +global."""
        return self.differences(self.parses(LOCAL, decoder), self.parses(variant, decoder))

    def gains_up_to(self, longest: int, variant: Variant, decoder: str | None) -> dict[str, dict[str, float]]:
        """By treebank, on the sentences of at most so many words."""
        sides = self.gold, self.parses(LOCAL, decoder), self.parses(variant, decoder)
        gains = {}
        for name in self.gold:
            gold, a, b = ([each for each in side[name] if len(each) <= longest] for side in sides)
            gains[name] = rounded(compare(gold, a, b, CONVENTION, seed=SEED).uas)
        return gains

    def differences(self, before: Parses, after: Parses, score: str = "uas") -> dict[str, dict[str, float]]:
        """For each treebank, and for `all` their sentences together."""
        groups = {name: [name] for name in self.gold} | {"all": list(self.gold)}
        return {group: self.difference(before, after, names, score) for group, names in groups.items()}

    def difference(
        self, before: Parses, after: Parses, names: Sequence[str], score: str = "uas"
    ) -> dict[str, float]:
        gold, a, b = ([each for name in names for each in side[name]] for side in (self.gold, before, after))
        return rounded(getattr(compare(gold, a, b, CONVENTION, seed=SEED), score))

    def report(self, name: str, results: Mapping[str, Any]) -> None:
        sized = {"train_words": self.data.train_words, "test_words": self.data.test_words, **results}
        report(f"nakagawa2007.{name}", sized, self.treebanks, save=not self.is_quick)


def _run_all(runs: Runs, variants: Sequence[Variant]) -> tuple[dict[str, float], dict[Variant, Any]]:
    return runs.cost(), {variant: runs.parses(variant) for variant in variants}


def with_sizes(results: Mapping[str, Any], tables: Mapping[str, str]) -> dict[str, str]:
    """Each table over a line that says how much of the data the run had, unless it had all."""
    counts = results["train_words"], results["test_words"]
    if not any(counts):
        return dict(tables)
    train, test = (f"the first {count:,} words" if count else "all" for count in counts)
    note = f"Trained on {train} of each training file, tested on {test} of each test file."
    return {name: f"{table}\n\n{note}" for name, table in tables.items()}


def treebanks_in(differences: Mapping[str, Any]) -> list[str]:
    return [name for name in differences if name != "all"]


def rounded(difference: Any) -> dict[str, float]:
    return {field: round(value, 4) for field, value in dataclasses.asdict(difference).items()}


def in_full(difference: Mapping[str, float]) -> str:
    return "{difference:+.2f} ({low:+.2f} to {high:+.2f}), p = {p_value:.2g}".format_map(difference)
