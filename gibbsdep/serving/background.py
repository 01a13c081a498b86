"""The long work of `gibbsdep annotate`, each piece in a process of its own: training, parsing, auditing."""

from dataclasses import asdict, replace
from typing import Any

from gibbsdep.auditing.cross_validation import audit
from gibbsdep.auditing.findings import faults
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.serving.cells import read_sentence
from gibbsdep.serving.checked import as_text, is_open_draft, opened
from gibbsdep.serving.guessing import doubt_of, fill_guesses, is_weaker, parse_drafts, words_learned
from gibbsdep.serving.workers import report_progress
from gibbsdep.training.new_model import train_model
from gibbsdep.training.options import TrainingOptions
from gibbsdep.treebank.checked_part import checked_part
from gibbsdep.treebank.sentence import Sentence

_SENTENCES_AT_A_TIME = 200
_MOST_FINDINGS = 5000
#: A model learns a column only from so many values, and only if this share of the words has one.
_FEWEST_VALUES, _LEAST_SHARE = 20, {"lemmas": 0.5, "xpos": 0.5, "feats": 0.05}


def train_on_checked(
    texts: list[str], options: dict[str, Any], base: bytes | None = None
) -> tuple[bytes, dict[str, Any]]:
    """Return the model's file, and what the page says of it. Broken trees are left out."""
    sentences = checked_part(
        each for each in map(read_sentence, texts) if not faults(each, single_root=False)
    )
    model = train_model(
        _without_sparse_columns(sentences),
        TrainingOptions(**options, base=from_bytes(base) if base else None),
        progress=report_progress,
    )
    return to_bytes(model), {
        "words": words_learned(model),
        "scores": model.parser.facts.get("held-out scores"),
    }


def _without_sparse_columns(sentences: list[Sentence]) -> list[Sentence]:
    """From a few typed lemmas, a model would invent one for every word."""
    words = sum(map(len, sentences))
    for name, share in _LEAST_SHARE.items():
        values = sum(value != "_" for sentence in sentences for value in getattr(sentence, name))
        if values < max(_FEWEST_VALUES, share * words):
            sentences = [replace(each, **{name: ["_"] * len(each)}) for each in sentences]  # type: ignore[arg-type]
    return sentences


def parse_all(file: bytes, texts: list[str], replaces_better: bool) -> dict[str, tuple[str, float]]:
    """Return, by a sentence's text, that text with the model's guesses where it may guess, and the doubt."""
    model, results = from_bytes(file), {}
    for start in range(0, len(texts), _SENTENCES_AT_A_TIME):
        report_progress("parsing", start / len(texts))
        own = texts[start : start + _SENTENCES_AT_A_TIME]
        sentences = [opened(read_sentence(text)) for text in own]
        for text, sentence, parsed in zip(own, sentences, parse_drafts(model, sentences), strict=True):
            may_guess = is_open_draft(sentence) and (
                replaces_better or not is_weaker(words_learned(model), sentence)
            )
            if parsed and may_guess:
                fill_guesses(model, sentence, parsed)
            if parsed:
                results[text] = as_text(sentence) if may_guess else text, doubt_of(parsed)
    return results


def audit_all(texts: list[str], options: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the most suspect findings. Their `sentence` counts in `texts`, from 1."""
    report = audit([*map(read_sentence, texts)], progress=report_progress, **options)
    return [*map(asdict, report.findings[:_MOST_FINDINGS])]
