import gzip
import os
import sys
import threading
import time

import pytest

from gibbsdep.treebank.blocks import cut_blocks, read_block
from gibbsdep.treebank.reader import FormatError, read
from gibbsdep.treebank.text import TextStream

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="pipes are not polled there")

ONE = "# text = Café\n1\tCafé\tcafé\tNOUN\tNN\t_\t0\troot\t_\t_\n\n"


def through_a_pipe(pieces):
    reading, writing = os.pipe()

    def send():
        with open(writing, "wb", buffering=0) as file:
            for piece in pieces:
                file.write(piece)
                time.sleep(0.02)

    sender = threading.Thread(target=send)
    sender.start()
    with open(reading, "rb") as file:
        try:
            blocks = [block for block in cut_blocks(TextStream(file)) if block]
        finally:
            sender.join()
    return [sentence for block in blocks for sentence in read_block(block, {})]


@pytest.mark.filterwarnings("ignore::gibbsdep.GibbsdepWarning")
@pytest.mark.parametrize(
    "data",
    [
        (ONE * 3).encode(),
        (ONE * 3).replace("\n", "\r\n").encode(),
        (ONE * 3).replace("é\n", "é\n\n").encode(),
        (ONE * 3).encode("utf-16"),
        gzip.compress((ONE * 3).encode(), compresslevel=0, mtime=0),
        b"# global.columns = ID UPOS FORM\n" + b"1\tNOUN\tdog\n\n" * 3,
    ],
    ids=["plain", "crlf", "blank after comment", "utf-16", "gzip", "named columns"],
)
def test_a_slow_pipe_reads_as_a_file_does(data, tmp_path):
    (tmp_path / "file").write_bytes(data)
    from_file, from_pipe = read(tmp_path / "file"), through_a_pipe(data.splitlines(keepends=True))
    assert len(from_file) == 3 and from_pipe == from_file
    assert [each.line for each in from_pipe] == [each.line for each in from_file]


def test_a_stray_byte_after_a_pause_is_not_taken_for_another_encoding():
    with pytest.raises(FormatError, match=":4: byte 0xE9"):
        through_a_pipe([ONE.encode(), ONE.encode("cp1252")])


def test_what_a_program_has_buffered_of_stdin_is_not_lost(monkeypatch):
    reading, writing = os.pipe()
    os.write(writing, f"a first line\n{ONE * 500}".encode())
    os.close(writing)
    with open(reading, encoding="utf-8") as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        stdin.buffer.readline()
        assert "".join(TextStream("-")) == ONE * 500
