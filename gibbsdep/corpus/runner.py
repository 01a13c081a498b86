"""One run of a task, from the names of the inputs to the summary."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import accumulate, chain
from typing import TYPE_CHECKING, Any

from gibbsdep.corpus.chunks import Chunk, iter_chunks
from gibbsdep.corpus.outputs import open_outputs
from gibbsdep.corpus.plan import make_plan
from gibbsdep.corpus.reading import InputOptions
from gibbsdep.corpus.task import Task
from gibbsdep.corpus.worker import ChunkResult, Worker
from gibbsdep.corpus.writing import ResultWriter
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, is_stream

if TYPE_CHECKING:
    from gibbsdep.model.model import Model

#: An input of so few chunks is done before workers would be of use.
_SMALL_INPUT_CHUNKS = 4
#: Chunks are so many times larger on a cluster, which takes milliseconds to schedule each, and with no
#: model, where a word takes little time.
_LARGE_CHUNK_FACTOR = 12


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    jobs: int = 1  #: processes; -1 is one for each core, -2 one fewer
    scheduler: Any = None  #: a Dask scheduler's address, cluster or client
    resume: bool = False
    overwrite: bool = False
    reading: InputOptions = field(default_factory=InputOptions)
    skip_invalid: bool = False
    chunk_words: int = 7500

    def __post_init__(self) -> None:
        if not hasattr(self.jobs, "__index__") or self.jobs == 0:
            raise GibbsdepError("jobs must be at least 1, or -1 for all cores")


def run(
    model: "Model | None",
    task: Task,
    inputs: StrPath | Iterable[StrPath],
    output: StrPath | None,
    options: RunOptions,
    report: Callable[[int, float | None], object] = lambda words, share: None,
) -> dict[str, int]:
    """Write the task's output for files, folders or `-`, and return the run's counts.

    After each chunk, `report` is told the words done, and their share of the input if that is known.
    """
    reading = options.reading
    also_read = [
        model.source if model else None,
        *task.other_inputs,
        getattr(task.options.constraints, "source", None),
        reading.abbreviations_file,
    ]
    plan = make_plan(inputs, output, task, reading, also_read, options.overwrite)
    worker, request = (
        Worker(model, task, reading),
        repr((task, reading, options.skip_invalid, plan.joins_files)),
    )
    starts = list(
        accumulate((0 if is_stream(name) else os.path.getsize(name) for name in plan.files), initial=0)
    )
    has_size = starts[-1] and not any(map(is_stream, plan.files))
    with open_outputs(plan, model, task, request, options.resume) as outputs:
        state, writer = outputs.state, ResultWriter(plan, task, outputs, options.skip_invalid)
        chunk_words = options.chunk_words * (
            1 if model and options.scheduler is None else _LARGE_CHUNK_FACTOR
        )
        chunks = iter_chunks(plan.inputs, reading, chunk_words, state.file, state.blocks)
        with closing(map_chunks(worker, chunks, options)) as results:
            for chunk, result in results:
                writer.write(chunk, result)
                report(
                    state.counts["words"],
                    (starts[state.file] + chunk.position) / starts[-1] if has_size else None,
                )
    writer.summarise()
    return {"sentences": 0, "words": 0, "skipped": 0} | state.counts


def map_chunks(
    worker: Worker, chunks: Iterator[Chunk], options: RunOptions
) -> Generator[tuple[Chunk, ChunkResult], None, None]:
    if options.scheduler is not None:
        try:
            from gibbsdep.corpus.cluster import map_on_cluster
        except ImportError:
            raise GibbsdepError(
                "--scheduler needs the extra gibbsdep[dask]: pip install distributed"
            ) from None
        yield from map_on_cluster(worker, chunks, options.scheduler)
        return
    ahead: list[Chunk] = []
    for chunk in chunks:
        ahead.append(chunk)
        if len(ahead) > _SMALL_INPUT_CHUNKS:
            from gibbsdep.corpus.processes import map_in_processes

            yield ahead[0], worker(ahead[0].blocks)  # compiles the kernels, once for all workers
            yield from map_in_processes(worker, chain(ahead[1:], chunks), options.jobs)
            return
        if options.jobs == 1 or chunk.needs_flush:
            yield from ((each, worker(each.blocks)) for each in ahead)
            ahead = []
    yield from ((each, worker(each.blocks)) for each in ahead)
