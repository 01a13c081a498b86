"""The command line: arguments in, library call, text out. `app.py` lists the commands."""

import gc
import os
import sys
from collections.abc import Sequence

from gibbsdep.cli.process import run_as_command

__all__ = ["main"]

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, as from a shell. Errors are printed, and not raised.

    Args:
        argv: the arguments after `gibbsdep`. Default: those of the process.

    Returns:
        The exit status: 0 when done, 1 for a bad input or model, and 2 for bad usage.
    """
    # Work is spread over processes, where a thread pool each would only compete. NumPy reads these on import.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")

    def command() -> int:
        from gibbsdep.cli.app import dispatch  # late, so that Ctrl-C during the import is handled too

        return dispatch(list(sys.argv[1:] if argv is None else argv))

    if argv is not None:  # called by a program, whose collector is its own
        return run_as_command(command)
    # Modules, models and sentences are many objects and no garbage, and searching them only takes time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = run_as_command(command)
    gc.freeze()  # spares the search at exit
    return status
