"""UDPipe as a process to time: `parse INPUT OUTPUT PARSER [TAGGER]`, or `train TRAIN DEV`."""

import sys
from pathlib import Path
from typing import Any

UDPIPE = (sys.executable, "-m", "experiments.benchmarks.udpipe")


def parse(source: str, destination: str, parser: str, tagger: str | None = None) -> None:
    """With a tagger's model, the input is plain text."""
    text = Path(source).read_text("utf-8")
    if tagger:
        text = _process(text, tagger, "tokenize", udpipe.Pipeline.DEFAULT, udpipe.Pipeline.NONE)
    text = _process(text, parser, "conllu", udpipe.Pipeline.NONE, udpipe.Pipeline.DEFAULT)
    Path(destination).write_text(text, "utf-8")


def _process(text: str, model_path: str, *steps: str) -> str:
    model, error = udpipe.Model.load(model_path), udpipe.ProcessingError()
    if model is None:
        raise SystemExit(f"{model_path}: UDPipe cannot load this model")
    output = udpipe.Pipeline(model, *steps, "conllu").process(text, error)
    if error.occurred():
        raise SystemExit(error.message)
    return output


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
    from ufal import udpipe

    action: Any = {"parse": parse, "train": train}[sys.argv[1]]
    action(*sys.argv[2:])
