"""The part of a model that chooses among a word's rival tags and lemmas, once there is a tree."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from gibbsdep.numerics.saved import Saved, require
from gibbsdep.numerics.segments import offsets, ranges, segment_ids
from gibbsdep.tagging.model import TagCalibration, read_calibration
from gibbsdep.tagging.tagger import RivalTags
from gibbsdep.tagging.tagset import Tag, Tagset, feats_by_name, numbered
from gibbsdep.tagging.tree_crf import NO_LEMMA, Readings, TreeCRF
from gibbsdep.treebank.sentence import relation_of

MOST_LEMMAS = 4  #: of one form with one tag


@dataclass(frozen=True, eq=False)
class TreeTagger:
    """With the default values it is blind to the tree, and serves a model that was trained without one."""

    tags: Sequence[Tag]
    tagset: Tagset
    labels: Sequence[str]
    weights: np.ndarray = field(default_factory=lambda: np.zeros(1, np.float32))
    #: The lemmas that have rivals, and for each the `lemma_key` of the form and tag that have it; sorted.
    lemmas: Sequence[str] = ()
    lemma_keys: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    calibration: TagCalibration = field(default_factory=TagCalibration)  #: of the chosen UPOS
    learned_tags: int | None = None  #: how many of the tags it was trained with, if not all

    @cached_property
    def crf(self) -> TreeCRF:
        feats = [feats_by_name(each) for _, _, each in self.tags]
        names = sorted({name for each in feats[: self.learned_tags] for name in each})
        columns = [numbered([None, *(each.get(name) for each in feats)])[1][1:] for name in names]
        values = np.array(columns, np.int32).reshape(len(names), len(feats)).T.copy()
        relations = numbered([*map(relation_of, self.labels), None])[1]
        return TreeCRF(self.tagset, values, relations, self.weights, np.zeros(0, np.float32))

    def readings(
        self, rivals: RivalTags, words: np.ndarray, sentence_starts: np.ndarray, forms: np.ndarray
    ) -> Readings:
        """The `words` are as in `Readings`. Each gets the rival lemmas of its hash in `forms`; 0 has none."""
        keys = lemma_key(forms[segment_ids(rivals.starts)], rivals.tags)
        firsts, ends = (np.searchsorted(self.lemma_keys, keys, side) for side in ("left", "right"))
        counts = np.maximum(ends - firsts, 1)
        lemmas = ranges(np.where(ends > firsts, firsts, NO_LEMMA), counts)
        tags, log_priors = (
            np.repeat(rivals.tags, counts),
            np.repeat(np.log(rivals.marginals / counts), counts),
        )
        return Readings(
            sentence_starts,
            np.ascontiguousarray(words),
            offsets(counts)[rivals.starts],
            tags,
            lemmas,
            log_priors,
        )

    def saved(self) -> Saved:
        description = {
            "lemmas": [*self.lemmas],
            "lemma_keys": self.lemma_keys.tolist(),
            "upos_calibration": [*self.calibration.heights],
        }
        return Saved(description, {"weights": self.weights.astype(np.float16)})

    @classmethod
    def from_saved(
        cls,
        tags: Sequence[Tag],
        tagset: Tagset,
        labels: Sequence[str],
        description: dict[str, Any],
        arrays: dict[str, np.ndarray],
    ) -> Self:
        saved, lemmas = Saved(description, arrays), description["lemmas"]
        weights, keys = saved.floats("weights"), np.array(description["lemma_keys"], np.int64)
        require(len(weights).bit_count() == 1, "the number of the tree tagger's weights")
        require(all(each and {*each}.isdisjoint("\t\n\r") for each in map(str.strip, lemmas)), "a lemma")
        is_sorted = (np.diff(keys) >= 0).all() and (keys[MOST_LEMMAS:] > keys[:-MOST_LEMMAS]).all()
        require(keys.shape == (len(lemmas),) and is_sorted, "the keys of the lemmas")
        return cls(
            tags,
            tagset,
            labels,
            weights,
            lemmas,
            keys,
            read_calibration(saved, "upos_calibration"),
        )


def lemma_key(forms: np.ndarray, tags: np.ndarray) -> np.ndarray:
    """`forms` are hashes of 32 bits."""
    return tags.astype(np.int64) << 32 | forms
