"""Tables 1 and 2 of Nakagawa (2007), with the default recipe beside them, and tests of the paper's claims."""

from statistics import mean
from typing import Any

from scipy.stats import binomtest

from experiments.common.study import (
    POOLED,
    Study,
    flags,
    pooled_difference,
    starred,
    with_interval,
    with_size,
)
from experiments.nakagawa2007 import paper
from experiments.nakagawa2007.runs import DECODERS, DEFAULT, Variant
from experiments.nakagawa2007.variants import (
    CONVENTION,
    VariantParses,
    start_study,
)
from experiments.tables import NOT_MEASURED, markdown_table

PAPER = Variant()


def measure(study: Study) -> dict[str, Any]:
    parses = VariantParses(study, [PAPER, DEFAULT])
    ours, default = parses.of(PAPER), parses.of(DEFAULT)
    results: dict[str, Any] = {
        "words": {name: cost["words"] for name, cost in parses.costs.items()},
        "training": parses.costs,
        "default": {score: parses.differences(ours, default, score) for score in ("uas", "las")},
        "global": {decoder or "chosen": parses.gains(PAPER, decoder) for decoder in (*DECODERS, None)},
    }
    eisner, cle = (parses.of(PAPER, decoder) for decoder in DECODERS)
    results["cle"] = parses.differences(eisner, cle)
    results["cle by group"] = {
        group: pooled_difference(gold, eisner, cle, CONVENTION)
        for group in DECODERS
        if (gold := {name: own for name, own in parses.gold.items() if _better_in_paper(name) == group})
    }
    return results


def _better_in_paper(name: str) -> str | None:
    language = paper.language_of(name)
    return language and DECODERS[language.uas[3] > language.uas[1]]


def _with_means(rows: list[list[Any]]) -> list[list[Any]]:
    columns = [*zip(*rows, strict=True)][1:]
    means = [mean(each) if all(isinstance(cell, float) for cell in each) else "" for each in columns]
    return [*rows, ["mean", *means]]


def table_1(results: dict[str, Any]) -> str:
    rows = []
    for name, words in results["words"].items():
        language, (uas, las) = paper.language_of(name), (results["default"][s][name] for s in ("uas", "las"))
        published = (
            [language.uas[1 + 2 * DECODERS.index(language.decoder)], language.las] if language else [""] * 2
        )
        rows.append([name, f"{words:,}", *published, uas["a"], las["a"], uas["b"], las["b"]])
    scores = [
        f"{who} {score}" for who in ("Paper", "`nakagawa2007`", "`default`") for score in ("UAS", "LAS")
    ]
    return markdown_table(["Treebank", "Training words", *scores], _with_means(rows))


def table_2(results: dict[str, Any]) -> str:
    rows = []
    for name in results["words"]:
        language, row = paper.language_of(name), [name]
        for number, decoder in enumerate(DECODERS):
            ours = results["global"][decoder][name]
            published = language.uas[2 * number + 1] - language.uas[2 * number] if language else ""
            row += [ours["a"], ours["b"], ours["difference"], published]
        rows.append(row)
    rows = _with_means(rows)
    for column, decoder in zip((3, 7), DECODERS, strict=True):
        for row in rows:
            pooled = results["global"][decoder].get(row[0], results["global"][decoder][POOLED])
            row[column] = starred(pooled | {"difference": row[column]})
            row[column + 1] = row[column + 1] if row[column + 1] == "" else f"{row[column + 1]:+.2f}"
    header = [
        each for name in ("Eisner", "CLE") for each in (f"{name} local", "+global", "Gain", "Paper's gain")
    ]
    return markdown_table(["Treebank", *header], rows)


def claims(results: dict[str, Any]) -> str:
    chosen = results["global"]["chosen"]
    gains = [chosen[name]["difference"] for name in results["words"]]
    wins, losses = sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
    signs = binomtest(wins, wins + losses).pvalue if wins + losses else 1.0
    rows = [
        ["Gain from global features, mean over treebanks", f"{mean(gains):+.2f}"],
        ["The same, over all test sentences", with_interval(chosen[POOLED])],
        ["Treebanks that gain, and that lose (sign test)", f"{wins} and {losses}, p = {signs:.2g}"],
        *(
            [
                f"CLE less Eisner, where the paper's {'CLE' if group == 'cle' else 'Eisner'} won",
                with_interval(found),
            ]
            for group, found in results["cle by group"].items()
        ),
        *(
            [f"`default` less `nakagawa2007`, {score.upper()}", with_interval(found[POOLED])]
            for score, found in results["default"].items()
        ),
    ]
    return markdown_table(["Measure", "Points (95% interval)"], rows)


def training_costs(results: dict[str, Any]) -> str:
    rows = [
        [name, round(cost["cpu_seconds"]), round(cost["peak_megabytes"])]
        for name, cost in results.get("training", {}).items()
        if "cpu_seconds" in cost
    ]
    return markdown_table(["Training", "CPU seconds", "Peak memory, MB"], rows) if rows else NOT_MEASURED


def tables(results: dict[str, Any]) -> dict[str, str]:
    made = {
        "nakagawa_1": table_1(results),
        "nakagawa_2": table_2(results),
        "nakagawa_claims": claims(results),
    }
    return with_size(results, made) | {"nakagawa_training": training_costs(results)}


def main(arguments: list[str] | None = None) -> None:
    study = start_study("accuracy", flags(__doc__).parse_args(arguments))
    study.report(measure(study))


if __name__ == "__main__":
    main()
