"""The long work of `gibbsdep annotate`, each piece in a process of its own: training, parsing, auditing."""

import pickle
from dataclasses import asdict
from typing import Any

from gibbsdep.auditing.cross_validation import audit
from gibbsdep.auditing.findings import faults
from gibbsdep.reporting.progress import Progress
from gibbsdep.serving.checked import as_text, checked_part, is_draft, opened
from gibbsdep.serving.drafts import doubt_of, parse_drafts
from gibbsdep.serving.edits import fill_guesses
from gibbsdep.serving.rows import EditableSentence, read_sentence
from gibbsdep.training.entry import train

_SENTENCES_AT_A_TIME = 200
_MOST_FINDINGS = 5000


def train_on_checked(texts: list[str], options: dict[str, Any], progress: Progress) -> tuple[bytes, int]:
    """The pickled parser, and the words that it has learned from. Broken trees are left out."""
    sentences = checked_part(
        each for each in map(read_sentence, texts) if not faults(each, single_root=False)
    )
    return pickle.dumps(train(sentences, progress=progress, **options)), sum(map(len, sentences))


def parse_all(model: bytes, texts: list[str], progress: Progress) -> tuple[dict[str, str], dict[str, float]]:
    """By a sentence's old text: the new text of each draft, and the doubt of every sentence."""
    parser, new_texts, doubts = pickle.loads(model), {}, {}
    for start in range(0, len(texts), _SENTENCES_AT_A_TIME):
        progress("parsing", start / len(texts))
        own = texts[start : start + _SENTENCES_AT_A_TIME]
        sentences = [opened(read_sentence(text)) for text in own]
        for text, sentence, parsed in zip(own, sentences, parse_drafts(parser, sentences), strict=True):
            if parsed:
                doubts[text] = doubt_of(parsed)
            if parsed and is_draft(sentence):
                fill_guesses(sentence, EditableSentence.of(parsed))
                new_texts[text] = as_text(sentence)
    return new_texts, doubts


def audit_all(texts: list[str], options: dict[str, Any], progress: Progress) -> list[dict[str, Any]]:
    """The most suspect findings. Their `sentence` counts in `texts`, from 1."""
    report = audit([*map(read_sentence, texts)], progress=progress, **options)
    return [*map(asdict, report.findings[:_MOST_FINDINGS])]
