"""The self-contained HTML page of `inspect`, `audit` and `demo`."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from gibbsdep.auditing.findings import Finding
from gibbsdep.display.page.document import write_document
from gibbsdep.display.page.explanations import ExplanationRequest, add_explanations, head_requests
from gibbsdep.display.page.records import Record, StringTable, sentence_records
from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.conventions import choose_convention
from gibbsdep.files import StrPath
from gibbsdep.inference.options import ParseOptions
from gibbsdep.parser import Parser, model_of
from gibbsdep.posterior import Posterior
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.auditing.cross_validation import Audit


def write_page(
    parser: Parser,
    sentences: Sequence[Sentence],
    path: StrPath | None,
    options: ParseOptions,
    *,
    first: int = 1,
    advance: Callable[[int], None] = lambda sentences: None,
) -> None:
    """The page opens at the sentence in position `first`. `advance` is told of the sentences done."""
    if not sentences:
        raise GibbsdepError("the input has no sentences, so there is nothing to inspect")
    model, strings, convention = model_of(parser), StringTable(), choose_convention(None, sentences)
    records = sentence_records(model, dict(enumerate(sentences, 1)), options, convention, strings)
    requests = [request for record in records.values() for request in head_requests(record)]
    requests.sort(key=lambda request: -request.priority)

    def posterior(position: int) -> Posterior:
        return Posterior(model, sentences[position - 1], options)

    add_explanations(records, requests, posterior, strings, advance)
    write_document(_contents(sentences[0].source, records, strings) | {"first": first}, path)


def write_audit_page(report: "Audit", path: StrPath, most: int, seed: int) -> None:
    """The `most` most suspect findings, each sentence as parsed by the fold model that never saw it."""
    findings, everything = report.findings[:most], list(report.sentences.values())
    strings, convention, options = StringTable(), choose_convention(None, everything), ParseOptions(seed=seed)
    by_fold_model: dict[Parser, dict[int, Sentence]] = defaultdict(dict)
    for position in {finding.sentence: None for finding in findings if finding.word}:
        by_fold_model[report.judges[position]][position] = report.sentences[position]
    records: dict[int, Record] = {}
    for fold_model, sentences in by_fold_model.items():
        records |= sentence_records(model_of(fold_model), sentences, options, convention, strings)

    def posterior(position: int) -> Posterior:
        return Posterior(model_of(report.judges[position]), report.sentences[position], options)

    requests = [request for finding in findings if (request := _request(finding, report))]
    add_explanations(records, requests, posterior, strings, lambda sentences: None)
    audit = {"findings": [*map(asdict, findings)], "found": len(report.findings), "read": len(everything)}
    write_document(_contents(everything[0].source, records, strings) | {"audit": audit}, path)


def _request(finding: Finding, report: "Audit") -> ExplanationRequest | None:
    word, head, rival = finding.word, finding.suggestion, finding.annotated
    if not (word and isinstance(head, int) and isinstance(rival, int)):
        return None
    is_possible = rival not in (word, head) and 0 <= rival <= len(report.sentences[finding.sentence])
    return ExplanationRequest(finding.sentence, word, head, rival, finding.suspicion) if is_possible else None


def _contents(source: str, records: dict[int, Record], strings: StringTable) -> dict[str, Any]:
    return {"source": source, "sentences": list(records.values()), "strings": list(strings)}
