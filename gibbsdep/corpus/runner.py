"""One run of a task. The workers' results are taken in order, and each sentence then gets its place."""

import logging
import os
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import accumulate, chain
from typing import TYPE_CHECKING, Any

from gibbsdep.corpus.journal import RunState
from gibbsdep.corpus.outputs import WorkFolder, write_stream
from gibbsdep.corpus.plan import FilePlan, make_plan
from gibbsdep.corpus.reading import AnyBlock, InputOptions, RowBlock
from gibbsdep.corpus.task import Place, Task
from gibbsdep.corpus.worker import Chunk, ChunkResult, FileEnd, Outcome, Worker, iter_chunks
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.files import StrPath, is_stream, spelled_out
from gibbsdep.treebank.blocks import Block
from gibbsdep.treebank.documents import Document, DuplicateIds
from gibbsdep.treebank.layout import COLUMNS_COMMENT
from gibbsdep.treebank.metadata import NEWDOC, newdoc_comment
from gibbsdep.treebank.problems import FormatError, warn_of_guesses
from gibbsdep.treebank.table_reader import RowError
from gibbsdep.treebank.text import name_of

if TYPE_CHECKING:
    from gibbsdep.model.model import Model

#: An input of so few chunks is done before workers would be of use.
_SMALL_INPUT_CHUNKS = 4
#: Chunks are so many times larger on a cluster, which takes milliseconds to schedule each, and with no
#: model, where a word takes little time.
_LARGE_CHUNK_FACTOR = 12


def run(
    model: "Model | None",
    task: Task,
    inputs: StrPath | Iterable[StrPath],
    output: StrPath | None,
    reading: InputOptions,
    jobs: int = 1,
    scheduler: Any = None,
    resume: bool = False,
    overwrite: bool = False,
    skip_invalid: bool = False,
    report: Callable[[int, float | None], object] = lambda words, share: None,
    chunk_words: int = 7500,
) -> dict[str, int]:
    """Write the task's output, and return the run's counts. The arguments are as for `parse_files`.

    After each chunk, `report` is told the words done, and their share of the input if that is known.
    """
    if not hasattr(jobs, "__index__") or jobs == 0:
        raise GibbsdepError("jobs must be at least 1, or -1 for all cores")
    rules = getattr(task.options.constraints, "source", None)
    of_model = (model.source, model.lexicon_source) if model else ()
    also_read = [*of_model, *task.other_inputs, rules, reading.abbreviations_file]
    plan = make_plan(inputs, output, task, reading, also_read, overwrite)
    reads_stream = any(map(is_stream, plan.files))
    starts = [0, *accumulate(0 if reads_stream else os.path.getsize(name) for name in plan.files)]
    chunk_words *= 1 if model and scheduler is None else _LARGE_CHUNK_FACTOR

    def texts_from(state: RunState) -> Generator[bytes | None, None, None]:
        chunks = iter_chunks(plan.inputs, reading, chunk_words, state.file, state.blocks)
        placer = _Placer(plan, task, state, skip_invalid)
        with closing(map_chunks(Worker(model, task, reading), chunks, jobs, scheduler)) as results:
            for chunk, result in results:
                yield from placer.texts(chunk, result)
                yield None
                done = starts[state.file] + chunk.position
                report(state.counts["words"], done / starts[-1] if starts[-1] else None)

    if plan.folder or not (reads_stream or is_stream(plan.target)):
        folder = WorkFolder(plan, task, model, repr((task, reading, skip_invalid, plan.joins_files)))
        with folder.opened(resume) as state, closing(texts_from(state)) as texts:
            folder.write(state, texts)
    elif resume:
        raise GibbsdepError("--resume needs files to read and -o, since a stream cannot be gone over again")
    else:
        with closing(texts_from(state := RunState())) as texts:
            write_stream(plan, task, state, texts)
    _summarise(task, state.counts, state.first_skipped)
    return {"sentences": 0, "words": 0, "skipped": 0} | state.counts


def map_chunks(
    worker: Worker, chunks: Iterator[Chunk], jobs: int, scheduler: Any = None
) -> Generator[tuple[Chunk, ChunkResult], None, None]:
    if scheduler is not None:
        try:
            from gibbsdep.corpus.cluster import map_on_cluster
        except ImportError:
            raise GibbsdepError(
                "--scheduler needs the extra gibbsdep[dask]: pip install distributed"
            ) from None
        yield from map_on_cluster(worker, chunks, scheduler)
        return
    ahead: list[Chunk] = []
    for chunk in chunks:
        ahead.append(chunk)
        if len(ahead) > _SMALL_INPUT_CHUNKS:
            from gibbsdep.corpus.processes import map_in_processes

            yield ahead[0], worker(ahead[0].blocks)  # compiles the kernels, once for all workers
            yield from map_in_processes(worker, chain(ahead[1:], chunks), jobs)
            return
        if jobs == 1 or chunk.needs_flush:
            yield from ((each, worker(each.blocks)) for each in ahead)
            ahead = []
    yield from ((each, worker(each.blocks)) for each in ahead)


class _Placer:
    """It keeps the run's state in step with the texts that it gives, and raises each fault in its turn."""

    def __init__(self, plan: FilePlan, task: Task, state: RunState, skip_invalid: bool) -> None:
        self._plan, self._task, self._state, self._skip_invalid = plan, task, state, skip_invalid
        self._doc_ids, self._odd_columns = DuplicateIds(), set[str]()

    def texts(self, chunk: Chunk, done: ChunkResult) -> Iterator[bytes]:
        state, by_block = self._state, iter(done.blocks)
        for part in chunk.parts:
            if isinstance(part, FileEnd):
                yield from self._end_file(part)
                continue
            outcomes, guesses = next(by_block)
            yield from self._block_text(part, outcomes)
            state.blocks, state.guesses = state.blocks + 1, guesses | state.guesses
            for row in part.rows if isinstance(part, RowBlock) else ():
                if isinstance(row, Document):
                    self._doc_ids.add(row.id, row.source, row.line)
                    state.counts.update(["documents", *["empty_documents"] * (not row.text.strip())])
        state.counts.update(done.counts)
        for column, message in done.mismatches:
            if column not in self._odd_columns:
                self._odd_columns.add(column)
                warnings.warn(message, GibbsdepWarning, stacklevel=2)

    def _block_text(self, block: AnyBlock, outcomes: list[Outcome]) -> Iterator[bytes]:
        state, plan, task, texts = self._state, self._plan, self._task, list[str]()
        source, is_from_text = spelled_out(block.source), not isinstance(block, Block)
        file = 1 if plan.folder else state.file + 1
        for each in outcomes:
            if not isinstance(each, RowError):  # which has no place in the output, and so takes no number
                state.position, state.serial = state.position + 1, state.serial + 1
            if isinstance(each, FormatError):
                if not self._skip_invalid:
                    yield "".join(texts).encode()  # a stream gets all that came before the fault
                    raise each
                state.counts.update(["skipped", *["skipped_rows"] * isinstance(each, RowError)])
                state.first_skipped = state.first_skipped or str(each)
                texts.append(each.text * task.rewrites_input)
            elif each:
                result, own_id, doc_id = each
                sent_id = str(state.serial) if is_from_text else own_id
                place = Place(source, file, state.position, state.serial, doc_id, sent_id, is_from_text)
                text = task.text_of(result, place)
                opens_file = plan.joins_files and state.position == 1 and task.format == "conllu"
                texts.append(_with_newdoc(text, doc_id) if opens_file else text)
        yield "".join(texts).encode()

    def _end_file(self, end: FileEnd) -> Iterator[bytes]:
        if end.error:
            raise end.error
        state = self._state
        warn_of_guesses(name_of(self._plan.files[state.file]), state.guesses | end.guesses)
        yield b""  # an empty input has an output too
        state.file, state.blocks, state.position, state.guesses = state.file + 1, 0, 0, {}
        if self._plan.folder:
            state.serial = state.length = state.checksum = 0
            self._doc_ids = DuplicateIds()


def _with_newdoc(text: str, doc_id: str) -> str:
    """A sentence with no comments gets none, since it may be CoNLL-X, which allows none."""
    if not text.startswith("#") or NEWDOC.search(text):
        return text
    at = text.index("\n") + 1 if COLUMNS_COMMENT.match(text) else 0
    return f"{text[:at]}{newdoc_comment(doc_id)}\n{text[at:]}"


def _summarise(task: Task, counts: Counter[str], first_skipped: str) -> None:
    task.summarise(counts)
    if counts["skipped"]:
        rows, fate = counts["skipped_rows"], "copied through unparsed" if task.rewrites_input else "left out"
        kinds = [(counts["skipped"] - rows, "sentence", fate), (rows, "row", "left out")]
        what = (f"{n:,} broken {kind}{'s were' if n > 1 else ' was'} {fate}" for n, kind, fate in kinds if n)
        warnings.warn(f"{', and '.join(what)}. The first: {first_skipped}", GibbsdepWarning, stacklevel=4)
    if empty := counts["empty_documents"]:
        notice = f"Documents with no text, and so no output: {empty:,} of {counts['documents']:,}."
        logging.getLogger("gibbsdep").info(notice)
