"""The workers' results, taken in order: each sentence gets its place, and each fault its message."""

import logging
import warnings
from collections.abc import Iterator

from gibbsdep.corpus.chunks import Chunk, FileEnd
from gibbsdep.corpus.journal import RunState
from gibbsdep.corpus.outputs import Outputs
from gibbsdep.corpus.plan import FilePlan
from gibbsdep.corpus.reading import AnyBlock, RowBlock
from gibbsdep.corpus.task import Place, Task
from gibbsdep.corpus.worker import ChunkResult, Outcome
from gibbsdep.errors import GibbsdepWarning
from gibbsdep.files import spelled_out
from gibbsdep.treebank.blocks import Block
from gibbsdep.treebank.documents import Document, DuplicateIds
from gibbsdep.treebank.layout import COLUMNS_COMMENT
from gibbsdep.treebank.metadata import NEWDOC, newdoc_comment
from gibbsdep.treebank.problems import FormatError, warn_of_guesses
from gibbsdep.treebank.table_reader import RowError
from gibbsdep.treebank.text import name_of


class ResultWriter:
    def __init__(self, plan: FilePlan, task: Task, outputs: Outputs, skip_invalid: bool) -> None:
        self._plan, self._task, self._outputs, self._skip_invalid = plan, task, outputs, skip_invalid
        self._state: RunState = outputs.state
        self._doc_ids, self._odd_columns = DuplicateIds(), set[str]()

    def write(self, chunk: Chunk, done: ChunkResult) -> None:
        state, by_block = self._state, iter(done.blocks)
        for part in chunk.parts:
            if isinstance(part, FileEnd):
                self._end_file(part)
                continue
            results, guesses = next(by_block)
            self._outputs.write(self._texts(part, results))
            state.blocks, state.guesses = state.blocks + 1, guesses | state.guesses
            for row in part.rows if isinstance(part, RowBlock) else ():
                if isinstance(row, Document):
                    self._doc_ids.add(row.id, row.source, row.line)
                    state.counts.update(["documents", *["empty_documents"] * (not row.text.strip())])
        state.counts.update(done.counts)
        for column, message in done.mismatches:
            if column not in self._odd_columns:
                self._odd_columns.add(column)
                warnings.warn(message, GibbsdepWarning, stacklevel=4)
        self._outputs.end_chunk()

    def _texts(self, block: AnyBlock, results: list[Outcome]) -> Iterator[str]:
        state, plan, task = self._state, self._plan, self._task
        source, is_from_text = spelled_out(block.source), not isinstance(block, Block)
        file = 1 if plan.folder else state.file + 1
        for each in results:
            if not isinstance(each, RowError):  # which has no place in the output, and so takes no number
                state.position, state.serial = state.position + 1, state.serial + 1
            if isinstance(each, FormatError):
                yield self._skipped(each)
            elif each:
                sent_id = str(state.serial) if is_from_text else each.sent_id
                place = Place(source, file, state.position, state.serial, each.doc_id, sent_id, is_from_text)
                text = task.text_of(each.result, place)
                opens_file = plan.joins_files and state.position == 1 and task.format == "conllu"
                yield _with_newdoc(text, each.doc_id) if opens_file else text

    def _skipped(self, error: FormatError) -> str:
        if not self._skip_invalid:
            raise error
        self._state.counts.update(["skipped", *["skipped_rows"] * isinstance(error, RowError)])
        self._state.first_skipped = self._state.first_skipped or str(error)
        return error.text if self._task.rewrites_input else ""

    def _end_file(self, end: FileEnd) -> None:
        if end.error:
            raise end.error
        state = self._state
        warn_of_guesses(name_of(self._plan.files[state.file]), state.guesses | end.guesses)
        self._outputs.write([])  # an empty input has an output too
        state.file, state.blocks, state.position, state.guesses = state.file + 1, 0, 0, {}
        if self._plan.folder:
            state.serial = state.length = state.checksum = 0
            self._doc_ids = DuplicateIds()

    def summarise(self) -> None:
        counts, log = self._state.counts, logging.getLogger("gibbsdep")
        self._task.summarise(counts)
        if skipped := counts["skipped"]:
            rows, fate = (
                counts["skipped_rows"],
                "copied through unparsed" if self._task.rewrites_input else "left out",
            )
            kinds = [(skipped - rows, "sentence", fate), (rows, "row", "left out")]
            what = ", and ".join(
                f"{n:,} broken {kind}{'s were' if n > 1 else ' was'} {fate}" for n, kind, fate in kinds if n
            )
            warnings.warn(f"{what}. The first: {self._state.first_skipped}", GibbsdepWarning, stacklevel=4)
        if empty := counts["empty_documents"]:
            log.info(f"Documents with no text, and so no output: {empty:,} of {counts['documents']:,}.")
        if counts["not_proven_optimal"]:
            from gibbsdep.inference import shortfalls

            for line in shortfalls.summary(counts):
                log.warning(line)


def _with_newdoc(text: str, doc_id: str) -> str:
    """A sentence with no comments gets none, since it may be CoNLL-X, which allows none."""
    at = text.index("\n") + 1 if COLUMNS_COMMENT.match(text) else 0
    return (
        f"{text[:at]}{newdoc_comment(doc_id)}\n{text[at:]}"
        if text.startswith("#") and not NEWDOC.search(text)
        else text
    )
