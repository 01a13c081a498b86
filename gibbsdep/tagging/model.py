"""A trained tagger's data, and its saved form: a description and flat arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.saved import INT32_END, Saved, is_power_of_two, require
from gibbsdep.tagging.crf import ATOMS, SENTENCE_STYLE, LinearChainCRF
from gibbsdep.tagging.form_features import ATTRIBUTES
from gibbsdep.tagging.guesser import Guesser
from gibbsdep.tagging.hashing import HashMultimap
from gibbsdep.tagging.letters import END, word_starts
from gibbsdep.tagging.lexicon import TagLexicon
from gibbsdep.tagging.tagset import Tag, Tagset, inherited_tagset
from gibbsdep.treebank.spelling import Spelling, normalise
from gibbsdep.treebank.user_lexicon import UserLexicon

#: The log odds at which a calibration's slope may change. Part of the model format.
KNOTS = (-5.0, -1.0, 0.5, 2.0, 3.5, 5.0, 7.0, 9.0)
_PROBABILITY_EPSILON = 1e-9
#: The version of the features that are written as code, in form_features.py and lemmatiser.py.
FEATURE_SET = 2
_MOST_WIDTH, _MOST_TRANSITION_TEMPLATES = 64, 32


@dataclass(frozen=True)
class TagCalibration:
    """From the CRF's marginal to the chance of being right: monotone and piecewise linear in log odds."""

    heights: tuple[float, ...] = KNOTS

    def __call__(self, marginals: np.ndarray) -> np.ndarray:
        return 1 / (1 + np.exp(-np.interp(log_odds(marginals), KNOTS, self.heights)))


class TagCalibrations(NamedTuple):
    upos: TagCalibration
    tag: TagCalibration

    def apply(self, upos_marginals: np.ndarray, tag_marginals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whole tag is never likelier than its UPOS."""
        upos_chances = self.upos(upos_marginals)
        return upos_chances, np.minimum(self.tag(tag_marginals), upos_chances)


UNCALIBRATED = TagCalibrations(TagCalibration(), TagCalibration())


def log_odds(marginals: np.ndarray) -> np.ndarray:
    marginals = marginals.clip(_PROBABILITY_EPSILON, 1 - _PROBABILITY_EPSILON)
    return np.log(marginals / (1 - marginals))


@dataclass(frozen=True)
class TaggerModel:
    tags: list[Tag]
    lexicon: TagLexicon
    guesser: Guesser
    crf: LinearChainCRF
    #: Empty if the treebank had no lemmas.
    lemma_weights: np.ndarray
    calibrations: TagCalibrations = UNCALIBRATED
    spelling: Spelling = normalise
    user_lexicon: UserLexicon = field(default_factory=dict)
    #: The last tags come from that lexicon alone. Each has here the learned tag whose weights it uses.
    stand_ins: Sequence[int] = ()

    @property
    def learned_tags(self) -> list[Tag]:
        return self.tags[: len(self.tags) - len(self.stand_ins)]

    def with_tags(self, tags: list[Tag], nearest: np.ndarray) -> "TaggerModel":
        """Each of these tags is scored as the old one whose number it has in `nearest`."""
        tagset, crf = inherited_tagset(self.crf.tagset, self.tags, tags, nearest), self.crf
        crf = crf._replace(
            tagset=tagset, left_codes=crf.left_codes[nearest], right_codes=crf.right_codes[nearest]
        )
        lexicon, guesser = self.lexicon._replace(tagset=tagset), self.guesser._replace(tagset=tagset)
        return replace(self, tags=tags, lexicon=lexicon, guesser=guesser, crf=crf)


def save_model(model: TaggerModel) -> Saved:
    """The keys are fixed by the file format, so some differ from the names in the code."""
    crf, tagset, lexicon = model.crf, model.crf.tagset, model.lexicon
    description = {
        "feature_set": FEATURE_SET,
        "tags": ["\t".join(tag) for tag in model.tags],
        "width": model.guesser.width,
        "least_guess_ratio": model.guesser.least_ratio,
        "least_node_ratio": crf.least_ratio,
        "unit": crf.scale,
        "guess_weight": crf.guess_weight,
        "upos_calibration": list(model.calibrations.upos.heights),
        "tag_calibration": list(model.calibrations.tag.heights),
    }
    arrays = {
        "part_counts": _narrow(np.diff(tagset.starts)),
        "parts": _narrow(tagset.parts),
        "part_groups": _narrow(tagset.groups),
        "tag_upos": _narrow(tagset.upos),
        "tag_fine": _narrow(tagset.fine),
        "letters": _narrow(lexicon.letters),
        "echo_weights": model.guesser.lexicon_weights.astype(np.float16),
        "chain_weights": crf.weights,
        "word_templates": crf.word_templates.reshape(-1),
        "link_templates": crf.transition_templates.reshape(-1),
        "left_codes": crf.left_codes.reshape(-1),
        "right_codes": crf.right_codes.reshape(-1),
        "lemma_weights": model.lemma_weights.astype(np.float16),
    }
    # The lexicon's `texts` hold lemmas and suffix edits, and its `facts` the UPOS and casing of lemmas.
    tables = lexicon.tags, lexicon.texts, lexicon.facts, model.guesser.weights
    for name, table in zip(("tags", "texts", "facts", "guess"), tables, strict=True):
        arrays[f"{name}_bucket_sizes"] = _narrow(np.diff(table.buckets))
        arrays[f"{name}_checks"] = table.checks
        arrays[f"{name}_row_counts"] = _narrow(np.diff(table.starts))
        arrays[f"{name}_values"] = _narrow(table.values)
        arrays[f"{name}_amounts"] = table.amounts.astype(np.float16)
    return Saved(description, arrays)


def _narrow(counts: np.ndarray) -> np.ndarray:
    most = counts.max(initial=0)
    return counts.astype(np.uint8 if most < 2**8 else np.int16 if most < 2**15 else np.int32)


def load_model(saved: Saved) -> TaggerModel:
    """Compiled code checks no index, so all are checked here."""
    require(saved.description["feature_set"] == FEATURE_SET, "its features are unknown to this release")
    lines = saved.description["tags"]
    tags = [tuple(line.split("\t")) for line in lines]
    require(tags and all(len(tag) == 3 and all(tag) for tag in tags), "a tag lacks a column")
    require(not {"\n", "\r"} & set("".join(lines)), "a tag has a line break")
    tagset = _read_tagset(saved, len(tags))
    guesser = Guesser(
        tagset,
        _read_table(saved, "guess", len(tagset.groups)),
        saved.floats("echo_weights"),
        int(saved.number("width", 1, _MOST_WIDTH)),
        saved.number("least_guess_ratio", 1e-30, 1),
    )
    lemma_weights = saved.floats("lemma_weights")
    require(is_power_of_two(len(guesser.lexicon_weights)), "echo_weights has the wrong size")
    require(is_power_of_two(len(lemma_weights) or 1), "lemma_weights has the wrong size")
    calibrations = TagCalibrations(
        *(read_calibration(saved, f"{name}_calibration") for name in ("upos", "tag"))
    )
    lexicon, crf = _read_lexicon(saved, tagset), _read_crf(saved, tagset)
    return TaggerModel(tags, lexicon, guesser, crf, lemma_weights, calibrations)


def _read_tagset(saved: Saved, tag_count: int) -> Tagset:
    groups, upos, fine = map(saved.integers, ("part_groups", "tag_upos", "tag_fine"))
    parts = saved.integers("parts", 0, len(groups))
    starts = saved.starts("part_counts", len(parts))
    require(len(starts) - 1 == len(upos) == len(fine) == tag_count, "the number of tags varies")
    return Tagset(starts, parts, groups, upos, fine)


def _read_lexicon(saved: Saved, tagset: Tagset) -> TagLexicon:
    letters = saved.integers("letters", 0, 0x110000).view(np.uint32)
    require(len(letters) and letters[0] == letters[-1] == END, "letters is cut short")
    require(not ((letters == ord("\n")) | (letters == ord("\r"))).any(), "letters has a line break")
    starts = word_starts(letters)
    value_ends = {"tags": len(tagset.upos), "texts": len(starts) - 1, "facts": INT32_END}
    tags, texts, facts = (_read_table(saved, name, end) for name, end in value_ends.items())
    return TagLexicon(tagset, tags, texts, facts, letters, starts)


def _read_crf(saved: Saved, tagset: Tagset) -> LinearChainCRF:
    transitions = _read_templates(saved, "link_templates")
    require(len(transitions) <= _MOST_TRANSITION_TEMPLATES, "there are too many transition templates")
    return LinearChainCRF(
        tagset,
        saved.hash_table("chain_weights", np.int8).copy(),
        saved.number("unit", 0, 1 / 16),
        saved.number("guess_weight", 0, 10),
        saved.number("least_node_ratio", 1e-30, 1),
        _read_templates(saved, "word_templates"),
        transitions,
        saved.integers("left_codes").reshape(len(tagset.upos), len(transitions)),
        saved.integers("right_codes").reshape(len(tagset.upos), len(transitions)),
    )


def _read_templates(saved: Saved, name: str) -> np.ndarray:
    numbers = saved.integers(name, -100, 100)
    require(
        all(SENTENCE_STYLE <= each < len(ATTRIBUTES) for each in numbers[1::2]), f"{name} is out of range"
    )
    return numbers.reshape(-1, ATOMS, 2)


def _read_table(saved: Saved, name: str, value_end: int) -> HashMultimap:
    checks, values = saved.integers(f"{name}_checks"), saved.integers(f"{name}_values", 0, value_end)
    buckets = saved.starts(f"{name}_bucket_sizes", len(checks))
    starts, amounts = saved.starts(f"{name}_row_counts", len(values)), saved.floats(f"{name}_amounts")
    require(is_power_of_two(len(buckets) - 1), f"{name}_bucket_sizes has the wrong size")
    require(len(starts) == len(checks) + 1 and len(amounts) == len(values), f"{name} has the wrong size")
    return HashMultimap(buckets, checks, starts, values, amounts)


def read_calibration(saved: Saved, name: str) -> TagCalibration:
    heights = tuple(map(float, saved.description[name]))
    require(
        len(heights) == len(KNOTS) and all(abs(each) <= 50 for each in heights), f"{name} is out of range"
    )
    return TagCalibration(heights)
