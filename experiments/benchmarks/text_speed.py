"""Whole processes from plain text to trees, timed beside UDPipe's; and the wait for one sentence."""

import re
from importlib.util import find_spec
from statistics import median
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
EFFORTS = ("fast", "default")
SENTENCE, SENTENCE_RUNS = "The dog that she saw on Monday didn't bark at the postman.\n", 7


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


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    theirs = [run.udpipe_model(f"{treebank.name}{part}.udpipe") for part in ("", "-tagger")]
    model, (text, words) = run.model(treebank), running_text(treebank, WORDS)
    source, sentence, output = (store.place_for(name, treebank, ".txt") for name in ("text", "one", "parsed"))
    source.write_text(text, "utf-8")
    sentence.write_text(SENTENCE, "utf-8")
    parse = [*GIBBSDEP, "parse", model, "-o", output]
    run_measured([*parse, source])  # compiles
    commands = {effort: [*parse, source, "--effort", effort] for effort in EFFORTS}
    if find_spec("torch"):
        commands["neural"] = [*GIBBSDEP, "parse", run.model(treebank, *NEURAL_FOR_TEXT), "-o", output, source]
    commands["UDPipe"] = [*UDPIPE, "parse", source, output, *theirs]
    speeds = beside_udpipe(run.in_turns("text-speed", treebank, commands), words)
    waits = [run_measured([*parse, sentence]) for _ in range(SENTENCE_RUNS)]
    return {
        "treebank": treebank.name,
        "words": words,
        "speeds": speeds,
        "one_sentence": {
            "wall_seconds": median(each.wall_seconds for each in waits),
            "cpu_seconds": median(each.cpu_seconds for each in waits),
        },
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    title = f"{results['words']:,} words of {results['treebank']}"
    rows = [
        [name, f"{each['words_a_second']:,}", each["ratio"], each["megabytes"]]
        for name, each in results["speeds"].items()
    ]
    table = markdown_table([title, "Words a second", "Times UDPipe's", "Peak memory, MB"], rows)
    wait = results["one_sentence"]["wall_seconds"]
    return {"text_speed": f"{table}\n\nOne sentence takes {wait:.2f} s of wall time, start-up included."}
