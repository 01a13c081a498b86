"""Splitting, joining and deleting sentences. A comment stays with the words that it is about."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from gibbsdep.errors import GibbsdepError
from gibbsdep.serving.cells import (
    COLUMNS,
    Word,
    comment,
    comment_name,
    item,
    set_comment,
    tokens_of,
    with_item,
    words_of,
)
from gibbsdep.serving.checked import MAKER_COMMENT, make_draft, maker_words
from gibbsdep.serving.edits import cell_text, move
from gibbsdep.serving.references import EMPTY_NODE, in_order, renumber
from gibbsdep.serving.segmentation import depth, gaps_in, multiword_at, set_multiword, write_text
from gibbsdep.treebank.sentence import Sentence

#: These comments open a file, a document or a paragraph.
_OPENS = re.compile(r"#\s*(global\.|newdoc|newpar|meta::)")
#: These give the whole sentence again, or name it, so they fit neither half.
_REPEATS = re.compile(r"#\s*(text_|text\[|translit|gloss|parallel_id)")
#: The editor writes these itself.
_OWN = re.compile(r"#\s*(text|checked|draft_\w+)\s*=")


def split_sentence(sentence: Sentence, word: int, new_id: str, taken: Sequence = ()) -> list[Sentence]:
    """The second sentence starts at `word`. Its `sent_id` from before a join returns, unless `taken`."""
    if Word(sentence, word).id == 1 or word not in tokens_of(sentence):
        raise GibbsdepError("select the word that is to start the second sentence, outside a multiword token")
    make_draft(sentence)
    gaps, cut = gaps_in(sentence), word - 1
    first, second = _part(sentence, 0, cut), _part(sentence, cut, len(sentence))
    misc = tokens_of(second)[1][1]
    own = [f"# {each}".replace("\\p", "|") for each in (item(misc, "Comments") or "").split("\\n") if each]
    if item(misc, "NewPar") and not any(line.startswith("# newpar") for line in own):
        own.append("# newpar")
    _set_first_misc(second, with_item(with_item(misc, "Comments", None), "NewPar", None))
    lines = [
        (before, line)
        for before, line in second.other_lines
        if not (_OPENS.match(line) or _REPEATS.match(line) or comment_name(line) in map(comment_name, own))
    ]
    second.other_lines = [*((0, line) for line in own), *lines]
    if second.sent_id is not None and second.sent_id in (sentence.sent_id, *taken):
        set_comment(second, "sent_id", cell_text(new_id, "sent_id"))
    write_text(first, gaps)
    write_text(second, gaps[len(tokens_of(first)) :])
    return [first, second]


def join_sentences(first: Sentence, second: Sentence) -> None:
    """Append `second`, whose root comes under the first's. Its own comments go into its first MISC."""
    comments = [line for _, line in second.other_lines if line.startswith("#") and not _OWN.match(line)]
    if any(re.match(r"#\s*newdoc", line) for line in comments):
        raise GibbsdepError("the next sentence starts a new document, so the two cannot be joined")
    make_draft(first)
    make_draft(second)
    if comment(first, "draft_checksum") or comment(second, "draft_checksum"):
        set_comment(first, "draft_checksum", "altered")  # what another program wrote stays out of reach
    maker = max(map(maker_words, (first, second)))
    set_comment(first, MAKER_COMMENT, str(maker) if isinstance(maker, int) else None)
    gaps = [*gaps_in(first)[:-1], " " * (item([*tokens_of(first).values()][-1][1], "SpaceAfter") != "No")]
    gaps += gaps_in(second)
    misc, own = tokens_of(second)[1][1], []
    for line in comments:
        name = comment_name(line) or ""
        if _REPEATS.match(line) and name != "parallel_id" and comment(first, name):
            set_comment(first, name, f"{comment(first, name)} {comment(second, name)}")
        elif name.startswith("newpar") or (0, line) not in first.other_lines:
            misc = with_item(misc, "NewPar", "Yes") if name.startswith("newpar") else misc
            own += [" ".join(line[1:].replace("|", "\\p").split())] * (name != "newpar")
    own += filter(None, [item(misc, "Comments")])
    _set_first_misc(second, with_item(misc, "Comments", "\\n".join(own)))
    length, taken = (
        len(first),
        Counter(before for before, line in first.other_lines if EMPTY_NODE.match(line)),
    )
    renumber(second, lambda place: place + length, range(1, len(second) + 1), taken)
    for name in COLUMNS.values():
        setattr(first, name, [*getattr(first, name), *getattr(second, name)])
    first.other_lines = in_order([*first.other_lines, *(each for each in second.other_lines if each[0])])
    roots = [word for word in words_of(first) if word["head"] == 0]
    for root in roots:
        if roots[0].id <= length < root.id:
            move(root, roots[0].id, "parataxis" if root["deprel"] == "root" else "dep")
    write_text(first, gaps)


def delete_sentence(sentence: Sentence, following: Sentence | None = None) -> list[Sentence]:
    """The sentence that follows now opens the paragraph or document, unless it opens one of its own."""
    if following is None:
        return []
    own = {found[1] for _, line in following.other_lines if (found := _OPENS.match(line))}
    own |= {"newpar", "meta::"} if "newdoc" in own else set()
    opening = [
        each for each in sentence.other_lines if (found := _OPENS.match(each[1])) and found[1] not in own
    ]
    following.other_lines = [*opening, *following.other_lines]
    return [following]


def _part(sentence: Sentence, start: int, end: int) -> Sentence:
    """Return the words after `start` up to `end`, as a tree whose root is the highest of them."""
    part = replace(sentence, **{name: getattr(sentence, name)[start:end] for name in COLUMNS.values()})
    part.other_lines = [
        (before, line)
        for before, line in sentence.other_lines
        if line.startswith("#") or start < (before or 1 if EMPTY_NODE.match(line) else before + 1) <= end
    ]
    renumber(part, lambda place: place - start, range(start + 1, end + 1), Counter())
    root_label = next((word["deprel"] for word in words_of(sentence) if word["head"] == 0), "root")
    pairs = zip(words_of(part), words_of(sentence)[start:], strict=False)
    orphans = sorted(
        (depth(old), new.id) for new, old in pairs if old["head"] is not None and not new["head"]
    )
    for word in (Word(part, number) for _, number in orphans):
        if word["head"] is None:
            move(word, *((0, root_label) if word.id == orphans[0][1] else (orphans[0][1], word["deprel"])))
    return part


def _set_first_misc(sentence: Sentence, misc: str) -> None:
    if token := multiword_at(sentence, 1):
        set_multiword(sentence, token.start, token.end, token.form, misc)
    else:
        Word(sentence, 1)["misc"] = misc
