"""Tasks for the tests, in a module that worker processes can import."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numba.core import event

from gibbsdep.corpus.parsing import ParseTask
from gibbsdep.corpus.runner import RunOptions, run
from gibbsdep.corpus.task import Task
from gibbsdep.inference.options import ParseOptions

QUICK = ParseTask(ParseOptions(local=True, confidence=True))


def run_small(model, task, inputs, output, progress=None, **options):
    """A run with one block a chunk."""
    return run(model, task, inputs, output, RunOptions(**{"chunk_words": 1, **options}), progress)


@dataclass(frozen=True)
class Listing(Task):
    """Each sentence's position and length."""

    numbered = True
    suffix = ".csv"

    def header(self):
        return b"position,words\n"

    def process(self, model, batch):
        batch.counts["long"] += sum(len(sentence) > 10 for sentence in batch.sentences)
        pairs = zip(batch.positions, batch.sentences, strict=True)
        return "".join(f"{position},{len(sentence)}\n" for position, sentence in pairs).encode()

    def summary(self, counts):
        return [f"{counts['long']} long sentences"]


@dataclass(frozen=True)
class Reversed(Listing):
    converts = True

    def finish(self, written, output):
        output.writelines(reversed(written.readlines()))


@dataclass(frozen=True)
class Dying(Listing):
    """Kills the worker that meets sentence 500: once if there is a `mark` to leave, else always."""

    main_process: int
    mark: str | None

    def process(self, model, batch):
        has_died = self.mark and Path(self.mark).exists()
        if 500 in batch.positions and os.getpid() != self.main_process and not has_died:
            if self.mark:
                Path(self.mark).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return super().process(model, batch)


@dataclass(frozen=True)
class Probe(ParseTask):
    """Counts what happened in each process."""

    def process(self, model, batch):
        with event.install_recorder("numba:compile") as compiled:
            output = super().process(model, batch)
        batch.counts[f"process {os.getpid()}"] += 1
        batch.counts[f"compiled in {os.getpid()}"] += len(compiled.buffer)
        batch.counts["mapped"] += isinstance(model.weights["token"].base, np.memmap)
        return output
