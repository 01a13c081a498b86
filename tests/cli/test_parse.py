import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import get_args

import pytest

import gibbsdep
from gibbsdep.cli import main
from gibbsdep.cli.corpus import EffortName, InputName
from gibbsdep.cli.parse import DecoderName
from gibbsdep.corpus.reading import InputKind
from gibbsdep.decoding import DECODERS
from gibbsdep.model.settings import EFFORTS

SAMPLE = Path(gibbsdep.__file__).parent / "data" / "sample-test.conllu"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses signals, pipes and /proc")


@pytest.fixture
def parse(model_path):
    return lambda *arguments: main(["parse", str(model_path), *map(str, arguments)])


def without_notice(errors):
    return re.sub(rb"Compiling kernels.*\n", b"", errors)


def heed_ctrl_c():
    """A background job ignores it, and so would its children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def start(model_path):
    started = []

    def start(*arguments, model=model_path, **streams):
        command = [sys.executable, "-m", "gibbsdep", "parse", model, "--local", *arguments]
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
        started.append(subprocess.Popen(command, preexec_fn=heed_ctrl_c, **streams))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def expected(parser, sample_test):
    return [str(each).encode() for each in parser.parse_many(sample_test, local=True)]


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "large.conllu"
    path.write_bytes(SAMPLE.read_bytes() * 150)
    return path


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--local --confidence", {"local": True, "confidence": True}),
        ("--effort fast --seed 7 --confidence", {"effort": "fast", "seed": 7, "confidence": True}),
        ("--decoder eisner --keep-given", {"decoder": "eisner", "keep_given": True}),
    ],
)
def test_flags_mean_what_the_options_mean(parse, parser, sample_test, capfd, flags, options):
    assert parse(SAMPLE, *flags.split()) == 0
    assert capfd.readouterr() == ("".join(map(str, parser.parse_many(sample_test, **options))), "")


def test_the_choices_are_the_librarys():
    assert set(get_args(DecoderName)) == set(DECODERS) and set(get_args(EffortName)) == set(EFFORTS)
    assert get_args(InputName) == get_args(InputKind)


@pytest.mark.parametrize(
    "flags",
    [
        "--input x",
        "--input conllu --ranges",
        "--jobs 0",
        "--decoder x",
        "--effort x",
        "--resume",
        "--encoding x",
    ],
)
def test_bad_usage(parse, flags):
    assert parse(SAMPLE, *flags.split()) == 2


def test_the_model_is_not_overwritten(parse, model_path):
    assert parse(SAMPLE, "-o", model_path) == 1


def test_an_empty_file_gives_an_empty_file(parse, tmp_path, capfd):
    (tmp_path / "in").touch()
    assert parse(tmp_path / "in", "-o", tmp_path / "out") == 0
    assert (tmp_path / "out").read_bytes() == b"" and capfd.readouterr() == ("", "")


def test_stdin_in_a_named_encoding(parse, monkeypatch, capfd):
    text = "1\tőz\tőz\tNOUN\tNN\tNumber=Sing\t_\t_\t_\t_\n\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("iso-8859-2"))))
    assert parse("--encoding", "iso-8859-2") == 0
    assert capfd.readouterr() == (text.replace("Sing\t_\t_", "Sing\t0\troot"), "")


def test_a_broken_sentence_is_refused_or_skipped(parse, tmp_path, capfd):
    (tmp_path / "in").write_bytes(b"Plain text.\n\n" + SAMPLE.read_bytes())
    assert parse(tmp_path / "in", "-o", tmp_path / "out") == 1
    [message] = capfd.readouterr().err.splitlines()
    assert message.startswith(f"error: {tmp_path / 'in'}:1: ") and os.listdir(tmp_path) == ["in"]
    assert parse(tmp_path / "in", "--skip-invalid", "--local") == 0
    output, errors = capfd.readouterr()
    assert output.startswith("Plain text.\n\n#")
    assert errors.splitlines()[-1].startswith("warning: 1 broken sentence was copied")


def test_a_terminal_gets_a_progress_bar(parse, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert parse(SAMPLE, "--local", "-o", tmp_path / "out") == 0
    assert f"{sum(map(len, gibbsdep.read(SAMPLE))):,} words" in capsys.readouterr().err


def test_one_process_imports_nothing_heavy(model_path, tmp_path):
    code = (
        "import sys; from gibbsdep.cli import main; assert main(sys.argv[1:]) == 0; "
        # Numba itself imports SciPy's top level, which is light.
        "import scipy; scipy = {f'scipy.{part}' for part in scipy.submodules}; "
        "print(*{'joblib', *scipy, 'sklearn', 'dask', 'distributed', 'rich'} & sys.modules.keys())"
    )
    command = [sys.executable, "-c", code, "parse", model_path, SAMPLE, "-o", tmp_path / "out"]
    assert subprocess.run(command, capture_output=True, check=True).stdout.strip() == b""


@on_linux
def test_a_pipe_is_answered_sentence_by_sentence(start, sample_test, expected):
    process, lines = start("--jobs", "2"), 0
    for sentence, answer in zip(sample_test[:3], expected, strict=False):
        process.stdin.write(str(sentence).encode())
        process.stdin.flush()
        assert process.stdout.read(len(answer)) == answer
        lines += answer.count(b"\n")
    _, errors = process.communicate(b"Plain text.\n")
    assert process.returncode == 1 and without_notice(errors).startswith(
        f"error: <stdin>:{lines + 1}: ".encode()
    )


@on_linux
@pytest.mark.parametrize(("kind", "end"), [("auto", "\n\n"), ("lines", "\n"), ("lines", "\n\n")])
def test_a_pipe_of_text_is_answered_at_each_break(start, text_parser, text_model_path, kind, end):
    texts = [f"The café is open.{end}", f"We sell bread.{end}"]
    whole = text_parser.parse_text(
        "".join(texts), layout=kind.replace("auto", "text"), ranges=True, local=True
    )
    process = start("--input", kind, "--ranges", model=text_model_path)
    for text, answer in zip(texts, (str(each).encode() for each in whole), strict=True):
        process.stdin.write(text.encode())
        process.stdin.flush()
        assert b"".join(process.stdout.readline() for _ in answer.splitlines()) == answer
    assert process.communicate()[0] == b"" and process.returncode == 0


@on_linux
def test_a_pipe_of_records_is_answered_line_by_line(start, text_model_path):
    process = start("--format", "jsonl", model=text_model_path)
    for key in "ab":
        process.stdin.write(json.dumps({"id": key, "text": "It rains."}).encode() + b"\n")
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["doc_id"] == [key] * 3


def test_a_closed_stdout_is_an_error_only_if_it_is_written_to(parse, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdout", None)
    assert parse(SAMPLE) == main(["stats", str(SAMPLE), "--json"]) == 1
    assert capsys.readouterr().err == "error: cannot write to standard output: it is closed\n" * 2
    assert parse(SAMPLE, "--local", "-o", tmp_path / "out") == 0


@on_linux
def test_a_closed_pipe_ends_quietly(start, large):
    process = start(large, "--jobs", "2")
    process.stdout.read(1_000_000)
    process.stdout.close()
    assert without_notice(process.stderr.read()) == b"" and process.wait() == 141


@on_linux
@pytest.mark.parametrize("number", ["SIGKILL", "SIGINT"])
def test_resume_after_a_signal(start, parse, large, expected, tmp_path, capfd, number):
    output = tmp_path / "out.conllu"
    process = start(large, "-o", output, "--jobs", "2")
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    while process.poll() is None and not children.read_text():
        time.sleep(0.002)
    process.send_signal(signal.SIGSTOP)
    assert parse(large, "-o", output, "--local", "--resume") == 1
    assert "another run is writing" in capfd.readouterr().err
    process.send_signal(getattr(signal, number))
    process.send_signal(signal.SIGCONT)
    _, errors = process.communicate(
        timeout=120
    )  # returns only once the workers, which share the pipes, are gone
    assert not output.exists() and b"Traceback" not in errors
    assert parse(large, "-o", output, "--local", "--resume") == 0
    assert "Resuming after" in capfd.readouterr().err
    assert output.read_bytes() == b"".join(expected) * 150
    assert os.listdir(tmp_path) == ["out.conllu"]
