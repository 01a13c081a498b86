import re
import sys

import pytest

from gibbsdep.reporting import terminal
from gibbsdep.reporting.terminal import progress_bar


@pytest.mark.parametrize(
    "is_terminal, hidden, drawn", [(True, False, True), (True, True, False), (False, False, False)]
)
def test_progress_is_drawn_only_on_a_terminal(capsys, monkeypatch, is_terminal, hidden, drawn):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with progress_bar("bytes", hidden=hidden) as report:
        report("[/b]file", 0.6, 3)
        print("result")
    out, err = capsys.readouterr()
    assert out == "result\n"
    assert ("[/b]file" in err and "3 bytes" in err) if drawn else err == ""


def test_the_speed_leaves_out_the_work_of_an_earlier_run(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("rich.console.monotonic", lambda: now[0])
    monkeypatch.setattr(terminal, "_REDRAW_SECONDS", 0)
    with progress_bar("words", may_fork=True) as report:
        report("Parsing", 0.5, 5000)
        now[0] = 10.0
        report("Parsing", 0.75, 25_000)
    assert re.search("25,000 words, 2,000 words/s .*0:00:10", capsys.readouterr().err)
