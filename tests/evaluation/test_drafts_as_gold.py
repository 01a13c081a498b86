"""A parser's guesses never count as gold, in scoring, training or an audit."""

from dataclasses import replace

import pytest

import gibbsdep
from gibbsdep.cli import main
from gibbsdep.evaluation import compare
from gibbsdep.model.storage import to_bytes
from gibbsdep.parser import model_of
from gibbsdep.treebank.drafts import checksum
from gibbsdep.treebank.metadata import with_comment


def draft(sentence, marks=()):
    """As `annotate` stores it. `marks` are for the first words."""
    misc = [f"Checked={each}" for each in marks] + ["_"] * (len(sentence) - len(marks))
    marked = with_comment(replace(sentence, misc=misc), "# checked = no")
    return with_comment(marked, f"# draft_checksum = {checksum(sentence)}")


@pytest.fixture(scope="module")
def parsed(text_parser, sample_test):
    return [*text_parser.parse_many(sample_test[:30], retag=True)]


@pytest.fixture(scope="module", params=["marked", "with probabilities", "altered"])
def drafts(request, text_parser, sample_test, parsed):
    if request.param == "with probabilities":
        return [*text_parser.parse_many(sample_test[15:30], retag=True, confidence=True)]
    if request.param == "altered":
        return [replace(draft(each, ["All"]), lemmas=["new"] * len(each)) for each in parsed[15:]]
    return [*map(draft, parsed[15:])]


def test_drafts_change_no_score(sample_test, parsed, drafts):
    gold = [*sample_test[:15], *drafts]
    with pytest.warns(gibbsdep.GibbsdepWarning, match="15 of 30 sentences of the gold treebank") as caught:
        scores = gibbsdep.evaluate(gold, parsed)
    truth = gibbsdep.evaluate(sample_test[:15], parsed[:15])
    assert len(caught) == 1 and truth.las < 100 and truth.upos < 100
    assert scores == replace(truth, unscored_words=sum(map(len, drafts)))
    with pytest.warns(gibbsdep.GibbsdepWarning, match="drafts"):
        comparison = compare(gold, parsed, sample_test[:30])
    assert comparison == compare(sample_test[:15], parsed[:15], sample_test[:15])
    with pytest.raises(gibbsdep.GibbsdepError, match="no arc is checked"):
        gibbsdep.evaluate(drafts, parsed[15:])


def test_drafts_change_no_score_of_segmentation(text_parser, sample_test):
    own, other = (
        [*text_parser.parse_text(" ".join(each.text for each in part))]
        for part in (sample_test[:15], sample_test[15:30])
    )
    with pytest.warns(gibbsdep.GibbsdepWarning, match="drafts"):
        scores = gibbsdep.evaluate([*map(draft, other), *sample_test[:15]], other + own)
    assert scores.by_metric == gibbsdep.evaluate(sample_test[:15], own).by_metric


def test_the_checked_cells_of_a_draft_are_scored(tmp_path, capsys):
    def words(upos, heads):
        return gibbsdep.Sentence.from_words([*"abcd"], upos=upos.split(), heads=heads, labels=["obj"] * 4)

    gold = draft(words("X X X X", [2, 0, 2, 2]), ["Head,Deprel", "Upos,Head,Deprel", "Upos,Head", "Upos"])
    parse = words("X SYM X SYM", [3, 0, 2, 2])
    with pytest.warns(gibbsdep.GibbsdepWarning, match="1 of 1 sentences"):
        scores = gibbsdep.evaluate([gold], [parse])
    assert (scores.words, scores.uas, scores.las, scores.upos) == (2, 50, 50, pytest.approx(100 / 3))
    assert scores.lemmas is scores.mlas is scores.sentence_f1 is None
    gibbsdep.write([gold], tmp_path / "gold.conllu")
    gibbsdep.write([parse], tmp_path / "parse.conllu")
    assert main(["eval", str(tmp_path / "gold.conllu"), str(tmp_path / "parse.conllu")]) == 0
    out, err = capsys.readouterr()
    assert "33.33" in out and "Lemmas" not in out and err.count("\n") == 1


def test_drafts_change_no_model(sample_train, drafts):
    with pytest.warns(gibbsdep.GibbsdepWarning, match="drafts are left out"):
        mixed = gibbsdep.train(sample_train[:20] + drafts, dev=drafts + sample_train[20:30], parser_only=True)
    plain = gibbsdep.train(sample_train[:20], dev=sample_train[20:30], parser_only=True)
    assert to_bytes(model_of(mixed)) == to_bytes(model_of(plain))
    with pytest.raises(gibbsdep.GibbsdepError, match=r"no sentence is checked.*--silver"):
        gibbsdep.train(drafts)


def test_a_draft_with_a_persons_tags_teaches_its_checked_arcs(sample_train):
    last = sample_train[20]
    marks = ["All"] * 2 + ["Lemma,Upos,Xpos,Feats"] * (len(last) - 2)
    with pytest.warns(gibbsdep.GibbsdepWarning, match="checked arcs of 1 of them"):
        mixed = gibbsdep.train([*sample_train[:20], draft(last, marks)], parser_only=True)
    rest = len(last) - 2
    partial = last.with_parse([*last.heads[:2], *[None] * rest], [*last.labels[:2], *"_" * rest])
    plain = gibbsdep.train([*sample_train[:20], partial], parser_only=True)
    assert to_bytes(model_of(mixed)) == to_bytes(model_of(plain))


def test_an_audit_neither_learns_nor_judges_guesses(sample_train, parsed):
    with pytest.warns(gibbsdep.GibbsdepWarning, match="30 of 60 sentences to audit") as caught:
        mixed = gibbsdep.audit([*sample_train[:30], *map(draft, parsed)], folds=2)
    assert len(caught) == 1
    assert mixed.findings == gibbsdep.audit(sample_train[:30], folds=2).findings != []
