"""Every generated table is what its saved results give. `make tables` fills them anew."""

import pytest

from experiments import results, tables


@pytest.fixture(scope="module")
def from_results():
    return results.all_tables()


@pytest.mark.parametrize("page", tables.pages(), ids=lambda page: f"{page.parent.name}/{page.name}")
def test_tables_match_their_results(page, from_results):
    text = page.read_text("utf-8")
    assert text.count("<!-- table:") == len(tables.PLACE.findall(text))
    assert text == tables.filled(text, from_results)


def test_every_table_has_one_place(from_results):
    places = [place[2] for page in tables.pages() for place in tables.PLACE.finditer(page.read_text("utf-8"))]
    assert {name: places.count(name) for name in from_results} == dict.fromkeys(from_results, 1)


@pytest.mark.parametrize("old", ["", "| 1.0 |\n"])
def test_an_empty_or_stale_table_is_filled(old):
    page = "Before\n<!-- table:a -->\n{}<!-- /table -->\nAfter\n"
    assert tables.filled(page.format(old), {"a": r"| 2.0\* |"}) == page.format("| 2.0\\* |\n")
    assert tables.filled(page.format(old), {}) == page.format("Not measured yet.\n")
