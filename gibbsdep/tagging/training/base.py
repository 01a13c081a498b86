"""A tagger to continue from, recast for another list of tags."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gibbsdep.numerics.segments import offsets
from gibbsdep.tagging.model import TaggerModel
from gibbsdep.tagging.tagset import Tag, Tagset, numbered, tag_parts


class BaseTagger(NamedTuple):
    model: TaggerModel
    share: float  #: of its weights, with which training starts
    pace: float  #: multiplies the learning rates
    #: Those of its tags that the new tagger keeps. There are some only if the language is the same.
    kept_tags: Sequence[Tag]

    def recast(self, own: Sequence[Tag]) -> "BaseTagger":
        """Give it the kept tags and `own`, and no others. Each is scored as the most similar old tag was."""
        old, tags = self.model, [*dict.fromkeys([*self.kept_tags, *own])]
        likeness = _likeness(tags, old.tags)
        order = _in_old_places(likeness.argmax(axis=1))
        tags, likeness = [tags[at] for at in order], likeness[order]
        nearest = likeness.argmax(axis=1)
        tagset = _inherited_tagset(old, tags, nearest)
        crf = old.crf._replace(
            tagset=tagset, left_codes=old.crf.left_codes[nearest], right_codes=old.crf.right_codes[nearest]
        )
        listed = old.lexicon.tags._replace(values=likeness.argmax(axis=0)[old.lexicon.tags.values])
        lexicon = old.lexicon._replace(tags=listed)
        return self._replace(model=replace(old, tags=tags, crf=crf, lexicon=lexicon))


def _likeness(tags: Sequence[Tag], old: Sequence[Tag]) -> np.ndarray:
    """Return (tags, old): the parts that two tags share, less the others. The UPOS counts most."""
    parts = [*map(tag_parts, [*tags, *old])]
    names, columns = numbered(part for own in parts for part in own)
    weights = np.array([10.0 if group == "upos" else 1.0 for group, _ in names])[columns]
    rows = csr_array((weights, columns, offsets([*map(len, parts)])))
    shared, sizes = (rows[: len(tags)] @ rows[len(tags) :].T).toarray(), np.diff(rows.indptr)
    return 4 * shared - sizes[: len(tags), None] - sizes[len(tags) :]


def _in_old_places(nearest: np.ndarray) -> np.ndarray:
    """Order the tags so that as many as can take the number of their nearest, since features hold numbers."""
    order = np.full(len(nearest), -1)
    places, firsts = np.unique(nearest, return_index=True)
    order[places[places < len(order)]] = firsts[places < len(order)]
    order[order < 0] = np.setdiff1d(np.arange(len(order)), order)
    return order


def _inherited_tagset(old: TaggerModel, tags: Sequence[Tag], nearest: np.ndarray) -> Tagset:
    """A tag has the parts of its nearest old tag, and new parts for whatever that one lacks."""
    tagset, upos_numbers = old.crf.tagset, dict[str, int]()
    parts = [tagset.parts[tagset.starts[number] : tagset.starts[number + 1]].tolist() for number in nearest]
    inherited, lacking = defaultdict[int, list[int]](list), defaultdict[tuple[str, str], list[int]](list)
    for number, (tag, like) in enumerate(zip(tags, nearest.tolist(), strict=True)):
        for part in parts[number]:
            inherited[part].append(number)
        for name in tag_parts(tag):
            if name not in tag_parts(old.tags[like]):
                lacking[name].append(number)
        is_old = tag[0] == old.tags[like][0]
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
