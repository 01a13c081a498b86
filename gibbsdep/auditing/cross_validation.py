"""Finding a treebank's likely errors. Each sentence is checked by a fold model that never saw it."""

import os
import random
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from gibbsdep.auditing.findings import Finding, arc_findings, faults, tree_findings, without_faults
from gibbsdep.auditing.tags import tag_findings
from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.inputs import Treebank, sentences_of
from gibbsdep.files import StrPath
from gibbsdep.inference.parsing import batches, check_sentence
from gibbsdep.model.model import Model
from gibbsdep.model.recipes import find_recipe
from gibbsdep.numerics.folds import assign_folds
from gibbsdep.parser import Parser
from gibbsdep.reporting.progress import Progress, begin_stage, within
from gibbsdep.training.neural_parts import open_encoder
from gibbsdep.training.new_model import train_model
from gibbsdep.training.options import TrainingOptions
from gibbsdep.training.screening import annotated
from gibbsdep.treebank.checked_part import can_teach, checked_values, warn_of_drafts
from gibbsdep.treebank.drafts import is_draft, marked_columns
from gibbsdep.treebank.reader import FormatError
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.text import name_of

#: Up to this share of the sentences, or in a single one, a second root is taken for an error.
_SEVERAL_ROOTS = 0.05
#: From this many words on, a fold model gets lighter settings, and a dev set, without which `train` would run
#: most stages again. It then takes under half the time, and finds as many planted errors.
_LARGE_WORDS = 10_000
_LIGHT_SETTINGS = {"folds": 2, "filter_epochs": 1, "token_epochs": 2, "label_epochs": 2, "sentence_epochs": 2}
_LIGHT_SETTINGS |= {"svm_sure": 0}  # an audit never uses the SVMs
_DEV_SHARE, _MOST_DEV_WORDS = 0.05, 5000
#: A fold model learns from no more, since all of them are kept, and two million words must fit in 3 GB.
_MOST_WORDS = 750_000
_ENCODER_SHARE = 0.1  # of the time
_FINDING_COLUMNS = {"head": "head", "label": "deprel", "tag": "upos"}
_RECIPES = ("default", "neural", "transformer")  # those that calibrate their probabilities


@dataclass(frozen=True)
class Audit:
    """This is what `audit` gives. The dictionaries are by position from 1, and lack unreadable sentences.

    Attributes:
        findings: most suspect first.
        sentences: the treebank.
        judges: each sentence's fold model, which never saw it.
    """

    findings: list[Finding] = field(repr=False)
    sentences: dict[int, Sentence] = field(repr=False)
    judges: dict[int, Parser] = field(repr=False)


def audit(
    treebank: Treebank,
    *,
    folds: int = 5,
    seed: int = 0,
    jobs: int = 1,
    encoding: str | None = None,
    progress: Progress | None = None,
    recipe: str = "default",
    encoder: StrPath | None = None,
) -> Audit:
    """Find a treebank's likely errors. Each sentence is checked by a parser that never saw it.

    Args:
        treebank: a path, an open file, or sentences. In a draft, only what a person has checked counts.
        folds: how many parsers to train, each without one part of the treebank.
        seed: for dealing the folds, and for training.
        jobs: as for `train`.
        encoding: that of the file, if it is not UTF-8.
        progress: as for `train`.
        recipe: `"default"`, `"neural"` or `"transformer"`.
        encoder: as for `train`.

    Returns:
        The findings, with the sentences and parsers that they refer to.

    Raises:
        GibbsdepError: for a bad option, or too few annotated sentences.

    Examples:
        >>> first = gibbsdep.audit("test.conllu", folds=2).findings[0]
        >>> first.annotated != first.suggestion
        True
    """
    if recipe not in _RECIPES:
        raise GibbsdepError(f"the recipe {recipe!r} cannot audit; choose from {', '.join(_RECIPES)}")
    options = TrainingOptions(recipe, seed, jobs, parser_only=True, encoder=encoder)
    if not hasattr(folds, "__index__") or folds < 2:
        raise GibbsdepError(f"folds must be a whole number, at least 2, not {folds!r}")
    given, findings = _read(treebank, encoding)
    warn_of_drafts([*given.values()], "to audit")
    sentences = {position: checked_values(each) for position, each in given.items()}
    several_roots = sum([*sentence.heads].count(0) > 1 for sentence in sentences.values())
    single_root = several_roots <= max(1, _SEVERAL_ROOTS * len(sentences))
    sound = {
        position: sentence
        for position, sentence in sentences.items()
        if can_teach(given[position]) and not faults(sentence, single_root) and {*sentence.heads} != {None}
    }
    placeholders = _placeholders(sound)
    sound = {position: each for position, each in sound.items() if position not in placeholders}
    fold_of = _random_folds(sentences, sound, folds, int(seed))
    count = len({fold_of[position] for position in sound})
    if count < 2:
        raise _too_small(treebank, findings)
    report = progress or (lambda stage, done: None)
    if "encoder" in find_recipe(recipe).parts:  # one pass over the sentences then serves all folds
        options.encoder = open_encoder(encoder, 0, [*sentences.values()])
        options.encoder.cache([*sentences.values()], jobs, begin_stage(report, "encoder", 0, _ENCODER_SHARE))
        report = within(report, _ENCODER_SHARE, 1)
    judges: dict[int, Parser] = {}
    for fold in range(count):
        others = [sentence for position, sentence in sound.items() if fold_of[position] != fold]
        model = _fold_model(others, options, partial(_report_fold, report, fold, count))
        own = {position: each for position, each in sentences.items() if fold_of[position] == fold}
        judges |= dict.fromkeys(own, Parser(model))
        # Guessed tags serve the judge as input, though they are never judged or learned.
        judged = {
            position: given[position].with_parse(each.heads, each.labels)
            for position, each in own.items()
            if position not in placeholders
        }
        findings += _findings(model, judged, single_root, int(seed))
    report("tags", count / (count + 1))
    findings += tag_findings(sentences, int(seed), int(jobs))
    return Audit(_ranked(findings), given, judges)


def without_answered(report: Audit) -> Audit:
    """Drop the findings that a person has rejected in `annotate`, which marks their values as checked."""

    def is_answered(finding: Finding) -> bool:
        if finding.kind not in _FINDING_COLUMNS or not finding.word:
            return False
        sentence = report.sentences[finding.sentence]
        marked = marked_columns(sentence.misc[finding.word - 1])
        return _FINDING_COLUMNS[finding.kind] in marked and not is_draft(sentence)

    return replace(report, findings=[each for each in report.findings if not is_answered(each)])


def _placeholders(sound: dict[int, Sentence]) -> set[int]:
    """Find the sentences with a tool's dummy heads, so that they get one warning and not one a fold."""
    kept = {id(sentence) for sentence in annotated(sound.values(), "to audit")} if sound else set()
    return {position for position, sentence in sound.items() if id(sentence) not in kept}


def _fold_model(sentences: list[Sentence], options: TrainingOptions, progress: Progress) -> Model:
    words = sum(map(len, sentences))
    if words < _LARGE_WORDS:
        return train_model(sentences, options, progress=progress)
    if words > _MOST_WORDS:
        count = len(sentences) * _MOST_WORDS // words
        sentences, words = [sentences[at * len(sentences) // count] for at in range(count)], _MOST_WORDS
    texts = list(dict.fromkeys(tuple(sentence.forms) for sentence in sentences))
    step = round(max(1 / _DEV_SHARE, words / _MOST_DEV_WORDS))
    held_out = set(texts[step - 1 :: step])
    dev = [sentence for sentence in sentences if tuple(sentence.forms) in held_out]
    rest = [sentence for sentence in sentences if tuple(sentence.forms) not in held_out]
    return train_model(rest, replace(options, settings=_LIGHT_SETTINGS), dev or None, progress=progress)


def _ranked(findings: list[Finding]) -> list[Finding]:
    """Rank broken sentences first, and the rest by suspicion. A word keeps only its first finding."""
    findings.sort(key=lambda each: (each.note is None, -each.suspicion, each.sentence, each.word or 0))
    by_place: dict[tuple[int, int | None], Finding] = {}
    for finding in findings:
        by_place.setdefault((finding.sentence, finding.word), finding)
    return list(by_place.values())


def _read(treebank: Treebank, encoding: str | None) -> tuple[dict[int, Sentence], list[Finding]]:
    sentences: dict[int, Sentence] = {}
    unreadable: list[Finding] = []

    def position() -> int:
        return len(sentences) + len(unreadable) + 1

    def note(error: FormatError) -> None:
        unreadable.append(Finding(position(), None, error.line, "format", note=error.cause))

    for sentence in sentences_of(treebank, encoding, note):
        check_sentence(sentence)
        sentences[position()] = sentence
    return sentences, unreadable


def _random_folds(
    sentences: dict[int, Sentence], sound: dict[int, Sentence], folds: int, seed: int
) -> dict[int, int]:
    """Sentences with the same words share a fold, or neither would be held out."""
    texts = list(dict.fromkeys(tuple(sentence.forms) for sentence in sound.values()))
    random.Random(seed).shuffle(texts)
    by_text = dict(zip(texts, assign_folds(len(texts), folds, 1).tolist(), strict=True))
    return {position: by_text.get(tuple(sentence.forms), 0) for position, sentence in sentences.items()}


def _too_small(treebank: object, unreadable: list[Finding]) -> GibbsdepError:
    place = f"{name_of(treebank)}: " if isinstance(treebank, str | os.PathLike) else ""
    cause = f"; at line {unreadable[0].line}, {unreadable[0].note}" if unreadable else ""
    return GibbsdepError(
        f"{place}an audit needs at least two different sentences with sound, checked heads, "
        f"since each is judged by a model of the others{cause}"
    )


def _report_fold(report: Progress, fold: int, folds: int, stage: str, done: float) -> None:
    """The tags take about as long as one more fold."""
    report(f"fold {fold + 1} of {folds}", (fold + done) / (folds + 1))


def _findings(
    model: Model, sentences: dict[int, Sentence], single_root: bool, seed: int
) -> Iterator[Finding]:
    for position, sentence in sentences.items():
        yield from tree_findings(model, position, sentence, single_root, seed)
    positions = iter(sentences)
    for batch in batches(without_faults(sentence, single_root) for sentence in sentences.values()):
        yield from arc_findings(model, [next(positions) for _ in batch], batch, seed)
