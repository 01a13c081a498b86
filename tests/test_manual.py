"""The manual's examples run as written, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    page for pattern in ("*.md", "docs/**/*.md", "experiments/**/*.md") for page in sorted(ROOT.glob(pattern))
]


def script_of(page):
    """The page's `sh` and `python` blocks as one shell script."""
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)
    assert blocks
    return "".join(code if kind == "sh" else f"python - <<'END'\n{code}END\n" for kind, code in blocks)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "result"),
    [
        ("docs/tutorial.md", "parsed/night.conllu"),
        ("docs/how-to/check-a-treebank.md", "suspects.html"),
        ("docs/how-to/reproduce-a-paper.md", "parsed.conllu"),
    ],
)
def test_examples_run(page, result, tmp_path):
    for split in ("train", "test"):
        name = f"sample-{split}.conllu"
        shutil.copy(
            ROOT / "gibbsdep" / "data" / name, tmp_path / (name if "tutorial" in page else f"{split}.conllu")
        )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path}
    script = script_of(page)
    run = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert (tmp_path / result).stat().st_size


def test_the_tutorial_shows_what_its_model_gives(text_parser):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    [sentence] = text_parser.parse_text("She saw the man with a telescope.", confidence=True)
    shown, found = re.search(r"^7  .*", page, re.M)[0].split(), str(sentence).splitlines()[10].split()
    assert shown[:9] == found[:9]
    for stated, given in zip(shown[9].split("|")[1:], found[9].split("|")[1:], strict=True):
        assert float(stated[-5:]) == pytest.approx(float(given[-5:]), abs=0.05)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_resolve(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
