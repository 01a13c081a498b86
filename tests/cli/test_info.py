import dataclasses
import json

from gibbsdep.cli import main
from gibbsdep.model.container import FORMAT_VERSION
from gibbsdep.model.model import Model
from gibbsdep.model.settings import DefaultSettings
from gibbsdep.model.storage import load_model, save_model


def test_json_holds_the_model(capsys, model_path, sample_train):
    assert main(["info", str(model_path), "--json"]) == 0
    shown, model = json.loads(capsys.readouterr().out), load_model(model_path).parser
    assert shown["format_version"] == FORMAT_VERSION
    assert shown["labels"] == sorted({label for each in sample_train for label in each.labels})
    assert shown["root_labels"] == ["root"] and shown["single_root"]
    assert shown["columns"] == ["form", "lemma", "upos", "xpos", "feats"]
    assert shown["facts"]["words"] == sum(map(len, sample_train))
    assert shown["decoder"] == model.decoder
    assert shown["calibration"]["heads"] == model.calibration.heads._asdict()
    names = [f"{part}: {slots}" for part, listed in shown["templates"].items() for slots in listed]
    assert sorted(names) == sorted(each.name for each in model.templates)


def test_text_shows_templates_and_settings_that_train_takes_back(capsys, model_path):
    assert main(["info", str(model_path)]) == 0
    out, model = capsys.readouterr().out, load_model(model_path).parser
    assert all(f"[{' '.join(each.slots)}]" in out for each in model.templates)
    sections = (
        out.partition(f"\n{title}\n")[2].partition("\n\n")[0] for title in ("Settings", "Internal settings")
    )
    for_users, internal = (dict(line.split()[:2] for line in each.splitlines()) for each in sections)
    assert "folds" in for_users and "token_unit" in internal
    values = for_users | internal
    assert values.keys() == vars(model.settings).keys() - {"recipe"}
    assert DefaultSettings().changed(values) == model.settings


def test_a_treebank_cannot_drive_the_terminal(capsys, model_path, tmp_path):
    model = load_model(model_path).parser
    labels = model.labels._replace(names=["\x1b[2J", *model.labels.names[1:]], of_others=["\x1b[2J"])
    save_model(Model(dataclasses.replace(model, labels=labels)), tmp_path / "m")
    assert main(["info", str(tmp_path / "m")]) == 0
    out = capsys.readouterr().out
    assert "\x1b" not in out and r"\x1b[2J" in out


def test_a_cut_model(capsys, model_path, tmp_path):
    (tmp_path / "m").write_bytes(model_path.read_bytes()[:1000])
    assert main(["info", str(tmp_path / "m")]) == 1
    out, err = capsys.readouterr()
    assert not out and "cut short" in err
