"""How the network is built and trained."""

from typing import NamedTuple


class NetworkSettings(NamedTuple):
    epochs: int  #: 0 chooses by the treebank's size
    width: int  #: of one direction of one layer; the other widths follow it
    dropout: float
    rate: float
