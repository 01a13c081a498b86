"""All that training produces."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gibbsdep.tagging.chain import Chain
from gibbsdep.tagging.guesser import Guesser
from gibbsdep.tagging.lexicon import Lexicon
from gibbsdep.tagging.tagset import Factors, Tag

#: The log odds at which a calibration bends. Part of the model format.
KNOTS = (-5.0, -1.0, 0.5, 2.0, 3.5, 5.0, 7.0, 9.0)
_LEAST_DOUBT = 1e-9


@dataclass(frozen=True)
class Calibration:
    """From the chain's marginal to the chance of being right: a rising, broken line in log odds."""

    heights: tuple[float, ...] = KNOTS

    def __call__(self, shares: np.ndarray) -> np.ndarray:
        return 1 / (1 + np.exp(-np.interp(log_odds(shares), KNOTS, self.heights)))


class Calibrations(NamedTuple):
    upos: Calibration
    tag: Calibration

    def apply(self, upos_shares: np.ndarray, tag_shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whole tag is never likelier than its UPOS."""
        upos_chances = self.upos(upos_shares)
        return upos_chances, np.minimum(self.tag(tag_shares), upos_chances)


UNCALIBRATED = Calibrations(Calibration(), Calibration())


def log_odds(shares: np.ndarray) -> np.ndarray:
    shares = np.minimum(np.maximum(shares, _LEAST_DOUBT), 1 - _LEAST_DOUBT)
    return np.log(shares / (1 - shares))


@dataclass(frozen=True)
class TaggerModel:
    tags: list[Tag]
    factors: Factors
    lexicon: Lexicon
    guesser: Guesser
    #: The most candidates of a word, and the least odds of one against the best.
    width: int
    least_ratio: float
    chain: Chain
    #: Empty if the treebank had no lemmas.
    lemma_weights: np.ndarray
    calibrations: Calibrations = UNCALIBRATED
