"""Whole processes from plain text to trees, timed beside UDPipe's; and the wait for one sentence."""

import random
import re
import sys
import time
from dataclasses import replace
from importlib.util import find_spec
from statistics import median
from string import ascii_lowercase
from typing import Any

import gibbsdep
from experiments.benchmarks.raw_text import METRICS, PUBLISHED
from experiments.benchmarks.run import NEURAL_FOR_TEXT, TRANSFORMER, Run
from experiments.benchmarks.speed import beside_udpipe
from experiments.benchmarks.udpipe import UDPIPE
from experiments.common import store
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.common.treebanks import Treebank
from experiments.internals import DEFAULT_ENCODER, has_cpu_feature
from experiments.tables import markdown_table

WORDS = 100_000
LEAST_SECONDS = 20  # for which each parser runs in a round
EFFORTS = ("fast", "default", "thorough")
SENTENCE, SENTENCE_RUNS = "The dog that she saw on Monday didn't bark at the postman.\n", 15
ON_AVX2 = "transformer, AVX2 only"
#: These keep Numba, PyTorch and NumPy from AVX-512, which most laptops lack.
_AVX2_ONLY = (
    "NUMBA_CPU_NAME=znver3",
    "NUMBA_CPU_FEATURES=+avx,+avx2,+fma,+bmi,+bmi2,+f16c,+popcnt,+lzcnt,+sse4.2",
    "ATEN_CPU_CAPABILITY=avx2",
    "ONEDNN_MAX_CPU_ISA=AVX2",
    "MKL_ENABLE_INSTRUCTIONS=AVX2",
    "OPENBLAS_CORETYPE=Haswell",
    "NPY_DISABLE_CPU_FEATURES=X86_V4 AVX512_ICL AVX512_SPR",
)
_IMPORT_NUMBA = [sys.executable, "-c", "import numba"]
_PLAIN_SHARE, _PLAIN_BATCH = 4, 16  # the plain pass takes every fourth test sentence, since it is slow


def running_text(treebank: Treebank, words: int) -> tuple[str, int]:
    """The text of test, dev and then train, with its paragraphs, up to so many words; and its words."""
    pieces, count = [], 0
    for path in filter(None, (treebank.test, treebank.dev, treebank.train)):
        for sentence in gibbsdep.read(path):
            if count >= words:
                break
            block = str(sentence)
            if not (text := re.search(r"^# text = (.*)", block, re.MULTILINE)):
                raise SystemExit(f"{path}: every sentence needs a `# text` line")
            starts_paragraph = re.search(r"^# new(doc|par)", block, re.MULTILINE)
            pieces += ["\n\n" if starts_paragraph else " ", text[1]]
            count += len(sentence)
    return "".join(pieces).lstrip() + "\n", count


def with_new_words(text: str) -> str:
    """Every third long word gets two random letters more, so that the vocabulary never stops growing."""
    chance = random.Random(0)

    def changed(word: re.Match[str]) -> str:
        letters = "".join(chance.choices(ascii_lowercase, k=2)) * (chance.random() < 1 / 3)
        return word[0][:2] + letters + word[0][2:]

    return re.sub("[A-Za-z]{5,}", changed, text)


def plain_pass_speed(sentences: list[gibbsdep.Sentence]) -> int:
    """Words a second through all layers in 32 bits, in sorted batches on one thread, without loading."""
    import torch
    import transformers

    torch.set_num_threads(1)
    tokeniser = transformers.AutoTokenizer.from_pretrained(DEFAULT_ENCODER)
    encoder = transformers.AutoModel.from_pretrained(DEFAULT_ENCODER)
    texts = sorted((each.text for each in sentences), key=lambda text: len(tokeniser.tokenize(text)))
    start = time.process_time()
    with torch.inference_mode():
        for first in range(0, len(texts), _PLAIN_BATCH):
            encoder(**tokeniser(texts[first : first + _PLAIN_BATCH], padding=True, return_tensors="pt"))
    return round(sum(map(len, sentences)) / (time.process_time() - start))


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    theirs = [run.udpipe_model(f"{treebank.name}{part}.udpipe") for part in ("", "-tagger")]
    text, words = running_text(treebank, WORDS)
    texts = {"text": text, "new-words": with_new_words(text), "one": SENTENCE, "parsed": ""}
    source, growing, sentence, output = paths = [store.place_for(name, treebank, ".txt") for name in texts]
    for path, content in zip(paths, texts.values(), strict=True):
        path.write_text(content, "utf-8")
    parsers, las = _parsers(run, treebank), {}
    for name, parse in parsers.items():  # this also compiles
        run_measured([*parse, treebank.test.with_suffix(".txt"), "-o", output])
        las[name] = round(gibbsdep.evaluate(treebank.test, output).las, 2)
    commands = {name: [*parse, source, "-o", output] for name, parse in parsers.items()}
    their_output = output.with_stem("parsed-by-udpipe")  # gibbsdep does not write over another's file
    commands["UDPipe"] = [*UDPIPE, "parse", source, their_output, *theirs]
    default = [*parsers["default"], "-o", output]
    on_growing = {
        "default": [*default, growing],
        "UDPipe": [*UDPIPE, "parse", growing, their_output, *theirs],
    }
    start_up: dict[str, list[Any]] = {"one sentence": [*default, sentence], "numba": _IMPORT_NUMBA}
    waits = replace(run, rounds=SENTENCE_RUNS).in_turns("start-up", treebank, start_up)
    results = {
        "treebank": treebank.name,
        "words": words,
        "las": las | {"UDPipe": PUBLISHED["en_ewt"][0][METRICS.index("LAS")]},
        "speeds": beside_udpipe(run.in_turns("text-speed", treebank, commands, LEAST_SECONDS), words),
        "growing": beside_udpipe(run.in_turns("growing-speed", treebank, on_growing, LEAST_SECONDS), words),
        "waits": {name: median(each["wall_seconds"] for each in own) for name, own in waits.items()},
    }
    if "transformer" in parsers:
        results["plain pass"] = plain_pass_speed(gibbsdep.read(treebank.test)[::_PLAIN_SHARE])
    if not run.only:
        _plot(results)
    return results


def _parsers(run: Run, treebank: Treebank) -> dict[str, list[Any]]:
    """The commands, but for input and output. A recipe is left out if its extra is not installed."""
    default = [*GIBBSDEP, "parse", run.model(treebank)]
    parsers = {effort: [*default, "--effort", effort] for effort in EFFORTS}
    parsers["--confidence"] = [*default, "--confidence"]
    for name, library, flags in (
        ("neural", "torch", NEURAL_FOR_TEXT),
        ("transformer", "transformers", TRANSFORMER),
    ):
        if find_spec(library):
            parsers[name] = [*GIBBSDEP, "parse", run.model(treebank, *flags)]
    if "transformer" in parsers and has_cpu_feature("avx512vnni"):
        parsers[ON_AVX2] = ["env", *_AVX2_ONLY, *parsers["transformer"]]
    return parsers


def tables(results: dict[str, Any]) -> dict[str, str]:
    speeds = results["speeds"] | {f"{name}, new words": each for name, each in results["growing"].items()}
    rows = [
        [
            name,
            f"{own['words_a_second']:,}",
            f"{own['ratio']:.3g}",
            results["las"].get(name, ""),
            own["megabytes"],
        ]
        for name, own in speeds.items()
    ]
    if plain := results.get("plain pass"):
        ratio = plain / speeds["UDPipe"]["words_a_second"]
        rows.append(["the whole encoder alone, in 32 bits", plain, f"{ratio:.2f}", "", ""])
    title = f"{results['words']:,} words of {results['treebank']}"
    table = markdown_table([title, "Words a second", "Times UDPipe's", "Test LAS", "Peak memory, MB"], rows)
    wait, numba = results["waits"].values()
    return {
        "text_speed": f"{table}\n\nOne sentence takes {wait:.2f} s, start-up included: "
        f"{wait / numba:.1f} times as long as importing Numba."
    }


def _plot(results: dict[str, Any]) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    figure = Figure(figsize=(6.4, 3.8), dpi=110, layout="constrained")
    axes = figure.subplots()
    points = {name: (own["words_a_second"], results["las"][name]) for name, own in results["speeds"].items()}
    del points["--confidence"]
    points.pop(ON_AVX2, None)
    axes.plot(*zip(*(points[effort] for effort in EFFORTS), strict=True), color="#0072b2")
    titles = {"fast": "--effort fast", "thorough": "--effort thorough", "UDPipe": "UDPipe 1"}
    for name, point in points.items():
        axes.scatter(*point, color="#d55e00" if name == "UDPipe" else "#0072b2", zorder=3)
        axes.annotate(titles.get(name, name), point, xytext=(6, 5), textcoords="offset points")
    axes.set(xscale="log", xlabel="Words a second, whole process, one core", ylabel="LAS from English text")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    axes.margins(0.2, 0.12)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(store.ROOT / "docs" / "images" / "speed.png")
