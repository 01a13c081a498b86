"""How kernels are compiled, and where the compiled code is kept."""

import functools
import hashlib
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event, types

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's casts, under the types that the type checker gives to numbers in kernels.
signed: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint64)
single: Callable[[Any], float] = cast(Any, np.float32)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate; it is cached on disk and frees the GIL."""
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(users_choice or _cache_root()) / _fingerprint(function.__module__))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = users_choice


def hot(function: Function) -> Function:
    """Compile a function that only kernels call.

    It is built without Numba's runtime, so it counts no references, and would not compile if it allocated.
    """
    return _compile_hot(function, inlined=False)


def inlined(function: Function) -> Function:
    """Like `hot`, for a function so small that a call would cost more than its body."""
    return _compile_hot(function, inlined=True)


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """An operation for kernels, written in LLVM's own terms: Numba's `intrinsic`."""
    return cast(Any, numba.extending.intrinsic)(definition)


def _compile_hot(function: Function, inlined: bool) -> Function:
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    dispatcher: Any = numba.njit(forceinline=inlined, **options)(function)
    # Numba would compile the function anew for each integer constant that it is called with.
    specialise = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: specialise(tuple(map(types.unliteral, kinds)), named)
    return cast(Function, dispatcher)


@functools.cache
def _cache_root() -> Path:
    """The user's cache rather than the package, which may be read-only."""
    folder = platformdirs.user_cache_path("gibbsdep") / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    return _private_temporary_folder()


def _private_temporary_folder() -> Path:
    """Compiled code is run when loaded, so it may come only from a folder that is ours alone."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir()) / f"gibbsdep-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder if folder.lstat().st_uid == user else Path(tempfile.mkdtemp(prefix="gibbsdep-"))


@functools.cache
def _fingerprint(module_name: str) -> str:
    """A digest of a module and of all it imports from gibbsdep: Numba misses a change in a callee's file."""
    source = Path(sys.modules[module_name].__file__ or "").read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for imported in re.findall(r"^from (gibbsdep\.[\w.]+) import", source, re.MULTILINE):
        if imported in sys.modules:
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]


class _CompileNotice(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith(("gibbsdep.", "labeler.")):
            self.said = True
            notice = "Compiling kernels, which takes up to a minute; later runs reuse them."
            # As a warning, since Python shows nothing less by default.
            logging.getLogger("gibbsdep").warning(notice, extra={"is_notice": True})

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
