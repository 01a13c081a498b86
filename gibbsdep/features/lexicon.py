"""What a model knows of its language's words and tags, apart from weights."""

import unicodedata
from dataclasses import dataclass, field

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
    telling_attributes: dict[str, list[str]]  #: by tag, the attributes of the `morph` view
    usual_lemmas: dict[str, str]  #: by form and tag, to stand in for an empty LEMMA
    usual_fine_tags: dict[str, str]  #: by tag and FEATS, or form too where that differs, for an empty XPOS
    #: By column and tag, how often the column is `_`. Only warnings depend on it.
    empty_shares: dict[str, float] = field(default_factory=dict)


def fold(text: str) -> str:
    """One spelling for all that differ only in case or in how accents are encoded."""
    return unicodedata.normalize("NFC", text).lower()


def feat_items(feats: str) -> list[str]:
    return [] if feats == "_" else sorted(unicodedata.normalize("NFC", feats).split("|"))


def attribute_of(item: str) -> str:
    """`Case` for `Case=Nom`. An item without `=` is an attribute of its own."""
    return item.partition("=")[0]


def is_punctuation(form: str) -> bool:
    return not form[:1].isalnum() and all(unicodedata.category(character)[0] == "P" for character in form)
