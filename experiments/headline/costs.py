"""Where a parse's time goes, how it grows with sentence length, and what starting up costs."""

import cProfile
import itertools
import os
import pstats
import tempfile
import time
from pathlib import Path
from statistics import median

import gibbsdep
from experiments import common
from experiments.processes import GIBBSDEP, run_measured

#: Each stage, and the functions whose time, with their callees', is the stage's.
STAGES = {
    "Reading": ("iter_sentences",),
    "Words to integers": ("encode",),
    "Tags-only filter": ("filter_heads", "shortlist"),
    "Q": ("score_heads", "keep_likely_heads"),
    "Label guesses": ("guess_labels", "choose_candidates"),
    "Arc scores of the sentence model": ("prepare_chain",),
    "Sampling": ("run_chains",),
    "Calibration and decoding": ("head_log_marginals", "decode_batch"),
    "Labeler": ("label",),
    "Writing": ("annotate", "write_parsed"),
}
LENGTHS = (5, 10, 20, 50, 100, 200, 2000)


def report(treebank: common.Treebank) -> None:
    model, test = common.trained_model(treebank), gibbsdep.read(treebank.test)
    parser, words = gibbsdep.load(model), sum(map(len, test))
    list(parser.parse_many(test))
    stages = {effort: _time_stages(parser, treebank.test, effort, words) for effort in ("fast", "default")}
    lengths = {length: _time_length(parser, test, length) for length in LENGTHS}
    limits = _whole_processes(model, test)
    common.save_results("costs", {"stages": stages, "lengths": lengths, "processes": limits}, [treebank])
    rows = [[stage, stages["fast"][stage], stages["default"][stage]] for stage in STAGES]
    common.write_table("stages", common.markdown_table(["µs a word", "`fast`", "`default`"], rows))
    header = ["Words in a sentence", *map(str, lengths)]
    common.write_table(
        "lengths", common.markdown_table(header, [["µs a word", *map(round, lengths.values())]])
    )
    rows = [[name, f"{seconds:.2f}", round(megabytes)] for name, (seconds, megabytes) in limits.items()]
    table = common.markdown_table(["Command", "Wall seconds", "Peak memory, MB"], rows)
    common.write_table("processes", f"{table}\n\nThe model file has {model.stat().st_size / 1e6:.1f} MB.")


def _time_stages(parser: gibbsdep.Parser, source: Path, effort: str, words: int) -> dict[str, float]:
    def write_parsed(sentences: list[gibbsdep.Sentence]) -> None:
        gibbsdep.write(sentences, os.devnull)

    with cProfile.Profile() as profile:
        write_parsed(list(parser.parse_many(gibbsdep.read(source), effort=effort)))
    calls = pstats.Stats(profile).stats  # type: ignore[attr-defined]
    return {
        stage: round(
            1e6 / words * sum(times[3] for (_, _, name), times in calls.items() if name in functions), 2
        )
        for stage, functions in STAGES.items()
    }


def _cut(sentences: list[gibbsdep.Sentence], length: int) -> list[gibbsdep.Sentence]:
    """The running text in pieces of one length."""
    fields = ("forms", "lemmas", "upos", "xpos", "feats")
    text = {field: [*itertools.chain(*(getattr(each, field) for each in sentences))] for field in fields}
    return [
        gibbsdep.Sentence.from_words(
            **{field: column[first : first + length] for field, column in text.items()}
        )
        for first in range(0, min(len(text["forms"]), 10_000) - length + 1, length)
    ]


def _time_length(parser: gibbsdep.Parser, sentences: list[gibbsdep.Sentence], length: int) -> float:
    pieces, start = _cut(sentences, length), time.process_time()
    list(parser.parse_many(pieces))
    return round(1e6 * (time.process_time() - start) / sum(map(len, pieces)), 1)


def _whole_processes(model: Path, sentences: list[gibbsdep.Sentence]) -> dict[str, tuple[float, float]]:
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "input.conllu")
        for length in (20, 200, 2000):
            gibbsdep.write(_cut(sentences, length)[:1], source)
            usages = [run_measured([*GIBBSDEP, "parse", model, source]) for _ in range(3)]
            seconds = median(usage.wall_seconds for usage in usages)
            results[f"`parse`, one sentence of {length:,} words"] = (seconds, usages[0].peak_megabytes)
        empty_cache = {"NUMBA_CACHE_DIR": folder}
        for name in ("`demo`, first run, compiling", "`demo`, second run"):
            usage = run_measured([*GIBBSDEP, "demo", "--out", Path(folder, "demo")], empty_cache)
            results[name] = (usage.wall_seconds, usage.peak_megabytes)
    return results
