"""Tags into parts, and templates into arrays."""

import math
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from gibbsdep.segments import offsets
from gibbsdep.tagging.chain import ATOMS, NO_VIEW, SENTENCE_STYLE
from gibbsdep.tagging.clues import VIEWS
from gibbsdep.tagging.tagset import Factors, Tag

_SEPARATOR = re.compile(r"(?<=\w)[-+|:.,;/_]+(?=\w)")


def _pieces(xpos: str) -> list[str]:
    return _SEPARATOR.split(xpos)


def _items(feats: str) -> dict[str, str]:
    return {} if feats == "_" else {item.partition("=")[0]: item for item in feats.split("|")}


def _parts(tag: Tag) -> list[tuple[str, str]]:
    """Each part's group, and its value."""
    upos, xpos, feats = tag
    pieces = _pieces(xpos)
    parts = [
        ("upos", upos),
        ("tag", "\t".join(tag)),
        ("xpos", xpos),
        ("first", pieces[0]),
        ("last", pieces[-1]),
    ]
    parts += [("piece", piece) for piece in dict.fromkeys(pieces[1:-1])]
    return parts + [(f"={attribute}", item) for attribute, item in _items(feats).items()]


def factor(tags: Sequence[Tag], counts: np.ndarray) -> Factors:
    """Parts are numbered from the commonest, so that the weights most in use share cache lines."""
    holders: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, tag in enumerate(tags):
        for part in _parts(tag):
            holders[part].append(number)
    # Parts that always go together are one.
    group_of: dict[tuple[int, ...], str] = {}
    for (group, _), numbers in holders.items():
        if len(numbers) < len(tags) or group == "upos":
            group_of.setdefault(tuple(numbers), group)
    ranked = sorted(group_of, key=lambda numbers: -counts[list(numbers)].sum())
    parts_of: list[list[int]] = [[] for _ in tags]
    for part_number, tag_numbers in enumerate(ranked):
        for number in tag_numbers:
            parts_of[number].append(part_number)
    return Factors(
        offsets([*map(len, parts_of)]).astype(np.int32),
        np.array([part for parts in parts_of for part in parts], np.int32),
        _numbers(group_of[numbers] for numbers in ranked),
        _numbers(upos for upos, _, _ in tags),
        _numbers((upos, _pieces(xpos)[-1]) for upos, xpos, _ in tags),
    )


def _numbers(values: Iterable[Hashable]) -> np.ndarray:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int32)


def _varied_attributes(tags: Sequence[Tag], counts: np.ndarray) -> list[str]:
    """The attributes of FEATS, from the one whose values take the most bits in the treebank."""
    values: dict[str, Counter[str]] = defaultdict(Counter)
    for (_, _, feats), count in zip(tags, counts.tolist(), strict=True):
        for attribute, item in _items(feats).items():
            values[attribute][item] += count

    def information(attribute: str) -> float:
        whole = values[attribute].total()
        return sum(count * math.log(whole / count) for count in values[attribute].values())

    return sorted(values, key=information, reverse=True)


def template_array(lines: Sequence[Sequence[str]]) -> np.ndarray:
    templates = np.full((len(lines), ATOMS, 2), NO_VIEW, np.int32)
    for index, atoms in enumerate(lines):
        for place, atom in enumerate(atoms):
            offset, _, view = atom.partition(".")
            templates[index, place] = (
                (0, SENTENCE_STYLE) if atom == "style" else (int(offset), VIEWS.index(view))
            )
    return templates


def link_codes(
    tags: Sequence[Tag], counts: np.ndarray, lines: Sequence[Sequence[str]]
) -> tuple[np.ndarray, np.ndarray]:
    """The left and right codes (tags, links). Right codes are small, so one left tag's weights are close."""
    attributes = _varied_attributes(tags, counts)

    def read(view: str, tag: Tag) -> str:
        upos, xpos, feats = tag
        if view.startswith("attribute"):
            rank = int(view.removeprefix("attribute"))
            return upos + _items(feats).get(attributes[rank] if rank < len(attributes) else "", "")
        pieces = _pieces(xpos)
        return {"upos": upos, "xpos": xpos, "tag": "\t".join(tag), "first": pieces[0], "last": pieces[-1]}[
            view
        ]

    left, right = np.zeros((2, len(tags), len(lines)), np.int32)
    for index, (left_view, right_view, *_) in enumerate(lines):
        texts = (f"{index} {read(left_view, tag)}" for tag in tags)
        left[:, index] = [zlib.crc32(text.encode("utf-8", "replace")) >> 2 for text in texts]
        right[:, index] = _numbers(read(right_view, tag) for tag in tags)
    return left, right
