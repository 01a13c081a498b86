"""The self-contained HTML page of `inspect`, `audit` and `demo`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from gibbsdep.auditing.findings import Finding
from gibbsdep.display.page.document import write_document
from gibbsdep.display.page.records import (
    ExplanationRequest,
    Record,
    StringTable,
    explanation_record,
    head_requests,
    parse_records,
)
from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.conventions import choose_convention
from gibbsdep.files import StrPath
from gibbsdep.inference.options import ParseOptions
from gibbsdep.model.model import Model
from gibbsdep.parser import model_of
from gibbsdep.posterior import Posterior
from gibbsdep.reporting.progress import Progress
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.auditing.cross_validation import Audit

#: An explanation takes time in proportion to `_OVERHEAD` + its sentence's length; `_BUDGET` bounds the sum.
_BUDGET, _OVERHEAD = 250_000, 30


def write_page(
    model: Model,
    sentences: Sequence[Sentence],
    path: StrPath | None,
    options: ParseOptions,
    first: int = 1,
    progress: Progress | None = None,
) -> None:
    """The page opens at the sentence in position `first`."""
    if not sentences:
        raise GibbsdepError("the input has no sentences, so there is nothing to inspect")
    page = _Page(dict(enumerate(sentences, 1)), options)
    page.add(model, [*page.sentences])
    page.explain([request for record in page.records.values() for request in head_requests(record)], progress)
    page.write(path, first=first)


def write_audit_page(report: "Audit", path: StrPath, most: int, seed: int) -> None:
    """The `most` most suspect findings, each sentence as parsed by the fold model that never saw it."""
    findings, page = report.findings[:most], _Page(report.sentences, ParseOptions(seed=seed))
    judges = {finding.sentence: report.judges[finding.sentence] for finding in findings if finding.word}
    for judge in dict.fromkeys(judges.values()):
        page.add(model_of(judge), [position for position, own in judges.items() if own is judge])
    page.explain([request for finding in findings if (request := _request(finding, report))])
    counts = {"found": len(report.findings), "read": len(report.sentences)}
    page.write(path, audit={"findings": [*map(asdict, findings)]} | counts)


class _Page:
    """It gathers the records of a file's sentences. Each dictionary is by position in that file."""

    def __init__(self, sentences: dict[int, Sentence], options: ParseOptions) -> None:
        self.sentences, self.records = sentences, dict[int, Record]()
        self._options, self._strings, self._models = options, StringTable(), dict[int, Model]()
        self._convention = choose_convention(None, [*sentences.values()])

    def add(self, model: Model, positions: list[int]) -> None:
        own = [self.sentences[position] for position in positions]
        parses = parse_records(model, own, self._options, self._convention, self._strings)
        for position, (record, _) in zip(positions, parses, strict=True):
            self.records[position], self._models[position] = record | {"position": position}, model

    def explain(self, requests: list[ExplanationRequest], progress: Progress | None = None) -> None:
        """Add the most urgent explanations, as many as the budget allows."""
        chosen: dict[int, list[ExplanationRequest]] = defaultdict(list)
        spent = 0
        for request in sorted(requests, key=lambda request: -request.priority):
            spent += _OVERHEAD + len(self.sentences[request.position])
            if spent > _BUDGET:
                break
            chosen[request.position].append(request)
        for done, position in enumerate(filter(chosen.__contains__, self.records), 1):
            posterior = Posterior(self._models[position], self.sentences[position], self._options)
            for _, word, head, rival, _ in chosen[position]:
                explanation = explanation_record(posterior, word, head, rival, self._strings)
                self.records[position]["explanations"][word] = explanation
            if progress:
                progress("Explaining", done / len(chosen))

    def write(self, path: StrPath | None, **more: Any) -> None:
        source, records = next(iter(self.sentences.values())).source, [*self.records.values()]
        write_document({"source": source, "sentences": records, "strings": [*self._strings], **more}, path)


def _request(finding: Finding, report: "Audit") -> ExplanationRequest | None:
    word, head, rival = finding.word, finding.suggestion, finding.annotated
    if not (word and isinstance(head, int) and isinstance(rival, int)):
        return None
    is_possible = rival not in (word, head) and 0 <= rival <= len(report.sentences[finding.sentence])
    return ExplanationRequest(finding.sentence, word, head, rival, finding.suspicion) if is_possible else None
