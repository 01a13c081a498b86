"""UDPipe's formats beside CoNLL-U: `horizontal`, `vertical` and `plaintext`."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from gibbsdep.serving.cells import item, tokens_of
from gibbsdep.treebank.sentence import Sentence

_NO_BREAK_SPACE = "\xa0"
_LINE_BREAK = re.compile(r"\r\n?|\n")
_HORIZONTAL_TOKEN = re.compile(r"[^ \t]+")
_NEW_PARAGRAPH = re.compile(r"#\s*new(?:par|doc)\b")
_ESCAPE = re.compile(r"\\(u[0-9A-Fa-f]{4}|.)")
_ESCAPED = {"s": " ", "t": "\t", "r": "\r", "n": "\n", "p": "|"}


def read_horizontal(data: str) -> Iterator[Sentence]:
    """A sentence a line. An empty line starts a paragraph."""
    count, starts_paragraph = 0, True
    for line, text in enumerate(_LINE_BREAK.split(data), 1):
        forms = [token.replace(_NO_BREAK_SPACE, " ") for token in _HORIZONTAL_TOKEN.findall(text)]
        if forms:
            count += 1
            yield _sentence(forms, count, line, starts_paragraph)
        starts_paragraph = not forms


def read_vertical(data: str) -> Iterator[Sentence]:
    """A token a line, up to its first tab. An empty line ends a sentence, and a second one a paragraph."""
    forms: list[str] = []
    count, starts_paragraph = 0, True
    for line, text in enumerate([*_LINE_BREAK.split(data), ""], 1):
        if form := text.partition("\t")[0].strip():
            forms.append(form)
        elif forms:
            count += 1
            yield _sentence(forms, count, line - len(forms), starts_paragraph)
            forms, starts_paragraph = [], False
        else:
            starts_paragraph = True


def _sentence(forms: list[str], number: int, line: int, starts_paragraph: bool) -> Sentence:
    comments = ["# newpar"] * starts_paragraph + [f"# sent_id = {number}", f"# text = {' '.join(forms)}"]
    other_lines = [(0, comment) for comment in comments]
    return replace(Sentence.from_words(forms), other_lines=other_lines, source="data", line=line)


def _paragraph_break(sentence: Sentence, is_first: bool) -> str:
    return "\n" * (not is_first and any(_NEW_PARAGRAPH.match(line) for _, line in sentence.other_lines))


def _horizontal(sentence: Sentence, options: Collection[str], is_first: bool) -> str:
    line = " ".join(form.replace(" ", _NO_BREAK_SPACE) for form in sentence.forms)
    return _paragraph_break(sentence, is_first) * ("paragraphs" in options) + line + "\n"


def _vertical(sentence: Sentence, options: Collection[str], is_first: bool) -> str:
    return (
        _paragraph_break(sentence, is_first) * ("paragraphs" in options) + "\n".join(sentence.forms) + "\n\n"
    )


def _plaintext(sentence: Sentence, options: Collection[str], is_first: bool) -> str:
    pieces = []
    for form, misc in tokens_of(sentence).values():
        space = "" if item(misc, "SpaceAfter") == "No" else " "
        if "normalized_spaces" in options:
            pieces += [form, space]
        else:
            exact = (item(misc, name) for name in ("SpacesBefore", "SpacesInToken", "SpacesAfter"))
            usual = "", form, space
            pieces += [
                other if own is None else _unescaped(own) for own, other in zip(exact, usual, strict=True)
            ]
    if "normalized_spaces" in options:
        return _paragraph_break(sentence, is_first) + "".join(pieces[:-1]) + "\n"
    return "".join(pieces)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(
        lambda found: chr(int(found[1][1:], 16)) if found[1][1:] else _ESCAPED.get(found[1], found[1]), text
    )


#: Each takes a sentence, the format's options, and whether it is the first sentence of the result.
WRITERS: dict[str, Callable[[Sentence, Collection[str], bool], str]] = {
    "conllu": lambda sentence, options, is_first: str(sentence),
    "horizontal": _horizontal,
    "vertical": _vertical,
    "plaintext": _plaintext,
}
