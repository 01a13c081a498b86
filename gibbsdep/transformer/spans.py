"""What an encoder is asked about. It stands apart from the encoder, whose import loads PyTorch."""

from typing import NamedTuple

import numpy as np


class TextSpans(NamedTuple):
    text: str
    spans: np.ndarray  #: (spans, 2): where each starts and ends, in characters
