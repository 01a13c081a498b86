"""What training, scoring and auditing take from a treebank that holds drafts: only a person's work."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.treebank.drafts import CHECKSUM_COMMENT, is_draft, without_guesses
from gibbsdep.treebank.metadata import without_items
from gibbsdep.treebank.sentence import Sentence

_DRAFT_COMMENT = re.compile(rf"#\s*(checked|{CHECKSUM_COMMENT}|tree_prob)\s*(=|$)")


def checked_values(sentence: Sentence) -> Sentence:
    """Return a draft as a plain, partly annotated sentence, or any other sentence as it is."""
    if not is_draft(sentence):
        return sentence
    lines = [each for each in sentence.other_lines if not _DRAFT_COMMENT.match(each[1])]
    return replace(
        without_guesses(sentence),
        misc=without_items(sentence.misc, ("HeadProb=", "LabelProb=", "TagProb=")),
        other_lines=lines,
        line=sentence.line
        and sentence.line + len(sentence.other_lines) - len(lines),  # words keep their lines
    )


def can_teach(sentence: Sentence) -> bool:
    """A draft teaches its checked arcs only if no tag is a guess, since a parser learns from the tags too."""
    if not is_draft(sentence):
        return True
    checked = without_guesses(sentence)
    has_own_tags = replace(checked, heads=sentence.heads, labels=sentence.labels) == sentence
    return has_own_tags and any(head is not None for head in checked.heads)


def checked_part(sentences: Iterable[Sentence]) -> list[Sentence]:
    """Return the sentences with a head to learn from, without guesses. It is an error if none has one."""
    kept = [checked_values(each) for each in sentences if can_teach(each) and {*each.heads} != {None}]
    if not kept:
        raise GibbsdepError("no sentence is checked yet; annotate and approve some, and then train again")
    return kept


def describe_drafts(sentences: Sequence[Sentence], purpose: str) -> str:
    """Say how many of the sentences are drafts, and where the first is. The text is empty if none is."""
    if not (drafts := [*filter(is_draft, sentences)]):
        return ""
    place = f"{drafts[0].place}: " if drafts[0].source else ""
    are = "are drafts" if drafts[1:] else "is a draft"
    return f"{place}{len(drafts):,} of {len(sentences):,} sentences {purpose} {are} with a parser's guesses"


def warn_of_drafts(sentences: Sequence[Sentence], purpose: str) -> None:
    if drafts := describe_drafts(sentences, purpose):
        warnings.warn(f"{drafts}; only what a person checked there counts", GibbsdepWarning, stacklevel=4)
