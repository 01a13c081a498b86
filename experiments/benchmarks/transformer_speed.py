"""The recipe transformer as a process, from plain text, beside UDPipe and a plain pass of its encoder."""

import time
from typing import Any

import gibbsdep
from experiments.benchmarks.run import TRANSFORMER, Run
from experiments.benchmarks.speed import beside_udpipe
from experiments.benchmarks.text_speed import WORDS, running_text
from experiments.benchmarks.udpipe import UDPIPE
from experiments.common import store
from experiments.common.processes import GIBBSDEP
from experiments.internals import DEFAULT_ENCODER
from experiments.tables import markdown_table

_PLAIN_SHARE, _PLAIN_BATCH = 4, 16  # the plain pass takes every fourth test sentence, since it is slow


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
    source, output = (store.place_for(name, treebank, ".txt") for name in ("text", "parsed"))
    source.write_text(text, "utf-8")
    commands = {
        "transformer": [*GIBBSDEP, "parse", run.model(treebank, *TRANSFORMER), source, "-o", output],
        "UDPipe": [*UDPIPE, "parse", source, output, *theirs],
    }
    speeds = beside_udpipe(run.in_turns("transformer-speed", treebank, commands), words)
    return {
        "words": words,
        "speeds": speeds,
        "plain": plain_pass_speed(gibbsdep.read(treebank.test)[::_PLAIN_SHARE]),
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    speeds, plain = results["speeds"], results["plain"]
    rows = [
        [name, f"{own['words_a_second']:,}", f"{own['ratio']:.2f}", own["megabytes"]]
        for name, own in speeds.items()
    ]
    rows.append(
        [
            "the whole encoder alone, in 32 bits",
            plain,
            f"{plain / speeds['UDPipe']['words_a_second']:.2f}",
            "",
        ]
    )
    header = [f"{results['words']:,} words of en_ewt", "Words a second", "Times UDPipe's", "Peak memory, MB"]
    return {"transformer_speed": markdown_table(header, rows)}
