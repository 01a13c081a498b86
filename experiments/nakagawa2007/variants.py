"""The parses of a study's treebanks under variants of the recipe, and the differences between them."""

import argparse
from collections.abc import Sequence
from typing import Any

from joblib import Parallel, delayed

from experiments.common.study import Results, Study, StudySize, differences
from experiments.nakagawa2007 import paper
from experiments.nakagawa2007.runs import LOCAL, DataOptions, TreebankRuns, Variant, read_splits

CONVENTION = "conll2007"
#: Short sentences, so the cheapest; Basque is also the only one from the shared task.
THREE_LANGUAGES = ("eu", "en", "hu")
#: For the tables that train many models.
FEW_SWEEPS = 50


def start_study(name: str, given: argparse.Namespace, codes: Sequence[str] = ()) -> Study:
    """Without `--only`, on the paper's languages in its order, or on those with these `codes`."""
    study = Study(f"nakagawa2007.{name}", given, StudySize(train_words=500, test_words=60))
    languages = [each for each in paper.LANGUAGES if not given.only and (each.code in codes or not codes)]
    usual = [each for own in languages for each in study.treebanks if paper.language_of(each.name) == own]
    study.treebanks = usual or study.treebanks
    return study


class VariantParses:
    """Runs these `variants`, and the token-level model Q alone, on each treebank."""

    def __init__(self, study: Study, variants: Sequence[Variant], data: DataOptions | None = None) -> None:
        data = data or DataOptions(study.size.train_words, study.size.test_words)
        runs = {each.name: TreebankRuns(each, data, is_kept=not study.is_quick) for each in study.treebanks}
        done = Parallel(study.jobs)(delayed(_run_all)(each, (LOCAL, *variants)) for each in runs.values())
        self.gold = {name: read_splits(each.treebank, data, False)[1] for name, each in runs.items()}
        self.costs = {name: cost for name, (cost, _) in zip(runs, done, strict=True)}
        self._parses = {name: parses for name, (_, parses) in zip(runs, done, strict=True)}

    def of(self, variant: Variant, decoder: str | None = None) -> Results:
        """By treebank, each sentence's heads and labels. The usual decoder is the paper's."""
        return {name: own[variant][decoder or paper.decoder_for(name)] for name, own in self._parses.items()}

    def differences(self, before: Results, after: Results, metric: str = "uas") -> Results:
        return differences(self.gold, before, after, CONVENTION, metric)

    def gains(self, variant: Variant, decoder: str | None = None) -> Results:
        """From Q alone to the variant."""
        return self.differences(self.of(LOCAL, decoder), self.of(variant, decoder))

    def gains_up_to(self, longest: int, variant: Variant, decoder: str | None) -> Results:
        """The same, on the sentences of at most so many words."""
        gold = {name: [each for each in own if len(each) <= longest] for name, own in self.gold.items()}
        before, after = (
            {name: [tree for tree in own if len(tree[0]) <= longest] for name, own in parses.items()}
            for parses in (self.of(LOCAL, decoder), self.of(variant, decoder))
        )
        return differences(gold, before, after, CONVENTION)


def _run_all(runs: TreebankRuns, variants: Sequence[Variant]) -> tuple[dict[str, float], dict[Variant, Any]]:
    return runs.cost(), {variant: runs.parses(variant) for variant in variants}
