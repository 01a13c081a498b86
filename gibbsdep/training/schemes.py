"""Treebanks that are trained on together must name their tags and relations alike."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.features.input_tags import UNIVERSAL_TAGS
from gibbsdep.inference.default_rules import UD_2_RELATIONS
from gibbsdep.treebank.sentence import Sentence, relation_of

#: A file says something of its scheme by a value that it gives to so many words, and to this share of them.
_LEAST_COUNT, _LEAST_SHARE = 10, 0.02
#: A smaller file may lack a common value by chance.
_FEWEST_WORDS = 300
#: Languages differ in which of UD's own values they use.
_UNIVERSAL = {"upos": UNIVERSAL_TAGS, "xpos": set(), "labels": UD_2_RELATIONS}


def clashing_columns(sentences: Sequence[Sentence], ignored: Collection[str]) -> list[str]:
    """Return those to train without, since the files disagree. Only XPOS can be spared: the rest raise."""
    by_file = defaultdict(list)
    for sentence in sentences:
        by_file[sentence.source].append(sentence)
    for column, name in (("labels", "DEPREL"), ("upos", "UPOS"), ("xpos", "XPOS")):
        if len(by_file) < 2 or column in ignored or not (clash := _clash(by_file, column)):
            continue
        message = f"{clash}, so their {name} columns follow different schemes"
        if column != "xpos":
            raise GibbsdepError(f"{message}; convert one of them, or train on each alone")
        warnings.warn(f"{message}; the model is trained without XPOS", GibbsdepWarning, stacklevel=4)
        return [column]
    return []


def _clash(by_file: dict[str, list[Sentence]], column: str) -> str | None:
    """Two files clash if each often uses a value that the other lacks, and one of these is not UD's."""
    counts = {}
    for file, own in by_file.items():
        values = [value for each in own for value in getattr(each, column) if value != "_"]
        if len(values) >= _FEWEST_WORDS:
            counts[file or "the sentences"] = Counter(
                map(relation_of, values) if column == "labels" else values
            )

    def only_in(one: Counter[str], other: Counter[str]) -> list[str]:
        least = max(_LEAST_COUNT, _LEAST_SHARE * one.total())
        return [value for value, count in one.most_common() if count >= least and value not in other][:3]

    largest = max(counts, key=lambda file: counts[file].total(), default="")
    for file, own_counts in counts.items():
        ours, theirs = only_in(own_counts, counts[largest]), only_in(counts[largest], own_counts)
        if ours and theirs and {*ours, *theirs} - _UNIVERSAL[column]:
            return f"{file} has {', '.join(ours)} where {largest} has {', '.join(theirs)}"
    return None
