"""The self-contained HTML page of `inspect`, `audit` and `demo`."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from gibbsdep.auditing.findings import Finding
from gibbsdep.display.page.document import write_document
from gibbsdep.display.page.reasons import Question, add_explanations, head_questions
from gibbsdep.display.page.records import Names, Record, sentence_records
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
    names, convention = Names(), choose_convention(None, sentences)
    records = sentence_records(parser, dict(enumerate(sentences, 1)), options, convention, names)
    questions = [question for record in records.values() for question in head_questions(record)]
    questions.sort(key=lambda question: -question.interest)

    def posterior(position: int) -> Posterior:
        return Posterior(model_of(parser), sentences[position - 1], options)

    add_explanations(records, questions, posterior, names, advance)
    write_document(_contents(sentences[0].source, records, names) | {"first": first}, path)


def write_audit_page(report: "Audit", path: StrPath, most: int, seed: int) -> None:
    """The `most` most suspect findings, each sentence as parsed by the model that judged it."""
    findings, everything = report.findings[:most], list(report.sentences.values())
    names, convention, options = Names(), choose_convention(None, everything), ParseOptions(seed=seed)
    by_judge: dict[Parser, dict[int, Sentence]] = defaultdict(dict)
    for position in {finding.sentence: None for finding in findings if finding.word}:
        by_judge[report.judges[position]][position] = report.sentences[position]
    records: dict[int, Record] = {}
    for judge, sentences in by_judge.items():
        records |= sentence_records(judge, sentences, options, convention, names)

    def posterior(position: int) -> Posterior:
        return Posterior(model_of(report.judges[position]), report.sentences[position], options)

    questions = [question for finding in findings if (question := _question(finding, report))]
    add_explanations(records, questions, posterior, names, lambda sentences: None)
    audit = {"findings": [*map(asdict, findings)], "found": len(report.findings), "read": len(everything)}
    write_document(_contents(everything[0].source, records, names) | {"audit": audit}, path)


def _question(finding: Finding, report: "Audit") -> Question | None:
    word, head, rival = finding.word, finding.suggestion, finding.annotated
    if not (word and isinstance(head, int) and isinstance(rival, int)):
        return None
    is_possible = rival not in (word, head) and 0 <= rival <= len(report.sentences[finding.sentence])
    return Question(finding.sentence, word, head, rival, finding.suspicion) if is_possible else None


def _contents(source: str, records: dict[int, Record], names: Names) -> dict[str, Any]:
    return {"source": source, "sentences": list(records.values()), "names": list(names)}
