import errno
import logging
import os
import signal
import subprocess
import sys
import warnings
from importlib.resources import files

import pytest

from gibbsdep.cli.process import run_as_command
from gibbsdep.errors import GibbsdepError, GibbsdepWarning

SAMPLE = str(files("gibbsdep") / "data" / "sample-test.conllu")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def python(*arguments, stdout=subprocess.PIPE, **options):
    return subprocess.run([sys.executable, *arguments], stdout=stdout, stderr=subprocess.PIPE, **options)


@pytest.mark.parametrize(
    "error, message",
    [
        (GibbsdepError("a:3: [b]ad\x1b[0m"), "error: a:3: [b]ad\\x1b[0m\n"),
        (OSError(errno.ENOSPC, "No space left", "out"), "error: out: No space left\n"),
        (MemoryError(), "error: out of memory"),
    ],
)
def test_errors_become_one_line(capsys, error, message):
    def fail():
        raise error

    assert run_as_command(fail) == 1
    err = capsys.readouterr().err
    assert err.startswith(message) and err.count("\n") == 1


def test_warnings_and_log_records_are_plain_lines(capsys):
    def command():
        warnings.warn("a\n  guess", GibbsdepWarning, stacklevel=1)
        logging.getLogger("gibbsdep.training").info("epoch %d", 1)
        logging.getLogger("gibbsdep").warning("slow\x07")
        return 0

    assert run_as_command(command) == 0
    assert capsys.readouterr() == ("", "warning: a guess\nepoch 1\nwarning: slow\\x07\n")


@posix_only
@pytest.mark.parametrize("number, status", [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_signals_unwind(tmp_path, number, status):
    script = f"""
import signal, sys, tempfile
from gibbsdep.cli.process import run_as_command
signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs start with it ignored
def command():
    with tempfile.NamedTemporaryFile(dir="."):
        signal.raise_signal({int(number)})
sys.exit(run_as_command(command))"""
    done = python("-c", script, cwd=tmp_path)
    assert (done.returncode, done.stderr, os.listdir(tmp_path)) == (status, b"", [])


@posix_only
@pytest.mark.parametrize("arguments", [["stats", SAMPLE], ["eval", SAMPLE, SAMPLE, "--json"], ["--help"]])
def test_a_closed_pipe_ends_quietly(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = python("-m", "gibbsdep", *arguments, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_stdin_and_stdout_are_utf8_in_any_locale():
    env = {**os.environ, "LC_ALL": "C", "PYTHONIOENCODING": "ascii", "PYTHONUTF8": "0"}
    with open(SAMPLE, "rb") as sample:
        relabelled = sample.read().replace(b"\troot\t", "\t根\t".encode())
    done = python("-m", "gibbsdep", "eval", SAMPLE, "-", input=relabelled, env=env)
    assert done.returncode == 0 and "根" in done.stdout.decode()


@pytest.mark.parametrize(
    "arguments, needed",
    [(["--help"], []), (["eval", SAMPLE, SAMPLE, "--json"], []), (["eval", SAMPLE, SAMPLE], ["rich"])],
)
def test_start_up_imports_nothing_heavy(arguments, needed):
    script = """
import os, sys
from gibbsdep.cli import main
from gibbsdep.reporting.terminal import progress_bar
assert main() == 0
with progress_bar() as report:
    report("work", 0.5)
heavy = {"joblib", "numba", "numpy", "rich", "scipy", "sklearn"} & set(sys.modules)
print(os.environ["OPENBLAS_NUM_THREADS"], os.environ["OMP_NUM_THREADS"], *heavy, file=sys.stderr)"""
    env = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    done = python("-c", script, *arguments, env={**env, "OMP_NUM_THREADS": "3"})
    assert done.stderr.decode().split() == ["1", "3", *needed]
