"""The tasks of `gibbsdep count`. Their results are lines of JSON, which become one table at the end."""

import hashlib
import json
import tempfile
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np

from gibbsdep.corpus.task import Place, json_values
from gibbsdep.corpus.tasks.searching import RequestTask, marked_context
from gibbsdep.corpus.tasks.tables import TABLE_FORMATS, write_table
from gibbsdep.display.count_page import count_page
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.reporting.terminal import printable
from gibbsdep.searching import sheets
from gibbsdep.searching.counts import (
    Tally,
    count_rows,
    document_group,
    per_1000,
    tally_of,
    warn_of_undefined_keys,
)
from gibbsdep.searching.intervals import SentenceMeasures, corrected_count, draw
from gibbsdep.searching.matcher import matcher_of
from gibbsdep.searching.matches import Analyses
from gibbsdep.treebank.problems import FormatError
from gibbsdep.treebank.sentence import Sentence

_LEAST_CANDIDATE = 0.05
_MOST_MISSES = 3  # in one sentence, before a typing slip is likelier


@dataclass(frozen=True, kw_only=True)
class CountTask(RequestTask):
    keys: Sequence[str] = ()
    #: Further columns that are the same in every row.
    scores: dict[str, float | None] = field(default_factory=dict)

    def process(self, model: Any, sentences: list[Sentence], counts: Counter[str]) -> list[Any]:
        """The first sentence's result is the tally of them all."""
        tally = tally_of(self.request, self.keys, filter(None, self.analyses(model, sentences, counts)))
        return [json.dumps([*tally.items()]), *[None] * len(sentences)][: len(sentences)]

    def text_of(self, result: Any, place: Place) -> str:
        return f"{result}\n"

    def write(self, texts: Iterable[bytes], file: BinaryIO) -> None:
        tally = Tally()
        for items in json_values(texts):
            tally.update({tuple(key): amount for key, amount in items})
        self.write_rows(file, count_rows(self.keys, tally))

    def write_rows(self, file: BinaryIO, rows: list[dict[str, Any]]) -> None:
        rows = [row | self.scores for row in rows]
        names = list(rows[0]) if rows else [*self.keys, "count", "words", "per_1000"]
        cells = [names, *([*map(_shown, row.values())] for row in rows)]
        if self.format in TABLE_FORMATS:
            write_table(file, self.format, names, (row.values() for row in rows))
        elif self.format == "html":
            file.write(count_page(self.request.text, self.keys, rows, cells).encode())
        else:
            formats = [
                f"{'<' if at < len(self.keys) else '>'}{max(map(len, column))}"
                for at, column in enumerate(zip(*cells, strict=True))
            ]
            file.writelines(("  ".join(map(format, row, formats)) + "\n").encode() for row in cells)


def _shown(value: Any) -> str:
    return "-" if value is None else f"{value:.2f}" if isinstance(value, float) else printable(str(value))


class _SentenceRecord(NamedTuple):
    doc_id: str
    sent_id: str
    text: str
    candidates: str
    group: list[str]
    words: int
    matches: int  #: in the best tree
    #: The mean and the standard deviation of the samples' counts.
    expected: float
    spread: float


class _SentenceTask(CountTask):
    """`--draw` and `--checked` go over the sentences twice, so a record of each is kept in a file."""

    def process(self, model: Any, sentences: list[Sentence], counts: Counter[str]) -> list[Any]:
        selects, analyses = matcher_of(self.request).selects, self.analyses(model, sentences, counts)
        return [self._record(each) if each and selects(each.tree) else None for each in analyses]

    def _record(self, analyses: Analyses) -> list[Any]:
        tree, matcher = analyses.tree, matcher_of(self.request)
        in_tree, (mean, spread) = len(matcher.find(tree)), analyses.count_moments(matcher)
        matches = analyses.matches(matcher, _LEAST_CANDIDATE) if mean else []
        candidates = " | ".join(f"{marked_context(each)[1]} ({each.probability:.2f})" for each in matches)
        group = document_group(self.request, self.keys, tree)
        return [tree.text, candidates, group, len(tree), in_tree, mean, spread]

    def text_of(self, result: Any, place: Place) -> str:
        return json.dumps([place.doc_id, place.name, *result]) + "\n"

    def write(self, texts: Iterable[bytes], file: BinaryIO) -> None:
        def numbers() -> Iterator[tuple[float, ...]]:
            for each in _records(spool):
                digest.update(f"{each.text}\n".encode())
                yield each.words, each.expected, each.spread

        digest = hashlib.sha256()
        with tempfile.TemporaryFile() as spool:
            spool.writelines(texts)
            measures = SentenceMeasures(*np.fromiter(numbers(), (float, 3)).T)
            if not len(measures.words):
                raise GibbsdepError("the input has no sentences, so there is nothing to check")
            self.conclude(file, spool, digest.hexdigest()[: sheets.DIGEST_LENGTH], measures)

    def conclude(self, file: BinaryIO, spool: IO[bytes], corpus: str, measures: SentenceMeasures) -> None:
        """`corpus` is a digest of the sentences."""
        raise NotImplementedError


def _records(spool: IO[bytes]) -> Iterator[_SentenceRecord]:
    spool.seek(0)
    return (_SentenceRecord(*json.loads(line)) for line in spool)


@dataclass(frozen=True, kw_only=True)
class DrawTask(_SentenceTask):
    rows_wanted: int

    def conclude(self, file: BinaryIO, spool: IO[bytes], corpus: str, measures: SentenceMeasures) -> None:
        sizes, request = measures.sizes(), sheets.request_digest(self.request)
        drawn, thresholds = draw(
            sizes, self.rows_wanted, np.random.default_rng([self.options.seed, int(corpus + request, 16)])
        )
        codes = {
            number: sheets.RowCode(rank, len(drawn), number, sizes[number], threshold, request, corpus)
            for rank, (number, threshold) in enumerate(zip(drawn.tolist(), thresholds, strict=True), 1)
        }
        records = {number: each for number, each in enumerate(_records(spool)) if number in codes}
        write_table(
            file,
            self.format,
            sheets.SHEET_COLUMNS,
            ([*records[number][:4], None, str(code)] for number, code in codes.items()),
        )


@dataclass(frozen=True, kw_only=True)
class CheckedCountTask(_SentenceTask):
    sheet: sheets.CheckedSheet

    @property
    def other_inputs(self) -> list[str]:
        return [*super().other_inputs, self.sheet.name]

    def conclude(self, file: BinaryIO, spool: IO[bytes], corpus: str, measures: SentenceMeasures) -> None:
        codes, truths, *_ = zip(*self.sheet.rows, strict=True)
        if any(code.corpus != corpus for code in codes):
            raise GibbsdepError(
                f"{self.sheet.name}: this sheet was drawn from another corpus, or one that was split into "
                "other sentences; give the inputs, the model and the options that you gave to --draw"
            )
        checked, sizes = [code.sentence for code in codes], measures.sizes()
        sizes[checked] = [code.size for code in codes]  # as they were drawn, even if the samples differ now
        chances, known = np.minimum(1, sizes * codes[-1].threshold), np.full(len(sizes), np.nan)
        known[checked] = truths
        members, counts, rows = defaultdict[tuple, list[int]](list), Counter[tuple](), []
        checked_rows = dict(zip(checked, self.sheet.rows, strict=True))
        for number, record in enumerate(_records(spool)):
            if number in checked_rows:
                self._compare(checked_rows[number], record)
            members[tuple(record.group)].append(number)
            counts[tuple(record.group)] += record.matches
        for group, own in sorted(members.items()):
            row = dict(zip(self.keys, group, strict=True)) | {"count": counts[group]}
            of_group = SentenceMeasures(*(column[own] for column in measures))
            rows.append(row | _corrected_columns(of_group, chances[own], known[own]))
        warn_of_undefined_keys(self.keys, rows)
        self.write_rows(file, rows)

    def _compare(self, row: sheets.CheckedRow, record: _SentenceRecord) -> None:
        """A spreadsheet may have changed a row's id or its text, but hardly both."""
        if row.shown and not {*row.shown} & {record.sent_id, record.text.strip()}:
            cause = "this row's code belongs to another sentence, as when a sort leaves out a column"
            raise FormatError(
                f"{cause}; undo that, or draw the sheet again and copy your answers",
                self.sheet.name,
                row.line,
            )
        if row.matches > record.expected + _MOST_MISSES:
            cause = f"{row.matches} matches are far more than the parser found, and weigh much in the count"
            warnings.warn(
                f"{self.sheet.name}:{row.line}: {cause}; is it a slip?", GibbsdepWarning, stacklevel=2
            )


def _corrected_columns(measures: SentenceMeasures, chances: np.ndarray, truths: np.ndarray) -> dict[str, Any]:
    words, bounds = int(measures.words.sum()), corrected_count(measures, chances, truths)._asdict()
    return {
        "words": words,
        "expected": round(float(measures.expected.sum()), 2),
        "checked": int(np.isfinite(truths).sum()),
        **{name: round(value, 2) for name, value in bounds.items()},
        **{f"{name}_per_1000": per_1000(value, words) for name, value in bounds.items()},
    }
