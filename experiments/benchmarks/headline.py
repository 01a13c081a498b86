"""The README's table, from the results of the other benchmarks. A cell waits for its benchmark."""

from statistics import fmean
from typing import Any

from experiments.benchmarks.raw_text import METRICS, PUBLISHED
from experiments.benchmarks.text_speed import ON_AVX2
from experiments.benchmarks.transformer_text import TRANKIT
from experiments.tables import markdown_table

_BENCHMARKS = {"default": "raw_text", "neural": "neural_text", "transformer": "transformer_text"}


def table(saved: dict[str, Any]) -> str:
    speeds = saved.get("benchmarks.text_speed", {}).get("speeds", {})
    rows: list[list[Any]] = []
    for recipe, benchmark in _BENCHMARKS.items():
        results = saved.get(f"benchmarks.{benchmark}", {})
        if results.keys() >= TRANKIT.keys():
            las, error = (
                fmean(results[name]["text"][key] for name in TRANKIT) for key in ("LAS", "head_error")
            )
            speed = f"{speeds[recipe]['ratio']:.2g} ×" if recipe in speeds else ""
            if recipe == "transformer" and ON_AVX2 in speeds:
                speed = f"{speeds[ON_AVX2]['ratio']:.2g} to {speed}"
            rows.append([f"gibbsdep, `{recipe}`", las, speed, f"{error:.1f}%"])
    udpipe, stanza = (
        fmean(PUBLISHED[name][peer][METRICS.index("LAS")] for name in TRANKIT) for peer in (0, 1)
    )
    trankit = fmean(base for base, _ in TRANKIT.values())
    rows += [
        ["UDPipe 1", udpipe, "1 ×", ""],
        ["Stanza", stanza, "", ""],
        ["Trankit base (GPU)", trankit, "", ""],
    ]
    return markdown_table(["", "LAS", "Speed", "Calibration error of `HeadProb`"], rows)
