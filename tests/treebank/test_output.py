import bz2
import errno
import gzip
import io
import lzma
import os
import stat
import subprocess
import sys
from contextlib import redirect_stdout

import pytest

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import atomic_output, check_writable, open_output
from gibbsdep.treebank.reader import iter_sentences, read
from gibbsdep.treebank.writer import write

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.conllu"
    path.write_bytes(b"old")
    return path


def put(path, data=b"new"):
    with atomic_output(path) as file:
        file.write(data)


def run(script, *arguments, **options):
    command = [sys.executable, "-c", f"import sys; from gibbsdep.files import *\n{script}", *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **options)


@pytest.mark.parametrize(("suffix", "module"), [(".gz", gzip), (".bz2", bz2), (".XZ", lzma)])
def test_compression_by_name_is_reproducible(clean, tmp_path, suffix, module):
    first, second = tmp_path / f"a{suffix}", tmp_path / f"other{suffix}"
    for path in (first, second):
        write(read(io.StringIO(clean)), path)
    assert module.decompress(first.read_bytes()) == clean.encode()
    assert first.read_bytes() == second.read_bytes()
    assert module is not gzip or first.read_bytes()[4:8] == bytes(4)


def test_open_files_and_stdout(clean, capsysbinary):
    sentences = read(io.StringIO(clean))
    text, binary = io.StringIO(), io.BytesIO()
    for destination in (text, binary, "-"):
        write(sentences, destination)
    with redirect_stdout(io.StringIO()) as notebook:
        write(sentences, "-")
    assert text.getvalue() == notebook.getvalue() == clean
    assert binary.getvalue() == capsysbinary.readouterr().out == clean.encode()


def test_a_file_may_replace_its_own_input(clean, old):
    old.write_bytes(clean.replace("\n", "\r\n").encode() * 500)
    write(iter_sentences(old), old)
    assert old.read_bytes() == clean.encode() * 500


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOENT, "not the output's fault")])
@pytest.mark.parametrize("name", ["old.conllu", "new.gz"])
def test_a_failure_leaves_the_old_file_and_nothing_else(old, error, name):
    with pytest.raises(type(error)), open_output(old.parent / name) as file:
        file.write(bytes(200_000))
        raise error
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], b"old")


@posix
def test_a_real_failure_to_write_leaves_the_old_file(old):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
    result = run(limit + "with atomic_output(sys.argv[1]) as file: file.write(bytes(5000))", old)
    assert f"GibbsdepError: cannot write {old}: " in result.stderr
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], b"old")


def test_a_full_disk_is_named(old, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(GibbsdepError, match="disk is full"):
        put(old)
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], b"old")


@posix
def test_permissions_and_links(old):
    link, fresh = old.with_name("link"), old.with_name("x" * 250)
    link.symlink_to(old)
    old.chmod(0o604)
    umask = os.umask(0o027)
    try:
        put(link)
        put(fresh)
    finally:
        os.umask(umask)
    assert link.is_symlink() and old.read_bytes() == b"new"
    assert [stat.S_IMODE(path.stat().st_mode) for path in (old, fresh)] == [0o604, 0o640]


@posix
def test_a_named_pipe_is_written_directly(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    check_writable(pipe)  # would block if it opened the pipe
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as end:
        put(pipe)
        assert end.read() == b"new"
    assert pipe.is_fifo()


@posix
@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_stdout_keeps_what_it_already_holds(old, name):
    with old.open("ab") as appended:
        run("with open_output(sys.argv[1]) as file: file.write(b'new')", name, stdout=appended, check=True)
    assert old.read_bytes() == b"oldnew"


@posix
def test_a_closed_pipe_is_left_to_the_caller():
    reading, writing = os.pipe()
    os.close(reading)
    result = run("with open_output(None) as file: file.write(b'new')", stdout=writing)
    os.close(writing)
    assert result.stderr.splitlines()[-1].startswith("BrokenPipeError")


@pytest.mark.parametrize("action", [check_writable, put])
def test_bad_places(old, action):
    folder = old.parent
    cases = [
        (folder / "no/x", "folder does not exist"),
        (folder, "is a folder"),
        (old / "x", ""),
        ("", "empty"),
    ]
    for path, cause in cases:
        with pytest.raises(GibbsdepError, match=f"cannot write .*{cause}"):
            action(path)


def test_checking_changes_nothing(old):
    check_writable(old)
    check_writable(old.with_name("new"))
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], b"old")


@pytest.mark.parametrize("wrong", ["text", ["text"], [("tree", 0.5)], None, {"a": 1}])
def test_only_sentences_are_written(clean, old, wrong):
    for sentences in (wrong, [*read(io.StringIO(clean)), wrong]):
        with pytest.raises(GibbsdepError, match="only sentences"):
            write(sentences, old)
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], b"old")
