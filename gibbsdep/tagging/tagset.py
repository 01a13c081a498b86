"""The tags that a tagger chooses from, and the parts that they share."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gibbsdep.numerics.segments import offsets

#: UPOS, XPOS and FEATS.
Tag = tuple[str, str, str]
Item = TypeVar("Item")
_SEPARATOR = re.compile(r"(?<=\w)[-+|:.,;/_]+(?=\w)")


class Tagset(NamedTuple):
    """A tag's score is the sum over its parts: its UPOS, `Case=Gen`, the whole tag, and so on."""

    starts: np.ndarray  # int32 (tags + 1): where each tag's parts start
    parts: np.ndarray  # int32
    groups: np.ndarray  # int32 (parts): one number for all UPOS, one for all values of Case, and so on
    upos: np.ndarray  # int32 (tags)
    fine: np.ndarray  # int32 (tags): the last piece of the XPOS, with the UPOS


def xpos_pieces(xpos: str) -> list[str]:
    return _SEPARATOR.split(xpos)


def feats_by_name(feats: str) -> dict[str, str]:
    return {} if feats == "_" else {item.partition("=")[0]: item for item in feats.split("|")}


def tag_parts(tag: Tag) -> list[tuple[str, str]]:
    """The group and the value of each part of the tag."""
    upos, xpos, feats = tag
    pieces = xpos_pieces(xpos)
    parts = {"upos": upos, "tag": "\t".join(tag), "xpos": xpos, "first": pieces[0], "last": pieces[-1]}
    inner = [("piece", piece) for piece in dict.fromkeys(pieces[1:-1])]
    return [*parts.items(), *inner, *((f"={name}", item) for name, item in feats_by_name(feats).items())]


def build_tagset(tags: Sequence[Tag], counts: np.ndarray) -> Tagset:
    """Parts are numbered from the commonest, so that the weights most in use share cache lines."""
    tags_with_part: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, tag in enumerate(tags):
        for part in tag_parts(tag):
            tags_with_part[part].append(number)
    # Parts that occur in exactly the same tags are merged, and share their weights.
    group_of: dict[tuple[int, ...], str] = {}
    for (group, _), numbers in tags_with_part.items():
        if len(numbers) < len(tags) or group == "upos":
            group_of.setdefault(tuple(numbers), group)
    ranked = sorted(group_of, key=lambda numbers: -counts[list(numbers)].sum())
    parts_of: list[list[int]] = [[] for _ in tags]
    for part_number, tag_numbers in enumerate(ranked):
        for number in tag_numbers:
            parts_of[number].append(part_number)
    return Tagset(
        offsets([*map(len, parts_of)]).astype(np.int32),
        np.array([part for parts in parts_of for part in parts], np.int32),
        numbered(group_of[numbers] for numbers in ranked)[1],
        numbered(upos for upos, _, _ in tags)[1],
        numbered((upos, xpos_pieces(xpos)[-1]) for upos, xpos, _ in tags)[1],
    )


def inherited_tagset(tagset: Tagset, old: Sequence[Tag], tags: Sequence[Tag], nearest: np.ndarray) -> Tagset:
    """A tag has the parts of its nearest old tag, and new parts for whatever that one lacks."""
    upos_numbers: dict[str, int] = {}
    parts = [tagset.parts[tagset.starts[number] : tagset.starts[number + 1]].tolist() for number in nearest]
    inherited, lacking = defaultdict[int, list[int]](list), defaultdict[tuple[str, str], list[int]](list)
    for number, (tag, like) in enumerate(zip(tags, nearest.tolist(), strict=True)):
        for part in parts[number]:
            inherited[part].append(number)
        for name in tag_parts(tag):
            if name not in tag_parts(old[like]):
                lacking[name].append(number)
        is_old = tag[0] == old[like][0]
        upos_numbers.setdefault(tag[0], tagset.upos[like] if is_old else tagset.upos.max() + 1 + number)
    # As in `build_tagset`, parts of exactly the same tags are one.
    taken = {*map(tuple, inherited.values())}
    groups = {tuple(numbers): group for (group, _), numbers in lacking.items() if tuple(numbers) not in taken}
    for part, numbers in enumerate(groups, len(tagset.groups)):
        for number in numbers:
            parts[number].append(part)
    return Tagset(
        offsets([*map(len, parts)]).astype(np.int32),
        np.concatenate(parts, dtype=np.int32),
        np.append(tagset.groups, tagset.groups.max() + 1 + numbered(groups.values())[1]),
        np.array([upos_numbers[upos] for upos, _, _ in tags], np.int32),
        tagset.fine[nearest],
    )


def numbered(items: Iterable[Item]) -> tuple[list[Item], np.ndarray]:
    """The distinct items in order of appearance, and each item's index among them."""
    numbers: dict[Item, int] = {}
    number_of = np.fromiter((numbers.setdefault(item, len(numbers)) for item in items), np.int32)
    return list(numbers), number_of
