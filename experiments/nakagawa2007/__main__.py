"""Every table for Nakagawa (2007): python -m experiments.nakagawa2007 TREEBANKS [--jobs 2]"""

import sys

from experiments.common.study import (
    flags,
)
from experiments.nakagawa2007 import accuracy, conjunctions, coordination, estimation, sweeps, templates


def main(arguments: list[str]) -> None:
    flags(__doc__).parse_args(arguments)
    for experiment in (accuracy, estimation, coordination, templates, sweeps, conjunctions):
        experiment.main(arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
