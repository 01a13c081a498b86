"""Decorators and casts for kernels, the functions that Numba compiles.

Python calls a `kernel`. Only compiled code calls an `inner_kernel` or an `inlined` function, and those may
not allocate. The three are defined in `labeler.jit`, since the package `labeler` uses them too.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.core import registry

from labeler.jit import clock, inlined, inner_kernel, kernel, signed, unsigned  # noqa: F401

#: Numba's cast to 32 bits, under the type that the type checker gives to floats in kernels.
float32: Callable[[Any], float] = cast(Any, np.float32)


def has_cpu_feature(name: str) -> bool:
    """Whether compiled code may use a set of instructions, such as `avx2`."""
    *_, features = registry.cpu_target.target_context.codegen().magic_tuple()
    return f"+{name}" in features.split(",")


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """An operation for kernels, written in LLVM's own terms: Numba's decorator, with types."""
    return cast(Any, numba.extending.intrinsic)(definition)
