"""A tagger to continue from, recast for another list of tags."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gibbsdep.numerics.segments import offsets
from gibbsdep.tagging.model import TaggerModel
from gibbsdep.tagging.tagset import Tag, numbered, tag_parts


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
        listed = old.lexicon.tags._replace(values=likeness.argmax(axis=0)[old.lexicon.tags.values])
        lexicon = old.lexicon._replace(tags=listed)
        return self._replace(model=replace(old, lexicon=lexicon).with_tags(tags, likeness.argmax(axis=1)))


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
