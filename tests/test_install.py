import re
import shutil
import zipfile
from pathlib import Path

from hatchling.build import build_wheel

PROJECT = Path(__file__).parents[1]


def test_the_wheel_holds_both_packages_with_their_data(tmp_path, monkeypatch):
    monkeypatch.chdir(PROJECT)
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        names = {name for name in wheel.namelist() if ".dist-info/" not in name}
    sources = {path.as_posix() for package in ("gibbsdep", "labeler") for path in Path(package).rglob("*.py")}
    data = {
        *("gibbsdep/data/sample-train.conllu", "gibbsdep/data/sample-test.conllu"),
        *(
            "gibbsdep/treebank/ud_treebanks.txt",
            "gibbsdep/searching/grew.lark",
            "gibbsdep/py.typed",
            "labeler/py.typed",
        ),
    }
    assert names >= sources | data
    assert {name.partition("/")[0] for name in names} == {"gibbsdep", "labeler"}
    assert not [name for name in names if name.endswith((".pyc", ".nbi", ".nbc"))]


def test_raising_the_version_takes_one_edit(tmp_path, monkeypatch):
    for name in ("gibbsdep", "labeler", "scripts"):
        shutil.copytree(PROJECT / name, tmp_path / name)
    for name in ("README.md", "LICENSE", "pyproject.toml"):
        text = (PROJECT / name).read_text("utf-8")
        (tmp_path / name).write_text(re.sub(r'(?m)^version = ".*"', 'version = "9.8.7"', text), "utf-8")
    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile(build_wheel(str(tmp_path))) as wheel:
        assert wheel.read("gibbsdep-9.8.7.dist-info/top_level.txt") == b"gibbsdep\nlabeler\n"
        assert len({name.partition("/")[0] for name in wheel.namelist()}) == 3
