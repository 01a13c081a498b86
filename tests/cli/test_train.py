import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep.cli import main
from gibbsdep.features.templates import GLOBAL_PARTS
from gibbsdep.model.storage import load_model


def two_words(first_head, second_head):
    first = f"1\tDogs\t_\tNOUN\t_\t_\t{first_head}\tnsubj\t_\t_\n"
    return f"{first}2\tštěkají\t_\tVERB\t_\t_\t{second_head}\troot\t_\t_\n\n"


GOOD = two_words(2, 0)
BROKEN = {
    "cycle": (two_words(2, 1), "bad:4: the heads of words 1 'Dogs', 2 'štěkají' form a cycle"),
    "own head": (two_words(2, 2), "bad:5: word 2 'štěkají' is its own head"),
    "out of range": (two_words(7, 0), "bad:4: word 1 'Dogs' has HEAD 7"),
    "skipped id": (GOOD.replace("\n2\t", "\n3\t"), "bad:5: "),
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, sample_train):
    monkeypatch.chdir(tmp_path)
    gibbsdep.write(sample_train[:6], "a.conllu")
    gibbsdep.write(sample_train[6:10], "b.conllu.gz")


def train(arguments):
    return main(["train", *arguments.split()])


def test_several_files_give_the_model_of_the_library(capsys, sample_train):
    assert train("a.conllu b.conllu.gz -o m --seed 3") == 0
    gibbsdep.train(sample_train[:10], seed=3).save("expected")
    assert Path("m").read_bytes() == Path("expected").read_bytes()
    out, err = capsys.readouterr()
    assert not out and "Sentences: 10." in err and "held-out words" in err and err.endswith("Wrote m\n")


@pytest.mark.slow
@pytest.mark.parametrize("dev", ["", "--dev b.conllu.gz"])
def test_the_papers_recipe_says_that_it_never_calibrates(capsys, dev):
    assert train(f"a.conllu -o m --recipe nakagawa2007 --set iterations=2 --set samples=5 {dev}") == 0
    err = capsys.readouterr().err
    assert "This recipe does not calibrate" in err and "No sentence was held out" not in err
    assert ("held-out words" in err) == bool(dev)


def test_flags_reach_the_model(sample_train):
    flags = "--ignore xpos,lemma --ignore feats --enable ancestor --disable sibling,trigram --set folds=2"
    assert train(f"a.conllu --dev b.conllu.gz -o m {flags}") == 0
    model = load_model("m").parser
    assert model.lexicon.columns == ["form", "upos"] and model.settings.folds == 2
    assert {each.part for each in model.templates} & {"ancestor", "sibling", "trigram"} == {"ancestor"}
    assert model.facts["held-out words"] == sum(map(len, sample_train[6:10]))


def test_conll_x_with_two_roots_in_a_legacy_encoding():
    Path("x.conll").write_text(5 * (GOOD + two_words(0, 0)).replace("root", "ROOT"), encoding="iso-8859-2")
    assert train("x.conll -o m --encoding iso-8859-2") == 0
    gibbsdep.train(gibbsdep.read("x.conll", encoding="iso-8859-2")).save("expected")
    assert Path("m").read_bytes() == Path("expected").read_bytes()
    assert not load_model("m").parser.single_root


@pytest.mark.parametrize("text, message", BROKEN.values(), ids=BROKEN)
def test_a_broken_sentence_is_refused_or_skipped(capsys, text, message):
    Path("bad").write_text(GOOD + text + GOOD, encoding="utf-8")
    assert train("bad -o m") == 1
    err = capsys.readouterr().err
    assert err.startswith(f"error: {message}") and err.count("\n") == 1 and not Path("m").exists()
    assert train("bad -o m --skip-invalid") == 0
    err = capsys.readouterr().err
    assert message in err and "Sentences: 2." in err and "Skipped: 1." in err


@pytest.mark.parametrize(
    "arguments, status, message",
    [
        ("missing -o nowhere/m", 1, "cannot write nowhere/m"),
        ("missing -o .", 1, "it is a folder"),
        ("a.conllu missing -o m", 1, "missing"),
        ("empty -o m", 1, "empty: there is no sentence"),
        ("blind -o m", 1, "blind:1: there is no annotated sentence"),
        ("a.conllu -o ./a.conllu", 1, "promises another format"),
        ("a.conllu -o link", 1, "would replace the input"),
        ("a.conllu --dev b.conllu.gz -o b.conllu.gz", 1, "promises another format"),
        ("-o a.conllu b.conllu.gz", 1, "cannot write a.conllu"),
        ("a.conllu", 2, "--output"),
        ("a.conllu -o -", 2, "name of a file"),
        ("- --dev - -o m", 2, "only one"),
        ("a.conllu -o m --set folds", 2, "NAME=VALUE"),
        ("a.conllu -o m --set folds=many", 2, "folds"),
        ("a.conllu -o m --disable cousin", 2, "grandparent"),
        ("a.conllu -o m --recipe best", 2, "default"),
        ("a.conllu -o m --jobs 0", 2, "jobs"),
        ("a.conllu -o m --vectors-encoding x", 2, "unknown encoding"),
    ],
)
def test_a_refusal_changes_no_file(capsys, arguments, status, message):
    Path("empty").touch()
    Path("blind").write_text(two_words("_", "_"), encoding="utf-8")
    Path("link").symlink_to("a.conllu")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert train(arguments) == status
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_dev_set_that_is_trained_on_earns_a_warning(capsys):
    assert train("a.conllu --dev a.conllu -o m") == 0
    assert "also in the training data" in capsys.readouterr().err


def test_an_empty_file_among_others_is_left_out(capsys):
    Path("empty").touch()
    assert train("empty a.conllu -o m") == 0
    assert "empty: there is no sentence in it, so it is left out" in capsys.readouterr().err


def cache_treebank(monkeypatch, **splits):
    folder = Path("cache/ud/en_ewt/2.16")
    folder.mkdir(parents=True)
    (folder / "LICENSE.txt").write_text("CC BY-SA")
    for split, sentences in splits.items():
        gibbsdep.write(sentences, folder / f"{split}.conllu")
    (folder / "sizes.json").write_text(
        json.dumps({each.name: each.stat().st_size for each in folder.iterdir()})
    )
    monkeypatch.setenv("GIBBSDEP_CACHE", "cache")
    monkeypatch.setenv("GIBBSDEP_UD_URL", "no address, so that a miss in the cache fails")


@pytest.mark.parametrize("flags, dev", [("", slice(2)), ("--dev a.conllu", slice(6))])
def test_a_ud_treebank_brings_its_dev_split(monkeypatch, capsys, sample_train, flags, dev):
    cache_treebank(monkeypatch, train=sample_train[10:15], dev=sample_train[:2])
    assert train(f"ud:en_ewt -o m {flags}") == 0
    facts = load_model("m").parser.facts
    assert (facts["sentences"], facts["held-out words"]) == (5, sum(map(len, sample_train[dev])))
    assert "CC BY-SA" in capsys.readouterr().err


def test_a_ud_treebank_without_a_training_split(monkeypatch, capsys, sample_train):
    cache_treebank(monkeypatch, test=sample_train[:2])
    assert train("ud:en_ewt -o m") == 1
    assert "ud:en_ewt has no train split" in capsys.readouterr().err


def test_help_names_the_global_features_without_numba():
    code = "import sys; from gibbsdep.cli import main; main(['train', '--help']); print(sorted(sys.modules))"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    help_text, _, modules = out.rstrip().rpartition("\n")
    assert all(part in help_text for part in GLOBAL_PARTS)
    assert "'typer'" in modules and "'numba'" not in modules and "'numpy'" not in modules


@pytest.mark.slow
def test_the_model_depends_on_the_seed_and_not_on_jobs_or_string_hashing(sample_train):
    gibbsdep.write(sample_train[:40], "more")
    for jobs in "12":
        command = [sys.executable, "-m", "gibbsdep", "train", "more", "-o", jobs, "--jobs", jobs]
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": jobs}, check=True)
    assert Path("1").read_bytes() == Path("2").read_bytes()
    assert train("more -o other --seed 1") == 0
    assert (load_model("other").parser.weights["token"] != load_model("1").parser.weights["token"]).any()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_ctrl_c_inside_a_kernel_keeps_the_old_model_and_the_cursor():
    Path("m").write_text("old")
    screen, terminal = os.openpty()
    endless = ["--set", "training=1000000,1000000,1"]
    with subprocess.Popen(
        [sys.executable, "-m", "gibbsdep", "train", "a.conllu", "-o", "m", "--overwrite", *endless],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        os.close(terminal)
        shown = b""
        try:
            while shown.count(b"sentence model") < 3:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == -signal.SIGINT
        finally:
            process.kill()
            os.close(screen)
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l")
    assert Path("m").read_text() == "old" and sorted(os.listdir()) == ["a.conllu", "b.conllu.gz", "m"]
