"""Kernels are compiled once for each version of their source, and leave Numba as they found it."""

import os
import subprocess
import sys
from pathlib import Path

import gibbsdep

PROGRAM = """
import sys
import numba
from numba.core import event

def state():
    return numba.config.CACHE_DIR, {kind: [*each] for kind, each in event._registered.items() if each}

before = state()
import gibbsdep.decoding, gibbsdep.numerics.jit
gibbsdep.__path__.append(sys.argv[1])
from gibbsdep.caller import answer

print(answer())
assert state() == before
"""
CALLER = """
from gibbsdep import callee
from gibbsdep.numerics.jit import kernel

@kernel
def answer():
    return callee.number()
"""
CALLEE = "from gibbsdep.numerics.jit import inner_kernel\n@inner_kernel\ndef number():\n    return {}\n"


def test_a_kernel_is_compiled_again_only_when_it_or_its_callee_changes(tmp_path):
    def run(copy, number):
        """The answer, and whether anything was compiled."""
        (tmp_path / copy).mkdir(exist_ok=True)
        (tmp_path / copy / "caller.py").write_text(CALLER)
        (tmp_path / copy / "callee.py").write_text(CALLEE.format(number))
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM, tmp_path / copy],
            cwd=Path(gibbsdep.__file__).parents[1],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return int(done.stdout), "Compiling kernels" in done.stderr

    assert run("first", 1) == (1, True)
    assert run("second", 1) == (1, False)
    assert run("second", 22) == (22, True)
