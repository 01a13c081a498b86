import os
import subprocess
import sys

import pytest

from gibbsdep.cli import main
from gibbsdep.treebank.sample import SAMPLE_TEST, SAMPLE_TRAIN

#: Prints the kernels never compiled, but for those that need an extra or a model of an older format.
UNCOMPILED = """
import importlib, pkgutil, re, gibbsdep, labeler
from gibbsdep.numerics.jit import KernelCache, is_cached

for package in (gibbsdep, labeler):
    for _, name, _ in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if re.search("neural|network|transformer|training.boundaries|old_taggers", name):
            continue
        for each in vars(importlib.import_module(name)).values():
            if type(each).__name__ == "CPUDispatcher" and isinstance(each._cache, KernelCache):
                print(each.__name__ * (not is_cached(each)), end="")
"""


@pytest.mark.slow
def test_after_compile_no_command_compiles(tmp_path):
    def run(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    assert str(tmp_path / "kernels") in run("-m", "gibbsdep", "compile")
    assert run("-c", UNCOMPILED) == ""
    model, text = tmp_path / "my.model", tmp_path / "text.txt"
    text.write_text("A heading\nShe didn't see the letter,\nwhich was on the table.\n")
    for command in (
        ["train", SAMPLE_TRAIN, "--dev", SAMPLE_TEST, "-o", model],
        ["parse", model, text, "--confidence", "--constraints", "ud"],
        ["parse", model, SAMPLE_TEST],
        ["sample", model, text, "-n", "3"],
        ["inspect", model, text],
    ):
        assert "Compiling" not in run("-m", "gibbsdep", *command), command


def test_a_bad_model_is_reported_before_any_work(capsys, tmp_path):
    assert main(["compile", str(tmp_path / "none.model")]) == 1
    assert "none.model: cannot read the model" in capsys.readouterr().err
