"""What kernels are written with. The decorators are in `labeler.jit`, since both packages use them."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np

from labeler.jit import clock, hot, inlined, kernel, signed, unsigned  # noqa: F401

#: Numba's cast to 32 bits, under the type that the type checker gives to floats in kernels.
single: Callable[[Any], float] = cast(Any, np.float32)


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """An operation for kernels, written in LLVM's own terms: Numba's `intrinsic`."""
    return cast(Any, numba.extending.intrinsic)(definition)
