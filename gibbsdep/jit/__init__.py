"""Decorators and casts for kernels, the functions that Numba compiles.

Python calls a `kernel`. Only compiled code calls an `inner_kernel` or an `inlined` function, and those may
not allocate. The three are defined in `labeler.jit`, since the package `labeler` uses them too.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np

from labeler.jit import clock, inlined, inner_kernel, kernel, signed, unsigned  # noqa: F401

#: Numba's cast to 32 bits, under the type that the type checker gives to floats in kernels.
float32: Callable[[Any], float] = cast(Any, np.float32)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """An operation for kernels, written in LLVM's own terms: Numba's decorator, with types."""
    return cast(Any, numba.extending.intrinsic)(definition)
