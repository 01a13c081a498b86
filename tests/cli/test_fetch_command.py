import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from gibbsdep.cli import main

TEXT = "1\tHi\t_\tINTJ\t_\t_\t0\troot\t_\t_\n\n"


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    folder = tmp_path / "UD_English-EWT" / "r2.16"
    folder.mkdir(parents=True)
    (folder / "en_ewt-ud-train.conllu").write_text(TEXT)
    (folder / "LICENSE.txt").write_text("CC BY-SA\x1b[2J\n" + "clause\n" * 50)
    with HTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("GIBBSDEP_UD_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("GIBBSDEP_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield
        server.shutdown()


def test_fetch_prints_paths_and_shows_the_licence(mirror, capsys):
    assert main(["fetch", "en_ewt", "--release", "2.16"]) == 0
    out, err = capsys.readouterr()
    split, path = out.rstrip("\n").split("\t")
    assert (split, Path(path).read_text()) == ("train", TEXT)
    assert r"CC BY-SA\x1b[2J" in err and "LICENSE.txt" in err and "no dev split" in err


def test_fetch_suggests_a_near_name(mirror, capsys):
    assert main(["fetch", "en_ewtt"]) == 1
    assert "en_ewt" in capsys.readouterr().err.replace("en_ewtt", "")
