"""Which words a shared task scored, how it compared labels, and which convention suits a treebank."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.sentence import Sentence, relation_of
from gibbsdep.treebank.sniffing import UPOS_TAGS

#: The tags of UD 2, and CONJ from UD 1.
_UNIVERSAL_TAGS = UPOS_TAGS | {"CONJ"}
#: The relations of content words and of function words, as listed for the CoNLL 2018 shared task.
CONTENT_RELATIONS = {
    "acl", "advcl", "advmod", "amod", "appos", "ccomp", "compound", "conj", "csubj", "dep",
    "discourse", "dislocated", "expl", "fixed", "flat", "goeswith", "iobj", "list", "nmod", "nsubj",
    "nummod", "obj", "obl", "orphan", "parataxis", "reparandum", "root", "vocative", "xcomp",
}  # fmt: skip
FUNCTION_RELATIONS = {"aux", "case", "cc", "clf", "cop", "det", "mark"}
_ONLY_IN_UD_1 = {"auxpass", "csubjpass", "dobj", "foreign", "mwe", "name", "neg", "nsubjpass", "remnant"}
UD_RELATIONS = CONTENT_RELATIONS | FUNCTION_RELATIONS | _ONLY_IN_UD_1 | {"punct"}
_STRAY_LABELS = 0.01  # up to this share of a UD treebank's labels may be slips
_LINE_ONLY_IN_CONLLU = re.compile(r"\d+[-.]\d+\t|#\s*(sent_id|text)\s*=")


@dataclass(frozen=True)
class Convention:
    name: str
    cuts_subtypes: bool = False
    skips_punctuation: bool = False

    def label(self, label: str) -> str:
        """Return the part of a label that is compared."""
        return relation_of(label) if self.cuts_subtypes else label

    def scores(self, form: str) -> bool:
        """Say whether a word with this form counts."""
        return not (self.skips_punctuation and all(unicodedata.category(c)[0] == "P" for c in form))


UD = Convention("ud", cuts_subtypes=True)
CONLL2006 = Convention("conll2006", skips_punctuation=True)
CONLL2007 = Convention("conll2007")
_BY_NAME = {convention.name: convention for convention in (UD, CONLL2006, CONLL2007)}


def choose_convention(name: str | None, gold: Sequence[Sentence]) -> Convention:
    """Return the convention of that name or, for None, the one that suits the format and labels."""
    if name is None:
        return UD if _is_conllu(gold) and not _has_own_subtypes(gold) else CONLL2007
    if name not in _BY_NAME:
        raise GibbsdepError(f"unknown convention {name!r}; choose from {', '.join(_BY_NAME)}")
    return _BY_NAME[name]


def _has_own_subtypes(sentences: Sequence[Sentence]) -> bool:
    """In a scheme such as SUD, `comp:obj` and `comp:obl` are two relations, which a cut would make one."""
    labels = [label for sentence in sentences for label in sentence.labels if label != "_"]
    own = sum(":" in label and UD.label(label) not in UD_RELATIONS for label in labels)
    return own > _STRAY_LABELS * len(labels)


def _is_conllu(sentences: Sequence[Sentence]) -> bool:
    """Both formats have ten columns, so this weighs the signs, surest first."""
    if any(_LINE_ONLY_IN_CONLLU.match(line) for s in sentences for _, line in s.other_lines):
        return True
    if any(projective_head.isdigit() for s in sentences for projective_head in s.deps):
        return False
    name = re.sub(r"\.(gz|bz2|xz)$", "", sentences[0].source.lower()) if sentences else ""
    if name.endswith((".conllu", ".conllx")):
        return name.endswith(".conllu")
    # The name `.conll` is given to both formats.
    tags = [tag for s in sentences for tag in s.upos if tag != "_"]
    if tags:
        return sum(tag in _UNIVERSAL_TAGS for tag in tags) >= 0.9 * len(tags)
    return not name.endswith(".conll")
