"""Whole processes from plain text to trees, timed beside UDPipe's; and the wait for one sentence."""

import random
import re
import sys
from dataclasses import replace
from importlib.util import find_spec
from statistics import median
from string import ascii_lowercase
from typing import Any

import gibbsdep
from experiments.benchmarks.run import NEURAL_FOR_TEXT, Run
from experiments.benchmarks.speed import beside_udpipe
from experiments.benchmarks.udpipe import UDPIPE
from experiments.common import store
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

WORDS = 100_000
EFFORTS = ("fast", "default", "thorough")
SENTENCE, SENTENCE_RUNS = "The dog that she saw on Monday didn't bark at the postman.\n", 15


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


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    theirs = [run.udpipe_model(f"{treebank.name}{part}.udpipe") for part in ("", "-tagger")]
    model, (text, words) = run.model(treebank), running_text(treebank, WORDS)
    texts = {"text": text, "new-words": with_new_words(text), "one": SENTENCE, "parsed": ""}
    source, growing, sentence, output = paths = [store.place_for(name, treebank, ".txt") for name in texts]
    for path, content in zip(paths, texts.values(), strict=True):
        path.write_text(content, "utf-8")
    parse = [*GIBBSDEP, "parse", model, "-o", output]
    commands = {effort: [*parse, source, "--effort", effort] for effort in EFFORTS}
    commands["--confidence"] = [*parse, source, "--confidence"]
    if find_spec("torch"):
        commands["neural"] = [*GIBBSDEP, "parse", run.model(treebank, *NEURAL_FOR_TEXT), "-o", output, source]
    for command in commands.values():
        run_measured(command)  # compiles
    commands["UDPipe"] = [*UDPIPE, "parse", source, output, *theirs]
    on_growing = {"default": [*parse, growing], "UDPipe": [*UDPIPE, "parse", growing, output, *theirs]}
    start_up = {"one sentence": [*parse, sentence], "numba": [sys.executable, "-c", "import numba"]}
    waits = replace(run, rounds=SENTENCE_RUNS).in_turns("start-up", treebank, start_up)
    return {
        "treebank": treebank.name,
        "words": words,
        "speeds": beside_udpipe(run.in_turns("text-speed", treebank, commands), words),
        "growing": beside_udpipe(run.in_turns("growing-speed", treebank, on_growing), words),
        "waits": {name: median(each["wall_seconds"] for each in own) for name, own in waits.items()},
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    title = f"{results['words']:,} words of {results['treebank']}"
    speeds = results["speeds"] | {f"{name}, new words": each for name, each in results["growing"].items()}
    rows = [
        [name, f"{each['words_a_second']:,}", each["ratio"], each["megabytes"]]
        for name, each in speeds.items()
    ]
    table = markdown_table([title, "Words a second", "Times UDPipe's", "Peak memory, MB"], rows)
    wait, numba = results["waits"].values()
    return {
        "text_speed": f"{table}\n\nOne sentence takes {wait:.2f} s, start-up included: "
        f"{wait / numba:.1f} times as long as importing Numba."
    }
