"""The sentences of a text that a person has typed or pasted into the page."""

import io
from contextlib import suppress
from difflib import SequenceMatcher

import regex

from gibbsdep.errors import GibbsdepError
from gibbsdep.model.model import Model
from gibbsdep.serving.cells import Word, words_of
from gibbsdep.serving.checked import opened
from gibbsdep.serving.edits import cell_text, set_value
from gibbsdep.serving.limits import PAGE_WORDS, within_limits
from gibbsdep.treebank.drafts import checked_cells
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.sentence import Sentence

#: A numbered list has a tab after its 1 too, but not so many.
_FIRST_ROW = regex.compile(r"^1(\t[^\t\n]*){7}", regex.MULTILINE)
#: An invisible character (Cf) belongs to the token beside it, and a soft hyphen does not end a word.
_TOKEN = regex.compile(r"(\p{Cf}*(?:\w+(?:[-'’\xad\u2060]+\w+|[.,]\d+)*|(?!\s)\X)\p{Cf}*)(\s*)")
_INVISIBLE_ALONE = regex.compile(r"(?<!\S)\p{Cf}+(?!\S)")


def is_conllu(text: str) -> bool:
    return bool(_FIRST_ROW.search(text))


def sentences_in(text: str, model: Model | None, earlier: list[Sentence]) -> list[Sentence]:
    if is_conllu(text):
        return within_limits(read(io.StringIO(text)), PAGE_WORDS)
    if model and model.has("tokeniser"):
        found = model.tokeniser.tokenise(f"{text.strip()} ")  # so no MISC tells of its ends
    else:
        found = map(_split_at_symbols, filter(str.strip, _INVISIBLE_ALONE.sub("", text).splitlines()))
    sentences = within_limits(found, PAGE_WORDS)
    return _with_checked_values(sentences, earlier) if earlier else sentences


def _split_at_symbols(line: str) -> Sentence:
    """For want of a tokeniser, make tokens of words, numbers and single other characters."""
    text = cell_text(line, "form")
    forms, spaces = zip(*_TOKEN.findall(f"{text} "), strict=True)
    sentence = Sentence.from_words(forms)
    sentence.misc = ["_" if space else "SpaceAfter=No" for space in spaces]
    sentence.other_lines = [(0, f"# text = {text}")]
    return sentence


def _with_checked_values(sentences: list[Sentence], earlier: list[Sentence]) -> list[Sentence]:
    """Give the words that a retyped text still has the values that a person had set for them."""
    drafts = [*map(opened, sentences)]
    new = [word for draft in drafts for word in words_of(draft)]
    for sentence in earlier:
        matcher = SequenceMatcher(None, sentence.forms, [word["form"] for word in new], autojunk=False)
        blocks, checked = matcher.get_matching_blocks(), checked_cells(sentence)
        same = {old + at + 1: new[start + at] for old, start, size in blocks for at in range(size)}
        for number, word in same.items() if 2 * len(same) >= len(sentence) else ():
            heads = {0: 0} | {old: each.id for old, each in same.items() if each.sentence is word.sentence}
            for column in sorted(checked[number - 1], reverse=True):  # the head comes before the label
                value = Word(sentence, number)[column]
                with suppress(GibbsdepError):  # its head is gone
                    set_value(
                        word.sentence, word.id, column, str(heads.get(value) if column == "head" else value)
                    )
    return drafts
