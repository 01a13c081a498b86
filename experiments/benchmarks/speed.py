"""Whole processes parsing tagged words, timed beside UDPipe's."""

from statistics import median
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.benchmarks.udpipe import UDPIPE
from experiments.common import store
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.tables import markdown_table

FLAGS = {
    "--local": ["--local"],
    "fast": ["--effort", "fast"],
    "default": [],
    "thorough": ["--effort", "thorough"],
}
COPIES = 5


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    theirs, model = run.udpipe_model(f"{treebank.name}.udpipe"), run.parser(treebank)
    test = gibbsdep.read(treebank.test)
    text = (gibbsdep.read(treebank.dev or treebank.test) + test) * COPIES
    source = store.place_for("speed", treebank, ".conllu")
    gibbsdep.write(text, source)
    outputs = {name: store.place_for(f"speed-{name}", treebank, ".conllu") for name in (*FLAGS, "UDPipe")}
    commands = {
        name: [*GIBBSDEP, "parse", model, source, "-o", outputs[name], *FLAGS[name]] for name in FLAGS
    }
    commands["UDPipe"] = [*UDPIPE, "parse", source, outputs["UDPipe"], theirs]
    run_measured([*GIBBSDEP, "parse", model, treebank.test])  # compiles
    results = beside_udpipe(run.in_turns("speed", treebank, commands), sum(map(len, text)))
    for name, output in outputs.items():
        results[name]["las"] = round(gibbsdep.evaluate(test, gibbsdep.read(output)[-len(test) :]).las, 2)
    if not run.only:
        _plot(results, treebank.name)
    return results


def beside_udpipe(usages: dict[str, list[dict]], words: int) -> dict[str, dict[str, Any]]:
    """Each command's speed, from its rounds. The ratio is taken within a round."""
    results = {}
    for name, rounds in usages.items():
        seconds = [usage["cpu_seconds"] for usage in rounds]
        ratios = [
            theirs["cpu_seconds"] / ours for theirs, ours in zip(usages["UDPipe"], seconds, strict=True)
        ]
        results[name] = {
            "seconds": seconds,
            "megabytes": round(rounds[0]["peak_megabytes"]),
            "ratio": round(median(ratios), 2),
            "words_a_second": round(words / median(seconds)),
        }
    return results


def tables(results: dict[str, Any]) -> dict[str, str]:
    header = ["Parser", "Words a second", "Times UDPipe's", "Test LAS", "Peak memory, MB"]
    rows = [
        [name, f"{each['words_a_second']:,}", each["ratio"], each["las"], each["megabytes"]]
        for name, each in results.items()
    ]
    return {"speed": markdown_table(header, rows)}


def _plot(results: dict[str, dict], treebank: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), dpi=110, layout="constrained")
    axes = figure.subplots()
    efforts = [results[name] for name in ("thorough", "default", "fast")]
    axes.plot(
        [each["words_a_second"] for each in efforts], [each["las"] for each in efforts], color="#0072b2"
    )
    for name, each in results.items():
        point = each["words_a_second"], each["las"]
        axes.scatter(*point, color="#d55e00" if name == "UDPipe" else "#0072b2", zorder=3)
        axes.annotate(name, point, xytext=(6, 5), textcoords="offset points")
    axes.set(xlabel="Words a second, whole process, one core", ylabel=f"LAS, {treebank} test")
    axes.margins(0.14)
    axes.set_xlim(left=0)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(store.ROOT / "docs" / "images" / "speed.png")
