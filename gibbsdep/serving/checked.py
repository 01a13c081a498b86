"""How a file tells a person's annotation from the parser's guesses.

`# checked = yes` marks a sentence that a person has approved. In one with `# checked = no`, the values are
guesses, but for the columns that a word's MISC names, as in `Checked=Head,Deprel`. In a sentence with
neither comment, whatever is filled in is taken for a person's.
"""

import zlib
from collections.abc import Collection, Iterable
from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING

from gibbsdep.errors import GibbsdepError
from gibbsdep.serving.rows import ConlluRow, EditableSentence, comment_name
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.auditing.cross_validation import Audit
    from gibbsdep.auditing.findings import Finding

TAG_COLUMNS = ("lemma", "upos", "xpos", "feats")
ARC_COLUMNS = ("head", "deprel")
ANNOTATION_COLUMNS = (*TAG_COLUMNS, *ARC_COLUMNS)
#: Of a draft's values, so that a change made in another editor, which leaves no mark, is noticed.
_CHECKSUM = "draft_checksum"
_FINDING_COLUMNS = {"head": "head", "label": "deprel", "tag": "upos"}


class CheckState(StrEnum):
    CHECKED = "checked"
    DRAFT = "draft"  #: the only state in which the parser writes: it has guesses, or no tree yet
    IMPORTED = "imported"  #: a whole tree with no comment of ours
    ALTERED = "altered"  #: a draft that another program has changed


def state_of(sentence: Sentence) -> CheckState:
    comments = {comment_name(line): line for _, line in sentence.other_lines if line.startswith("#")}
    checked, checksum = (comments.get(name, "").partition("=")[2].strip() for name in ("checked", _CHECKSUM))
    if checked == "yes":
        return CheckState.CHECKED
    if checked != "no":
        return CheckState.DRAFT if None in sentence.heads else CheckState.IMPORTED
    is_intact = not checksum or checksum == _checksum(EditableSentence.of(sentence))
    return CheckState.DRAFT if is_intact else CheckState.ALTERED


def checked_columns(word: ConlluRow) -> set[str]:
    names = (word.item("Checked") or "").lower().split(",")
    return {column for column in ANNOTATION_COLUMNS if column in names or "all" in names}


def set_checked(word: ConlluRow, columns: Collection[str]) -> None:
    names = [column.capitalize() for column in ANNOTATION_COLUMNS if column in columns]
    word.set_item("Checked", "All" if len(names) == len(ANNOTATION_COLUMNS) else ",".join(names))


def is_draft(sentence: EditableSentence) -> bool:
    """Of a sentence from `opened`."""
    return sentence.comment("checked") == "no" and sentence.comment(_CHECKSUM) is None


def opened(sentence: Sentence) -> EditableSentence:
    """Ready for editing: a draft has its marks, and no checksum until `as_text`."""
    editable = EditableSentence.of(sentence)
    if state_of(sentence) == CheckState.DRAFT:
        editable.set_comment(_CHECKSUM, None)
        make_draft(editable)
    return editable


def as_text(sentence: EditableSentence) -> str:
    """The CoNLL-U to store."""
    copy = EditableSentence([*sentence.comments], sentence.rows)
    if is_draft(sentence):
        copy.set_comment(_CHECKSUM, _checksum(sentence))
    return str(copy)


def make_draft(sentence: EditableSentence) -> None:
    """Let the parser fill the blanks. What the sentence has is marked as checked."""
    if is_draft(sentence):
        return
    has_feats = any(word.feats != "_" for word in sentence.words)
    for word in sentence.words:
        filled = {column for column in ANNOTATION_COLUMNS if getattr(word, column) != "_"}
        if has_feats and word.upos != "_":  # then `_` means that the word has no features
            filled.add("feats")
        set_checked(word, filled | checked_columns(word))
    mark_as_guessed(sentence)


def mark_as_guessed(sentence: EditableSentence) -> None:
    """Let the parser change all but the values that are marked as checked."""
    sentence.set_comment("checked", "no")
    sentence.set_comment(_CHECKSUM, None)


def mark_as_approved(sentence: EditableSentence) -> None:
    if sentence.comment("checked") == "no":  # elsewhere the marks stay, as answers to an audit
        for word in sentence.words:
            set_checked(word, ())
    sentence.set_comment("checked", "yes")
    sentence.set_comment(_CHECKSUM, None)


def without_guesses(
    draft: EditableSentence, columns: Collection[str] = ANNOTATION_COLUMNS
) -> EditableSentence:
    """A copy with `_` in place of the guesses in these columns."""
    copy = EditableSentence([*draft.comments], [ConlluRow(**vars(row)) for row in draft.rows])
    for word in copy.words:
        for column in {*columns} - checked_columns(word):
            setattr(word, column, "_")
    return copy


def checked_part(sentences: Iterable[Sentence]) -> list[Sentence]:
    """The sentences to train on, with none of the parser's guesses. Raises GibbsdepError if there are none.

    A draft serves, with its checked arcs, only if no tag is a guess: a tagger would learn `_` as a tag.
    """
    kept = []
    for sentence in sentences:
        state = state_of(sentence)
        if state == CheckState.DRAFT and any(head is not None for head in sentence.heads):
            draft = opened(sentence)
            if str(without_guesses(draft, TAG_COLUMNS)) == str(draft):
                given = without_guesses(draft).to_sentence()
                kept.append(sentence.with_parse(given.heads, given.labels))
        elif state in (CheckState.CHECKED, CheckState.IMPORTED):
            kept.append(sentence)
    kept = [sentence for sentence in kept if any(head is not None for head in sentence.heads)]
    if not kept:
        raise GibbsdepError("no sentence is checked yet; annotate and approve some, and then train again")
    return kept


def without_answered(report: "Audit") -> "Audit":
    """Less the findings that a person has rejected in `annotate`, which marks their values as checked."""

    def is_answered(finding: "Finding") -> bool:
        sentence = report.sentences.get(finding.sentence)
        if finding.kind not in _FINDING_COLUMNS or not (sentence and finding.word):
            return False
        if "Checked=" not in sentence.misc[finding.word - 1] or state_of(sentence) == CheckState.DRAFT:
            return False
        return _FINDING_COLUMNS[finding.kind] in checked_columns(
            EditableSentence.of(sentence).word(finding.word)
        )

    return replace(report, findings=[each for each in report.findings if not is_answered(each)])


def _checksum(sentence: EditableSentence) -> str:
    values = (getattr(word, column) for word in sentence.words for column in ANNOTATION_COLUMNS)
    return format(zlib.crc32("\t".join(values).encode()), "08x")
