import subprocess
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep.cli import main
from gibbsdep.treebank.catalogue import treebanks_of
from gibbsdep.treebank.fetch import DEFAULT_RELEASE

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


@pytest.fixture
def german(mirror, tmp_path, sample_train):
    """The usual treebank has only a test split here, and the next one a few sentences to train on."""
    for name, split in (("GSD", "test"), ("HDT", "train")):
        folder = tmp_path / f"UD_German-{name}" / f"r{DEFAULT_RELEASE}"
        folder.mkdir(parents=True)
        gibbsdep.write(sample_train[:15], folder / f"de_{name.lower()}-ud-{split}.conllu")
        (folder / "LICENSE.txt").write_text(f"The licence of {name}")
    (tmp_path / "in.txt").write_text("The dog barks.")


def test_a_language_names_a_model_that_is_trained_once(german, tmp_path, capsys, monkeypatch, sample_train):
    assert main(["parse", "ud:german", str(tmp_path / "in.txt")]) == 0
    out, err = capsys.readouterr()
    assert out == "".join(map(str, gibbsdep.train(sample_train[:15]).parse_text("The dog barks.")))
    told = [
        "Fetching",
        "ud:german is taken to be the treebank de_hdt",
        "The licence of HDT",
        "Training a model",
        "learned from 15 sentences",
        "too little",
        "held-out words",
    ]
    assert sorted(told, key=err.index) == told
    monkeypatch.setenv("GIBBSDEP_UD_URL", "no address")
    monkeypatch.setattr("gibbsdep.training.new_model.train_model", None)
    for name in ("ud:de", "ud:de_hdt", "ud:UD_German-HDT"):
        assert "".join(map(str, gibbsdep.load(name).parse_text("The dog barks."))) == out
    assert main(["parse", "ud:deu", str(tmp_path / "in.txt")]) == 0
    assert "learned from 15 sentences" in capsys.readouterr().err
    assert main(["fetch", "--list", "de"]) == 0
    rows = {row.split()[0]: row for row in capsys.readouterr().out.splitlines()[3:]}
    assert list(rows) == ["de_gsd", "de_hdt", "de_lit", "de_pud"] and "ud:de" in rows["de_gsd"]
    assert [(DEFAULT_RELEASE in row, "model" in row) for row in rows.values()][:3] == [
        (True, False),
        (True, True),
        (False, False),
    ]


def test_two_processes_that_ask_at_once_train_once(german, tmp_path, text_model_path):
    command = [sys.executable, "-m", "gibbsdep", "parse", "ud:de_hdt", tmp_path / "in.txt"]
    both = [
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) for _ in range(2)
    ]
    (first, said), (second, also_said) = (each.communicate(timeout=600) for each in both)
    assert "\tdog\t" in first and first == second
    assert (said + also_said).count("Training a model") == 1


def test_a_treebank_without_a_training_part_names_no_model(german):
    with pytest.raises(gibbsdep.GibbsdepError, match="ud:de_gsd has no train split"):
        gibbsdep.load("ud:de_gsd")


@pytest.mark.parametrize(
    ("language", "first"),
    [("ar", "ar_padt"), ("Japanese", "ja_gsd"), ("ud:ancient greek", "grc_perseus"), ("en", "en_ewt")],
)
def test_a_language_takes_a_treebank_that_has_its_words(language, first):
    assert treebanks_of(language)[0] == first
    assert not {"ar_nyuad", "ja_bccwj", "en_gumreddit"} & {*treebanks_of(language)}
