"""Input splits, as in MapReduce: workers that share the client's files get byte ranges instead of text."""

import os
import re
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path

from gibbsdep.corpus.chunks import CHARACTERS_IN_A_WORD, WORK_OF_A_FILE, ByteRange, Chunk, Cursor, chunks_of
from gibbsdep.corpus.plan import FilePlan, is_named_as_treebank
from gibbsdep.corpus.reading import InputKind, InputOptions, content_of
from gibbsdep.corpus.task import Task
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import is_compressed_name, size_and_time
from gibbsdep.treebank.blocks import BYTES_BEFORE_SENTENCE
from gibbsdep.treebank.text import TextStream

#: The work of a full split, in ordinary chunks: several seconds, beside which scheduling it is cheap.
CHUNKS_IN_SPLIT = 64
_WORKERS_ONE_CLIENT_FEEDS = 12  # if it must send them the text
_BYTES_IN_A_ROW = 70
_COMPRESSION_RATIO = 4
_BYTES_BEFORE_PARAGRAPH, _BYTES_BEFORE_LINE = re.compile(rb"\n\r?\n"), re.compile(rb"\n")
#: How far the search for a boundary looks, at first and at most.
_SEARCH_BYTES = (1 << 13, 1 << 20)


class FilesNotShared(Exception):
    """A worker cannot see the input or the output folder of its split."""


class SplitFailed(Exception):
    """A split of the named file failed. The file was split as UTF-8, and may be in another encoding."""


@dataclass(frozen=True)
class InputSplit:
    """A byte range that a worker reads itself, and whose output it writes itself."""

    byte_range: ByteRange
    chunk_words: int
    size_and_time: list[int]  #: of the input, as the client sees it
    shard: str  #: the file for the output, in a folder that was made for this run alone
    final: str | None  #: or the output's own name, if this split makes all of it
    assumes_utf8: bool

    def files_are_shared(self) -> bool:
        """Whether this machine has the client's own files under these paths."""
        path, can_write = self.byte_range.path, os.access(os.path.dirname(self.shard), os.W_OK)
        return can_write and os.access(path, os.R_OK) and size_and_time(path) == self.size_and_time


class SplitPlanner:
    """The rest of a run, as chunks of splits. A large file that cannot be split still comes as text."""

    def __init__(
        self,
        plan: FilePlan,
        task: Task,
        folder: Path,
        reading: InputOptions,
        chunk_words: int,
        count_workers: Callable[[], int],
    ) -> None:
        self._plan, self._reading, self._chunk_words = plan, reading, chunk_words
        self._task, self._count_workers = task, count_workers
        self._folder = os.path.abspath(folder / f"run-{os.urandom(8).hex()}")
        os.mkdir(self._folder)
        #: The inputs that are not to be split again.
        self.unsplittable: set[str] = set()
        self._batch: list[InputSplit] = []
        self._work_in_batch = self._work_left = self._all_work = 0.0

    def chunks(self, start: Cursor) -> Iterator[Chunk]:
        """They may stop short of the end: ask again once all their results are in."""
        self._batch, self._work_in_batch = [], 0
        names = self._plan.inputs[start.file :]
        stamps = [size_and_time(name) for name in names]
        work = sum(size * _words_per_byte(name) for name, (size, _) in zip(names, stamps, strict=True))
        self._work_left = self._all_work = work - start.offset * _words_per_byte(names[0])
        for file, stamp in enumerate(stamps, start.file):
            is_covered = yield from self._chunks_of_file(start if file == start.file else Cursor(file), stamp)
            if not is_covered:
                return
        yield from self._flush()

    def _chunks_of_file(self, start: Cursor, stamp: list[int]) -> Generator[Chunk, None, bool]:
        """Returns whether they reach the file's end. `stamp` is its size and time."""
        name, size = self._plan.inputs[start.file], stamp[0]
        rest, words_per_byte = (
            start.rest_of_file(self._plan)._replace(path=os.path.abspath(name)),
            _words_per_byte(name),
        )
        is_large = (size - rest.start) * words_per_byte > self._chunk_work()
        may_cut = is_large and not start.blocks and name not in self.unsplittable
        kind = _splittable_kind(name, self._reading, self._task) if may_cut else None
        if kind:
            words_per_byte = 1 / (_BYTES_IN_A_ROW if kind == "conllu" else CHARACTERS_IN_A_WORD)
        while kind and (
            end := _next_boundary(name, rest.start + int(self._chunk_work() / words_per_byte), kind)
        ):
            byte_range = rest._replace(end=end, is_utf8=True)
            yield from self._add(start.file, byte_range, stamp, (end - rest.start) * words_per_byte)
            rest = rest._replace(start=end, is_utf8=True)
        work = (size - rest.start) * words_per_byte
        if not start.blocks and work <= max(
            2 * self._chunk_work(), self._all_work / _WORKERS_ONE_CLIENT_FEEDS
        ):
            yield from self._add(start.file, rest, stamp, work)
            return True
        yield from self._flush()
        if rest.start > start.offset:  # its encoding depends on what the splits before it turn out to hold
            return False
        self._work_left -= work
        yield from chunks_of([rest], self._reading, self._chunk_words, start.blocks)
        return True

    def _chunk_work(self) -> float:
        """Chunks shrink towards the end of the run, so that all workers finish together."""
        half_a_share = self._work_left / (2 * max(1, self._count_workers()))
        return min(max(half_a_share, self._chunk_words), CHUNKS_IN_SPLIT * self._chunk_words)

    def _add(self, file: int, byte_range: ByteRange, stamp: list[int], work: float) -> Iterator[Chunk]:
        plan, shard = self._plan, os.path.join(self._folder, f"{file}-{byte_range.start}-{byte_range.end}")
        # A split may be run twice, and so it must not replace its own input.
        is_final = (
            plan.folder and not byte_range.start and byte_range.end is None and not plan.is_in_place(file)
        )
        final = os.path.abspath(plan.outputs[file]) if is_final else None
        assumes_utf8 = byte_range.is_utf8 and byte_range.name not in self.unsplittable
        split = InputSplit(byte_range, self._chunk_words, stamp, shard, final, assumes_utf8)
        self._batch.append(split)
        self._work_in_batch += work + WORK_OF_A_FILE
        self._work_left -= work
        if self._work_in_batch >= self._chunk_work():
            yield from self._flush()

    def _flush(self) -> Iterator[Chunk]:
        batch, self._batch, self._work_in_batch = self._batch, [], 0
        if batch:
            yield Chunk(batch)


def _words_per_byte(name: str) -> float:
    """A guess from the name alone, since opening every small file would keep the client busy."""
    unpacked = _COMPRESSION_RATIO if is_compressed_name(name) else 1
    return unpacked / (_BYTES_IN_A_ROW if is_named_as_treebank(name) else CHARACTERS_IN_A_WORD)


def _splittable_kind(path: str, reading: InputOptions, task: Task) -> InputKind | None:
    """What the file holds; None unless it is uncompressed UTF-8 whose parts need nothing from before them."""
    try:
        stream = TextStream(path, reading.encoding)
        content = content_of(stream, reading)
        stream.start(bool)
    except GibbsdepError:  # raised again in the file's turn
        return None
    if stream.is_compressed or not stream.reads_utf8:
        return None
    if content == "conllu" and not task.shows_doc_ids:
        return "conllu"
    return reading.layout if content == "text" and not (reading.ranges or task.shows_offsets) else None


def _next_boundary(path: str, offset: int, kind: InputKind) -> int | None:
    """Where the first sentence, paragraph or line after this offset starts, unless that is far off."""
    before = {"conllu": BYTES_BEFORE_SENTENCE, "text": _BYTES_BEFORE_PARAGRAPH}.get(kind, _BYTES_BEFORE_LINE)
    with open(path, "rb", buffering=0) as file:
        for size in _SEARCH_BYTES:
            file.seek(offset)
            window = file.read(size)
            for found in before.finditer(window, 0, len(window) - 4):
                if window[found.end() : found.end() + 4].decode(errors="ignore")[:1].strip():
                    return offset + found.end()
    return None
