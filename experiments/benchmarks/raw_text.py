"""Accuracy and calibration from plain text, beside the published scores of UDPipe and Stanza.

Each treebank needs its text beside its trees, as `test.txt` or `dev.txt`.
"""

from statistics import fmean
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.common.treebanks import Treebank
from experiments.common.udtools import official_scores, validation_errors
from experiments.tables import markdown_table

METRICS = ("Words", "Sentences", "UPOS", "UFeats", "Lemmas", "LAS")
#: Test F1 on UD 2.5 in the order of METRICS, from the manuals of UDPipe 1.2 and Stanza 1.0.
PUBLISHED: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "af_afribooms": ((99.6, 98.2, 95.0, 94.6, 96.5, 77.6), (99.8, 99.7, 97.6, 97.0, 97.5, 84.5)),
    "el_gdt": ((99.9, 90.2, 95.7, 90.3, 94.6, 83.0), (99.9, 93.2, 97.8, 94.9, 96.5, 88.8)),
    "en_ewt": ((98.9, 77.4, 93.3, 94.2, 95.5, 77.0), (99.0, 81.1, 95.4, 96.1, 97.2, 83.6)),
    "ga_idt": ((99.7, 97.5, 90.0, 77.7, 87.9, 66.4), (99.8, 95.9, 93.9, 78.2, 91.8, 74.0)),
    "hu_szeged": ((99.8, 95.9, 90.6, 88.1, 88.5, 67.2), (99.9, 97.0, 96.0, 93.8, 94.3, 78.9)),
    "it_partut": ((99.7, 100.0, 97.0, 96.3, 96.5, 84.3), (99.8, 100.0, 97.8, 97.8, 97.6, 90.0)),
    "ko_gsd": ((99.9, 93.9, 93.6, 99.6, 87.1, 61.5), (99.9, 96.7, 96.2, 99.7, 92.7, 83.5)),
    "ta_ttb": ((94.5, 97.5, 81.3, 80.5, 84.1, 52.0), (91.4, 95.1, 82.6, 81.9, 85.1, 55.8)),
    "tr_imst": ((98.3, 97.0, 91.6, 88.5, 90.0, 55.1), (98.1, 97.6, 94.2, 92.1, 94.9, 64.5)),
    "vi_vtb": ((85.4, 93.5, 76.4, 85.0, 84.5, 40.6), (87.3, 93.2, 79.5, 87.0, 87.2, 48.2)),
    "cop_scriptorium": ((70.7, 27.7, 67.1, 50.2, 68.7, 41.8), (86.1, 30.0, 82.4, 73.5, 83.1, 59.7)),
    "zh_gsd": ((90.3, 99.1, 84.1), (92.8, 98.8, 89.1)),
}
#: Hard cases for the tokeniser, which the means leave out.
OUTSIDE_THE_MEAN = ("cop_scriptorium", "zh_gsd")


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, Any]:
    return scores_from_text(run, treebank)


def scores_from_text(run: Run, treebank: Treebank, *flags: str) -> dict[str, Any]:
    """Of the model that these flags train. The parses stay beside it, to be looked at."""
    model, gold = run.model(treebank, *flags), run.held_out(treebank)
    inputs = {"text": [gold.with_suffix(".txt"), "--input", "text"], "words": [gold, "--retag"]}
    outputs = {name: model.with_name(f"{model.stem}-{run.split}-from-{name}.conllu") for name in inputs}
    results: dict[str, Any] = {}
    for name, output in outputs.items():
        run_measured([*GIBBSDEP, "parse", model, *inputs[name], "--confidence", "-o", output])
        scores = gibbsdep.evaluate(gold, output)
        assert scores.head_calibration and scores.tag_calibration
        results[name] = official_scores(gold, output) | {
            "head_error": round(scores.head_calibration.error, 2),
            "tag_error": round(scores.tag_calibration.error, 2),
        }
    return results | {
        "validation_errors": validation_errors(outputs["text"], level=2),
        "training": run.training_cost(treebank, *flags),
    }


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank)


def tables(results: dict[str, Any]) -> dict[str, str]:
    scores = _with_mean({name: [own["text"][each] for each in METRICS] for name, own in results.items()})
    udpipe, stanza = (_published(peer, results) for peer in range(2))
    rows = [
        [name, *(_beside(ours, udpipe.get(name, ()), stanza.get(name, ()), n) for n in range(len(METRICS)))]
        for name, ours in scores.items()
    ]
    return {
        "raw_text": markdown_table(["gibbsdep/UDPipe/Stanza", *METRICS], rows),
        "raw_text_calibration": _calibration_table(results),
        "raw_text_training": _training_table(results),
    }


def _with_mean(figures: dict[str, list[float]]) -> dict[str, list[float]]:
    """The usual treebanks, their mean, and then the others."""
    usual = {name: row for name, row in figures.items() if name not in OUTSIDE_THE_MEAN}
    if len(usual) < 2:
        return figures
    means = [fmean(column) for column in zip(*usual.values(), strict=True)]
    return usual | {f"**mean of {len(usual)}**": means} | figures


def _published(peer: int, results: dict[str, Any]) -> dict[str, list[float]]:
    """A mean over other treebanks than ours has another title, and so is not shown."""
    return _with_mean({name: list(PUBLISHED[name][peer]) for name in results if name in PUBLISHED})


def _beside(ours: list[float], udpipe: Any, stanza: Any, position: int) -> str:
    theirs = [f"{row[position]:.1f}" for row in (udpipe, stanza) if position < len(row)]
    return "/".join([f"**{ours[position]:.1f}**", *theirs])


def _calibration_table(results: dict[str, Any]) -> str:
    columns = {
        "From text: `HeadProb` error": ("text", "head_error"),
        "`TagProb` error": ("text", "tag_error"),
        "From gold words: `HeadProb` error": ("words", "head_error"),
        "Its `TagProb` error": ("words", "tag_error"),
        "Its UPOS": ("words", "UPOS"),
        "Its LAS": ("words", "LAS"),
    }
    figures = {name: [own[source][key] for source, key in columns.values()] for name, own in results.items()}
    rows = [[name, *(f"{each:.2f}" for each in row)] for name, row in _with_mean(figures).items()]
    return markdown_table(["Treebank", *columns], rows)


def _training_table(results: dict[str, Any]) -> str:
    costs = ("cpu_seconds", "peak_megabytes", "file_megabytes")
    rows = [
        [name, *(round(own["training"][cost]) for cost in costs), sum(own["validation_errors"].values())]
        for name, own in results.items()
    ]
    return markdown_table(
        ["Treebank", "CPU seconds", "Peak memory, MB", "File, MB", "Validation errors"], rows
    )
