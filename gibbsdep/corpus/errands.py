"""Chunks for workers that can see the inputs and the output folder: paths and byte ranges, and no text."""

import os
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path

from gibbsdep.corpus.chunks import CHARACTERS_IN_A_WORD, WORK_OF_A_FILE, Chunk, Cursor, chunks_of
from gibbsdep.corpus.plan import Plan, is_named_as_treebank
from gibbsdep.corpus.reading import InputOptions
from gibbsdep.corpus.sections import Section, cuttable_kind, next_cut
from gibbsdep.files import is_compressed_name, size_and_time

#: The work of a full chunk of errands, in ordinary chunks: several seconds, beside which sending it is cheap.
CHUNKS_IN_ERRAND = 64
#: About so many workers can be kept busy with text that passes through the client.
_WORKERS_FED = 12
_BYTES_IN_A_ROW = 70
_COMPRESSION = 4


class OutOfSight(Exception):
    """A worker was sent on an errand to files that it cannot see."""


class BadCut(Exception):
    """An errand failed in the named file, which was cut as UTF-8 and may be in another encoding after all."""


@dataclass(frozen=True)
class Errand:
    """A section that a worker reads itself, and whose output it writes itself."""

    section: Section
    reading: InputOptions
    chunk_words: int
    stamp: list[int]  #: the input's size and time, as the client sees them
    part: str  #: where the output goes, in a folder that was made for this run alone
    final: str | None  #: or where it goes at once, if it is all of an output
    assumes_utf8: bool

    def is_in_sight(self) -> bool:
        """Whether this machine has the client's own files under these paths."""
        can_write = os.access(os.path.dirname(self.part), os.W_OK)
        can_read = os.access(self.section.path, os.R_OK)
        return can_write and can_read and size_and_time(self.section.path) == self.stamp


class Errands:
    """The rest of a run, as chunks. A large file that cannot be cut by its bytes still comes as text."""

    def __init__(
        self,
        plan: Plan,
        folder: Path,
        reading: InputOptions,
        chunk_words: int,
        count_workers: Callable[[], int],
    ) -> None:
        self._plan, self._reading, self._chunk_words = plan, reading, chunk_words
        self._count_workers = count_workers
        self._folder = os.path.abspath(folder / f"run-{os.urandom(8).hex()}")
        os.mkdir(self._folder)
        #: The inputs that are not to be cut again.
        self.uncuttable: set[str] = set()
        self._batch: list[Errand] = []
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
        name, size = self._plan.inputs[start.file], stamp[0]
        rest, density = start.rest_of(name, os.path.abspath(name)), _words_per_byte(name)
        is_large = (size - rest.start) * density > self._target()
        may_cut = is_large and not start.blocks and name not in self.uncuttable
        kind = cuttable_kind(name, self._reading) if may_cut else None
        if kind:
            density = 1 / (_BYTES_IN_A_ROW if kind == "conllu" else CHARACTERS_IN_A_WORD)
        while kind and (end := next_cut(name, rest.start + int(self._target() / density), kind)):
            section = rest._replace(end=end, is_utf8=True)
            yield from self._add(start.file, section, stamp, (end - rest.start) * density)
            rest = rest._replace(start=end, is_utf8=True)
        work = (size - rest.start) * density
        if not start.blocks and work <= max(2 * self._target(), self._all_work / _WORKERS_FED):
            yield from self._add(start.file, rest, stamp, work)
            return True
        yield from self._flush()
        if rest.start > start.offset:  # its encoding depends on what the sections before it turn out to hold
            return False
        self._work_left -= work
        yield from chunks_of([rest], self._reading, self._chunk_words, start.blocks)
        return True

    def _target(self) -> float:
        """Chunks shrink towards the end of the run, so that all workers finish together."""
        fair = self._work_left / (2 * max(1, self._count_workers()))
        return min(max(fair, self._chunk_words), CHUNKS_IN_ERRAND * self._chunk_words)

    def _add(self, file: int, section: Section, stamp: list[int], work: float) -> Iterator[Chunk]:
        plan, part = self._plan, os.path.join(self._folder, f"{file}-{section.start}-{section.end}")
        # An errand may be run twice, and so it must not replace its own input.
        is_final = plan.folder and not section.start and section.end is None and not plan.is_in_place(file)
        final = os.path.abspath(plan.outputs[file]) if is_final else None
        assumes_utf8 = section.is_utf8 and section.name not in self.uncuttable
        errand = Errand(section, self._reading, self._chunk_words, stamp, part, final, assumes_utf8)
        self._batch.append(errand)
        self._work_in_batch += work + WORK_OF_A_FILE
        self._work_left -= work
        if self._work_in_batch >= self._target():
            yield from self._flush()

    def _flush(self) -> Iterator[Chunk]:
        batch, self._batch, self._work_in_batch = self._batch, [], 0
        if batch:
            yield Chunk(batch)


def _words_per_byte(name: str) -> float:
    """A guess from the name alone, since opening every small file would keep the client busy."""
    unpacked = _COMPRESSION if is_compressed_name(name) else 1
    return unpacked / (_BYTES_IN_A_ROW if is_named_as_treebank(name) else CHARACTERS_IN_A_WORD)
