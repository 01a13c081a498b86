"""Lets one worker on a machine compile a kernel while the others wait, and then find it in the cache."""

import functools
import platform
import threading
from contextlib import suppress

import platformdirs
from numba.core import event


@functools.cache
def take_turns_at_compiling() -> None:
    with suppress(ImportError, OSError):  # without file locks, work is repeated but no harm is done
        event.register("numba:compiler_lock", _Turns())


class _Turns(event.Listener):
    """Numba holds its own lock from the look into the cache until the new code is saved. This extends it."""

    def __init__(self) -> None:
        import fcntl

        self._fcntl = fcntl
        folder = platformdirs.user_cache_path("gibbsdep", ensure_exists=True)
        self._file = open(folder / f"compiling-on-{platform.node()}.lock", "wb")  # noqa: SIM115
        self._guard = threading.RLock()
        self._depth = 0

    def on_start(self, started: event.Event) -> None:
        self._guard.acquire()
        self._depth += 1
        if self._depth == 1:
            with suppress(OSError):
                self._fcntl.lockf(self._file, self._fcntl.LOCK_EX)

    def on_end(self, ended: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            with suppress(OSError):
                self._fcntl.lockf(self._file, self._fcntl.LOCK_UN)
        self._guard.release()
