"""One run of a task, from the names of the inputs to the summary."""

import logging
import multiprocessing
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import accumulate, chain
from typing import TYPE_CHECKING, Any

from gibbsdep.corpus.chunks import Chunk, iter_chunks
from gibbsdep.corpus.journal import RunState
from gibbsdep.corpus.outputs import FileOutputs, StreamOutput, open_outputs
from gibbsdep.corpus.plan import FilePlan, make_plan
from gibbsdep.corpus.reading import InputOptions
from gibbsdep.corpus.splits import FilesNotShared, SplitFailed, SplitPlanner
from gibbsdep.corpus.task import Task
from gibbsdep.corpus.worker import Worker, WorkResult
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.files import StrPath, is_stream, size_and_time
from gibbsdep.inference.mismatch import MismatchLog
from gibbsdep.model.model import Model
from gibbsdep.treebank.documents import DuplicateIds
from gibbsdep.treebank.metadata import stale_deps_warning
from gibbsdep.treebank.text import name_of

if TYPE_CHECKING:
    from gibbsdep.corpus.cluster import ClusterPool
    from gibbsdep.corpus.processes import ProcessPool

#: Called after each chunk with the words done, and the share of the input that is done, if that is known.
Progress = Callable[[int, float | None], object]

#: An input of so few chunks is done before workers would be of use.
_SMALL_INPUT_CHUNKS = 4
_NOT_SHARED = "A worker cannot see the inputs or the output folder, so the text is sent from here."


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    jobs: int = 1  #: processes; -1 is one for each core, -2 one fewer
    scheduler: Any = None  #: a Dask scheduler's address, cluster or client
    resume: bool = False
    reading: InputOptions = field(default_factory=InputOptions)
    skip_invalid: bool = False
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
    also_read = [
        model.source,
        getattr(task.options.constraints, "source", None),
        options.reading.abbreviations_file,
    ]
    plan = make_plan(inputs, output, task, options.reading, also_read)
    worker = Worker(model, task, options.skip_invalid, options.reading, plan.joins_files)
    share_done, mismatches, has_warned_of_deps = _share_function(plan), MismatchLog(), False
    request, doc_ids = repr((task, options.reading, options.skip_invalid, plan.joins_files)), DuplicateIds()
    with open_outputs(plan, model, task, request, options.resume) as outputs:
        state = outputs.state
        if options.scheduler is None:
            chunks = iter_chunks(plan, state.cursor, options.reading, options.chunk_words)
            all_results = on_this_machine(worker, chunks, options.jobs)
        else:
            all_results = _on_cluster(worker, options.scheduler, plan, outputs, options)
        with closing(all_results):
            for results in all_results:
                for result in results:
                    source = name_of(plan.inputs[state.cursor.file])
                    result.shift_lines(state.cursor.lines)
                    outputs.add(result)
                    mismatches.warn(result.mismatches)
                    for doc_id, line in result.documents:
                        doc_ids.add(doc_id, source, line)
                    if result.ends_file and plan.folder:
                        doc_ids = DuplicateIds()
                    if result.has_stale_deps and not has_warned_of_deps:
                        has_warned_of_deps = True
                        warnings.warn(stale_deps_warning(source), GibbsdepWarning, stacklevel=3)
                outputs.end_chunk()
                if progress:
                    offset = 0 if results[-1].ends_file else results[-1].bytes_read
                    progress(state.counts["words"], share_done(state.cursor.file, offset))
    _summarise(task, state)
    return {"sentences": 0, "words": 0, "skipped": 0} | state.counts


def on_this_machine(
    worker: Worker, chunks: Iterator[Chunk], jobs: int
) -> Generator[list[WorkResult], None, None]:
    if jobs != 1 and multiprocessing.current_process().daemon:
        cause = "this is a daemonic process, such as a pool's worker, and may start no others"
        warnings.warn(f"{cause}; so jobs={jobs} is taken as 1", GibbsdepWarning, stacklevel=4)
        jobs = 1
    ahead: deque[Chunk] = deque()
    for chunk in chunks:
        ahead.append(chunk)
        while ahead and (jobs == 1 or chunk.needs_flush):
            yield worker(ahead.popleft())
        if len(ahead) > _SMALL_INPUT_CHUNKS:
            from gibbsdep.corpus.processes import ProcessPool

            yield worker(ahead.popleft())  # compiles the kernels, once for all workers
            with closing(ProcessPool(worker, jobs)) as processes:
                yield from _map_in_order(processes, chain(ahead, chunks))
            return
    yield from map(worker, ahead)


def _on_cluster(
    worker: Worker, scheduler: Any, plan: FilePlan, outputs: StreamOutput | FileOutputs, options: RunOptions
) -> Generator[list[WorkResult], None, None]:
    """By input splits for as long as every worker sees the files, and then by sending the text."""
    try:
        from gibbsdep.corpus.cluster import ClusterPool
    except ImportError:
        raise GibbsdepError("--scheduler needs the extra gibbsdep[dask]: pip install distributed") from None
    state, reading, chunk_words = outputs.state, options.reading, options.chunk_words
    with closing(ClusterPool(worker, scheduler)) as cluster:
        if isinstance(outputs, FileOutputs):
            outputs.merge_remotely, outputs.journal.uses_size_and_time = cluster.start_merge, True
            planner = SplitPlanner(
                plan, worker.task, outputs.folder, reading, chunk_words, cluster.count_threads
            )
            while state.cursor.file < len(plan.inputs):
                try:
                    yield from _map_in_order(cluster, planner.chunks(state.cursor))
                except SplitFailed as bad:
                    planner.unsplittable.add(bad.args[0])
                    cluster.drop_pending()
                except FilesNotShared:
                    logging.getLogger("gibbsdep").info(_NOT_SHARED)
                    cluster.drop_pending()
                    break
            cluster.wait_for_merges()
            outputs.finish_merges()
        yield from _map_in_order(cluster, iter_chunks(plan, state.cursor, reading, chunk_words))


def _map_in_order(pool: "ProcessPool | ClusterPool", chunks: Iterator[Chunk]) -> Iterator[list[WorkResult]]:
    """Only a few chunks are under way at a time, so memory stays bounded."""
    for chunk in chunks:
        pool.submit(chunk)
        while pool.pending and (chunk.needs_flush or pool.is_full()):
            yield pool.take()
    while pool.pending:
        yield pool.take()


def _share_function(plan: FilePlan) -> Callable[[int, int], float | None]:
    """A function from a file's number and an offset in it to the share of all input before that place."""
    if any(map(is_stream, plan.inputs)):
        return lambda file, offset: None
    starts = list(accumulate((size_and_time(name)[0] for name in plan.inputs), initial=0))
    return lambda file, offset: (starts[file] + offset) / max(1, starts[-1])


def _summarise(task: Task, state: RunState) -> None:
    if skipped := state.counts["skipped"]:
        rows, fate = (
            state.counts["skipped_rows"],
            "copied through unparsed" if task.rewrites_input else "left out",
        )
        kinds = [(skipped - rows, "sentence", fate), (rows, "row", "left out")]
        what = ", and ".join(
            f"{n:,} broken {kind}{'s were' if n > 1 else ' was'} {fate}" for n, kind, fate in kinds if n
        )
        warnings.warn(f"{what}. The first: {state.first_skipped}", GibbsdepWarning, stacklevel=4)
    if empty := state.counts["empty_documents"]:
        logging.getLogger("gibbsdep").info(
            f"Documents with no text, and so no output: {empty:,} of {state.counts['documents']:,}."
        )
    if state.counts["not_proven_optimal"]:
        from gibbsdep.inference import shortfalls

        for line in shortfalls.summary(state.counts):
            logging.getLogger("gibbsdep").warning(line)
