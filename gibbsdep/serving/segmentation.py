"""Splitting, joining and respelling words. A tree stays a tree, and what a word's MISC says stays with it.

A split or a join makes a draft, in which only the values that had to be invented are not checked.
"""

import re
from collections import Counter

from gibbsdep.errors import GibbsdepError
from gibbsdep.serving.cells import COLUMNS, Word, comment, item, set_comment, tokens_of, with_item
from gibbsdep.serving.checked import make_draft
from gibbsdep.serving.edits import cell_text
from gibbsdep.serving.references import in_order, renumber
from gibbsdep.treebank.metadata import Multiword, multiwords_of, without_items
from gibbsdep.treebank.sentence import Sentence

#: These items of MISC describe what follows a token, what precedes it, and its own characters.
_AFTER, _BEFORE = ("SpaceAfter", "SpacesAfter"), ("SpacesBefore", "NewPar", "Comments")
_INSIDE = ("SpacesInToken=", "TokenRange=")
#: These items spell the word in another way, so two of them are joined as the forms are.
_SPELLINGS = ("Translit", "LTranslit", "CorrectForm", "Orig")


def set_form(sentence: Sentence, word: int, value: str, is_token: bool = False) -> None:
    """Correct a word, or with `is_token` the multiword token that starts with it. `# text` follows."""
    target, form, gaps = Word(sentence, word), cell_text(value, "form"), gaps_in(sentence)
    if not value.strip():
        raise GibbsdepError("a word cannot be empty; join it with its neighbour, and then correct that")
    if is_token and (token := multiword_at(sentence, word)):
        set_multiword(sentence, token.start, token.end, form, tokens_of(sentence)[token.start + 1][1])
    else:
        target["form"] = form
    write_text(sentence, gaps)


def split_word(sentence: Sentence, word: int, forms: list[str], multiword: bool = False) -> None:
    """Split into tokens if the forms spell the word, and otherwise into the words of a multiword token."""
    first, forms = Word(sentence, word), [cell_text(form, "form") for form in forms]
    whole, token, added = first["form"], multiword_at(sentence, word), len(forms) - 1
    gaps = re.fullmatch("( ?)".join(map(re.escape, forms)), whole)
    if added < 1:
        raise GibbsdepError("put a space where the word is to be split")
    if not token and (multiword or not gaps) and " " in whole:
        raise GibbsdepError("a multiword token cannot hold a space; first split the word at its spaces")
    make_draft(sentence)
    renumber(sentence, lambda place: place + added * (place >= word), range(1, len(sentence) + 1), Counter())
    new = {"upos": first["upos"]} | ({"head": word, "deprel": "dep"} if first["head"] is not None else {})
    for column, name in COLUMNS.items():
        old, blank = [*getattr(sentence, name)], None if column == "head" else "_"
        setattr(sentence, name, old[:word] + [new.get(column, blank)] * added + old[word:])
    parts = [Word(sentence, word + number) for number in range(len(forms))]
    for part, form in zip(parts, forms, strict=True):
        part["form"] = form
    if not token and (multiword or not gaps):
        first["misc"], misc = _moved(first["misc"], "_", (*_AFTER, *_BEFORE, "TokenRange"))
        set_multiword(sentence, word - 1, word + added, whole, misc)
    elif not token and gaps:
        first["misc"], parts[-1]["misc"] = _moved(without_items([first["misc"]], _INSIDE)[0], "_", _AFTER)
        for part, gap in zip(parts, gaps.groups(), strict=False):
            part["misc"] = with_item(part["misc"], "SpaceAfter", None if gap else "No")


def join_words(sentence: Sentence, word: int) -> None:
    """Join a word with the next. The tags and the arc of the one that is nearer to the root stay."""
    if word == len(sentence):
        raise GibbsdepError("this is the last word; select the first of the two words to join")
    first, second, token = Word(sentence, word), Word(sentence, word + 1), multiword_at(sentence, word)
    if token != multiword_at(sentence, word + 1):
        raise GibbsdepError("only one of the two is in this multiword token; join its own words first")
    make_draft(sentence)
    higher = min(first, second, key=depth)
    gap = "" if token or item(first["misc"], "SpaceAfter") == "No" else " "
    joined = {column: higher[column] for column in COLUMNS}
    joined |= {
        "form": first["form"] + gap + second["form"],
        "misc": _merged(first["misc"], second["misc"], gap),
    }
    if "_" not in (first["lemma"], second["lemma"]):
        joined["lemma"] = first["lemma"] + gap + second["lemma"]
    if token and token.end - token.start == 2:
        joined |= {"form": token.form, "misc": _merged(joined["misc"], tokens_of(sentence)[word][1], "")}
        set_multiword(sentence, token.start, token.end, None, "")
    marks = higher.marks - ({"lemma"} if joined["lemma"] != higher["lemma"] else set())
    for column, value in joined.items():
        first[column] = value
    first.mark(marks)
    renumber(sentence, lambda place: place - (place >= word), range(1, len(sentence) + 1), Counter())
    for name in COLUMNS.values():
        setattr(sentence, name, [value for at, value in enumerate(getattr(sentence, name)) if at != word])
    if first["head"] == word:  # the two formed a cycle
        first["head"] = None


def multiword_at(sentence: Sentence, word: int) -> Multiword | None:
    return next((token for token in multiwords_of(sentence) if token.start < word <= token.end), None)


def set_multiword(sentence: Sentence, start: int, end: int, form: str | None, misc: str) -> None:
    """Write the line of the token over the words after `start` up to `end`, or with no form remove it."""
    name, lines = f"{start + 1}-{end}\t", sentence.other_lines
    middle = next((line.split("\t")[2:9] for _, line in lines if line.startswith(name)), ["_"] * 7)
    new = [(start, name + "\t".join([form, *middle, misc]))] if form else []
    sentence.other_lines = in_order([*(each for each in lines if not each[1].startswith(name)), *new])


def gaps_in(sentence: Sentence) -> list[str]:
    """Return the white space after each token: as `# text` has it, or failing that as MISC does."""
    tokens = tokens_of(sentence).values()
    found = re.fullmatch("".join(rf"{re.escape(form)}(\s*)" for form, _ in tokens), sentence.text)
    return [*found.groups()] if found else [" " * (item(misc, "SpaceAfter") != "No") for _, misc in tokens]


def write_text(sentence: Sentence, gaps: list[str]) -> None:
    if comment(sentence, "text") is not None:
        pieces = (form + gap for (form, _), gap in zip(tokens_of(sentence).values(), gaps, strict=False))
        set_comment(sentence, "text", "".join(pieces).rstrip())


def depth(word: Word) -> int:
    """Count the word's ancestors. A cycle ends the count."""
    heads, head, count = dict(enumerate(word.sentence.heads, 1)), word["head"], 0
    while head in heads:
        head, count = heads.pop(head), count + 1
    return count


def _moved(source: str, target: str, names: tuple[str, ...]) -> tuple[str, str]:
    for name in names:
        source, target = with_item(source, name, None), with_item(target, name, item(source, name))
    return source, target


def _merged(first: str, second: str, gap: str) -> str:
    """Return one MISC with the items of two. Where both have an item, it gets both values."""
    (first,) = without_items([first], (*_INSIDE, *(f"{name}=" for name in _AFTER)))
    for each in without_items([second], (*_INSIDE, "SpacesBefore=", "Checked="))[0].split("|"):
        name, _, value = each.partition("=")
        if (old := item(first, name)) is None:
            first = first if each in ("_", *first.split("|")) else f"{first}|{each}".removeprefix("_|")
        elif name == "Entity":
            first = with_item(first, name, _merged_mentions(old, value))
        elif name in _SPELLINGS or old != value:
            first = with_item(first, name, old + (gap if name in _SPELLINGS else ",") + value)
    return first


def _merged_mentions(first: str, second: str) -> str:
    """A mention that the first word opens and the second closes becomes one of a single word, as `(e1)`."""
    for entity in re.findall(r"(?:^|(?<=\)))([^()]+)\)", second):
        first, found = re.subn(rf"(\({re.escape(entity)}(-[^()]*)?)(?=\(|$)", r"\1)", first, count=1)
        second = re.sub(rf"(^|(?<=\))){re.escape(entity)}\)", "", second, count=1) if found else second
    return first + second
