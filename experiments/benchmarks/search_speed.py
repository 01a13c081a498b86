"""What searching costs beside reading a treebank, beside Udapi, and beside a plain parse."""

import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.processes import GIBBSDEP
from experiments.tables import markdown_table

WORDS, REQUEST = 2_000_000, "pattern { N [upos=NOUN]; A [upos=ADJ]; N -[amod]-> A }"
_READ = "import sys, gibbsdep; gibbsdep.read(sys.argv[1])"
_STREAM = "import sys; from gibbsdep.treebank.reader import iter_sentences; all(iter_sentences(sys.argv[1]))"
_UDAPI = """
import gc, sys, udapi
gc.disable()  # as its own command does
words = udapi.Document(sys.argv[1]).nodes
print(sum(a.deprel == "amod" and a.upos == "ADJ" and a.parent.upos == "NOUN" for a in words))
"""


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    model, training = run.model(treebank), gibbsdep.read(treebank.train)
    with tempfile.TemporaryDirectory(dir=store.WORK) as folder:
        trees, text, output = (Path(folder, name) for name in ("trees.conllu", "text.txt", "out"))
        gibbsdep.write(training * round(WORDS / sum(map(len, training))), trees)
        text.write_text("\n\n".join(each.text for each in gibbsdep.read(run.held_out(treebank)) * 3), "utf-8")
        written = ["-o", output, "--overwrite"]
        commands = {
            "`iter_sentences`": [sys.executable, "-c", _STREAM, trees],
            "`read`": [sys.executable, "-c", _READ, trees],
            "`count`": [*GIBBSDEP, "count", REQUEST, trees, *written],
            "`search`": [*GIBBSDEP, "search", REQUEST, trees, *written],
            "The same count in Udapi": [sys.executable, "-c", _UDAPI, trees],
            "`parse`": [*GIBBSDEP, "parse", model, text, *written],
            "`search --model`": [*GIBBSDEP, "search", REQUEST, text, "--model", model, *written],
        }
        return run.in_turns("search_speed", treebank, commands)


def tables(results: dict[str, Any]) -> dict[str, str]:
    rows = []
    for name, rounds in results.items():
        base = results["`parse`" if name in ("`parse`", "`search --model`") else "`iter_sentences`"]
        ratio = median(
            own["cpu_seconds"] / other["cpu_seconds"] for own, other in zip(rounds, base, strict=True)
        )
        rows.append(
            [
                name,
                median(each["cpu_seconds"] for each in rounds),
                ratio,
                round(max(each["peak_megabytes"] for each in rounds)),
            ]
        )
    return {"search_speed": markdown_table(["Command", "CPU seconds", "Ratio", "Peak memory, MB"], rows)}
