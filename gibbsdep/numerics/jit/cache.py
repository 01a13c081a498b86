"""Compiled kernels are kept on disk. Numba's own settings are read, and never changed."""

import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from gibbsdep.numerics.jit.compilers import LoadedLibrary


class KernelCache(caching.NullCache):
    """This keeps a kernel's machine code in a file for each signature, and says when it must compile.

    Numba's own cache makes a run that parses one sentence 36% longer, and two processes can garble its index.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        # Filed by its source alone, so that a reinstalled or second copy finds it compiled.
        module, self._name = function.__module__, function.__qualname__
        versions = f"numba-{numba.__version__}-{sys.implementation.cache_tag}"
        self._folder = cache_folder() / versions / f"{module}-{_fingerprint(module)}"

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def is_empty(self) -> bool:
        return not any(self._folder.glob(f"{self._name}-*.kernel"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            saved = self._file(signature, context).read_bytes()
        except OSError:
            _announce_compiling()
            return None
        machine_code, bitcode, descriptor, environment, typed = pickle.loads(saved)
        rtsys.initialize(context)
        library = LoadedLibrary(context.codegen(), self._name, machine_code, bitcode)
        return compiler.compile_result(
            entry_point=context.get_executable(library, descriptor, environment),
            library=library,
            fndesc=descriptor,
            environment=environment,
            signature=typed,
            objectmode=False,
            target_context=context,
            typing_context=context.typing_context,
        )

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, which hold for this process only
            return
        _, _, code = compiled.library.serialize_using_object_code()
        compiled.fndesc.typemap = compiled.fndesc.calltypes = None  # large, and needed only to compile
        saved = serialize.dumps((*code, compiled.fndesc, compiled.environment, compiled.signature))
        path = self._file(signature, compiled.target_context)
        unfinished = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(saved)
            unfinished.replace(path)
        except OSError:  # the kernel still runs, and is compiled again next time
            with suppress(OSError):
                unfinished.unlink()

    def _file(self, signature: Any, context: Any) -> Path:
        types_and_processor = repr((signature, context.codegen().magic_tuple()))
        digest = hashlib.sha256(types_and_processor.encode()).hexdigest()[:16]
        return self._folder / f"{self._name}-{digest}.kernel"


@functools.cache  # so that it is said once
def _announce_compiling() -> None:
    notice = "Compiling kernels, which can take half a minute; later runs reuse them."
    # As a warning, since Python shows nothing less by default.
    logging.getLogger("gibbsdep").warning(notice, extra={"is_notice": True})


def cache_folder() -> Path:
    return _cache_root(numba.config.CACHE_DIR)


@functools.cache
def _cache_root(users_choice: str) -> Path:
    """Choose the first folder that can be written, but never the package's own, which may be read-only."""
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
    """Digest a module and all that it imports of ours, since Numba misses a change in a callee's file."""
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
