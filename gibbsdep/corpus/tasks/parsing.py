"""The tasks of `gibbsdep parse` and `sample`, and the former as a function."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal, Unpack

from gibbsdep.corpus.reading import InputKind, InputOptions
from gibbsdep.corpus.runner import run
from gibbsdep.corpus.task import Place, Task
from gibbsdep.corpus.tasks.tables import TABLE_FORMATS, TableTask, as_json
from gibbsdep.files import StrPath
from gibbsdep.files.overwriting import choose_format
from gibbsdep.inference import shortfalls
from gibbsdep.inference.options import ParseKeywords, ParseOptions
from gibbsdep.inference.parsing import parse_and_sample, parse_batch
from gibbsdep.inference.text_input import Abbreviations
from gibbsdep.model.model import Model
from gibbsdep.parser import Parser, model_of
from gibbsdep.treebank.metadata import as_sample
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.word_table import PROBABILITY_COLUMNS, WORD_COLUMNS, probability_columns, word_columns


@dataclass(frozen=True)
class ParseTask(Task):
    samples: int = 0  #: if not 0, a sentence gives so many samples in place of its parse

    @property
    def rewrites_input(self) -> bool:
        return self.format == "conllu" and not self.samples

    @property
    def shows_probabilities(self) -> bool:
        return self.options.confidence or self.samples > 0

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[Any]:
        if self.samples:
            drawn = parse_and_sample(model, sentences, self.options, self.samples)
            return [self.result_of(samples) for _, samples in drawn]
        return [self.result_of([tree]) for tree in parse_batch(model, sentences, self.options, counts)]

    def summarise(self, counts: Counter[str]) -> None:
        for line in shortfalls.summary(counts):
            logging.getLogger("gibbsdep").warning(line)

    def result_of(self, trees: list[Sentence]) -> Any:
        if not self.samples:
            return str(trees[0])
        return "".join(str(as_sample(tree, number)) for number, tree in enumerate(trees, 1))


class WordTableTask(TableTask, ParseTask):
    """The columns of `gibbsdep.to_table`."""

    def names(self) -> Sequence[str]:
        return (
            WORD_COLUMNS[2:]
            + PROBABILITY_COLUMNS * self.options.confidence
            + ("sample",) * bool(self.samples)
        )

    def columns(self, tree: Sentence, number: int) -> list[Any]:
        probabilities = probability_columns(tree) if self.options.confidence else []
        return word_columns(tree) + probabilities + [[number] * len(tree)] * bool(self.samples)

    def result_of(self, trees: list[Sentence]) -> Any:
        tables = (self.columns(tree, number) for number, tree in enumerate(trees, 1))
        return self.rows(chain.from_iterable(zip(*table, strict=True) for table in tables))


class JsonLinesTask(WordTableTask):
    """A line for each sentence, with a list under each name."""

    def result_of(self, trees: list[Sentence]) -> tuple[int, str]:
        tables = [self.columns(tree, number) for number, tree in enumerate(trees, 1)]
        columns = [[*chain(*parts)] for parts in zip(*tables, strict=True)] if tables[1:] else tables[0]
        return len(columns[0]), self.rows([columns])[0]

    def text_of(self, result: Any, place: Place) -> str:
        length, rest = result
        ids = as_json({"doc_id": [place.doc_id] * length, "sent_id": [place.name] * length})
        return f"{ids[:-1]},{rest}}}\n"


PARSE_TASKS: dict[str, type[ParseTask]] = {
    "conllu": ParseTask,
    **dict.fromkeys(TABLE_FORMATS, WordTableTask),
    "jsonl": JsonLinesTask,
}


def parse_files(
    parser: Parser,
    inputs: StrPath | Iterable[StrPath],
    output: StrPath | None = None,
    *,
    jobs: int = 1,
    scheduler: Any = None,
    resume: bool = False,
    overwrite: bool = False,
    encoding: str | None = None,
    skip_invalid: bool = False,
    input: InputKind = "auto",
    ranges: bool = False,
    abbreviations: Abbreviations = None,
    text_column: str | int | None = None,
    id_column: str | int | None = None,
    format: Literal["conllu", "csv", "tsv", "xlsx", "jsonl"] | None = None,
    **options: Unpack[ParseKeywords],
) -> dict[str, int]:
    """Parse files or folders of any size, as `gibbsdep parse` does.

    Args:
        parser: from `train` or `load`.
        inputs: one or more files or folders; `"-"` is stdin.
        output: a file, or a folder that mirrors the inputs; None is stdout.
        jobs: processes, -1 for all cores. The output does not depend on it.
        scheduler: a Dask scheduler's address; or a `distributed.Client` or a cluster, which stays open.
        resume: go on where the same call was broken off.
        overwrite: replace the output even if it may be somebody's work.
        encoding: that of the input, if it is not UTF-8.
        skip_invalid: go on after a broken sentence or row, and count them.
        input: `"auto"`, `"conllu"`, or a `layout` of `Parser.parse_text`.
        ranges: as for `Parser.parse_text`.
        abbreviations: as for `Parser.parse_text`.
        text_column: in a table of documents, the name of the texts' column, or its number from 1.
        id_column: the same for the documents' ids.
        format: `"conllu"`, or a table of words. Default: the one that the output's name says, or CoNLL-U.
        **options: as for `Parser.parse`.

    Returns:
        The numbers of `sentences` and `words` parsed, and of sentences and rows `skipped`; and, where
        they are not zero, of a table's `documents`, `empty_documents` and `skipped_rows`, and those of
        `Parser.parse`'s `counts`.

    Raises:
        GibbsdepError: for a bad input or option, or an output that would replace somebody's work.

    Examples:
        >>> gibbsdep.parse_files(gibbsdep.load("my.model"), "test.conllu", "parsed.conllu")["sentences"]
        44
    """
    chosen = choose_format(output, list(PARSE_TASKS), format)
    reading = InputOptions(input, encoding, ranges, abbreviations, text_column, id_column)
    task = PARSE_TASKS[chosen](ParseOptions(**options), chosen)
    return run(
        model_of(parser), task, inputs, output, reading, jobs, scheduler, resume, overwrite, skip_invalid
    )
