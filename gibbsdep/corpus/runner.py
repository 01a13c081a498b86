"""One run of a task, from the names of the inputs to the summary."""

import logging
import os
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import accumulate

from gibbsdep.corpus.chunks import Cursor, iter_chunks
from gibbsdep.corpus.dispatch import results_in_order
from gibbsdep.corpus.journal import State
from gibbsdep.corpus.outputs import Output, open_outputs
from gibbsdep.corpus.plan import Plan, make_plan
from gibbsdep.corpus.task import Task
from gibbsdep.corpus.worker import Result, Worker
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.files import StrPath, is_stream
from gibbsdep.inference.mismatch import MismatchLog
from gibbsdep.model.model import Model
from gibbsdep.treebank.reader import RepairLog

#: Called after each chunk with the words done, and the share of the input that is done, if that is known.
Progress = Callable[[int, float | None], object]


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    jobs: int = 1  #: processes; -1 is one for each core, -2 one fewer
    scheduler: str | None = None
    resume: bool = False
    encoding: str | None = None
    skip_invalid: bool = False
    also_read: tuple[str, ...] = ()  #: the files of the model and the constraints
    chunk_words: int = 7500

    def __post_init__(self) -> None:
        if not hasattr(self.jobs, "__index__") or self.jobs == 0:
            raise GibbsdepError("jobs must be at least 1, or -1 for all cores")


def run(
    model: Model,
    task: Task,
    inputs: StrPath | Iterable[StrPath],
    output: StrPath | None,
    options: RunOptions,
    progress: Progress | None = None,
) -> dict[str, int]:
    """Write the task's output for files, folders or `-`. Returns the run's counts."""
    plan = make_plan(inputs, output, task, options.also_read)
    worker = Worker(model, task, options.skip_invalid)
    share_done, mismatches = _measure(plan), MismatchLog()
    request = repr((task, options.encoding, options.skip_invalid))
    with open_outputs(plan, model, task, request, options.resume) as outputs:
        state = outputs.state
        chunks = iter_chunks(plan.inputs, state.cursor, options.encoding, options.chunk_words, task.numbered)
        with closing(results_in_order(worker, chunks, options.jobs, options.scheduler)) as answers:
            for results in answers:
                for result in results:
                    _record(result, plan, outputs)
                    mismatches.warn(result.mismatches)
                outputs.end_chunk()
                if progress:
                    offset = 0 if results[-1].ends_file else results[-1].bytes_read
                    progress(state.counts["words"], share_done(state.cursor.file, offset))
    _summarise(task, state)
    return {"sentences": 0, "words": 0, "skipped": 0} | state.counts


def _record(result: Result, plan: Plan, outputs: Output) -> None:
    state = outputs.state
    outputs.write(result.output)
    if result.error:
        raise result.error
    file, blocks, sentences = state.cursor
    sentences += result.counts["sentences"] + result.counts["skipped"]
    state.cursor = Cursor(file + 1) if result.ends_file else Cursor(file, blocks + result.blocks, sentences)
    state.counts.update(result.counts)
    state.first_skipped = state.first_skipped or result.first_skipped
    for repair in result.repairs:
        if all(repair.guess != known.guess for known in state.repairs):
            state.repairs.append(repair)
    if result.ends_file:
        log = RepairLog()
        log.extend(state.repairs)
        log.warn()
        state.repairs = []
        if plan.last_sharing(file) == file:
            outputs.end_output()


def _measure(plan: Plan) -> Callable[[int, int], float | None]:
    """A function from a file's number and an offset in it to the share of all input before that place."""
    if any(map(is_stream, plan.inputs)):
        return lambda file, offset: None
    sizes = (os.path.getsize(name) if os.path.exists(name) else 0 for name in plan.inputs)
    starts = list(accumulate(sizes, initial=0))
    return lambda file, offset: (starts[file] + offset) / max(1, starts[-1])


def _summarise(task: Task, state: State) -> None:
    if skipped := state.counts["skipped"]:
        fate = "copied through unparsed" if task.skipped("\n") else "left out"
        what = "1 broken sentence was" if skipped == 1 else f"{skipped:,} broken sentences were"
        warnings.warn(f"{what} {fate}. The first: {state.first_skipped}", GibbsdepWarning, stacklevel=4)
    for line in task.summary(state.counts):
        logging.getLogger("gibbsdep").warning(line)
