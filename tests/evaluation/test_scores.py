import random
import re
import warnings
from dataclasses import astuple, replace
from importlib.resources import files
from pathlib import Path

import pytest
from udtools import udeval

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.evaluation import compare, evaluate, expected_calibration_error, stats
from gibbsdep.treebank import trees
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.sentence import Sentence

SAMPLE = str(files("gibbsdep") / "data" / "sample-test.conllu")


def sentence(heads, labels=None, forms=None, **changes):
    built = Sentence.from_words(
        forms or ["w"] * len(heads), heads=heads, labels=labels.split() if labels else ["dep"] * len(heads)
    )
    return replace(built, **changes)


def spoiled(gold, rng):
    heads, labels = list(gold.heads), list(gold.labels)
    for word in range(len(gold)):
        moved = [*heads[:word], rng.randint(1, len(gold)), *heads[word + 1 :]]
        if rng.random() < 0.3 and trees.is_tree(moved):
            heads = moved
        if rng.random() < 0.3:
            labels[word] = rng.choice(["nsubj:pass", "case", "punct", "obl", "odd", labels[word] + ":x"])
    return gold.with_parse(heads, labels)


@pytest.mark.parametrize("seed", range(3))
def test_equals_udeval(tmp_path, seed):
    rng, gold, path = random.Random(seed), read(SAMPLE), tmp_path / "parsed.conllu"
    path.write_text("".join(str(spoiled(each, rng)) for each in gold), encoding="utf-8")
    official = udeval.evaluate(udeval.load_conllu_file(SAMPLE), udeval.load_conllu_file(str(path)))
    ours = evaluate(gold, read(path))
    assert 30 < ours.las < ours.uas < 95
    for name in ("UAS", "LAS", "CLAS"):
        assert f"{getattr(ours, name.lower()):.2f}" == f"{100 * official[name].f1:.2f}"


@pytest.mark.parametrize(
    "convention, words, uas, las, label_accuracy, exact_match",
    [
        ("ud", 5, 80, 80, 100, 50),
        ("conll2007", 5, 80, 60, 80, 0),
        ("conll2006", 3, 100, 200 / 3, 200 / 3, 50),
    ],
)
def test_conventions(convention, words, uas, las, label_accuracy, exact_match):
    gold = [sentence([0, 1, 1], "root p p", ["U.S.", "«…", "$"]), sentence([0, 1], "_ obl:b", ["_", "b"])]
    parsed = [gold[0].with_parse([0, 3, 1], gold[0].labels), gold[1].with_parse([0, 1], ["_", "obl:c"])]
    scores = evaluate(gold, parsed, convention)
    assert (scores.words, scores.unscored_words) == (words, 5 - words)
    assert (scores.uas, scores.las, scores.label_accuracy, scores.exact_match) == pytest.approx(
        (uas, las, label_accuracy, exact_match)
    )


@pytest.mark.parametrize(
    "name, changes, expected",
    [
        ("a.conllu", {"upos": ["n"]}, "ud"),
        ("A.CONLLU.GZ", {"upos": ["n"]}, "ud"),
        ("a.conllx.xz", {"upos": ["NOUN"]}, "conll2007"),
        ("a.conll", {"upos": ["NOUN"]}, "ud"),
        ("a.conll", {"upos": ["n"], "other_lines": [(0, "# sent_id = 1")]}, "ud"),
        ("a.conllu", {"deps": ["0"]}, "conll2007"),
        ("<stdin>", {"upos": ["IZE"]}, "conll2007"),
        ("a.conll.bz2", {}, "conll2007"),
        ("", {}, "ud"),
        ("a.conllu", {"labels": "obl:tmod"}, "ud"),
        ("a.conllu", {"labels": "comp:obj"}, "conll2007"),
    ],
)
def test_default_convention(name, changes, expected):
    gold = [sentence([0], source=name, **changes)]
    assert evaluate(gold, gold).convention == expected


def test_tables():
    gold = sentence([3, 0, 2, 2], "a root b b", upos=["N", "V", "_", "N"], xpos=["_", "_", "JJ", "_"])
    scores = evaluate([gold], [gold.with_parse([2, 0, 2, 2], ["a", "root", "c", "b"])])

    def rows(table):
        return {name: astuple(row) for name, row in table.items()}

    assert rows(scores.by_crossing) == {"projective": (3, 100, pytest.approx(200 / 3)), "crossing": (1, 0, 0)}
    assert rows(scores.by_head_tag) == {"V": (2, 100, 50), "(root)": (1, 100, 100), "JJ": (1, 0, 0)}
    assert rows(scores.by_arc_length) == {"(root)": (1, 100, 100), "1": (1, 100, 0), "2": (2, 50, 50)}
    assert rows(scores.by_sentence_length) == {"1-10": (4, 75, 50)}
    assert rows(scores.by_relation)["b"] == (2, 1, 100, 100, 50, pytest.approx(200 / 3))
    assert rows(scores.by_relation)["c"] == (0, 1, None, 0, None, 0)


def test_an_unknown_head_is_not_scored_in_gold_and_wrong_in_the_parse():
    with pytest.warns(GibbsdepWarning, match="no HEAD for 1 of"):
        scores = evaluate([sentence([0, None, 1]), sentence([None])], [sentence([None, 1, 1]), sentence([0])])
    assert (scores.sentences, scores.words, scores.unscored_words, scores.uas) == (1, 2, 2, 50)
    assert list(scores.by_crossing) == ["unknown"]


@pytest.mark.parametrize("gold", [[], [sentence([None])]])
def test_nothing_to_score(gold):
    with pytest.raises(GibbsdepError, match="nothing to score"):
        evaluate(gold, gold)


@pytest.mark.parametrize(
    "texts, message",
    [
        (["a x"], "has 'x' at parsed:12, but the gold has 'b' at gold:2"),
        (["a"], "ends after parsed:11, but the gold has 'b' at gold:2"),
        (["a b c"], "has 'c' at parsed:13, but the gold ends after gold:2"),
        ([], "is empty, but the gold has 'a b' at gold:1"),
        (["a b", "c"], "has 'c' at parsed:11, but the gold ends after gold:2"),
    ],
)
def test_the_first_difference_is_named(texts, message):
    gold = sentence([0, 1], forms=["a", "b"], source="gold", line=1)
    parsed = [replace(Sentence.from_words(text.split()), source="parsed", line=11) for text in texts]
    with pytest.raises(GibbsdepError, match=message):
        evaluate([gold], parsed)


def test_forms_line_up_across_normal_forms_and_spaces():
    gold, parsed = sentence([0, 1], forms=["\xe9", "1 0"]), sentence([0, 1], forms=["e\u0301", "1\xa00"])
    assert evaluate([gold], [parsed]).uas == 100


def test_calibration_error_by_hand():
    # Bins: {0.0} is off by 0, {0.3, 0.39} by 0.155, {0.9, 1.0} by 0.45.
    error = expected_calibration_error([0.0, 0.3, 0.39, 0.9, 1.0], [False, True, False, True, False])
    assert error == pytest.approx(100 * (2 * 0.155 + 2 * 0.45) / 5)


@pytest.mark.parametrize("stated, correct", [([], []), ([0.5], []), ([1.5], [1]), ([float("nan")], [1])])
def test_calibration_refuses_bad_arguments(stated, correct):
    with pytest.raises(GibbsdepError, match="calibration needs"):
        expected_calibration_error(stated, correct)


@pytest.mark.parametrize("convention, label_error", [("ud", 20), ("conll2007", 30)])
def test_labels_are_calibrated_where_the_head_is_right(convention, label_error):
    gold = sentence([0, 1, 1, 1], "root obl:b obl obl")
    misc = ["SpaceAfter=No|HeadProb=0.9|LabelProb=0.8"] * 3 + ["MyHeadProb=0.1"]
    scores = evaluate([gold], [sentence([0, 1, 2, 1], "root obl b obl", misc=misc)], convention)
    assert scores.head_calibration.error == pytest.approx(90 - 200 / 3)
    assert scores.label_calibration.words == 2
    assert scores.label_calibration.error == pytest.approx(label_error)
    assert evaluate([gold], [gold]).head_calibration is None


@pytest.mark.parametrize("value", ["97", "nan", "0,5", ""])
def test_a_bad_probability_is_refused_with_its_line(value):
    parsed = sentence([0], misc=[f"HeadProb={value}"], source="p", line=7)
    with pytest.raises(GibbsdepError, match=r"p:7: .* is not a probability"):
        evaluate([sentence([0])], [parsed])


def test_paths_and_open_files_are_read():
    gold = read(SAMPLE)
    with open(SAMPLE, "rb") as file:
        assert evaluate(SAMPLE, file) == evaluate(gold, Path(SAMPLE)) == evaluate(gold, gold)
    assert compare(SAMPLE, SAMPLE, Path(SAMPLE)) == compare(gold, gold, gold)
    assert stats(Path(SAMPLE)) == stats(gold)


@pytest.mark.parametrize("treebank", [None, sentence([0]), [SAMPLE], "no such file"])
def test_what_is_no_treebank_is_refused(treebank):
    for call in (lambda: evaluate(SAMPLE, treebank), lambda: stats(treebank)):
        with pytest.raises(GibbsdepError, match=r"expected a|no such file"):
            call()


@pytest.mark.parametrize(
    "gold, parsed, convention, las, remark",
    [
        (
            "root nsubj",
            "ROOT nsubj",
            "ud",
            50,
            "'ROOT' differs from the gold 'root' only in case.* 50.00 points",
        ),
        ("ROOT SUBJ", "root subj", "conll2007", 0, "only in case.* 100.00 points"),
        (
            "root comp:obj",
            "root comp:aux",
            "ud",
            100,
            "not UD labels.* 50.00 points.* --convention conll2007",
        ),
        ("root comp:obj", "root comp:aux", "conll2007", 50, None),
        ("root obl:agent", "root obl", "ud", 100, None),
        ("S s", "S S", "conll2007", 50, None),
    ],
)
def test_misleading_scores_get_a_remark(gold, parsed, convention, las, remark):
    gold, parsed = [sentence([0, 1], gold)], [sentence([0, 1], parsed)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert evaluate(gold, parsed, convention).las == las
        assert compare(gold, gold, parsed, convention).las.b == las
    assert len(caught) == (2 if remark else 0)
    assert all(re.search(remark, str(each.message)) for each in caught)


def test_stats():
    extras = [(0, "# 1-2"), (0, "1-2\tww"), (2, "2.1\tw")]
    shapes = [[3, 0, 2], [0, 0, 1, 2], [0, None], [2, 1, None], [5]]
    totals = stats([sentence([0, 1], other_lines=extras), *map(sentence, shapes)])
    assert (totals.sentences, totals.words, totals.longest_sentence) == (6, 15, 4)
    assert (totals.multiword_tokens, totals.empty_nodes) == (1, 1)
    assert (totals.trees, totals.partial_sentences, totals.broken_sentences) == (3, 1, 2)
    assert (totals.arcs, totals.crossing_arcs) == (9, 3)
    assert (totals.non_projective_trees, totals.ill_nested_trees) == (2, 1)
    assert totals.trees_by_roots == {1: 2, 2: 1}
    assert totals.trees_by_block_degree == {1: 1, 2: 2}
