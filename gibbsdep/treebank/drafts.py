"""How a file tells a person's annotation from the parser's guesses.

`# checked = yes` marks a sentence that a person has approved, and `changed` one that they have edited since.
In one with `# checked = no`, the values are guesses, but for the columns that a word's MISC names, as in
`Checked=Head,Deprel`. In any other, what is filled in is a person's, unless probabilities stand by it.
"""

import re
import zlib
from dataclasses import replace
from enum import StrEnum

from gibbsdep.treebank.sentence import Sentence

TAG_COLUMNS = ("lemma", "upos", "xpos", "feats")
ARC_COLUMNS = ("head", "deprel")
ANNOTATION_COLUMNS = (*TAG_COLUMNS, *ARC_COLUMNS)
#: This comment sums up a draft's values, so that a change made in another editor is noticed.
CHECKSUM_COMMENT = "draft_checksum"

ATTRIBUTES = dict(
    zip(ANNOTATION_COLUMNS, ("lemmas", "upos", "xpos", "feats", "heads", "labels"), strict=True)
)
_PROBABILITY = re.compile(r"(?:^|\|)(?:Head|Label|Tag)Prob=")
_TAG_PROBABILITY = re.compile(r"(?:^|\|)TagProb=")
_MARK = re.compile(r"(?:^|\|)Checked=([^|]*)")


class CheckState(StrEnum):
    CHECKED = "checked"
    CHANGED = "changed"  #: approved once, and edited since
    DRAFT = "draft"  #: the only state in which the parser writes: it has guesses, or no tree yet
    IMPORTED = "imported"  #: a whole tree with no mark of ours
    ALTERED = "altered"  #: a draft that another program has changed


def is_draft(sentence: Sentence) -> bool:
    """Say whether the sentence may hold guesses. An altered draft does; a merely unfinished tree does not."""
    comments = _comments(sentence)
    if comments.get("checked") in ("yes", "no"):
        return comments["checked"] == "no"
    return (
        _is_sample(comments) or "tree_prob" in comments or bool(_PROBABILITY.search("|".join(sentence.misc)))
    )


def _is_sample(comments: dict[str, str]) -> bool:
    """Whether `gibbsdep sample` drew it. A treebank of its own may have a comment `sample` too."""
    return comments.get("sample", "").isdecimal() and "-sample" in comments.get("sent_id", "-sample")


def state_of(sentence: Sentence) -> CheckState:
    comments = _comments(sentence)
    if comments.get("checked") == "yes":
        return CheckState.CHECKED
    if comments.get("checked") == "changed":
        return CheckState.CHANGED
    if comments.get("checked") != "no":
        return CheckState.DRAFT if None in sentence.heads or is_draft(sentence) else CheckState.IMPORTED
    stored = comments.get(CHECKSUM_COMMENT)
    return CheckState.DRAFT if not stored or stored == checksum(sentence) else CheckState.ALTERED


def checksum(sentence: Sentence) -> str:
    """Compute the value of `# draft_checksum`. Users' files hold it, so the method must never change."""
    words = zip(*(getattr(sentence, name) for name in ATTRIBUTES.values()), strict=True)
    values = ("_" if value is None else str(value) for word in words for value in word)
    return format(zlib.crc32("\t".join(values).encode()), "08x")


def marked_columns(misc: str) -> set[str]:
    """Return the columns that the item `Checked` of one word's MISC names."""
    names = found[1].lower().split(",") if (found := _MARK.search(misc)) else []
    return {column for column in ANNOTATION_COLUMNS if column in names or "all" in names}


def checked_cells(sentence: Sentence) -> list[set[str]]:
    """Return, for each word, the columns whose values are a person's work."""
    if state_of(sentence) == CheckState.ALTERED:  # the other program may have changed the marked values too
        return [set() for _ in sentence.forms]
    checked = [marked_columns(misc) for misc in sentence.misc]
    if (comments := _comments(sentence)).get("checked", "no" if _is_sample(comments) else "") == "no":
        return checked
    has_guesses, has_feats = is_draft(sentence), any(feats != "_" for feats in sentence.feats)
    for word, columns in enumerate(checked):
        filled = {name for name, own in ATTRIBUTES.items() if getattr(sentence, own)[word] not in ("_", None)}
        if has_feats and "upos" in filled:  # then `_` means that the word has no features
            filled.add("feats")
        if has_guesses:  # tags without a probability were in the parser's input
            filled -= {*(ANNOTATION_COLUMNS if _TAG_PROBABILITY.search(sentence.misc[word]) else ARC_COLUMNS)}
        columns |= filled
    return checked


def without_guesses(sentence: Sentence) -> Sentence:
    """Return a draft's copy with a blank for every guess, or any other sentence as it is."""
    if not is_draft(sentence):
        return sentence
    checked = checked_cells(sentence)

    def kept(column: str, blank: str | None = "_") -> list:
        values = zip(getattr(sentence, ATTRIBUTES[column]), checked, strict=True)
        return [value if column in columns else blank for value, columns in values]

    return replace(
        sentence,
        lemmas=kept("lemma"),
        upos=kept("upos"),
        xpos=kept("xpos"),
        feats=kept("feats"),
        heads=kept("head", blank=None),
        labels=kept("deprel"),
    )


def _comments(sentence: Sentence) -> dict[str, str]:
    parts = (line[1:].partition("=") for _, line in sentence.other_lines if line.startswith("#"))
    return {name.strip(): value.strip() for name, _, value in parts}
