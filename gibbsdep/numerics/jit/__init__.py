"""These are the decorators and casts for kernels, the functions that Numba compiles.

Python calls a `kernel`. Only compiled code calls an `inner_kernel` or an `inlined` function.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import registry, types

from gibbsdep.numerics.jit.cache import KernelCache
from gibbsdep.numerics.jit.compilers import CalleeCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's casts, under the type that the type checker gives to numbers in kernels.
signed: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint64)
float32: Callable[[Any], float] = cast(Any, np.float32)

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_seconds_compiling = 0.0


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate; it is cached on disk and frees the GIL."""
    dispatcher: Any = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    dispatcher.compile = _off_the_clock(dispatcher.compile)
    return cast(Function, dispatcher)


def is_cached(compiled: Any) -> bool:
    """Tell whether a kernel has been compiled before, by any process."""
    return not compiled._cache.is_empty()


def clock() -> float:
    """Read the seconds on a clock that stops while kernels compile or load, for time limits."""
    return time.monotonic() - _seconds_compiling


def _off_the_clock(compile_kernel: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def timed(signature: Any) -> Any:
        global _seconds_compiling
        stopped_at = clock()
        try:
            return compile_kernel(signature)
        finally:
            # Setting the clock back, rather than adding up, counts nested compilations once.
            _seconds_compiling = time.monotonic() - stopped_at

    return timed


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call.

    It is built without Numba's runtime, so it counts no references, and would not compile if it allocated.
    """
    return _compile_inner(function, inlined=False)


def inlined(function: Function) -> Function:
    """Compile as `inner_kernel` does a function so small that a call would cost more than its body."""
    return _compile_inner(function, inlined=True)


def _compile_inner(function: Function, inlined: bool) -> Function:
    options = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": CalleeCompiler, **_OPTIONS}
    dispatcher: Any = numba.njit(forceinline=inlined, **options)(function)
    # Numba would compile the function anew for each integer constant that it is called with,
    # and the first parse of a text would take 25% longer.
    specialise = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: specialise(tuple(map(types.unliteral, kinds)), named)
    return cast(Function, dispatcher)


def has_cpu_feature(name: str) -> bool:
    """Tell whether compiled code may use a set of instructions, such as `avx2`."""
    *_, features = registry.cpu_target.target_context.codegen().magic_tuple()
    return f"+{name}" in features.split(",")


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define an operation for kernels in LLVM's own terms. This is Numba's decorator, with types."""
    return cast(Any, numba.extending.intrinsic)(definition)
