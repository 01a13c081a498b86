"""What the page holds, and the commands that write it. No browser is needed."""

import json
import re
import xml.etree.ElementTree as ElementTree
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gibbsdep
from gibbsdep.cli import main
from gibbsdep.display.page import write_page
from gibbsdep.display.page.document import write_document
from gibbsdep.inference.options import ParseOptions
from gibbsdep.parser import model_of

SVG = "{http://www.w3.org/2000/svg}"


def contents(path):
    (text,) = re.findall(r'type="application/json">([^<]*)</script>', path.read_text(encoding="utf-8"))
    return json.loads(text)


@pytest.fixture(scope="module")
def data(parser, sample_test, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "page.html"
    write_page(model_of(parser), sample_test, path, ParseOptions())
    return contents(path)


@pytest.mark.parametrize("view", ["global", "local"])
def test_trees_and_marginals_are_those_of_the_posterior(parser, sample_test, data, view):
    for sentence, record in zip(sample_test, data["sentences"], strict=True):
        posterior = parser.posterior(sentence, local=view == "local")
        assert record[view]["heads"] == posterior.best().heads
        assert [data["strings"][label] for label in record[view]["labels"]] == posterior.best().labels
        for row, choices, gold in zip(
            posterior.marginals, record[view]["candidates"], sentence.heads, strict=True
        ):
            heads, shares = choices[::3], choices[1::3]
            assert shares == sorted(shares, reverse=True) == pytest.approx(1000 * row[heads], abs=0.51)
            assert {gold, *(row >= 0.01).nonzero()[0]} <= set(heads)


def test_every_wrong_head_is_explained_and_the_rows_sum_to_the_true_difference(parser, sample_test, data):
    checked = 0
    for sentence, record in zip(sample_test, data["sentences"], strict=True):
        posterior = parser.posterior(sentence)
        for word, (head, gold) in enumerate(zip(posterior.best().heads, sentence.heads, strict=True), 1):
            if head != gold:
                shown, truth = record["explanations"][str(word)], posterior.explain(word, head, gold)
                local, joint = (sum(row[1] for row in shown[scope]) for scope in ("local", "global"))
                assert (shown["head"], shown["rival"]) == (head, gold)
                assert local == pytest.approx(100 * truth.local_difference, abs=0.501)
                assert local + joint == pytest.approx(100 * truth.difference, abs=0.501)
                checked += 1
    assert checked > 5


def test_a_short_budget_goes_to_errors(parser, sample_test, tmp_path, monkeypatch):
    monkeypatch.setattr("gibbsdep.display.page._BUDGET", 250)
    write_page(model_of(parser), sample_test, tmp_path / "page.html", ParseOptions())
    records = contents(tmp_path / "page.html")["sentences"]
    errors = [each["errors"][int(word) - 1] for each in records for word in each["explanations"]]
    assert 1 <= len(errors) <= 8 and set(errors) == {2}


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.sampled_from(["</script>", "<!--", "\u2028", "\\", "$data", "\udcff", '"']) | st.text()))
def test_any_text_comes_back_from_the_document(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.html"
    write_document({"source": "".join(pieces)}, path)
    assert contents(path) == {"source": "".join(pieces)}


def test_inspect_keeps_given_arcs_and_can_rewrite_its_page(model_path, sample_test, tmp_path, capsys):
    partial = sample_test[0].with_parse(
        [3] + [None] * (len(sample_test[0]) - 1), ["new"] + ["_"] * (len(sample_test[0]) - 1)
    )
    gibbsdep.write([partial], tmp_path / "in.conllu")
    command = ["inspect", str(model_path), str(tmp_path / "in.conllu"), "--keep-given"]
    assert [main([*command, "-o", str(tmp_path / "page.html")]) for _ in range(2)] == [0, 0]
    data = contents(tmp_path / "page.html")
    (record,) = data["sentences"]
    assert record["global"]["candidates"][0][:2] == [3, 1000] and not any(record["errors"])
    assert record["labelCandidates"][0] == [data["strings"].index("new"), 1000]
    assert main(command) == 0
    assert capsys.readouterr().out == (tmp_path / "page.html").read_text(encoding="utf-8")


def test_inspect_reads_plain_text(text_parser, text_model_path, tmp_path):
    text = "The dog didn't bark.\n\nShe saw a wug.\n"
    (tmp_path / "in.txt").write_text(text, encoding="utf-8")
    assert (
        main(["inspect", str(text_model_path), str(tmp_path / "in.txt"), "-o", str(tmp_path / "p.html")]) == 0
    )
    data = contents(tmp_path / "p.html")
    assert [(record["line"], record["lines"]) for record in data["sentences"]] == [(1, []), (3, [])]
    for record, tree in zip(data["sentences"], text_parser.parse_text(text), strict=True):
        assert (record["forms"], record["global"]["heads"]) == (tree.forms, tree.heads)
        assert [data["strings"][choices[0]] for choices in record["tagCandidates"]] == tree.upos


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("inspect MODEL in.conllu -o in.conllu", "a name that ends in .html"),
        ("audit empty.conllu -o in.conllu", "a name that ends in .html"),
        ("audit in.conllu -o missing/page.html", "folder does not exist"),
        ("inspect MODEL empty.conllu -o page.html", "no sentences"),
    ],
)
def test_a_refusal_changes_nothing(
    model_path, sample_test, tmp_path, monkeypatch, capsys, arguments, message
):
    monkeypatch.chdir(tmp_path)
    gibbsdep.write(sample_test[:2], "in.conllu")
    (tmp_path / "empty.conllu").touch()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main([str(model_path) if each == "MODEL" else each for each in arguments.split()]) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_notebook_gets_a_static_drawing_of_every_likely_arc(parser, sample_test):
    sentence = replace(sample_test[1], forms=["</svg><script>\x01", *sample_test[1].forms[1:]])
    posterior = parser.posterior(sentence)
    drawing = ElementTree.fromstring(posterior._repr_html_())
    assert {each.tag.removeprefix(SVG) for each in drawing.iter()} == {
        "div",
        "svg",
        "title",
        "g",
        "path",
        "text",
    }
    words = [each.text for each in drawing[0].findall(f"{SVG}text")][::2]
    assert words == ["</svg><script>\\u0001", *sentence.forms[1:]]
    likely = posterior.marginals >= 0.1
    likely[range(len(sentence)), posterior.best().heads] = True
    assert len(drawing[0].findall(f"{SVG}g")) == likely.sum()
