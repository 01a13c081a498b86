"""The recipe transformer from plain text, beside Trankit's published scores; and what its stages add."""

import tempfile
from pathlib import Path
from statistics import fmean
from typing import Any

import gibbsdep
from experiments.benchmarks.raw_text import OUTSIDE_THE_MEAN, scores_from_text
from experiments.benchmarks.run import NEURAL_FOR_TEXT, TRANSFORMER, Run
from experiments.common.treebanks import Treebank, find_treebanks
from experiments.common.udtools import official_scores
from experiments.internals import encode_once, settings_of, tokenised
from experiments.tables import markdown_table

#: Test LAS on UD 2.5 from raw text, with XLM-R base and large (Nguyen et al. 2021).
TRANKIT = {
    "af_afribooms": (88.79, 89.35),
    "el_gdt": (92.80, 93.87),
    "en_ewt": (87.96, 89.40),
    "ga_idt": (74.91, 76.86),
    "hu_szeged": (85.70, 87.78),
    "it_partut": (93.32, 94.11),
    "ko_gsd": (85.77, 87.22),
    "ta_ttb": (63.67, 67.66),
    "tr_imst": (70.75, 73.14),
    "vi_vtb": (64.76, 65.37),
}
UNSEEN = "cop_scriptorium"  # a language that the encoder never saw
_METRICS = ("Words", "Sentences", "UPOS", "Lemmas", "LAS")
_VARIANTS: dict[str, dict[str, Any]] = {
    "text": {"confidence": True},
    "local": {"local": True},
    "no_svms": {"revise": False},
}
_TIMED = ("hu_szeged", "en_ewt")


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, Any]:
    """The text is split and encoded once for all the variants."""
    parser, gold = gibbsdep.load(run.model(treebank, *TRANSFORMER)), run.held_out(treebank)
    sentences = tokenised(parser, gold.with_suffix(".txt").read_text("utf-8"))
    encode_once(parser, sentences)
    results = {"training": run.training_cost(treebank, *TRANSFORMER)}
    with tempfile.TemporaryDirectory() as folder:
        for name, options in _VARIANTS.items():
            gibbsdep.write(parser.parse_many(sentences, **options), Path(folder, name))
            results[name] = official_scores(gold, Path(folder, name))
        calibration = gibbsdep.evaluate(gold, Path(folder, "text")).head_calibration
    assert calibration
    results["text"]["head_error"] = round(calibration.error, 2)
    results["powers"] = {name: settings_of(parser)[name] for name in ("linear_heads", "network_heads")}
    if treebank.name == UNSEEN:
        results["neural"] = scores_from_text(run, treebank, *NEURAL_FOR_TEXT)["text"]
    return results


def measure(run: Run) -> dict[str, Any]:
    return run.each(
        measure_treebank,
        *(each.name for each in find_treebanks(run.folder) if each.name in (*TRANKIT, UNSEEN)),
    )


def tables(results: dict[str, Any]) -> dict[str, str]:
    figures = {
        name: [
            *(own["text"][metric] for metric in _METRICS),
            *TRANKIT.get(name, [float("nan")] * 2),
            own["text"]["head_error"],
            *(own["text"]["LAS"] - own[variant]["LAS"] for variant in ("local", "no_svms")),
        ]
        for name, own in results.items()
        if name not in OUTSIDE_THE_MEAN
    }
    figures["**mean**"] = [fmean(column) for column in zip(*figures.values(), strict=True)]
    header = ["Treebank", *_METRICS, "Trankit base", "large", "`HeadProb` error", "Sampler adds", "SVMs add"]
    rows = ([name, *row[:-2], *(f"{gain:+.2f}" for gain in row[-2:])] for name, row in figures.items())
    table = markdown_table(header, rows)
    if unseen := results.get(UNSEEN):
        ours, neural = (unseen[recipe]["LAS"] for recipe in ("text", "neural"))
        table += "\n\nFor Coptic, whose script the encoder does not know, the recipe does without it. "
        table += f"The LAS is {ours:.1f}, and under `neural` {neural:.1f}."
    columns = ("cpu_seconds", "peak_megabytes", "file_megabytes")
    costs = (
        [name, *(round(own["training"][key]) for key in columns)]
        for name, own in results.items()
        if name in _TIMED
    )
    header = ["`transformer`", "CPU seconds", "Peak memory, MB", "File, MB"]
    return {"transformer_text": table, "transformer_training": markdown_table(header, costs)}
