"""A model that splits and tags for itself, through Python."""

import copy
import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.options import ParseKeywords, ParseOptions
from gibbsdep.inference.parsing import analyse
from gibbsdep.model.calibration import Calibration
from gibbsdep.model.container import pack, unpack
from gibbsdep.model.description import describe
from gibbsdep.model.model import Model
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.parser import model_of
from gibbsdep.treebank.trees import is_tree

TEXT = "She saw him. He didn't wave."
pytestmark = pytest.mark.filterwarnings("error::gibbsdep.GibbsdepWarning")


def bare(sentence):
    return Sentence.from_words(sentence.forms)


def notes(sentence, name):
    return [float(value) for value in re.findall(rf"{name}=([\d.]+)", "|".join(sentence.misc))]


def test_text_becomes_trees(text_parser):
    first, second = text_parser.parse_text(TEXT, ranges=True)
    assert list(second.forms) == ["He", "did", "n't", "wave", "."]
    assert list(first.upos) == ["PRON", "VERB", "PRON", "PUNCT"] and first.lemmas[1] == "see"
    assert (list(first.heads), list(first.labels)) == ([2, 0, 2, 2], ["nsubj", "root", "obj", "punct"])
    assert first.misc[1] == "TokenRange=4:7"


def test_layouts(text_parser):
    assert [each.text for each in text_parser.parse_text(TEXT + "\nOK", layout="lines")] == [TEXT, "OK"]
    assert list(next(text_parser.parse_text("Go home.", layout="words")).forms) == ["Go", "home."]
    assert not list(text_parser.parse_text(" \n"))


@pytest.mark.parametrize("text, options", [(b"Hi", {}), (Path("a.txt"), {}), ("Hi", {"layout": "conllu"})])
def test_bad_arguments(text_parser, text, options):
    with pytest.raises(GibbsdepError, match=r"expected a str|no layout"):
        text_parser.parse_text(text, **options)


def test_held_out_text_is_parsed_well(text_parser, sample_test):
    parsed = text_parser.parse_text(" ".join(each.text for each in sample_test))
    scores = gibbsdep.evaluate(sample_test, parsed)
    assert scores.word_f1 > 97 and scores.upos > 85 and scores.las > 68


@pytest.mark.parametrize("effort", ["default", "thorough"])
def test_only_untagged_sentences_are_tagged_whatever_their_batch(text_parser, sample_test, effort):
    mixed = [bare(each) if at % 2 else each for at, each in enumerate(sample_test[:8])]
    parsed = list(text_parser.parse_many(mixed, confidence=True, effort=effort))
    assert parsed == [text_parser.parse(each, confidence=True, effort=effort) for each in mixed]
    assert parsed == [text_parser.posterior(each, confidence=True, effort=effort).best() for each in mixed]
    for at, (before, after) in enumerate(zip(mixed, parsed, strict=True)):
        assert len(notes(after, "TagProb")) == (len(after) if at % 2 else 0)
        assert "_" not in after.upos and (after.upos == before.upos) == (at % 2 == 0)
    given, predicted = (analyse(model_of(text_parser), mixed[at::2], ParseOptions()) for at in (0, 1))
    assert given.tags is None and (predicted.tags.tagging.tag_probabilities < 1).all()


def test_retag_replaces_tags_lemmas_and_their_old_probabilities(text_parser, sample_test):
    words = bare(sample_test[0])
    odd = dataclasses.replace(words, **dict.fromkeys(["lemmas", "upos", "xpos"], ["X"] * len(words)))
    odd.misc = ["TagProb=0.123"] * len(words)
    for confidence in (False, True):
        expected = text_parser.parse(words, confidence=confidence)
        assert text_parser.parse(odd, retag=True, confidence=confidence) == expected


def test_given_tags_are_parsed_as_by_a_parser_only_model(text_parser, parser, sample_test):
    full, plain = (list(each.parse_many(sample_test, confidence=True)) for each in (text_parser, parser))
    assert full == plain


def test_predicted_tags_have_weights_and_a_calibration_of_their_own(text_parser, sample_test):
    model = model_of(text_parser)
    own = analyse(model, [bare(sample_test[0])], ParseOptions()).model
    assert own.weights["token"].tobytes() != model.parser.weights["token"].tobytes()
    assert own.calibration.tagged_trees.tag_doubt != model.parser.calibration.tagged_trees.tag_doubt


def test_on_a_very_large_treebank_one_parser_serves(sample_train, monkeypatch):
    monkeypatch.setattr("gibbsdep.training.text_parts.MOST_WORDS", 100)
    parser = gibbsdep.train(sample_train[:40])
    assert describe(model_of(parser))["parts"] == ["parser", "tokeniser", "tagger", "tree_tagger"]
    assert model_of(parser).parser.calibration.tagged_trees != Calibration().tagged_trees
    assert all(is_tree(each.heads, single_root=True) for each in parser.parse_text(TEXT, confidence=True))


def test_a_given_lemma_stays(text_parser):
    parsed = text_parser.parse(Sentence.from_words(["She", "saw", "him"], lemmas=["", "saw", ""]))
    assert list(parsed.lemmas)[:2] == ["she", "saw"]


def test_a_posterior_given_a_head_keeps_the_taggers_doubt(text_parser, sample_test):
    given = text_parser.posterior(bare(sample_test[0]), confidence=True).given({1: 0}).best()
    assert given.heads[0] == 0 and len(notes(given, "TagProb")) == len(given)


def test_saved_and_copied_parsers_read_text_alike(text_parser, text_model_path):
    expected = list(text_parser.parse_text(TEXT, confidence=True))
    for other in (gibbsdep.load(text_model_path), copy.deepcopy(text_parser)):
        assert list(other.parse_text(TEXT, confidence=True)) == expected


def test_a_model_without_the_parts_says_how_to_get_them(parser, sample_test):
    old = gibbsdep.load(Path(__file__).parents[1] / "formats" / "version-1.gibbsdep")
    for each, cause in ((parser, "--parser-only.*without that flag"), (old, "again with this release")):
        with pytest.raises(GibbsdepError, match=f"cannot read plain text.*{cause}"):
            each.parse_text(TEXT)
        with pytest.raises(GibbsdepError, match=f"cannot tag words.*{cause}"):
            each.parse(sample_test[0], retag=True)


@pytest.mark.parametrize(
    "ignore, parts",
    [
        ("xpos,lemma", ["tokeniser", "tagger", "tree_tagger", "text_parser"]),
        ("lemma,upos,xpos,feats", ["tokeniser"]),
        ("form", []),
    ],
)
def test_the_columns_decide_the_parts(sample_train, sample_test, ignore, parts):
    parser = gibbsdep.train(sample_train[:12], ignore=ignore)
    assert describe(model_of(parser))["parts"] == ["parser", *parts]
    if parts:
        parsed = next(parser.parse_text(TEXT))
        assert is_tree(parsed.heads, single_root=True) and set(parsed.xpos) == {"_"}
    if "tagger" in parts:
        assert parser.parse(sample_test[0], retag=True).xpos == sample_test[0].xpos


@pytest.mark.parametrize("section", ["tokeniser", "tagger", "tree_tagger", "text_parser"])
def test_a_damaged_part_is_named_when_it_is_used(text_parser, sample_test, section):
    model = model_of(text_parser)
    description, arrays = unpack(model.sections[section])
    cut = pack(description, dict(list(arrays.items())[1:]))
    damaged = from_bytes(to_bytes(dataclasses.replace(model, sections=model.sections | {section: cut})), "m")
    assert gibbsdep.Parser(damaged).parse(sample_test[0]) == text_parser.parse(sample_test[0])
    with pytest.raises(GibbsdepError, match=r"^m: the model file is corrupt"):
        list(gibbsdep.Parser(damaged).parse_text(TEXT))


def test_tagged_input_imports_neither_part(text_model_path):
    program = (
        "import sys, gibbsdep\n"
        "gibbsdep.load(sys.argv[1]).parse(gibbsdep.Sentence.from_words(['Oh'], upos=['INTJ']))\n"
        "print([key for key in sys.modules if key.startswith(('gibbsdep.tagging', 'gibbsdep.tokenising'))])"
    )
    output = subprocess.check_output([sys.executable, "-c", program, text_model_path], text=True)
    assert output.strip() == "[]"


def test_the_keywords_that_editors_show_are_the_options():
    assert ParseKeywords.__annotations__.keys() == ParseOptions.__annotations__.keys()


def test_thorough_averages_over_drawn_tags_if_the_parser_cannot_read_doubt(text_parser, sample_test):
    whole, words = model_of(text_parser), [bare(each) for each in sample_test[:6]]
    model = Model.of_parts({"parser": whole.parser, "tagger": whole.tagger})
    mixed = analyse(model, words, ParseOptions(effort="thorough"))
    taggings = zip(*(model.tagger.draws(each, 8) for each in words), strict=True)
    best = np.exp(Analysis(model.text_parser, mixed.sentences, model.parser.settings.thorough).log_marginals)
    drawn = sum(
        np.exp(Analysis(model.text_parser, each, model.parser.settings.default).log_marginals)
        for each in taggings
    )
    np.testing.assert_allclose(np.exp(mixed.log_marginals), (4 * best + drawn) / 12, atol=1e-5)
    assert np.abs(drawn / 8 - best).max() > 0.1


def test_progress_moves_within_every_long_stage(sample_train):
    reports = []
    gibbsdep.train(sample_train[:40], progress=lambda *report: reports.append(report))
    shares = [done for _, done in reports]
    assert shares == pytest.approx(sorted(shares)) and shares[0] >= 0 and 0.9 < shares[-1] <= 1
    for stage in ("tokeniser", "tagger", "token model", "token model, for text"):
        assert len({done for name, done in reports if name == stage}) > 3
