import pytest

from experiments.common import store


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty folder in place of the project's, for results, pages and unfinished runs."""
    root = tmp_path / "project"
    root.mkdir()
    monkeypatch.setattr(store, "ROOT", root)
    monkeypatch.setattr(store, "WORK", root / "work")
    return root
