"""What a model knows of its language's words and tags, apart from weights."""

import unicodedata
from dataclasses import dataclass, field

from gibbsdep.treebank.spelling import Spelling, normalise

#: The columns that a model can be trained without, and the `Sentence` field of each.
COLUMNS = {"form": "forms", "lemma": "lemmas", "upos": "upos", "xpos": "xpos", "feats": "feats"}


@dataclass(frozen=True)
class Lexicon:
    """Keys made of several columns are joined by tabs."""

    columns: list[str]  #: the columns that were filled in training; the others are never read
    tags: list[str]  #: coarse tags, the most frequent first
    fine_tags: list[str]
    verb_tag: str  #: the tag that is most often the root
    function_words: list[str]  #: tag and lemma, the most frequent first
    attributes: list[str]  #: FEATS attributes that two words can agree in, the most frequent first
    telling_attributes: dict[str, list[str]]  #: by tag, those that best predict a word's relation
    usual_lemmas: dict[str, str]  #: by form and tag, to fill an empty LEMMA
    usual_fine_tags: dict[str, str]  #: by tag and FEATS, or form too where that differs, for an empty XPOS
    #: Whether lemmas and XPOS tags list a word's morphemes between `+` signs, as Korean treebanks do.
    has_morphemes: bool = False
    spelling: Spelling = field(default=normalise, repr=False)

    # The rest tell whether the input is like the training data.
    empty_shares: dict[str, float] = field(default_factory=dict)  #: by column and tag, how often it is `_`
    feat_values: list[str] = field(default_factory=list)  #: items like `Case=Nom`
    #: The commonest plain words, each with its share of all plain words.
    form_shares: dict[str, float] = field(default_factory=dict)


def fold(text: str) -> str:
    """One spelling for all that differ only in case or in how they were typed."""
    return normalise(text).lower()


def feat_items(feats: str) -> list[str]:
    return [] if feats == "_" else sorted(unicodedata.normalize("NFC", feats).split("|"))


def morphemes(text: str) -> list[str]:
    """The parts of a lemma or tag like `NNG+JKS`. A `+` at either end is a character like any other."""
    parts = text.split("+")
    return parts if all(parts) else [text]


def with_morphemes(feats: str, lemma: str, fine_tag: str) -> str:
    """FEATS, with items for the tags of the first and last morpheme, and for the last one if it is bound."""
    tags, parts = morphemes(fine_tag), morphemes(lemma)
    items = [f"+FirstTag={tags[0]}", f"+LastTag={tags[-1]}", *(f"+Last={part}" for part in parts[1:][-1:])]
    return "|".join(items if feats == "_" else [feats, *items])


def attribute_of(item: str) -> str:
    """`Case` for `Case=Nom`. An item without `=` is an attribute of its own."""
    return item.partition("=")[0]


def is_plain_word(form: str) -> bool:
    """Whether it starts with a letter that is no capital. Names and numbers are alike in all languages."""
    return form[:1].isalpha() and not form[:1].isupper()


def is_punctuation(form: str) -> bool:
    return not form[:1].isalnum() and all(unicodedata.category(character)[0] == "P" for character in form)
