"""Running a command and reading what it cost."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

GIBBSDEP = (sys.executable, "-m", "gibbsdep")

# A child's peak memory counts its parent's at the fork, so a small process stands between.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
print([usage.ru_utime + usage.ru_stime, time.perf_counter() - start, megabytes])
sys.exit(status != 0)
"""


class Usage(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    peak_megabytes: float


def run_measured(command: Sequence[Any], environment: Mapping[str, str] | None = None) -> Usage:
    words = [*map(str, command)]
    settings = {**os.environ, **(environment or {})}
    settings.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode; a clone must too
    run = subprocess.run(
        [sys.executable, "-c", _MEASURE, *words], capture_output=True, text=True, env=settings
    )
    if run.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{run.stderr}")
    return Usage(*(round(figure, 3) for figure in json.loads(run.stdout)))
