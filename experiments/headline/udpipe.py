"""UDPipe as a process to time: `parse MODEL INPUT OUTPUT`, or `train TRAIN DEV`."""

import sys
from pathlib import Path
from typing import Any

from ufal import udpipe


def parse(model_path: str, source: str, destination: str) -> None:
    model = udpipe.Model.load(model_path)
    if model is None:
        raise SystemExit(f"{model_path}: UDPipe cannot load this model")
    pipeline = udpipe.Pipeline(model, "conllu", udpipe.Pipeline.NONE, udpipe.Pipeline.DEFAULT, "conllu")
    Path(destination).write_text(pipeline.process(Path(source).read_text("utf-8")), "utf-8")


def train(training: str, dev: str) -> None:
    error = udpipe.ProcessingError()
    udpipe.Trainer.train(
        "morphodita_parsito", _read(training), _read(dev), "none", "none", "use_gold_tags=1", error
    )
    if error.occurred():
        raise SystemExit(error.message)


def _read(path: str) -> Any:
    reader, sentences = udpipe.InputFormat.newConlluInputFormat(), udpipe.Sentences()
    reader.setText(Path(path).read_text("utf-8"))
    while reader.nextSentence(sentence := udpipe.Sentence()):
        sentences.push_back(sentence)
    return sentences


if __name__ == "__main__":
    action: Any = {"parse": parse, "train": train}[sys.argv[1]]
    action(*sys.argv[2:])
