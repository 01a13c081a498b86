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
        *("gibbsdep/treebank/ud_treebanks.txt", "gibbsdep/py.typed", "labeler/py.typed"),
    }
    assert names >= sources | data
    assert {name.partition("/")[0] for name in names} == {"gibbsdep", "labeler"}
    assert not [name for name in names if name.endswith((".pyc", ".nbi", ".nbc"))]
