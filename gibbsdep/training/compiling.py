"""The first training compiles the parser's kernels on a second core, while it compiles the tagger's."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from joblib import cpu_count

from gibbsdep.numerics.jit import is_cached
from gibbsdep.training import sentence_model
from gibbsdep.treebank.sample import SAMPLE_TRAIN

# A process, since Numba compiles in one thread at a time. It leaves the kernels in the cache.
_PROGRAM = """
import gibbsdep, sys
sample = gibbsdep.read(sys.argv[1])[:40]
gibbsdep.train(sample, parser_only=True).posterior(sample[0]).explain(1, 0, 2)
"""


@contextmanager
def parser_compiled_meanwhile() -> Iterator[None]:
    if is_cached(sentence_model._learn) or cpu_count() < 2 or not sys.executable:
        yield
        return
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, SAMPLE_TRAIN],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as helper:
        try:
            yield
        finally:
            helper.kill()
