"""Tasks for the tests, in a module that worker processes can import."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numba.core import event

from gibbsdep.corpus.reading import InputOptions
from gibbsdep.corpus.runner import run
from gibbsdep.corpus.task import Task
from gibbsdep.corpus.tasks.parsing import ParseTask
from gibbsdep.inference.options import ParseOptions

QUICK = ParseTask(ParseOptions(local=True, confidence=True))


def run_small(model, task, inputs, output, progress=lambda *_: None, **options):
    """A run with one block a chunk."""
    options = {"chunk_words": 1, "reading": InputOptions(), **options}
    return run(model, task, inputs, output, report=progress, **options)


@dataclass(frozen=True)
class Listing(Task):
    """Each sentence's position and length."""

    format: str = "csv"

    def process(self, model, sentences, counts):
        return [*map(len, sentences)]

    def text_of(self, result, place):
        return f"{place.position},{result}\n"

    def write(self, texts, file):
        file.write(b"position,words\n")
        file.writelines(texts)


class Reversed(Listing):
    def write(self, texts, file):
        pieces = [b"position,words\n", *texts]
        file.writelines(reversed(b"".join(pieces).splitlines(keepends=True)))


@dataclass(frozen=True, kw_only=True)
class Dying(Listing):
    """Kills a worker that gets to the middle: once if there is a `mark` to leave, else always."""

    main_process: int
    mark: str | None

    def process(self, model, sentences, counts):
        has_died = self.mark and Path(self.mark).exists()
        if 8000 < sentences[0].line < 9000 and os.getpid() != self.main_process and not has_died:
            if self.mark:
                Path(self.mark).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return super().process(model, sentences, counts)


class Probe(ParseTask):
    """Counts what happened in each process."""

    def process(self, model, sentences, counts):
        with event.install_recorder("numba:compile") as compiled:
            output = super().process(model, sentences, counts)
        counts[f"process {os.getpid()}"] += 1
        counts[f"compiled in {os.getpid()}"] += len(compiled.buffer)
        counts["mapped"] += isinstance(model.parser.weights["token"].base, np.memmap)
        return output
