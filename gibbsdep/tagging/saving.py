"""A tagger as a description and flat arrays. Kernels check no index, so loading checks them all."""

import math
from typing import Any

import numpy as np

from gibbsdep.segments import offsets
from gibbsdep.tagging.chain import ATOMS, SENTENCE_STYLE, Chain
from gibbsdep.tagging.clues import VIEWS
from gibbsdep.tagging.guesser import Guesser
from gibbsdep.tagging.lexicon import Lexicon
from gibbsdep.tagging.model import KNOTS, Calibration, Calibrations, TaggerModel
from gibbsdep.tagging.spelling import END, word_starts
from gibbsdep.tagging.table import Table
from gibbsdep.tagging.tagset import Factors, Tag

#: Names the features that are written as code, in clues.py and lemmatiser.py. Other features need a new one.
_FEATURE_SET = 1
_MOST_WIDTH, _MOST_LINKS = 64, 32
_ANY = 2**31


def take_apart(model: TaggerModel) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    chain, factors, lexicon = model.chain, model.factors, model.lexicon
    description = {
        "feature_set": _FEATURE_SET,
        "tags": ["\t".join(tag) for tag in model.tags],
        "width": model.width,
        "least_guess_ratio": model.least_ratio,
        "least_node_ratio": chain.least_ratio,
        "unit": chain.unit,
        "guess_weight": chain.guess_weight,
        "upos_calibration": list(model.calibrations.upos.heights),
        "tag_calibration": list(model.calibrations.tag.heights),
    }
    arrays = {
        "part_counts": _narrow(np.diff(factors.starts)),
        "parts": _narrow(factors.parts),
        "part_groups": _narrow(factors.groups),
        "tag_upos": _narrow(factors.upos),
        "tag_fine": _narrow(factors.fine),
        "letters": _narrow(lexicon.letters),
        "echo_weights": model.guesser.echo_weights.astype(np.float16),
        "chain_weights": chain.weights,
        "word_templates": chain.word_templates.reshape(-1),
        "link_templates": chain.link_templates.reshape(-1),
        "left_codes": chain.left_codes.reshape(-1),
        "right_codes": chain.right_codes.reshape(-1),
        "lemma_weights": model.lemma_weights.astype(np.float16),
    }
    tables = {
        "tags": lexicon.tags,
        "texts": lexicon.texts,
        "facts": lexicon.facts,
        "guess": model.guesser.weights,
    }
    for name, table in tables.items():
        arrays[f"{name}_bucket_sizes"] = _narrow(np.diff(table.buckets))
        arrays[f"{name}_checks"] = table.checks
        arrays[f"{name}_row_counts"] = _narrow(np.diff(table.starts))
        arrays[f"{name}_values"] = _narrow(table.values)
        arrays[f"{name}_amounts"] = table.amounts.astype(np.float16)
    return description, arrays


def _narrow(counts: np.ndarray) -> np.ndarray:
    most = counts.max(initial=0)
    return counts.astype(np.uint8 if most < 2**8 else np.int16 if most < 2**15 else np.int32)


def put_together(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> TaggerModel:
    try:
        return _Reader(description, arrays).model()
    except (KeyError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"the tagger is damaged: {error!r}") from None


def _require(holds: object, name: str) -> None:
    if not holds:
        raise ValueError(f"the tagger is damaged: its {name} cannot be right")


def _is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1


class _Reader:
    def __init__(self, description: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        self.description, self.arrays = description, arrays

    def model(self) -> TaggerModel:
        if self.description["feature_set"] != _FEATURE_SET:
            raise ValueError("the tagger has features that this release does not know")
        tags = self.tags()
        factors = self.factors(len(tags))
        guesser = Guesser(self.table("guess", len(factors.groups)), self.floats("echo_weights"))
        _require(_is_power_of_two(len(guesser.echo_weights)), "echo_weights")
        lemma_weights = self.floats("lemma_weights")
        _require(len(lemma_weights).bit_count() <= 1, "lemma_weights")
        return TaggerModel(
            tags,
            factors,
            self.lexicon(len(tags)),
            guesser,
            int(self.number("width", 1, _MOST_WIDTH)),
            self.number("least_guess_ratio", 1e-30, 1),
            self.chain(len(tags)),
            lemma_weights,
            Calibrations(self.calibration("upos_calibration"), self.calibration("tag_calibration")),
        )

    def tags(self) -> list[Tag]:
        lines = self.description["tags"]
        tags = [tuple(line.split("\t")) for line in lines]
        _require(tags and all(len(tag) == 3 and all(tag) for tag in tags), "tags")
        _require(not {"\n", "\r"} & set("".join(lines)), "tags")
        return tags

    def factors(self, tag_count: int) -> Factors:
        groups = self.integers("part_groups", 0, _ANY)
        parts = self.integers("parts", 0, len(groups))
        starts = self.starts("part_counts", len(parts))
        upos, fine = self.integers("tag_upos", 0, _ANY), self.integers("tag_fine", 0, _ANY)
        _require(len(starts) - 1 == len(upos) == len(fine) == tag_count, "number of tags")
        return Factors(starts, parts, groups, upos, fine)

    def lexicon(self, tag_count: int) -> Lexicon:
        letters = self.integers("letters", 0, 0x110000).view(np.uint32)
        _require(len(letters) and letters[0] == letters[-1] == END, "letters")
        _require(not ((letters == ord("\n")) | (letters == ord("\r"))).any(), "letters")
        starts = word_starts(letters)
        tables = (
            self.table("tags", tag_count),
            self.table("texts", len(starts) - 1),
            self.table("facts", _ANY),
        )
        return Lexicon(*tables, letters, starts)

    def chain(self, tag_count: int) -> Chain:
        weights = self.array("chain_weights", "i")
        _require(weights.dtype == np.int8 and _is_power_of_two(len(weights)), "chain_weights")
        links = self.templates("link_templates")
        left, right = (self.integers(name, 0, _ANY) for name in ("left_codes", "right_codes"))
        _require(len(left) == len(right) == tag_count * len(links) and len(links) <= _MOST_LINKS, "links")
        return Chain(
            weights.copy(),
            self.number("unit", 0, 1 / 16),
            self.number("guess_weight", 0, 10),
            self.number("least_node_ratio", 1e-30, 1),
            self.templates("word_templates"),
            links,
            left.reshape(tag_count, len(links)),
            right.reshape(tag_count, len(links)),
        )

    def templates(self, name: str) -> np.ndarray:
        numbers = self.integers(name, -100, 100)
        _require(len(numbers) % (2 * ATOMS) == 0, name)
        _require(all(SENTENCE_STYLE <= view < len(VIEWS) for view in numbers[1::2].tolist()), name)
        return numbers.reshape(-1, ATOMS, 2)

    def table(self, name: str, value_end: int) -> Table:
        checks, values = (
            self.integers(f"{name}_checks", 0, _ANY),
            self.integers(f"{name}_values", 0, value_end),
        )
        buckets = self.starts(f"{name}_bucket_sizes", len(checks))
        starts, amounts = self.starts(f"{name}_row_counts", len(values)), self.floats(f"{name}_amounts")
        _require(_is_power_of_two(len(buckets) - 1), f"{name}_bucket_sizes")
        _require(len(starts) == len(checks) + 1 and len(amounts) == len(values), f"table of {name}")
        return Table(buckets, checks, starts, values, amounts)

    def calibration(self, name: str) -> Calibration:
        heights = tuple(float(number) for number in self.description[name])
        _require(len(heights) == len(KNOTS) and all(abs(height) <= 50 for height in heights), name)
        return Calibration(heights)

    def number(self, name: str, least: float, most: float) -> float:
        number = self.description[name]
        _require(least <= number <= most and math.isfinite(number), name)
        return float(number)

    def array(self, name: str, kinds: str) -> np.ndarray:
        array = self.arrays[name]
        _require(array.ndim == 1 and array.dtype.kind in kinds, name)
        return array

    def integers(self, name: str, least: int, end: int) -> np.ndarray:
        array = self.array(name, "iu")
        _require(not len(array) or (least <= int(array.min()) and int(array.max()) < end), name)
        return array.astype(np.int32)

    def floats(self, name: str) -> np.ndarray:
        _require(self.array(name, "f").dtype == np.float16, name)
        array = self.arrays[name].astype(np.float32)
        _require(np.isfinite(array).all(), name)
        return array

    def starts(self, name: str, end: int) -> np.ndarray:
        starts = offsets(self.integers(name, 0, _ANY))
        _require(starts[-1] == end, name)
        return starts.astype(np.int32)
