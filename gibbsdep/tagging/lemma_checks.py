"""What keeps the lemmatiser from inventing lemmas: those it must not learn, and those it must not change."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gibbsdep.tokenising.addresses import find_addresses
from gibbsdep.treebank.sentence import Sentence

#: How often a misspelling must have had a lemma for that to be learned, as `nt` has `not`.
LEAST_CORRECTIONS = 3

_NAME_OR_PATH = re.compile(r"[@#]\w+|(~|\.{0,2})/\S+|[A-Za-z]:\\.*|[^@]+@\w{2,}")
_GROUPED_NUMBER = re.compile(r"\d+([,.' ]\d{3})*([,.']\d+)?%?")
_CORRECT_FORM = re.compile(r"CorrectForm=([^\W\d_]+)(?:\||$)")
_SEPARATOR = re.compile(r"[,.' ]")


def without_corrections(sentences: Sequence[Sentence], respell: bool = False) -> list[Sentence]:
    """The sentences with `_` for each lemma that an annotator guessed from the context, not from the form.

    The head of a `goeswith` has the lemma of the whole split word: `Daniel` may have a mail address. A typo,
    or one letter that abbreviates a word, has the lemma of what was meant; those stay if they are frequent.
    With `respell`, a rare typo keeps its lemma too, and takes its `CorrectForm`.
    """
    corrected = [[*_corrected_words(sentence)] for sentence in sentences]
    counts = Counter(
        (sentence.forms[word].lower(), sentence.lemmas[word])
        for sentence, words in zip(sentences, corrected, strict=True)
        for word in words
    )
    result = []
    for sentence, words in zip(sentences, corrected, strict=True):
        forms, lemmas = sentence.forms, sentence.lemmas
        dropped = {word for word in words if counts[forms[word].lower(), lemmas[word]] < LEAST_CORRECTIONS}
        meant = {
            word: found[1]
            for word in dropped
            if respell and (found := _CORRECT_FORM.search(sentence.misc[word]))
        }
        dropped -= meant.keys()
        if "goeswith" in sentence.labels:
            arcs = zip(sentence.heads, sentence.labels, strict=True)
            dropped |= {head - 1 for head, label in arcs if head and label == "goeswith"}
        kept = ["_" if word in dropped else lemma for word, lemma in enumerate(lemmas)]
        respelled = [meant.get(word, form) for word, form in enumerate(forms)]
        result.append(replace(sentence, forms=respelled, lemmas=kept) if dropped or meant else sentence)
    return result


def _corrected_words(sentence: Sentence) -> Iterator[int]:
    for word, (form, feats, misc) in enumerate(
        zip(sentence.forms, sentence.feats, sentence.misc, strict=True)
    ):
        if "Typo=Yes" in feats or "CorrectForm=" in misc or (len(form) == 1 and "Abbr=Yes" in feats):
            yield word


def checked_lemma(form: str, lemma: str) -> str:
    """An address or a number is its own lemma, and no other word's.

    A number may only get the treebank's notation: `2000` for `2,000`, or `41/100` for `41%`.
    """
    if "@" in lemma[1:-1] and "@" not in form:
        return form
    if form.isalpha() or form == lemma:
        return lemma
    if _GROUPED_NUMBER.fullmatch(form):
        is_same = _SEPARATOR.sub("", form) == _SEPARATOR.sub("", lemma).replace("/100", "%")
        return lemma if is_same else form
    is_number = any(map(str.isdecimal, form)) and not any(map(str.isalpha, form))
    return form if is_number or _is_address(form) else lemma


def _is_address(form: str) -> bool:
    """Of a web page, a mailbox or a file; or a user's name, or a hashtag."""
    return find_addresses(form) == [(0, len(form))] or bool(_NAME_OR_PATH.fullmatch(form))
