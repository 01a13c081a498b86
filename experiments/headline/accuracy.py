"""Attachment scores and calibration."""

import dataclasses
from collections.abc import Sequence
from functools import partial
from statistics import fmean
from typing import Any

from joblib import Parallel, delayed

import gibbsdep
from experiments import common
from experiments.headline.peers import PEER_LAS, PEERS

RUNS: dict[str, dict[str, Any]] = {
    "default": {},
    "local": {"local": True},
    "fast": {"effort": "fast"},
    "thorough": {"effort": "thorough"},
    "unrevised": {"revise": False},
}
OPTIONAL_FEATURES = ["grand_sibling", "trigram", "first_child", "children", "grand_children", "ancestor"]


def score(parser: gibbsdep.Parser, gold: list, shown: list | None = None, **options: Any) -> dict[str, float]:
    """Scores for parsing `shown`, which is `gold` unless given."""
    scores = gibbsdep.evaluate(gold, parser.parse_many(shown or gold, confidence=True, **options), "ud")
    assert scores.head_calibration and scores.label_calibration
    errors = {"head_error": scores.head_calibration.error, "label_error": scores.label_calibration.error}
    return {name: round(value, 2) for name, value in {"uas": scores.uas, "las": scores.las, **errors}.items()}


def measure(treebank: common.Treebank) -> dict[str, dict[str, float]]:
    parser, gold = gibbsdep.load(common.trained_model(treebank)), gibbsdep.read(treebank.test)
    return {name: score(parser, gold, **options) for name, options in RUNS.items()}


def report(treebanks: Sequence[common.Treebank], jobs: int) -> None:
    tasks = (delayed(common.remembered)("accuracy", each, partial(measure, each)) for each in treebanks)
    results = dict(zip((each.name for each in treebanks), Parallel(jobs)(tasks), strict=True))
    common.save_results("accuracy", results, treebanks)

    def rows(*columns: tuple[str, str]) -> list[list[Any]]:
        figures = {name: [runs[run][key] for run, key in columns] for name, runs in results.items()}
        figures["mean"] = [fmean(column) for column in zip(*figures.values(), strict=True)]
        return [[name, *(f"{figure:.2f}" for figure in row)] for name, row in figures.items()]

    peers = dict(PEER_LAS)
    if results.keys() == peers.keys():
        peers["mean"] = (fmean(figures[0] for figures in peers.values()),)
    ours = rows(("default", "uas"), ("default", "las"))
    beside = [[*row, *(*peers.get(row[0], ()), *[""] * len(PEERS))[: len(PEERS)]] for row in ours]
    common.write_table("accuracy", common.markdown_table(["Treebank", "UAS", "LAS", *PEERS], beside))
    header = [
        "Treebank",
        "UAS, `--local`",
        "LAS, `--local`",
        "LAS, `fast`",
        "LAS, `thorough`",
        "LAS, no SVMs",
    ]
    variants = rows(("local", "uas"), *((run, "las") for run in ("local", "fast", "thorough", "unrevised")))
    common.write_table("variants", common.markdown_table(header, variants))
    header = ["Treebank", "`HeadProb`", "`LabelProb`", "`HeadProb`, `fast`", "`HeadProb`, `thorough`"]
    errors = [("default", "head_error"), ("default", "label_error")]
    errors += [("fast", "head_error"), ("thorough", "head_error")]
    common.write_table("calibration", common.markdown_table(header, rows(*errors)))


def report_without_dev(treebanks: Sequence[common.Treebank], jobs: int) -> None:
    def measure_alone(treebank: common.Treebank) -> dict[str, float]:
        model = common.trained_model(treebank._replace(dev=None))
        return score(gibbsdep.load(model), gibbsdep.read(treebank.test))

    figures = Parallel(jobs)(delayed(measure_alone)(each) for each in treebanks)
    common.save_results(
        "without_dev", dict(zip((each.name for each in treebanks), figures, strict=True)), treebanks
    )
    header = ["Without `--dev`", "UAS", "LAS", "`HeadProb` error", "`LabelProb` error"]
    means = [f"{fmean(each[key] for each in figures):.2f}" for key in figures[0]]
    common.write_table("without_dev", common.markdown_table(header, [[f"mean of {len(figures)}", *means]]))


def report_missing_columns(treebank: common.Treebank) -> None:
    parser, gold = gibbsdep.load(common.trained_model(treebank)), gibbsdep.read(treebank.test)
    results = {}
    for name, fields in {"none": (), "XPOS and LEMMA": ("xpos", "lemmas"), "FEATS": ("feats",)}.items():
        shown = [_emptied(each, fields) for each in gold]
        results[name] = score(parser, gold, shown)
    common.save_results("missing_columns", results, [treebank])
    rows = [[name, scores["uas"], scores["las"]] for name, scores in results.items()]
    common.write_table("missing_columns", common.markdown_table(["Emptied", "UAS", "LAS"], rows))


def _emptied(sentence: gibbsdep.Sentence, fields: Sequence[str]) -> gibbsdep.Sentence:
    columns: dict[str, Any] = {field: ["_"] * len(sentence) for field in fields}
    return dataclasses.replace(sentence, **columns)


def report_features(treebanks: Sequence[common.Treebank], jobs: int) -> None:
    """The default beside all global features, on dev: this is a choice of ours, not a result."""

    def both(treebank: common.Treebank) -> list[float]:
        gold = gibbsdep.read(treebank.dev or treebank.test)
        models = common.trained_model(treebank), common.trained_model(treebank, enable=OPTIONAL_FEATURES)
        return [score(gibbsdep.load(model), gold)["las"] for model in models]

    figures = Parallel(jobs)(delayed(both)(each) for each in treebanks)
    results = {each.name: pair for each, pair in zip(treebanks, figures, strict=True)}
    common.save_results("optional_features", results, treebanks)
    rows = [[name, *pair] for name, pair in results.items()]
    common.write_table("optional_features", common.markdown_table(["Dev LAS", "Default", "All on"], rows))
