import json
import random
from dataclasses import replace

import pytest

import gibbsdep
from experiments.benchmarks.planted_errors import plant, ranked_by_q
from gibbsdep import GibbsdepError
from gibbsdep.auditing import cross_validation as auditing
from gibbsdep.auditing.tags import tag_findings
from gibbsdep.cli import main
from gibbsdep.parser import model_of
from gibbsdep.training.new_model import train_model
from gibbsdep.training.options import TrainingOptions


def changed(sentence, word, head=..., label=...):
    heads, labels = list(sentence.heads), list(sentence.labels)
    heads[word - 1] = heads[word - 1] if head is ... else head
    labels[word - 1] = labels[word - 1] if label is ... else label
    return sentence.with_parse(heads, labels)


def test_planted_errors_rise_to_the_top(sample_train):
    sentences = list(sample_train)
    planted = plant(sentences, random.Random(0))
    mislabelled = {}
    for row, label in zip(range(1, 100, 5), ["obj", "dte"] * 10, strict=True):
        if "det" in sentences[row].labels:
            word = sentences[row].labels.index("det") + 1
            sentences[row], mislabelled[row + 1, word] = changed(sentences[row], word, label=label), label
    report = gibbsdep.audit(sentences, folds=3)
    by_place = {(each.sentence, each.word): each for each in report.findings}
    assert len(by_place) == len(report.findings)
    suspicions = [each.suspicion for each in report.findings]
    assert suspicions == sorted(suspicions, reverse=True)
    for each in report.findings:
        assert each.suspicion == pytest.approx(
            each.suggestion_probability - each.annotated_probability, abs=1e-5
        )
        assert each.annotated != each.suggestion

    heads = [place for place, each in by_place.items() if each.kind == "head"][: len(planted)]
    found = planted.intersection(heads)
    assert len(found) > len(planted.intersection(ranked_by_q(sentences, report.judges)[: len(planted)]))
    restored = [by_place[at, word].suggestion == sample_train[at - 1].heads[word - 1] for at, word in found]
    assert sum(restored) > 0.8 * len(found) > 0.4 * len(planted)
    relabelled = [
        each for place, each in by_place.items() if place in mislabelled and each.suggestion == "det"
    ]
    assert len(relabelled) > 0.8 * len(mislabelled) > 5


def test_a_word_that_changed_places_with_its_head_is_found(sample_train):
    sentences, flipped = list(sample_train), []
    for row in range(0, len(sentences), 30):  # an error that is much commoner is learned as the rule
        sentence = sentences[row]
        if "det" in sentence.labels:
            word = sentence.labels.index("det") + 1
            noun = sentence.heads[word - 1]
            raised = changed(sentence, word, sentence.heads[noun - 1], sentence.labels[noun - 1])
            sentences[row] = changed(raised, noun, word, "det")
            flipped.append((row + 1, word, noun))
    found = {
        (each.sentence, each.word, each.suggestion) for each in gibbsdep.audit(sentences, folds=2).findings
    }
    assert len(found.intersection(flipped)) > len(flipped) / 2 > 2


def retagged(sentence, old, new):
    word = sentence.upos.index(old) + 1
    return word, replace(sentence, upos=[*sentence.upos[: word - 1], new, *sentence.upos[word:]])


def test_planted_tags_are_found(sample_train):
    sentences, planted = list(sample_train), {}
    swaps = [("DET", "PRON"), ("NOUN", "VERB"), ("ADP", "ADV"), ("VERB", "NOUN")] * 5
    for row, (old, new) in zip(range(0, 200, 10), swaps, strict=True):
        if old in sentences[row].upos:
            word, sentences[row] = retagged(sentences[row], old, new)
            planted[row + 1, word] = new, old
    tags = [each for each in gibbsdep.audit(sentences, folds=2).findings if each.kind == "tag"]
    found = {(each.sentence, each.word): (each.annotated, each.suggestion) for each in tags[: len(planted)]}
    assert len(found.items() & planted.items()) > len(planted) / 2 > 5


def test_copies_of_a_wrong_tag_do_not_vouch_for_each_other(sample_train):
    word, wrong = retagged(next(each for each in sample_train if "the" in each.forms), "DET", "NOUN")
    sentences = [each for each in sample_train if each.forms != wrong.forms]
    sentences = [wrong, *sentences[:100], wrong, *sentences[100:], wrong]
    found = {(each.sentence, each.word) for each in tag_findings(dict(enumerate(sentences, 1)), 0, 1)}
    assert {(1, word), (102, word), (len(sentences), word)} <= found


@pytest.mark.parametrize("tagged", [0, 1, 2])
def test_words_without_tags_are_passed_over(sample_train, tagged):
    blank = [replace(each, upos=["_"] * len(each)) for each in sample_train[2:9]]
    partly = [replace(each, upos=["_", *each.upos[1:]]) for each in sample_train[:tagged]]
    findings = tag_findings(dict(enumerate(partly + blank, 1)), 0, 1)
    assert not [each for each in findings if "_" in (each.annotated, each.suggestion)]


def test_a_fold_models_dev_set_shares_no_text_with_its_training(sample_train, monkeypatch):
    monkeypatch.setattr(auditing, "train_model", lambda rest, options, dev, progress: (rest, dev))
    training, dev = auditing._fold_model(sample_train * 5, TrainingOptions(), None)
    assert len(training) + len(dev) == 5 * len(sample_train) and 15 < len(training) / len(dev) < 25
    assert not {tuple(each.forms) for each in training} & {tuple(each.forms) for each in dev}


def test_no_fold_model_has_seen_its_sentence_or_a_copy(sample_train, monkeypatch):
    seen = {}

    def train(sentences, *others, **options):
        model = train_model(sentences, *others, **options)
        seen[model] = {tuple(each.forms) for each in sentences}
        return model

    monkeypatch.setattr(auditing, "train_model", train)
    report = gibbsdep.audit(sample_train[:6] * 2, folds=3)
    assert len(seen) == 3 and len(report.judges) == 12
    for position, judge in report.judges.items():
        assert len(seen[model_of(judge)]) == 4
        assert tuple(report.sentences[position].forms) not in seen[model_of(judge)]


@pytest.fixture
def broken_file(sample_train, tmp_path):
    sentences = [each for each in sample_train if len(each) > 5 and 0 not in each.heads[:2]][:12]
    sentences[1] = changed(changed(sentences[1], 1, head=2), 2, head=1)
    sentences[3] = changed(sentences[3], 1, head=0)
    sentences[4] = changed(sentences[4], 2, head=2)
    sentences[5] = changed(sentences[5], 1, head=99)
    sentences[6] = changed(sentences[6], 1, label="root")
    sentences[7] = changed(sentences[7], 1, head=None, label="root")
    sentences[8] = sentences[8].with_parse([None] * len(sentences[8]), ["_"] * len(sentences[8]))
    texts = [*map(str, sentences)]
    texts[2] = "1\tonly\tthree\n\n"
    (tmp_path / "broken.conllu").write_text("".join(texts), encoding="utf-8")
    return tmp_path / "broken.conllu"


def test_broken_trees_are_findings_with_their_lines(broken_file, capsys):
    assert main(["audit", str(broken_file), "--json", "--folds", "2"]) == 0
    findings = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [each["sentence"] for each in findings[:5]] == [2, 3, 4, 5, 6]
    assert [each["kind"] for each in findings[:4]] == ["tree", "format", "tree", "tree"]
    assert findings[0]["note"] == "a cycle of words 1, 2"
    assert all(each["note"] is None for each in findings[5:])
    places = [(each["sentence"], each["word"]) for each in findings]
    assert (7, 1) in places and (8, 1) not in places and 9 not in dict(places)
    lines = broken_file.read_text(encoding="utf-8").splitlines()
    for each in findings:
        if each["word"]:
            cells = lines[each["line"] - 1].split("\t")
            assert cells[:2] == [str(each["word"]), each["form"]]
            assert cells[{"label": 7, "tag": 3}.get(each["kind"], 6)] == str(each["annotated"])


def test_the_table_shows_the_top(broken_file, capsys):
    assert main(["audit", str(broken_file), "--folds", "2", "--top", "7"]) == 0
    out, err = capsys.readouterr()
    assert len(out.strip().splitlines()) == 2 + 7 and "a cycle of words 1, 2" in out
    assert "Sentences: 12. Broken: 5." in err


def test_the_command_leaves_out_what_was_rejected(sample_train, tmp_path, capsys):
    def places(sentences):
        gibbsdep.write(sentences, tmp_path / "in.conllu")
        assert main(["audit", str(tmp_path / "in.conllu"), "--folds", "2", "--json"]) == 0
        found = map(json.loads, capsys.readouterr().out.splitlines())
        return [(each["sentence"], each["word"]) for each in found if each["kind"] == "head"]

    sentences = [replace(each, misc=[*each.misc]) for each in sample_train[:12]]
    before = places(sentences)
    for (sentence, word), mark in zip(before, ("Checked=Head", "Checked=Upos"), strict=False):
        sentences[sentence - 1].misc[word - 1] = mark
    assert places(sentences) == before[1:]


def test_five_sentences_are_enough_and_threads_change_nothing(sample_train):
    findings = gibbsdep.audit(sample_train[:5], folds=10).findings
    assert findings and findings == gibbsdep.audit(sample_train[:5], jobs=2).findings


def test_an_editors_dummy_heads_get_one_warning_and_no_findings(sample_train):
    dummy = sample_train[0].with_parse(range(len(sample_train[0])), ["_"] * len(sample_train[0]))
    with pytest.warns(gibbsdep.GibbsdepWarning, match="placeholders") as caught:
        findings = gibbsdep.audit([dummy, *sample_train[1:10]], folds=3).findings
    assert len(caught) == 1 and not [each for each in findings if each.sentence == 1 and each.kind != "tag"]


def test_too_little_is_explained(sample_train, tmp_path, capsys):
    with pytest.raises(GibbsdepError, match="at least two different sentences"):
        gibbsdep.audit(sample_train[:1] * 3)
    with pytest.raises(GibbsdepError, match="folds must be"):
        gibbsdep.audit(sample_train, folds=1)
    (tmp_path / "empty.conllu").touch()
    assert main(["audit", str(tmp_path / "empty.conllu")]) == main(["audit", str(tmp_path / "none")]) == 1
    assert "empty.conllu: an audit needs" in capsys.readouterr().err
    assert main(["audit", "-", "--jobs", "0"]) == 2


def test_the_judges_of_a_huge_treebank_learn_from_a_part(sample_train, monkeypatch):
    monkeypatch.setattr("gibbsdep.auditing.cross_validation._LARGE_WORDS", 100)
    monkeypatch.setattr("gibbsdep.auditing.cross_validation._MOST_WORDS", 500)
    report = gibbsdep.audit(sample_train[:160], folds=2)
    assert len(report.judges) == 160
    assert all(350 < model_of(judge).parser.facts["words"] < 600 for judge in set(report.judges.values()))
