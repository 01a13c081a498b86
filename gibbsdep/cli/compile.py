"""`gibbsdep compile`"""

import time
from typing import Annotated

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.output import say
from gibbsdep.reporting.terminal import progress_bar

EXAMPLES = ("gibbsdep compile", "NUMBA_CACHE_DIR=/opt/kernels gibbsdep compile neural.model")


def run(
    models: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[MODEL...]",
            help="Also compile what these need: a transformer model, or a neural one without PyTorch.",
        ),
    ] = None,
    jobs: flags.Jobs = -1,
) -> None:
    """Compile everything now, so that no later command waits for it.

    For a container image or a cluster. Run it on the kind of processor that will do the work.
    """
    from gibbsdep.numerics.jit.cache import cache_folder
    from gibbsdep.parser import open_model
    from gibbsdep.precompiling import compile_everything

    start, loaded = time.monotonic(), [open_model(each) for each in models or []]
    with progress_bar(prefix="Compiling: ") as progress:
        compile_everything(loaded, jobs, progress)
    say(f"Compiled in {time.monotonic() - start:.0f} s. The kernels are in {cache_folder()}.")
