"""Many one-sentence documents beside the same words in one text; and the memory for ten times as many."""

import csv
import itertools
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.tables import markdown_table

DOCUMENTS = 100_000
_SENTENCES_IN_PARAGRAPH, _MOST_WORDS_FOR_MEMORY = 5, 5

_FROM_PYTHON = """
import csv, sys, gibbsdep
parser, file = gibbsdep.load(sys.argv[1]), open(sys.argv[2], encoding="utf-8", newline="")
if sys.argv[2].endswith(".csv"):
    sentences = parser.parse_documents((row["id"], row["text"]) for row in csv.DictReader(file))
else:
    sentences = parser.parse_text(file.read())
print(sum(map(len, sentences)))
"""


def write_table(texts: list[str], count: int, path: Path) -> Path:
    with open(path, "w", encoding="utf-8", newline="") as file:
        rows = zip((f"doc{number}" for number in range(count)), itertools.cycle(texts))
        csv.writer(file).writerows(itertools.chain([("id", "text")], rows))
    return path


def write_text(texts: list[str], count: int, path: Path) -> Path:
    gaps = itertools.cycle([" "] * (_SENTENCES_IN_PARAGRAPH - 1) + ["\n\n"])
    path.write_text(
        "".join(text + next(gaps) for text in itertools.islice(itertools.cycle(texts), count)), "utf-8"
    )
    return path


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    model = run.model(treebank)
    sentences = [each for path in (treebank.test, treebank.dev) if path for each in gibbsdep.read(path)]
    texts = [each.text for each in sentences]
    short = [each.text for each in sentences if len(each) <= _MOST_WORDS_FOR_MEMORY]
    with tempfile.TemporaryDirectory(dir=store.WORK) as name:
        folder = Path(name)
        parse, python = (
            [*GIBBSDEP, "parse", model, "-o", folder / "out"],
            [sys.executable, "-c", _FROM_PYTHON, model],
        )
        run_measured([*python, write_table(texts, 100, folder / "warm.csv")])  # compiles
        table, text = (
            write_table(texts, DOCUMENTS, folder / "in.csv"),
            write_text(texts, DOCUMENTS, folder / "in.txt"),
        )
        commands = {
            "command, text": [*parse, text],
            "command, documents": [*parse, table],
            "Python, text": [*python, text],
            "Python, documents": [*python, table],
        }
        usage = run.in_turns("documents", treebank, commands)
        megabytes = [
            run_measured([*parse, write_table(short, count, table), "--effort", "fast"]).peak_megabytes
            for count in (DOCUMENTS, 10 * DOCUMENTS)
        ]
    seconds = {title: [each["cpu_seconds"] for each in rounds] for title, rounds in usage.items()}
    return {
        "treebank": treebank.name,
        "documents": DOCUMENTS,
        "cpu_seconds": seconds,
        "peak_megabytes": megabytes,
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    count, seconds, rows = results["documents"], results["cpu_seconds"], []
    for title, way in (("`gibbsdep parse`", "command"), ("Python", "Python")):
        text, documents = seconds[f"{way}, text"], seconds[f"{way}, documents"]
        ratio = median(many / one for one, many in zip(text, documents, strict=True))
        rows.append([title, f"{median(text):.1f} s", f"{median(documents):.1f} s", f"{ratio:.2f}"])
    header = [f"{count:,} sentences of {results['treebank']}", "As one text", "As documents", "Ratio"]
    fewer, more = results["peak_megabytes"]
    memory = f"Peak memory is {fewer:.0f} MB for {count:,} documents, and {more:.0f} MB for {10 * count:,}."
    return {"documents": f"{markdown_table(header, rows)}\n\n{memory}"}
