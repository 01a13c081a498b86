"""The command line: arguments in, library call, text out. `app.py` lists the commands."""

import os
import sys
from collections.abc import Sequence

from gibbsdep.cli.process import run_as_command

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    # Work is spread over processes, where a thread pool each would only compete. NumPy reads these on import.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")

    def command() -> int:
        from gibbsdep.cli.app import dispatch  # late, so that Ctrl-C during the import is handled too

        return dispatch(list(sys.argv[1:] if argv is None else argv))

    return run_as_command(command)
