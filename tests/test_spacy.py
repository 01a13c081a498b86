import pickle
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest
from hatchling.build import build_wheel

from gibbsdep import GibbsdepError, Sentence, train

spacy = pytest.importorskip("spacy", reason="the extra gibbsdep[spacy] is not installed")
pytestmark = pytest.mark.filterwarnings("ignore::gibbsdep.GibbsdepWarning")  # most docs here have no tags


@pytest.fixture
def nlp(model_path):
    nlp = spacy.blank("en")
    nlp.add_pipe("gibbsdep", config={"model": str(model_path)})
    return nlp


def parse_of(doc):
    return [(token.head.i, token.dep_, token._.head_prob) for token in doc]


def tagged_doc(nlp, sentences, **more):
    def column(name):
        return ["" if value == "_" else value for each in sentences for value in getattr(each, name)]

    columns = {"words": "forms", "lemmas": "lemmas", "pos": "upos", "tags": "xpos", "morphs": "feats"}
    starts = [row == 0 for each in sentences for row in range(len(each))]
    tags = {key: column(name) for key, name in columns.items()}
    return spacy.tokens.Doc(nlp.vocab, sent_starts=starts, **tags, **more)


def test_evaluate_gives_attachment_scores(nlp, parser, sample_test):
    examples, outcomes = [], []
    for gold, parsed in zip(sample_test, parser.parse_many(sample_test), strict=True):
        heads = [head - 1 if head else row for row, head in enumerate(gold.heads)]
        reference = tagged_doc(nlp, [gold], heads=heads, deps=list(gold.labels))
        examples.append(spacy.training.Example(tagged_doc(nlp, [gold]), reference))
        outcomes += zip(gold.heads, gold.labels, parsed.heads, parsed.labels, strict=True)
    right = sum(each[:2] == each[2:] for each in outcomes if each[1] != "punct")
    scored = sum((each[1] != "punct") + (each[3] != "punct") for each in outcomes)
    scores = nlp.evaluate(examples)
    assert scores["dep_las"] == pytest.approx(2 * right / scored)
    assert scores["dep_las"] < scores["dep_uas"] < scores["sents_f"] == 1


def test_spacy_package_finds_the_requirement(nlp, tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1])
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert len([*tmp_path.glob("site/*.dist-info")]) == 1, "pyproject.toml must name one version throughout"
    monkeypatch.syspath_prepend(tmp_path / "site")
    (requirement,) = import_module("spacy.cli.package").get_third_party_dependencies(nlp.config)
    assert requirement.startswith("gibbsdep>=")


def test_a_parse_that_the_doc_has_is_replaced(nlp, sample_test):
    length = len(sample_test[0])
    parsed = tagged_doc(nlp, sample_test[:1], heads=[0] * length, deps=["ROOT"] + ["pobj"] * (length - 1))
    assert parse_of(nlp(parsed)) == parse_of(nlp(tagged_doc(nlp, sample_test[:1])))


def test_a_tagged_doc_gets_the_parse_of_each_sentence(nlp, parser, sample_test):
    sentences = sample_test[:6]
    doc = nlp(tagged_doc(nlp, sentences))
    for span, sentence in zip(doc.sents, sentences, strict=True):
        posterior = parser.posterior(sentence)
        best = posterior.best()
        assert [0 if token.head == token else token.head.i - span.start + 1 for token in span] == best.heads
        assert [token.dep_ for token in span] == [label.replace("root", "ROOT") for label in best.labels]
        expected = posterior.marginals[range(len(best)), best.heads]
        assert [token._.head_prob for token in span] == pytest.approx(expected, abs=1e-3)
        assert len([*span.root.subtree]) == len(span)


@pytest.mark.parametrize(
    ("text", "sentences"),
    [
        ("", []),
        (" \n ", [" \n "]),
        ("Hi", ["Hi"]),
        ("  Dogs  bark.\n\nCats\tsleep \n", ["  Dogs  bark.\n\n", "Cats\tsleep \n"]),
        ('He said "Go!" She went... Why?!', ['He said "Go!"', "She went...", "Why?!"]),
    ],
)
def test_whitespace_and_docs_without_boundaries(nlp, text, sentences):
    doc = nlp(text)
    assert [span.text for span in doc.sents] == sentences
    for span in doc.sents:
        assert [token for token in span if token.dep_ == "ROOT"] == [span.root]
    for token in doc:
        assert (token._.head_prob is None) == token.is_space
        assert token.head.is_space == text.isspace()


def test_plain_text_is_tagged_and_parsed(text_parser, text_model_path):
    nlp = spacy.blank("en")
    nlp.add_pipe("gibbsdep", config={"model": str(text_model_path)})
    doc = nlp("The dogs didn't bark. She saw a wug.")
    assert [len(span) for span in doc.sents] == [6, 5]
    for span in doc.sents:
        tree = text_parser.parse(Sentence.from_words([token.text for token in span]), confidence=True)
        assert [(t.lemma_, t.pos_, t.tag_, str(t.morph) or "_") for t in span] == [
            (lemma, upos, upos if xpos == "_" else xpos, feats)
            for lemma, upos, xpos, feats in zip(tree.lemmas, tree.upos, tree.xpos, tree.feats, strict=True)
        ]
        assert [0 if token.head == token else token.head.i - span.start + 1 for token in span] == tree.heads
        assert all(f"TagProb={t._.tag_prob:.3f}" in misc for t, misc in zip(span, tree.misc, strict=True))
    assert (doc[1].lemma_, doc[1].pos_) == ("dog", "NOUN")


@pytest.mark.parametrize("retag, pos", [(False, "X"), (True, "DET")])
def test_given_tags_stay_unless_retagged(text_model_path, retag, pos):
    nlp = spacy.blank("en")
    nlp.add_pipe("gibbsdep", config={"model": str(text_model_path), "options": {"retag": retag}})
    doc = nlp(spacy.tokens.Doc(nlp.vocab, words=["The", "dog", "barks"], pos=["X", "NOUN", "VERB"]))
    assert (doc[0].pos_, doc[0]._.tag_prob is not None, doc[1].tag_) == (pos, retag, "NN")


def test_tags_that_spacy_cannot_hold_are_left_out(sample_train, tmp_path):
    old_style = [
        replace(
            each, upos=[tag.lower() for tag in each.upos], xpos=["_"] * len(each), feats=["m|n=s"] * len(each)
        )
        for each in sample_train[:30]
    ]
    train(old_style).save(tmp_path / "model")
    nlp = spacy.blank("en")
    nlp.add_pipe("gibbsdep", config={"model": str(tmp_path / "model")})
    token = nlp("The city grew.")[0]
    assert (token.pos_, token.tag_, str(token.morph)) == ("", "det", "n=s")


def test_boundaries_that_are_set_are_kept(nlp):
    nlp.add_pipe("sentencizer", first=True, config={"punct_chars": [";"]})
    assert [span.text for span in nlp("Dogs bark. Cats sleep; birds sing").sents] == [
        "Dogs bark. Cats sleep;",
        "birds sing",
    ]


@pytest.mark.parametrize(
    ("starts", "sentences"),
    [
        ({1: False}, ["Dogs bark.", "Cats sleep; birds sing.", "Good."]),
        ({3: False}, ["Dogs bark. Cats sleep; birds sing.", "Good."]),
        ({6: True}, ["Dogs bark.", "Cats sleep;", "birds sing.", "Good."]),
    ],
)
def test_undecided_boundaries_are_still_found(nlp, starts, sentences):
    doc = nlp.make_doc("Dogs bark. Cats sleep; birds sing. Good.")
    for index, is_start in starts.items():
        doc[index].is_sent_start = is_start
    assert [span.text for span in nlp(doc).sents] == sentences


def test_keep_given_holds_the_arcs_that_the_doc_has(nlp, model_path):
    def doc():
        words, heads, deps = (
            ["The", "dog", "saw", "a", "cat"],
            [0, None, None, 1, None],
            ["ROOT", "", "", "obj", ""],
        )
        return spacy.tokens.Doc(
            nlp.vocab, words, pos=["DET", "NOUN", "VERB", "DET", "NOUN"], heads=heads, deps=deps
        )

    keeping = spacy.blank("en", vocab=nlp.vocab)
    keeping.add_pipe("gibbsdep", config={"model": str(model_path), "options": {"keep_given": True}})
    kept = parse_of(keeping(doc()))
    assert (kept[0], kept[3]) == ((0, "ROOT", 1), (1, "obj", 1))
    assert [dep for _, dep, _ in kept].count("ROOT") == 1
    assert nlp(doc())[3].head.i == 4


def test_a_saved_pipeline_needs_no_other_file(model_path, tmp_path):
    nlp, texts = spacy.blank("en"), ["Dogs bark at cats.", "", "She saw it. He did not."]
    nlp.add_pipe(
        "gibbsdep", config={"model": str(shutil.copy(model_path, tmp_path / "copy")), "options": {"seed": 2}}
    )
    expected = [parse_of(nlp(text)) for text in texts]
    (tmp_path / "copy").unlink()
    nlp.to_disk(tmp_path / "saved")
    from_bytes = spacy.util.load_model_from_config(nlp.config).from_bytes(nlp.to_bytes())
    for other in (spacy.load(tmp_path / "saved"), pickle.loads(pickle.dumps(nlp)), from_bytes):
        assert [*map(parse_of, other.pipe(texts))] == expected


def test_a_missing_model_is_explained():
    nlp = spacy.blank("en")
    nlp.add_pipe("gibbsdep")
    with pytest.raises(GibbsdepError, match="name a model"):
        nlp("Hello")


def test_spacy_finds_the_component_without_loading_the_parser():
    code = (
        "import spacy, sys; spacy.blank('en').add_pipe('gibbsdep'); print('gibbsdep.parser' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
