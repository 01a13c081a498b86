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
