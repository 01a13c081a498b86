"""The choices that a caller makes for one run of a model."""

from dataclasses import dataclass

from gibbsdep.errors import GibbsdepError
from gibbsdep.settings import EFFORTS, Schedule, Settings


@dataclass(frozen=True, kw_only=True)
class ParseOptions:
    decoder: str | None = None  #: None is the one that training chose
    local: bool = False  #: use Q alone, and do not sample
    effort: str = "default"
    confidence: bool = False  #: add HeadProb and LabelProb to MISC
    keep_given: bool = False  #: hold the heads and labels that the input has
    seed: int = 0

    def __post_init__(self) -> None:
        if self.effort not in EFFORTS:
            raise GibbsdepError(f"there is no effort {self.effort!r}; choose from {', '.join(EFFORTS)}")
        check_seed(self.seed)

    def schedule(self, settings: Settings) -> Schedule | None:
        return None if self.local else getattr(settings, self.effort)


def check_seed(seed: int) -> None:
    if not hasattr(seed, "__index__") or not 0 <= seed < 1 << 63:
        raise GibbsdepError(f"the seed must be a whole number from 0 to 2**63 - 1, not {seed!r}")
