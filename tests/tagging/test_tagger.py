"""The tagger on a small invented language, in which the right answers follow from rules."""

import json
import pickle
import random
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep.errors import GibbsdepError
from gibbsdep.model.container import reading
from gibbsdep.tagging import tagger as tagger_module
from gibbsdep.tagging.lemma_checks import checked_lemma
from gibbsdep.tagging.tagger import Tagger
from gibbsdep.tagging.training.fit import fit_calibration, train_tagger
from gibbsdep.treebank.sentence import Sentence


def sentence_of(words):
    forms, lemmas, upos, xpos, feats = zip(*words, strict=True)
    return Sentence.from_words(forms, lemmas=lemmas, upos=upos, xpos=xpos, feats=feats)


def invent(count, seed):
    """Stems are new each time. `bank` is told by the word before it, and `so` by nothing."""
    choose = random.Random(seed).choice

    def stem():
        return "".join(choose("bdklmprv") + choose("aéiou") for _ in range(3))

    sentences = []
    for _ in range(count):
        noun, verb, name = stem(), stem(), stem().capitalize()
        so = choose(["ADV", "ADV", "ADV", "SCONJ"])
        phrases = [
            [(f"{noun}st", noun, "NOUN", "N+pl", "Number=Plur|Case=Nom")],
            [(f"ge{verb}x", f"{verb}en", "VERB", "V+past", "Tense=Past")],
            [(f"{name}'s", name, "PROPN", "N+gen", "Case=Gen")],
            [("the", "the", "DET", "D", "_"), ("bank", "bank", "NOUN", "N", "_")],
            [("we", "I", "PRON", "P", "_"), ("bank", "banken", "VERB", "V", "_")],
            [("so", "so", so, so, "_")],
        ]
        sentences.append(sentence_of([word for _ in range(3) for word in choose(phrases)]))
    return sentences


def bare(text):
    return Sentence.from_words(text.split(" "))


def analysis(sentence):
    return list(zip(sentence.lemmas, sentence.upos, sentence.xpos, sentence.feats, strict=True))


def outcome(tagging):
    return (
        [*map(str, tagging.sentences)],
        tagging.upos_probabilities.tolist(),
        tagging.tag_probabilities.tolist(),
    )


def blanked(sentence, *columns):
    return replace(sentence, **{column: ["_"] * len(sentence) for column in columns})


TRAIN, NEW = invent(400, 0), invent(40, 1)


@pytest.fixture(scope="module")
def trained():
    return train_tagger(TRAIN)


@pytest.fixture(scope="module")
def tagger(trained):
    return trained.tagger


def test_unseen_words_are_tagged_and_edited_at_both_ends(tagger):
    (tagged,) = tagger.tag([bare("Lomubé's gepakudix rivodust")]).sentences
    assert analysis(tagged) == [
        ("Lomubé", "PROPN", "N+gen", "Case=Gen"),
        ("pakudien", "VERB", "V+past", "Tense=Past"),
        ("rivodu", "NOUN", "N+pl", "Case=Nom|Number=Plur"),  # in UD's order, unlike the treebank
    ]


def test_context_decides_the_tag_and_so_the_lemma(tagger):
    (tagged,) = tagger.tag([bare("we bank the bank")]).sentences
    assert tagged.upos == ["PRON", "VERB", "DET", "NOUN"]
    assert tagged.lemmas == ["I", "banken", "the", "bank"]


def test_only_forms_are_read_and_other_columns_are_kept(tagger):
    given = replace(
        NEW[0], upos=["X"] * len(NEW[0]), other_lines=[(0, "# a")], extra_columns=[("B", NEW[0].forms)]
    )
    (tagged,) = tagger.tag([given]).sentences
    assert analysis(tagged) == analysis(tagger.tag([Sentence.from_words(given.forms)]).sentences[0])
    assert (tagged.other_lines, tagged.extra_columns) == (given.other_lines, given.extra_columns)
    assert set(given.upos) == {"X"}


def test_probabilities_say_how_often_the_tag_is_right(tagger):
    sentences = invent(500, 2)
    tagging = tagger.tag(sentences)
    is_open = np.array([form == "so" for sentence in sentences for form in sentence.forms])
    assert tagging.upos_probabilities[is_open].mean() == pytest.approx(0.75, abs=0.08)
    assert tagging.upos_probabilities[~is_open].mean() > 0.98
    assert (tagging.tag_probabilities <= tagging.upos_probabilities).all()


def test_calibration_recovers_a_known_distortion():
    generator = np.random.default_rng(0)
    odds = generator.uniform(0, 8, 40_000)
    calibration = fit_calibration(
        1 / (1 + np.exp(-odds)), generator.random(len(odds)) < 1 / (1 + np.exp(-odds / 2))
    )
    probes = np.array([1.0, 3.0, 6.0])
    assert calibration(1 / (1 + np.exp(-probes))) == pytest.approx(1 / (1 + np.exp(-probes / 2)), abs=0.015)


def test_dev_sentences_change_the_probabilities_and_nothing_else(tagger):
    dev = [replace(each, upos=[*each.upos[:-1], "X"]) for each in invent(100, 3)]
    doubtful, usual = train_tagger(TRAIN, dev).tagger.tag(NEW), tagger.tag(NEW)
    assert doubtful.sentences == usual.sentences
    assert doubtful.upos_probabilities.mean() < usual.upos_probabilities.mean() - 0.1


def test_rivals_start_with_the_chosen_tag(tagger):
    tagging = tagger.tag([bare("the bank"), bare("we bank so")])
    rivals = tagging.rivals(1)
    assert [each[0] for each in rivals] == [
        *zip(tagging.sentences[1].upos, tagging.upos_probabilities[2:], strict=True)
    ]
    assert {upos for upos, _ in rivals[2][:2]} == {"ADV", "SCONJ"}
    assert all(sum(chance for _, chance in each) <= 1 + 1e-9 for each in rivals)


def test_draws_vary_where_the_tagger_doubts_and_follow_the_seed(tagger):
    sentence = bare("we bank so")
    draws = tagger.draws(sentence, 200, seed=1)
    assert {"ADV", "SCONJ"} <= {each.upos[2] for each in draws}
    assert sum(each.lemmas[1] == "banken" for each in draws) > 190
    assert draws == tagger.draws(sentence, 200, seed=1)
    assert draws != tagger.draws(sentence, 200, seed=2)
    assert tagger.draws(sentence, 0) == []


def test_a_given_upos_is_kept_and_decides_the_rest(tagger):
    sentence = replace(bare("the bank rivodust so"), upos=["_", "VERB", "DET", "UNHEARD"])
    tagging = tagger.tag([sentence], keep_upos=True)
    (tagged,) = tagging.sentences
    assert tagged.upos[:3] == ["DET", "VERB", "DET"]
    assert (tagged.lemmas[1], tagged.xpos[1:3]) == ("banken", ["V", "D"])
    assert (tagging.upos_probabilities == 1).tolist() == [False, True, True, False]
    assert tagging.rivals(0)[1] == [("VERB", 1.0)]
    assert tagger.tag([sentence]).sentences[0].upos[1] == "NOUN"


def test_held_out_tags_come_from_models_that_never_saw_the_sentence():
    odd = sentence_of(
        [("dopamust", "zz", "NOUN", "N+pl", "Case=Nom|Number=Plur"), ("oh", "oh", "INTJ", "I", "_")] * 4
    )
    tagger, held_out, _ = train_tagger([*TRAIN, odd])
    assert tagger.tag([odd]).sentences == [odd]
    assert held_out.sentences[-1].lemmas[0] == "dopamu"
    assert "INTJ" not in held_out.sentences[-1].upos
    assert [each.forms for each in held_out.sentences[:-1]] == [each.forms for each in TRAIN]
    assert [each[0][1] for each in held_out.rivals(len(TRAIN))] == pytest.approx(
        held_out.upos_probabilities[-8:]
    )


def test_results_do_not_depend_on_batch_order_memory_or_threads(tagger, monkeypatch):
    whole = outcome(Tagger(tagger.model).tag(NEW))
    monkeypatch.setattr(tagger_module, "_MOST_WORDS", 10)
    with ThreadPoolExecutor(3) as pool:
        singles = [*pool.map(lambda each: outcome(tagger.tag([each])), NEW[::-1])][::-1]
    assert whole == tuple([item for single in singles for item in single[part]] for part in range(3))
    assert outcome(tagger.tag([])) == ([], [], [])


def test_training_does_not_depend_on_jobs(trained):
    again = train_tagger(TRAIN, jobs=2)
    assert pickle.dumps(again.tagger.saved()) == pickle.dumps(trained.tagger.saved())
    assert outcome(again.held_out) == outcome(trained.held_out)


def test_ways_of_typing_get_one_analysis(tagger):
    plain = '" Lomubé\'s " gepékudix filost'
    typed = [plain, unicodedata.normalize("NFD", plain), "“ Lomubé’s ” gepékudix ﬁloﬆ"]
    typed += ['\ufeff" Lo\xadmubé´s " ge\u200bpékudix fi\u200clost', '" Lomubé`s " gepékudix ｆｉｌｏｓｔ']
    first, *others = (tagger.tag([bare(text)]) for text in typed)
    for other in others:
        assert analysis(other.sentences[0]) == analysis(first.sentences[0])
        assert other.tag_probabilities.tolist() == first.tag_probabilities.tolist()


def split_word(form, lemma):
    sentence = sentence_of([(form, lemma, "PROPN", "GW", "Typo=Yes"), ("rest", "_", "X", "GW", "_")])
    return replace(sentence, heads=[0, 1], labels=["root", "goeswith"])


CORRECTED = [
    *[split_word("Daniel", "DanielRoe@CORP")] * 4,
    *[split_word("Ken", "KenRoe")] * 4,
    split_word("t", "tryout"),
    sentence_of([("rivodust", "rivodusk", "NOUN", "N+pl", "Typo=Yes")]),
    *[sentence_of([("nt", "not", "PART", "R", "Typo=Yes")])] * 3,
]


def test_no_lemma_comes_from_a_split_word_or_a_rare_typo():
    tagger = train_tagger([*TRAIN, *CORRECTED]).tagger
    assert "DanielRoe" not in "".join(map(chr, tagger.saved().arrays["letters"]))
    words = replace(bare("Daniel Ken t rivodust nt"), upos=["PROPN", "PROPN", "PROPN", "NOUN", "PART"])
    lemmas = tagger.tag([words], keep_upos=True).sentences[0].lemmas
    assert lemmas[:2] == ["Daniel", "Ken"] and lemmas[4] == "not"
    assert not {"tryout", "rivodusk"} & set(lemmas)


def test_an_address_or_a_number_is_its_own_lemma(tagger):
    forms = "https://example.org/Rivodust mail@example.post www.example.com/gepakudix /usr/rivodust #rivodust"
    (tagged,) = tagger.tag([bare(f"{forms} 1999-2004 3.14")]).sentences
    assert tagged.lemmas == tagged.forms


@pytest.mark.parametrize(
    ("form", "guess", "lemma"),
    [("2,000", "2000", "2000"), ("2,000", "2", "2,000"), ("10.0.0.100", "10.0.0100", "10.0.0.100"),
     ("4,1%", "4.1/100", "4.1/100"), ("1990s", "1990", "1990"), ("and/ors", "and/or", "and/or")],
)  # fmt: skip
def test_a_number_may_only_change_its_notation(form, guess, lemma):
    assert checked_lemma(form, guess) == lemma


letters = st.characters(exclude_categories=["Cs"], exclude_characters="\t\n\r") | st.sampled_from("gestx' İΣ")


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.text(letters, min_size=1, max_size=40), min_size=1, max_size=6))
def test_any_word_gets_a_lemma_that_conllu_can_hold(tagger, forms):
    (tagged,) = tagger.tag([Sentence.from_words(forms)]).sentences
    assert len(tagged.lemmas) == len(forms)
    for lemma in tagged.lemmas:
        assert lemma and lemma == lemma.strip() and not set(lemma) & set("\t\n\r")
        assert unicodedata.is_normalized("NFC", lemma)


@pytest.mark.parametrize(
    "columns", [("lemmas",), ("xpos",), ("upos",), ("xpos", "feats"), ("lemmas", "upos", "xpos", "feats")]
)
def test_a_column_that_the_treebank_lacks_stays_empty(columns, tagger):
    sentence = bare("we bank rivodust")
    (tagged,) = train_tagger([blanked(each, *columns) for each in TRAIN]).tagger.tag([sentence]).sentences
    assert tagged == blanked(tagger.tag([sentence]).sentences[0], *columns)


@pytest.mark.parametrize("columns", [("lemmas",), ("xpos",), ("upos",), ("lemmas", "upos", "xpos", "feats")])
def test_a_column_that_most_sentences_lack_is_learned_from_the_rest(columns, tagger):
    sentences = [blanked(each, *columns) if index % 3 else each for index, each in enumerate(TRAIN)]
    probe = [bare("we bank rivodust")]
    assert train_tagger(sentences).tagger.tag(probe).sentences == tagger.tag(probe).sentences


def test_one_sentence_is_enough_and_none_is_refused():
    sentence = sentence_of([("Dogs", "dog", "NOUN", "N", "_"), ("bark", "bark", "VERB", "V", "_")])
    assert train_tagger([sentence]).tagger.tag([sentence]).sentences == [sentence]
    with pytest.raises(GibbsdepError, match="no sentences"):
        train_tagger([])


def test_the_longest_sentence_with_as_many_tags_as_words():
    longest = sentence_of([(f"w{n}", "w", "NOUN", f"N+{n}", f"Kind={n}") for n in range(2000)])
    tagging = train_tagger([longest, *TRAIN[:20]]).tagger.tag([longest])
    assert set(tagging.sentences[0].upos) == {"NOUN"}
    assert ((tagging.tag_probabilities > 0) & (tagging.tag_probabilities < 1)).all()


def test_a_saved_tagger_is_the_same_tagger(tagger):
    description, arrays = tagger.saved()
    assert all(array.ndim == 1 for array in arrays.values())
    frozen = {name: np.frombuffer(array.tobytes(), array.dtype) for name, array in arrays.items()}
    copy = Tagger.from_saved(json.loads(json.dumps(description)), frozen)
    assert outcome(copy.tag(NEW)) == outcome(tagger.tag(NEW))


def test_damage_is_refused(tagger):
    description, arrays = tagger.saved()
    for name, array in arrays.items():
        wild = array.copy() if array.dtype.kind == "f" else array.astype(np.int64)
        wild[-1] = np.nan if array.dtype.kind == "f" else -1000
        for damaged in (array[:-1], wild):
            with pytest.raises(GibbsdepError, match="corrupt"), reading("m"):
                Tagger.from_saved(description, arrays | {name: damaged})
    for name in ("parts", "tags_values", "texts_values", "guess_values", "word_templates"):
        with pytest.raises(ValueError, match=name):
            Tagger.from_saved(description, arrays | {name: np.full(len(arrays[name]), 30_000)})
    for name in description:
        for value in (None, "x", -1, [1]):
            with pytest.raises(GibbsdepError, match="corrupt"), reading("m"):
                Tagger.from_saved(description | {name: value}, arrays)
