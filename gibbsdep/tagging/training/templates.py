"""The CRF's feature templates, as text and as the arrays that a model holds."""

import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from gibbsdep.tagging.crf import ATOMS, NO_ATTRIBUTE, SENTENCE_STYLE
from gibbsdep.tagging.form_features import ATTRIBUTES
from gibbsdep.tagging.tagset import Tag, feats_by_name, numbered, tag_parts

#: A line is a template: up to three of `form_features.ATTRIBUTES`, each of the word at an offset.
#: `style` is how the sentence uses capitals, and `ambiguity` a word's ambiguity class: its likely UPOS.
WORD_TEMPLATES = """
    -1.word
    +1.word
    -2.word
    +2.word
    -1.word 0.word
    0.word +1.word
    -1.suffix2
    +1.suffix2
    -1.suffix3
    +1.suffix3
    +1.tag
    -1.tag
    +1.ambiguity +2.ambiguity
    -2.ambiguity -1.ambiguity
    -1.ambiguity 0.ambiguity +1.ambiguity
    +2.tag
    -2.tag
    0.word +1.ambiguity
    0.word -1.ambiguity
    0.suffix2 +1.upos
    0.suffix2 -1.word
    -1.capitals 0.capitals +1.capitals
    style 0.capitals 0.frequency
    -1.shape 0.shape 0.frequency
    0.shape +1.shape
"""
#: The part of the left-hand tag that a transition reads, that of the right-hand tag, and any words around the
#: second. `first` and `last` are pieces of the XPOS; `attribute0` is the most informative one of FEATS.
TRANSITION_TEMPLATES = """
    upos upos
    xpos xpos
    tag tag
    last first
    upos upos 0.word
    upos upos -1.word
    upos upos +1.upos
    upos upos -2.upos
    attribute0 attribute0
    attribute1 attribute1
    attribute2 attribute2
"""


def _varied_attributes(tags: Sequence[Tag], counts: np.ndarray) -> list[str]:
    """The attributes of FEATS, from the one whose values take the most bits in the treebank."""
    values: dict[str, Counter[str]] = defaultdict(Counter)
    for (_, _, feats), count in zip(tags, counts.tolist(), strict=True):
        for attribute, item in feats_by_name(feats).items():
            values[attribute][item] += count

    def information(attribute: str) -> float:
        whole = values[attribute].total()
        return sum(count * math.log(whole / count) for count in values[attribute].values())

    return sorted(values, key=information, reverse=True)


def compile_templates(
    tags: Sequence[Tag],
    counts: np.ndarray,
    words: str = WORD_TEMPLATES,
    transitions: str = TRANSITION_TEMPLATES,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The last four fields of a `LinearChainCRF`, given how often each tag occurs."""
    of_words, lines = ([line.split() for line in text.strip().splitlines()] for text in (words, transitions))
    left, right = _transition_codes(tags, counts, lines)
    return _template_array(of_words), _template_array([line[2:] for line in lines]), left, right


def _template_array(lines: Sequence[Sequence[str]]) -> np.ndarray:
    templates = np.full((len(lines), ATOMS, 2), NO_ATTRIBUTE, np.int32)
    for index, atoms in enumerate(lines):
        for slot, atom in enumerate(atoms):
            offset, _, name = atom.partition(".")
            templates[index, slot] = (
                (0, SENTENCE_STYLE) if atom == "style" else (int(offset), ATTRIBUTES.index(name))
            )
    return templates


def _transition_codes(
    tags: Sequence[Tag], counts: np.ndarray, lines: Sequence[Sequence[str]]
) -> tuple[np.ndarray, np.ndarray]:
    """The offset that each tag adds to each template's hash, as the left tag and as the right.

    Right codes are small, so that one left tag's weights share cache lines.
    """
    attributes = _varied_attributes(tags, counts)

    def read(name: str, tag: Tag) -> str:
        if name.startswith("attribute"):
            rank = int(name.removeprefix("attribute"))
            return tag[0] + feats_by_name(tag[2]).get(attributes[rank] if rank < len(attributes) else "", "")
        return dict(tag_parts(tag))[name]

    left, right = np.zeros((2, len(tags), len(lines)), np.int32)
    for index, (left_name, right_name, *_) in enumerate(lines):
        texts = (f"{index} {read(left_name, tag)}" for tag in tags)
        left[:, index] = [zlib.crc32(text.encode("utf-8", "replace")) >> 2 for text in texts]
        right[:, index] = numbered(read(right_name, tag) for tag in tags)[1]
    return left, right
