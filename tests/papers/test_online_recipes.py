"""The online recipes as users meet them."""

import dataclasses
import json
from collections import Counter
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.cli import main
from gibbsdep.decoding import DECODERS
from gibbsdep.decoding.constraints import Arity
from gibbsdep.model.model import Model
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.parser import model_of
from gibbsdep.treebank import trees

pytestmark = pytest.mark.filterwarnings("ignore:.*empty, but the model")
ONLINE_RECIPES = ("riedel2006", "corro2016", "martins2009")
QUICK = {"online_epochs": 2}


@pytest.fixture(scope="module")
def short(sample_train):
    shortest = sorted(sample_train, key=len)[:36]
    return [each for number, each in enumerate(shortest) if number % 6] + shortest[::6]


@pytest.fixture(scope="module", params=ONLINE_RECIPES)
def online(request, short):
    return gibbsdep.train(short[:30], recipe=request.param, settings=QUICK)


@pytest.fixture(scope="module")
def unseen(short):
    return short[30:]


@pytest.fixture
def files(online, unseen, tmp_path):
    online.save(tmp_path / "online.model")
    gibbsdep.write(unseen, tmp_path / "in.conllu")
    return str(tmp_path / "online.model"), str(tmp_path / "in.conllu")


def test_it_learns_and_survives_its_file(online, short, unseen, files):
    assert gibbsdep.evaluate(short[:30], list(online.parse_many(short[:30]))).uas > 90
    parsed = list(online.parse_many(unseen))
    assert gibbsdep.evaluate(unseen, parsed).las > 50
    assert list(map(str, gibbsdep.load(files[0]).parse_many(unseen))) == list(map(str, parsed))


@pytest.mark.parametrize("options", [*({"decoder": name} for name in DECODERS), {"local": True}])
def test_every_decoder_gives_a_tree_and_keeps_what_is_given(online, unseen, options):
    sentence = max(unseen, key=len)
    heads, labels = [None] * len(sentence), ["_"] * len(sentence)
    heads[0], labels[1] = len(sentence), "nummod:new"
    parsed = online.parse(sentence.with_parse(heads, labels), keep_given=True, **options)
    assert trees.is_tree(parsed.heads, single_root=True)
    assert (parsed.heads[0], parsed.labels[1]) == (len(sentence), "nummod:new")
    assert online.parse(Sentence.from_words(["Yes"], upos=["INTJ"]), **options).labels[0] == "root"


def test_a_bound_on_the_shape_holds_or_is_refused(online):
    words = Sentence.from_words(
        ["a", "dog", "the", "cat", "ran"], upos=["DET", "NOUN", "DET", "NOUN", "VERB"]
    )
    loose = words.with_parse([4, None, None, None, None], ["_"] * 5)
    assert trees.is_projective(online.parse(loose, keep_given=True, block_degree=1).heads)
    with pytest.raises(GibbsdepError, match="block degree of at most 1"):
        online.parse(words.with_parse([3, 4, None, None, None], ["_"] * 5), keep_given=True, block_degree=1)


@pytest.mark.parametrize("decoder", [None, "eisner", "ilp-incremental"])
def test_constraints_mend_a_tree(online, unseen, decoder):
    counts = Counter()
    label = Counter(name for each in online.parse_many(unseen) for name in each.labels if name != "root")
    banned = label.most_common(1)[0][0]
    rules = [Arity(labels=[banned], at_most=0)]
    for parsed in online.parse_many(unseen, constraints=rules, decoder=decoder, counts=counts):
        assert banned not in parsed.labels and trees.is_tree(parsed.heads, single_root=True)
    assert (counts["solver_rounds"] > 0) == (decoder == "ilp-incremental")


def test_info_shows_only_what_applies(online, files, capsys):
    assert main(["info", files[0], "--json"]) == 0
    described = json.loads(capsys.readouterr().out)
    assert described["settings"]["online_epochs"] == 2 and "folds" not in described["settings"]
    assert main(["info", files[0]]) == 0
    assert "no probabilities" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["parse --confidence", "marginals", "sample -n 2", "inspect"])
def test_commands_say_that_there_are_no_probabilities(files, command, tmp_path, capsys):
    assert main([*command.split(), *files, "-o", str(tmp_path / "out")]) == 1
    assert "no probabilities" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_posterior_says_that_there_are_no_probabilities(online, unseen):
    with pytest.raises(GibbsdepError, match="no probabilities"):
        online.posterior(unseen[0])


def test_jobs_do_not_change_the_output(short, sample_train, tmp_path):
    parser = gibbsdep.train(short, recipe="corro2016", settings=QUICK)
    gibbsdep.write(sample_train * 3, tmp_path / "in.conllu")
    for jobs in (1, 2):
        gibbsdep.parse_files(parser, tmp_path / "in.conllu", tmp_path / f"{jobs}.conllu", jobs=jobs)
    assert Path(tmp_path, "1.conllu").read_bytes() == Path(tmp_path, "2.conllu").read_bytes()


def test_a_model_without_its_weights_is_corrupt(online):
    model = model_of(online).parser
    weights = model.weights | {"tree": model.weights["tree"][:3]}
    with pytest.raises(GibbsdepError, match="corrupt"):
        from_bytes(to_bytes(Model(dataclasses.replace(model, weights=weights))))


@pytest.mark.parametrize("recipe", ONLINE_RECIPES)
def test_partly_annotated_sentences_train_the_same_model_each_time(short, recipe):
    partial = [each.with_parse([None, *each.heads[1:]], ["_", *each.labels[1:]]) for each in short[:4]]
    first, second = (gibbsdep.train(partial, recipe=recipe, settings=QUICK) for _ in range(2))
    assert to_bytes(model_of(first)) == to_bytes(model_of(second))
    assert gibbsdep.evaluate(short[:4], list(first.parse_many(short[:4]))).uas > 60


def test_corro_keeps_the_epoch_that_is_best_on_dev(short, sample_test):
    def uas(parser):
        return gibbsdep.evaluate(sample_test, list(parser.parse_many(sample_test))).uas

    chosen = gibbsdep.train(short, recipe="corro2016", dev=sample_test, settings={"online_epochs": 4})
    assert uas(chosen) == pytest.approx(model_of(chosen).parser.facts["held-out UAS, cle"], abs=0.4)
    last = gibbsdep.train(short, recipe="corro2016", settings={"online_epochs": 4})
    assert uas(chosen) >= uas(last)


@pytest.mark.parametrize("disable", ["", "crossing"])
def test_martins_has_one_best_tree_by_its_own_search_and_by_highs(short, unseen, disable):
    parser = gibbsdep.train(short[:10], recipe="martins2009", settings=QUICK, disable=disable)
    model, counts = model_of(parser).parser, Counter()
    by_highs = gibbsdep.Parser(
        Model(dataclasses.replace(model, settings=model.settings.changed({"online_steps": 0})))
    )
    exact = "ilp-flow" if disable else "ilp-multiflow"
    trees_found = [
        [each.heads for each in own.parse_many(unseen[:3], decoder=decoder, time_limit=None, counts=counts)]
        for own, decoder in ((parser, "branch-and-bound"), (parser, exact), (by_highs, exact))
    ]
    assert trees_found[0] == trees_found[1] == trees_found[2] and not counts["not_proven_optimal"]


@pytest.mark.parametrize("steps", [0, 100])
def test_martins_falls_back_on_its_ranker(short, steps):
    parser = gibbsdep.train(short[:3], recipe="martins2009", settings=QUICK | {"online_steps": steps})
    long = Sentence.from_words(["dog"] * 151, upos=["NOUN"] * 151)
    for sentence, options in (
        (long, {}),
        (short[5], {"time_limit": 0}),
        (short[5], {"time_limit": 0, "decoder": "cle"}),
    ):
        counts = Counter()
        assert (
            parser.parse(sentence, counts=counts, **options).heads == parser.parse(sentence, local=True).heads
        )
        assert counts["timed_out"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recipe": "martins2009", "settings": {"online_longest": 1}}, "online_longest"),
        ({"recipe": "corro2016", "settings": {"folds": 2}}, "no setting 'folds'"),
        ({"settings": {"online_epochs": 2}}, "no setting 'online_epochs'"),
        ({"recipe": "riedel2006", "disable": "sibling"}, "single arcs only"),
    ],
)
def test_choices_that_do_not_apply_are_refused(short, options, message):
    with pytest.raises(GibbsdepError, match=message):
        gibbsdep.train(short[:2], **options)
