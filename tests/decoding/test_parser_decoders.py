"""The decoders as `Parser.parse` and `gibbsdep parse` reach them."""

import pickle
import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gibbsdep
from gibbsdep.cli import main
from gibbsdep.decoding import DECODERS, NoTreeError
from gibbsdep.decoding.constraints import Arity, Forbid
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.inference.options import ParseOptions
from gibbsdep.treebank.trees import block_degree, is_projective, is_tree, is_well_nested

SAMPLE = Path(gibbsdep.__file__).parent / "data" / "sample-test.conllu"
NO_LEFT_ARCS = [Forbid(side="left")]
ONE_OF_EACH = [Arity(labels=[label], at_most=1) for label in ("punct", "obl", "nsubj", "det")]


@pytest.fixture(scope="module")
def short(sample_test):
    return [sentence for sentence in sample_test if 6 <= len(sentence) <= 14][:6]


@pytest.fixture
def command(model_path, capsys):
    def run(*arguments):
        status = main(["parse", str(model_path), *map(str, arguments)])
        return status, *capsys.readouterr()

    return run


def given(sentence, heads=(), labels=()):
    """The sentence with only these heads and labels, by word ID."""
    ids = range(1, len(sentence) + 1)
    return sentence.with_parse([dict(heads).get(w) for w in ids], [dict(labels).get(w, "_") for w in ids])


def log_probability(parser, sentence, tree):
    return np.log(parser.posterior(sentence).marginals[np.arange(len(tree)), tree.heads]).sum()


def obeys_one_of_each(tree):
    pairs = Counter(
        (head, label.partition(":")[0]) for head, label in zip(tree.heads, tree.labels, strict=True)
    )
    return all(n == 1 for (_, label), n in pairs.items() if label in ("punct", "obl", "nsubj", "det"))


@pytest.mark.parametrize("decoder", [name for name in DECODERS if name != "eisner"])
def test_without_constraints_a_decoder_does_as_well_as_cle(parser, short, decoder):
    counts = Counter()
    trees = list(parser.parse_many(short, decoder=decoder, counts=counts))
    for sentence, tree in zip(short, trees, strict=True):
        best = log_probability(parser, sentence, parser.parse(sentence, decoder="cle"))
        assert log_probability(parser, sentence, tree) == pytest.approx(best, abs=1e-4)
    assert not counts


@pytest.mark.parametrize("decoder", DECODERS)
def test_every_decoder_keeps_given_arcs_that_cross(parser, short, decoder):
    tree = parser.parse(given(short[0], {1: 3, 2: 4}, {1: "unheard-of"}), decoder=decoder, keep_given=True)
    assert is_tree(tree.heads, True) and tree.heads[:2] == [3, 4] and tree.labels[0] == "unheard-of"


def test_only_trees_that_break_a_rule_change(parser, sample_test):
    plain = list(parser.parse_many(sample_test, constraints="none"))
    mended = list(parser.parse_many(sample_test, constraints=ONE_OF_EACH))
    assert 0 < sum(map(obeys_one_of_each, plain)) < len(plain)
    for sentence, before, after in zip(sample_test, plain, mended, strict=True):
        assert is_tree(after.heads, True) and obeys_one_of_each(after)
        assert (after == before) == obeys_one_of_each(before)
        assert after == parser.parse(sentence, constraints=ONE_OF_EACH)


@pytest.mark.parametrize("decoder", ["cle", "eisner", "ilp-incremental"])
def test_mended_trees_carry_their_own_probabilities(parser, short, decoder):
    options = {"constraints": NO_LEFT_ARCS, "decoder": decoder, "confidence": True}
    for sentence, tree in zip(short, parser.parse_many(short, **options), strict=True):
        assert all(head < word for word, head in enumerate(tree.heads, 1))
        assert decoder != "eisner" or is_projective(tree.heads)
        posterior = parser.posterior(sentence)
        label_scores = posterior._analysis.label(np.array(tree.heads, np.int32))[1]
        for row, misc in enumerate(tree.misc):
            head, label = map(float, re.findall(r"Prob=([\d.]+)", misc))
            assert head == pytest.approx(posterior.marginals[row, tree.heads[row]], abs=1e-3)
            column = posterior.labels.index(tree.labels[row])
            assert label == pytest.approx(np.exp(label_scores[row, column]), abs=1e-3)
        assert parser.posterior(sentence, **options).best() == tree


def test_a_revised_label_survives_the_mending_of_another_word(parser, sample_test, monkeypatch):
    def second_best(machines, rows, scores, *limits):
        ranked = np.argsort(-scores, axis=1, kind="stable")
        return np.where(np.isfinite(np.sort(scores, axis=1)[:, -2]), ranked[:, 1], ranked[:, 0])

    monkeypatch.setattr("labeler.revision.revise", second_best)
    before = parser.parse(sample_test[0])
    banned = next(label for label in before.labels if label != "root")
    after = parser.parse(sample_test[0], constraints=[Forbid(labels=[banned])])
    for old, new in zip(before.labels, after.labels, strict=True):
        assert (old == new) != f"{old}:".startswith(f"{banned}:")


def test_rules_see_a_given_label_that_the_model_lacks(parser, short):
    rule = [Arity(labels=["nsubj", "!nsubj:rare"], at_most=1)]
    partial = given(short[0], {1: 3, 2: 3}, {1: "nsubj:rare", 2: "nsubj"})
    assert parser.parse(partial, constraints=rule, keep_given=True).labels[:2] == ["nsubj:rare", "nsubj"]
    partial = given(short[0], labels={3: "novel"})
    for side, possible in (("left", range(3)), ("right", range(4, 15))):
        tree = parser.parse(partial, constraints=[Forbid(labels=["novel"], side=side)], keep_given=True)
        assert tree.heads[2] in possible and tree.labels[2] == "novel"


@pytest.mark.parametrize("decoder", [None, "lagrangian", "cle-else-eisner"])
def test_bounds_on_the_shape_hold_around_given_arcs(parser, sample_test, decoder):
    partial = [given(each, {1: 3, 3: 6}) for each in sample_test if 8 <= len(each) <= 16]
    options = {"keep_given": True, "decoder": decoder}
    assert not all(is_projective(t.heads) for t in parser.parse_many(partial, keep_given=True, decoder="cle"))
    for degree in (1, 2):
        for tree in parser.parse_many(partial, block_degree=degree, well_nested=True, **options):
            assert block_degree(tree.heads) <= degree and is_well_nested(tree.heads)
            assert (tree.heads[0], tree.heads[2]) == (3, 6)


@pytest.mark.parametrize(
    ("flags", "demand"), [(["--block-degree", 1], "block degree"), (["--constraints", "ud"], "rules (ud)")]
)
def test_given_arcs_that_allow_no_tree_name_their_sentence(command, short, tmp_path, flags, demand):
    path = tmp_path / "given.conllu"
    impossible = given(short[1], {1: 3, 2: 4, 4: 0, 5: 3}, {1: "obj", 5: "obj"})
    gibbsdep.write([given(short[0]), impossible, given(short[2])], path)
    status, _, errors = command(path, "--keep-given", *flags)
    assert status == 1 and f"{gibbsdep.read(path)[1].place}: " in errors and demand in errors
    status, output, errors = command(path, "--keep-given", "--skip-invalid", *flags)
    assert status == 0 and str(impossible) in output and "1 broken sentence" in errors


def test_python_gets_the_error_too(parser, short):
    unplaced = replace(given(short[0], {1: 2}), source="", other_lines=())
    with pytest.raises(NoTreeError, match=re.escape(" ".join(unplaced.forms[:2]))):
        parser.parse(unplaced, constraints=NO_LEFT_ARCS, keep_given=True)


def test_searches_cut_short_are_counted(parser, command, short, tmp_path):
    path, options = tmp_path / "short.conllu", {"decoder": "ilp-flow", "time_limit": 0}
    gibbsdep.write(short, path)
    counts = Counter()
    assert all(is_tree(tree.heads) for tree in parser.parse_many(short, counts=counts, **options))
    assert counts == {"timed_out": 6, "not_proven_optimal": 6}
    assert gibbsdep.parse_files(parser, path, tmp_path / "out", **options)["timed_out"] == 6
    with pytest.warns(GibbsdepWarning, match=re.escape(short[0].place) + ".*ran out of time"):
        parser.parse(short[0], **options)
    status, _, errors = command(path, "--decoder", "ilp-flow", "--time-limit", 0)
    assert status == 0 and "time limit: 6 of 6 sentences" in errors and "optimal: 6 of 6" in errors
    assert command(path, "--decoder", "ilp-flow", "--time-limit", "inf")[::2] == (0, "")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--constraints ud --well-nested", "together"),
        ("--constraints ud --decoder ilp-flow", "takes no constraints"),
        ("--block-degree 2 --decoder eisner", "takes no block degree"),
        ("--block-degree 0", "1 or more"),
        ("--time-limit -1", "0 or more"),
        ("--time-limit nan", "0 or more"),
    ],
)
def test_senseless_flags_are_bad_usage(command, flags, cause):
    status, output, errors = command(SAMPLE, *flags.split())
    assert (status, output) == (2, "") and cause in errors


@pytest.mark.parametrize(
    "options",
    [
        {"decoder": "mst"},
        {"block_degree": 1.5},
        {"well_nested": "no"},
        {"time_limit": "1"},
        {"constraints": 3},
        {"counts": {}},
    ],
)
def test_bad_options_are_refused_before_parsing(parser, options):
    with pytest.raises(GibbsdepError):
        parser.parse_many([], **options)


def test_options_hold_the_rules_and_not_their_file(command, tmp_path):
    path = tmp_path / "rules.toml"
    path.write_text('[[forbid]]\nside = "left"\n')
    options = ParseOptions(constraints=path)
    path.unlink()
    assert repr(pickle.loads(pickle.dumps(options))) == repr(ParseOptions(constraints=NO_LEFT_ARCS))
    assert repr(options) != repr(ParseOptions(constraints=[Forbid(side="right")]))
    status, _, errors = command(SAMPLE, "--constraints", path)
    assert status == 1 and str(path) in errors


def test_a_plain_parse_imports_no_solver(model_path, tmp_path):
    code = "import sys; from gibbsdep.cli import main; assert main(sys.argv[1:]) == 0; print(*sys.modules)"
    arguments = ["parse", model_path, SAMPLE, "-o", tmp_path / "out"]
    modules = subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True).stdout
    assert b"gibbsdep.inference.tree_choice" in modules
    assert not re.findall(rb"highspy|cutting_planes|decoding\.lagrangian", modules)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_worker_can_use_the_solver_after_its_parent():
    code = """if True:
        import os, signal, numpy as np
        from gibbsdep.decoding import solve
        from gibbsdep.decoding.ilp import program
        program._SETTINGS["threads"] = 4  # as on a machine with many cores
        def run():
            for rng in map(np.random.default_rng, range(3)):
                solve(rng.normal(size=(6, 7)), "ilp-flow", sibling=rng.normal(size=(6, 7, 7)))
        run()
        if not os.fork():
            signal.alarm(60)
            run()
            os._exit(0)
        assert os.wait()[1] == 0
    """
    subprocess.run([sys.executable, "-c", code], check=True)
