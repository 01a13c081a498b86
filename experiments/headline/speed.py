"""Whole processes timed beside UDPipe's."""

import tempfile
from pathlib import Path
from statistics import median

import gibbsdep
from experiments import common
from experiments.processes import GIBBSDEP, PYTHON, run_measured

UDPIPE = (*PYTHON, "-m", "experiments.headline.udpipe")
FLAGS = {
    "--local": ["--local"],
    "fast": ["--effort", "fast"],
    "default": [],
    "thorough": ["--effort", "thorough"],
}
COPIES, ROUNDS = 5, 3


def report_parsing(treebank: common.Treebank, udpipe_model: Path) -> None:
    model, test = common.trained_model(treebank), gibbsdep.read(treebank.test)
    text = (gibbsdep.read(treebank.dev or treebank.test) + test) * COPIES
    words = sum(map(len, text))
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "input.conllu"), Path(folder, "output.conllu")
        gibbsdep.write(text, source)
        commands = {
            name: [*GIBBSDEP, "parse", model, source, "-o", output, *flags] for name, flags in FLAGS.items()
        }
        commands["UDPipe"] = [*UDPIPE, "parse", udpipe_model, source, output]
        run_measured([*GIBBSDEP, "parse", model, treebank.test, "-o", output])  # compiles
        results: dict[str, dict] = {name: {"seconds": []} for name in commands}
        for round_number in range(ROUNDS):  # in turns, so that a drift in the machine's speed hits all alike
            for name, command in commands.items():
                usage = run_measured(command)
                results[name]["seconds"].append(round(usage.cpu_seconds, 2))
                if round_number == 0:
                    las = gibbsdep.evaluate(test, gibbsdep.read(output)[-len(test) :]).las
                    results[name] |= {"las": round(las, 2), "megabytes": round(usage.peak_megabytes)}
    for result in results.values():
        pairs = zip(results["UDPipe"]["seconds"], result["seconds"], strict=True)
        result["ratio"] = round(median(theirs / ours for theirs, ours in pairs), 2)
        result["words_a_second"] = round(words / median(result["seconds"]))
    common.save_results("speed", results, [treebank])
    header = ["Parser", "Words a second", "Times UDPipe's", "Test LAS", "Peak memory, MB"]
    rows = [
        [name, f"{each['words_a_second']:,}", each["ratio"], each["las"], each["megabytes"]]
        for name, each in results.items()
    ]
    common.write_table("speed", common.markdown_table(header, rows))
    _plot(results, treebank.name)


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
    figure.savefig(common.ROOT / "docs" / "images" / "speed.png")


def report_training(small: common.Treebank, large: common.Treebank) -> None:
    """UDPipe trains on the small treebank only: on the large one it takes an hour."""
    with tempfile.TemporaryDirectory() as folder:

        def training(treebank: common.Treebank) -> list:
            return [*GIBBSDEP, "train", treebank.train, "--dev", treebank.dev, "-o", Path(folder, "model")]

        run_measured(training(small))  # compiles
        usages = {
            f"gibbsdep, {small.name}": run_measured(training(small)),
            f"UDPipe, {small.name}": run_measured([*UDPIPE, "train", small.train, small.dev]),
            f"gibbsdep, {large.name}": run_measured(training(large)),
        }
    common.save_results("training", {name: usage._asdict() for name, usage in usages.items()}, [small, large])
    rows = [[name, usage.cpu_seconds, round(usage.peak_megabytes)] for name, usage in usages.items()]
    ours, theirs, _ = (usage.cpu_seconds for usage in usages.values())
    table = common.markdown_table(["Training", "CPU seconds", "Peak memory, MB"], rows)
    common.write_table("training", f"{table}\n\nOn {small.name} that is {theirs / ours:.0f} times as fast.")
