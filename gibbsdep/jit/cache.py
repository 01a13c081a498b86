"""Where compiled kernels are kept. Numba's own settings are read, and never changed."""

import functools
import hashlib
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching


class _Locator(caching._CacheLocator):
    """Files a kernel by its source alone, so that a reinstalled or second copy finds it compiled."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._py_file = function, function.__code__.co_filename
        self._root = _cache_root(numba.config.CACHE_DIR)

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        folder = f"{self._function.__module__}-{self.get_source_stamp()}"
        return str(self._root / f"numba-{numba.__version__}" / folder)

    def get_source_stamp(self) -> str:
        return _fingerprint(self._function.__module__)

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """Numba's disk cache for one kernel, in our folder. It tells the user when something must be compiled."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None:
            _announce_compiling()
        return compiled


@functools.cache  # so that it is said once
def _announce_compiling() -> None:
    notice = "Compiling kernels, which takes up to a minute; later runs reuse them."
    # As a warning, since Python shows nothing less by default.
    logging.getLogger("gibbsdep").warning(notice, extra={"is_notice": True})


@functools.cache
def _cache_root(users_choice: str) -> Path:
    """The first folder that can be written. Never the package's own, which may be read-only."""
    usual = platformdirs.user_cache_path("gibbsdep") / "compiled"
    for folder in (Path(users_choice), usual) if users_choice else (usual,):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return _private_temporary_folder()


def _private_temporary_folder() -> Path:
    """Compiled code is run when loaded, so it may come only from a folder that is ours alone."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir()) / f"gibbsdep-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder if folder.lstat().st_uid == user else Path(tempfile.mkdtemp(prefix="gibbsdep-"))


@functools.cache
def _fingerprint(module_name: str) -> str:
    """A digest of a module and of all it imports of ours: Numba misses a change in a callee's file."""
    source = Path(sys.modules[module_name].__file__ or "").read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for origin, names in re.findall(
        r"^from ((?:gibbsdep|labeler)[\w.]*) import (\([^)]*\)|.*)", source, re.MULTILINE
    ):
        paths = [f"{origin}.{name}" for name in re.findall(r"\w+", names)]
        for imported in sorted({path if path in sys.modules else origin for path in paths}):
            if "." in imported and imported in sys.modules:
                digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]
